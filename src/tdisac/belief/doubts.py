"""The chance that the echoes put a user in a wholly wrong place, which no covariance shows.

A body may be taken for one of its grating lobes. Echoes also carry no name, so two users whose
priors overlap may be taken for each other. Pilots end both doubts.
"""

import numpy as np
from scipy.special import expit, ndtr

from tdisac.arrays import Array, energy

_SHARE = 0.25  # Of an outage target. A promise's own draws take the rest.
_DISTINCT = 2  # Deviations of two fixes. If they are closer, a swap is within their errors.


def voids(doubt: float, outage: float | None) -> bool:
    """Whether the `doubt` leaves nothing to promise at this target, if there is one.

    A user in the wrong place gets next to no rate, so no lower promise would do.
    """
    return outage is not None and doubt > _SHARE * outage


def swap_chance(fixes: Array, errors: Array, expected: Array, priors: Array) -> float:
    """That two of the `fixes` (K, Q) belong to each other's users, who are `expected` at (K, Q).

    Their covariances are the `errors` and the `priors`, (K, Q, Q) each.
    """
    jumps = (fixes - expected[:, None])[..., None]
    weights = np.linalg.pinv(priors[:, None] + errors, hermitian=True)
    costs = (jumps.swapaxes(2, 3) @ weights @ jumps)[..., 0, 0] / 2
    costs -= np.diag(costs)
    variances = np.einsum("kii->k", errors)
    apart = energy(fixes - fixes[:, None], 2) > _DISTINCT**2 * (variances + variances[:, None])
    return min(float(np.triu(apart * expit(-costs - costs.T), 1).sum()), 1.0)


def swap_chances(places: Array, prior_m: float) -> Array:
    """(K, K), above the diagonal: in how many trials the priors swap users at `places` (K, Q)."""
    distances = np.sqrt(energy(places - places[:, None], 2))
    return np.triu(ndtr(-distances / (np.sqrt(2) * prior_m)), 1) if prior_m else 0 * distances
