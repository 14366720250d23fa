"""Beams for any belief, with a promise at an outage target. This goes beyond the paper."""

import numpy as np

from tdisac.arrays import Array
from tdisac.beamforming.anchored import anchored_beams
from tdisac.beamforming.downlink import Downlink
from tdisac.beamforming.outage import kept_level, under_belief
from tdisac.belief.base import Belief
from tdisac.model.seeds import Stream, random_stream
from tdisac.schemes.base import OutageScheme

_EXPECTED_OUTAGES = 100
_CHUNK = 2500


class Statistical(OutageScheme):
    """Max-min SINR on the belief's mean, with κ times its covariance added to the interference.

    Each user is served by the APs that stay coherent for it. The promise does not rest on κ: it
    is a quantile of fresh draws.

    Args:
        outage_target: The largest probability with which some user may fall below the promise.
    """

    _follows_belief = True

    def beamform(self, link: Downlink) -> Array:
        rng = _stream(link, Stream.MOMENTS)
        return anchored_beams(link, _belief(link), self.kappa(len(link.channels)), rng)

    def guess_eta(self, relative_error: float) -> float:
        # Sensing costs little once the beams no longer depend on the carrier's phase.
        return 0.997 if relative_error < 0.01 else 0.98

    def promised_sinr(self, link: Downlink, w: Array) -> float:
        """A level that the weakest user's SINR keeps at the outage target, with 99 % confidence."""
        draws = under_belief(_belief(link), w, link.noise_w, _stream(link, Stream.PROMISE), _CHUNK)
        return kept_level(draws, self.outage_target, expected=_EXPECTED_OUTAGES)


def _belief(link: Downlink) -> Belief:
    return link.belief or Belief(link.channels)


def _stream(link: Downlink, stream: Stream) -> np.random.Generator:
    return random_stream(link.location.seed if link.location else 0, stream)
