"""Beams that are robust to the position error itself. This goes beyond the paper.

The paper lets each of a user's M channels err freely in a ball. A real error has only two or
three degrees of freedom: Δh_k ≈ J_k·δp_k, with δp_k ~ N(0, Σ_k) from the CRLB. So the beams need
to avoid that many more directions a user, not all of them.
"""

import numpy as np
from scipy.special import bdtr

from tdisac.arrays import Array, psd_factor
from tdisac.beamforming.displaced import weakest_sinrs
from tdisac.beamforming.downlink import Beams, Downlink, Location
from tdisac.beamforming.socp import max_min_nominal
from tdisac.errors import InputError, check_number
from tdisac.model.channels import channel_slopes
from tdisac.model.seeds import Stream, random_stream
from tdisac.schemes.base import Scheme

_EXPECTED_OUTAGES = 200
_CONFIDENCE = 0.99
_CHUNK = 5000


class Position(Scheme):
    """Max-min SINR with κ·Σ_{j≠k} ‖Σ_k^½·J_kᴴ·w_j‖² added to user k's interference.

    κ = ln(K/outage_target) is the matching quantile of that leak, in units of its mean, for
    a round error. The promise does not rest on κ: it is a quantile of simulated errors.

    Args:
        outage_target: The largest probability with which some user may fall below the promise.
    """

    def __init__(self, *, outage_target: float = 0.01) -> None:
        self.outage_target = check_number("scheme.outage_target", outage_target, 1e-4, 0.5)

    def beamform(self, link: Downlink) -> Beams:
        location = _location(link)
        users = len(location.positions)
        roots = np.sqrt(np.log(users / self.outage_target)) * psd_factor(location.blocks)
        slopes = channel_slopes(location.geometry, location.positions)[..., : location.coordinates]
        # A phase that is common to all APs leaks nothing beyond the nominal interference.
        own = np.einsum("kmn,kmnq->kq", link.channels.conj(), slopes)
        own /= np.linalg.norm(link.channels, axis=(1, 2))[:, None] ** 2
        slopes = slopes - link.channels[..., None] * own[:, None, None]
        return max_min_nominal(link, np.einsum("kmnq,kqr->krmn", slopes, roots), settled=5e-3)

    def guess_eta(self, relative_error: float) -> float:
        # The beams avoid the error to first order, so little sensing is needed.
        return 0.997

    def promised_sinr(self, link: Downlink, w: Array) -> float:
        """A level that the weakest user's SINR keeps at the outage target, with 99 % confidence."""
        location = _location(link)
        draws = _CHUNK * int(np.ceil(_EXPECTED_OUTAGES / self.outage_target / _CHUNK))
        rng = random_stream(location.seed, Stream.PROMISE)
        batches = weakest_sinrs(location, w, link.noise_w, rng, _CHUNK)
        weakest = [next(batches) for _ in range(draws // _CHUNK)]
        safe = bdtr(np.arange(draws // 2 + 1), draws, self.outage_target) <= 1 - _CONFIDENCE
        return float(np.sort(np.concatenate(weakest))[safe.sum() - 1])


def _location(link: Downlink) -> Location:
    if link.location is None:
        raise InputError("link.location=None: the position scheme needs the users' positions.")
    return link.location
