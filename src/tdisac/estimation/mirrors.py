"""Mirror images that the echoes cannot tell from the users.

A linear array sees only the cosine u from its axis and the wavefront's curvature (1 − u²)/r, and
both are the same on its two sides. Over offsets d, a point's phase differs from a user's by

    k·(d·Δu − d²·Δcurvature/2),

less a constant that the unknown gain absorbs. Its variance is the share of the echo that the
point leaves unexplained. An image is a far-side point where that energy is lost in the noise.
"""

import numpy as np

from tdisac.arrays import Array, energy
from tdisac.model.channels import echo_gains
from tdisac.model.geometry import Geometry
from tdisac.model.scenario import Scenario

# In noise powers. Noise favours the image with probability Q(√(energy/2)), here 2e-4.
_TELLING_ENERGY = 25.0
_TELLING_SHARE = 0.1
_SAME_PLACE_M = 0.1
_STEPS = 8


def mirror_images(scenario: Scenario, psi_factor: Array, slots: float) -> dict[int, Array]:
    """By user, a mirror image (2,) in the search area, for `slots` of the probe (M, N, r) in √W."""
    geometry, users, area = scenario.geometry, scenario.user_positions, scenario.search_area
    lit = energy(geometry.steering(users).conj().swapaxes(0, 1) @ psi_factor, 2).T
    heard = np.einsum("klm,km->kl", np.abs(echo_gains(scenario)) ** 2, lit)
    total = heard.sum(axis=1, keepdims=True)
    weights = np.tile(np.sqrt(heard / total), 2)[:, None]
    own = _phases(geometry, users)[:, None]

    def mismatch(points: Array) -> Array:
        return weights * (_phases(geometry, points) - own)

    # Gauss–Newton, from each user's reflection in each AP's axis: (K, M, 2).
    normals = geometry.axes[:, ::-1] * [1, -1]
    heights = ((users[:, None] - geometry.centres) * normals).sum(axis=2)
    points = users[:, None] - 2 * heights[..., None] * normals
    for _ in range(_STEPS):
        here = mismatch(points)
        slope = np.stack([mismatch(points + h) - here for h in 1e-6 * np.eye(2)], axis=-1) / 1e-6
        points = points - (np.linalg.pinv(slope) @ here[..., None])[..., 0]
        points = np.clip(points, area[:2], area[2:])

    share = energy(mismatch(points), 2)
    unexplained = share * total * slots * scenario.antennas / scenario.noise_w
    across = heights * ((points - geometry.centres) * normals).sum(axis=2) < 0
    apart = np.linalg.norm(points - users[:, None], axis=2) > _SAME_PLACE_M
    inside = ((points > area[:2]) & (points < area[2:])).all(axis=2)
    alike = across & apart & inside & (share < _TELLING_SHARE) & (unexplained < _TELLING_ENERGY)
    return {int(k): points[k, alike[k].argmax()] for k in np.flatnonzero(alike.any(axis=1))}


def _phases(geometry: Geometry, points: Array) -> Array:
    """The RMS linear and quadratic phase across each array, in rad: (..., 2M)."""
    ranges, cosine = geometry.polar(points)
    linear = geometry.offsets.std() * cosine
    quadratic = (geometry.offsets**2).std() * (1 - cosine**2) / (2 * ranges)
    return geometry.wavenumber * np.concatenate([linear, quadratic], axis=-1)
