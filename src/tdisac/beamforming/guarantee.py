"""The worst-case SINR that a given beamformer is proved to deliver."""

from dataclasses import dataclass, replace

import numpy as np

from tdisac.arrays import Array
from tdisac.beamforming.downlink import Downlink, ap_powers
from tdisac.beamforming.reduced import Reduced
from tdisac.beamforming.sinr import sinr_on
from tdisac.beamforming.worst_case.certificate import proved_sinr
from tdisac.beamforming.worst_case.search.ascent import best_multipliers


@dataclass(frozen=True, eq=False)
class Guarantee:
    """Each user's worst-case SINR (K,), and the multipliers (K, M) that prove it."""

    sinr: Array
    multipliers: Array


def guarantee(link: Downlink, w: Array, *, tolerance: float = 1e-8) -> Guarantee:
    """Prove the worst case of `w` (K, M, N) by the S-procedure, from `w` alone.

    Only the part of an error in the span of an AP's beams matters, so the proof works there.
    """
    exact = ~link.error_radius.any(axis=1)
    sinr, multipliers = np.zeros(len(w)), np.ones(link.error_radius.shape)
    if not exact.all():
        problem = Reduced.of(replace(link, p_max_w=ap_powers(w).max() or 1.0), spanning=w)
        beams = problem.reduce(w)
        multipliers = best_multipliers(problem, beams, tolerance=tolerance)
        sinr = proved_sinr(problem, beams, multipliers)
    return Guarantee(np.where(exact, sinr_on(link.channels, w, link.noise_w), sinr), multipliers)
