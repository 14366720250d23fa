"""Mirror images that the echoes cannot tell from the users.

An array sees only the cosines u and v from its two axes and the range r, and these are the same
on both sides of its plane. A linear array does not see v either. Over offsets d and e, the phase is

    k·(d·u + e·v − (d²·(1 − u²) + e²·(1 − v²) − 2·d·e·u·v)/(2r)),

less a constant that the unknown gain absorbs. The variance of the difference between a point's
phase and a user's is the share of the echo that the point leaves unexplained. An image is a
far-side point where that energy is lost in the noise.
"""

import numpy as np

from tdisac.arrays import Array, energy
from tdisac.model.geometry import Geometry
from tdisac.model.scenario import Scenario
from tdisac.sensing.echoes import echo_snr

# In noise powers. Noise favours the image with probability Q(√(energy/2)), here 2e-4.
_TELLING_ENERGY = 25.0
_TELLING_SHARE = 0.1
_SAME_PLACE_M = 0.1
_STEPS = 8
_LOBE_RAD = 1.5  # The RMS phase across an array is 1.8 rad at its first null.


def mirror_images(scenario: Scenario, psi_factor: Array, samples: float) -> dict[int, Array]:
    """By user, an image (D,) in the search area, for `samples` of the probe (M, N, r) in √W."""
    geometry, users, area = scenario.geometry, scenario.user_positions, scenario.search_area
    (low, high), size = area.reshape(2, -1), scenario.coordinates
    heard = echo_snr(scenario, psi_factor)
    total = heard.sum(axis=1, keepdims=True)
    weights = np.tile(np.sqrt(heard / total), 5)[:, None]
    own = _phases(geometry, users)[:, None]

    def mismatch(points: Array) -> Array:
        return weights * (_phases(geometry, points) - own)

    # Gauss–Newton, from each user's reflection in each plane: (K, planes, D).
    centres, normals = _planes(geometry, size)
    heights = ((users[:, None] - centres) * normals).sum(axis=2)
    points = users[:, None] - 2 * heights[..., None] * normals
    nudges = 1e-6 * np.eye(geometry.dimensions)[:size]
    for _ in range(_STEPS):
        here = mismatch(points)
        slope = np.stack([mismatch(points + nudge) - here for nudge in nudges], axis=-1) / 1e-6
        points[..., :size] -= (np.linalg.pinv(slope) @ here[..., None])[..., 0]
        points = np.clip(points, low, high)

    share = energy(mismatch(points), 2)
    unexplained = share * total * samples
    across = heights * ((points - centres) * normals).sum(axis=2) < 0
    apart = np.linalg.norm(points - users[:, None], axis=2) > _SAME_PLACE_M
    inside = ((points > low) & (points < high))[..., :size].all(axis=2)
    alike = across & apart & inside & (share < _TELLING_SHARE) & (unexplained < _TELLING_ENERGY)
    return {int(k): points[k, alike[k].argmax()] for k in np.flatnonzero(alike.any(axis=1))}


def lookalikes(geometry: Geometry, points: Array, size: int, area: Array) -> tuple[Array, Array]:
    """Reflections in the arrays' planes that every AP sees on the lobe of the point itself.

    Returns the indices (P,) into `points` (K, D), whose first `size` coordinates are free, and the
    reflections (P, D) within `area`.
    """
    centres, normals = _planes(geometry, size)
    heights = ((points[:, None] - centres) * normals).sum(axis=2)
    images = np.clip(points[:, None] - 2 * heights[..., None] * normals, *area.reshape(2, -1))
    shift = _phases(geometry, images) - _phases(geometry, points)[:, None]
    spread = energy(shift.reshape(*heights.shape, -1, len(geometry.centres)), 2).max(axis=2)
    alike = spread < _LOBE_RAD**2
    return np.nonzero(alike)[0], images[alike]


def _planes(geometry: Geometry, coordinates: int) -> tuple[Array, Array]:
    """Points and normals of the upright plane through each axis, and in 3-D of two more."""
    fronts = np.zeros_like(geometry.axes)
    fronts[:, :2] = geometry.axes[:, 1::-1] * [1, -1]
    normals = [fronts]
    if coordinates == 3:
        normals += [np.cross(geometry.axes, geometry.ups), np.cross(geometry.axes, fronts)]
    return np.tile(geometry.centres, (len(normals), 1)), np.concatenate(normals)


def _phases(geometry: Geometry, points: Array) -> Array:
    """The RMS of each of the phase's five terms across each array, in rad: (..., 5M)."""
    ranges, u, v = geometry.directions(points)
    d, e = geometry.offsets, geometry.row_offsets
    curved = [(d**2).std() * (1 - u**2) / 2, (e**2).std() * (1 - v**2) / 2, (d * e).std() * u * v]
    terms = [d.std() * u, e.std() * v, *(term / ranges for term in curved)]
    return geometry.wavenumber * np.concatenate(terms, axis=-1)
