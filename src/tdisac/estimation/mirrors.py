"""Mirror images that the echoes cannot tell from the users.

A flat array sees only the range r and the cosines from its two axes, and these are the same on both
sides of its plane. A linear array sees only one cosine. For the vector u of cosines, the phase at
an element with the offset d is

    k·(dᵀu − (‖d‖² − (dᵀu)²)/(2r)),

less a constant that the unknown gain absorbs.

The variance of the difference between a point's phase and a user's is the share of the echo that
the point leaves unexplained. An image is a far-side point where that energy is lost in the noise.
"""

from collections.abc import Callable

import numpy as np

from tdisac.arrays import Array, energy, psd_root
from tdisac.estimation.descent import descend
from tdisac.estimation.gates import gaps, gates_round
from tdisac.model.geometry import Geometry
from tdisac.model.limits import is_large_network
from tdisac.model.scenario import Scenario
from tdisac.sensing.echoes import echo_snr

# In noise powers. Noise favours the image with probability Q(√(energy/2)), here 2e-4.
_DISTINCT_ENERGY = 25.0
_DISTINCT_SHARE = 0.1  # Of the echo. Beyond it the phases are no longer small.
_SAME_PLACE_M = 0.1  # A trial counts a user as found within this.
LOBE_RAD = 1.5  # The RMS phase across an array is 1.8 rad at its first null.


def mirror_images(scenario: Scenario, psi_factor: Array, samples: float) -> dict[int, Array]:
    """By user, an image (D,) in the search area, for `samples` of the probe (M, N, r) in √W.

    With a `scenario.prior_m`, only an image that a user's gate may hold counts.
    """
    geometry, users, area = scenario.geometry, scenario.user_positions, scenario.search_area
    (low, high), size = area.reshape(2, -1), scenario.coordinates
    heard = echo_snr(scenario, psi_factor)
    total = heard.sum(axis=1, keepdims=True)
    weights, phases = np.sqrt(heard / total)[..., None], _phases_of(geometry)
    own, (centres, normals) = phases(users), _planes(geometry, size)
    nudges = 1e-6 * np.eye(1 + geometry.dimensions)[: 1 + size, 1:]

    def measure(points: Array, indices: Array) -> Array:
        user = indices[:, None] // len(centres)
        rows = weights[user] * (phases(points[:, None] + nudges) - own[user])
        rows = rows.reshape(len(points), 1 + size, -1)
        rows[:, 1:] = (rows[:, 1:] - rows[:, :1]) / 1e-6
        return rows @ rows.swapaxes(1, 2)

    # From each user's reflection in each plane: (K, planes, D).
    heights = ((users[:, None] - centres) * normals).sum(axis=2)
    starts = np.clip(users[:, None] - 2 * heights[..., None] * normals, low, high)
    points, share = descend(measure, np.concatenate(starts), geometry, area)
    points, share = points.reshape(starts.shape), share.reshape(heights.shape)

    unexplained = share * total * samples
    across = heights * ((points - centres) * normals).sum(axis=2) < 0
    apart = np.linalg.norm(points - users[:, None], axis=2) > _SAME_PLACE_M
    inside = ((points > low) & (points < high))[..., :size].all(axis=2)
    alike = across & apart & inside & (share < _DISTINCT_SHARE) & (unexplained < _DISTINCT_ENERGY)
    if scenario.prior_m:
        # A gate is over five deviations wide, and its centre may be off by three more.
        spread = np.tile((1.6 * scenario.prior_m) ** 2 * np.eye(size), (len(users), 1, 1))
        alike &= gaps(points, gates_round(users, spread, scenario.block_s)).min(axis=2) == 0
    return {int(k): points[k, alike[k].argmax()] for k in np.flatnonzero(alike.any(axis=1))}


def lookalikes(geometry: Geometry, points: Array, size: int, area: Array) -> tuple[Array, Array]:
    """Reflections in the arrays' planes that every AP sees on the lobe of the point itself.

    Returns the indices (P,) into `points` (K, D), whose first `size` coordinates are free, and the
    reflections (P, D) within `area`.
    """
    centres, normals = _planes(geometry, size)
    heights = ((points[:, None] - centres) * normals).sum(axis=2)
    images = np.clip(points[:, None] - 2 * heights[..., None] * normals, *area.reshape(2, -1))
    phases = _phases_of(geometry)
    spread = energy(phases(images) - phases(points)[:, None], 3).max(axis=2)
    alike = spread < LOBE_RAD**2
    if is_large_network(aps := len(geometry.centres)):
        # Of many APs, only one that hears a user far better than the rest can split its peak.
        alike &= np.arange(len(centres)) % aps == geometry.polar(points)[0].argmin(axis=1)[:, None]
    return np.nonzero(alike)[0], images[alike]


def _planes(geometry: Geometry, coordinates: int) -> tuple[Array, Array]:
    """Points and normals of the upright plane through each axis, and in 3-D of two more."""
    angles = np.arctan2(geometry.axes[:, 1], geometry.axes[:, 0])
    fronts = np.column_stack([np.sin(angles), -np.cos(angles), 0 * angles])
    normals = [fronts]
    if coordinates == 3:
        normals += [geometry.frames[:, 2], np.cross(geometry.axes, fronts)]
    centres = np.tile(geometry.centres, (len(normals), 1))
    return centres, np.concatenate(normals)[:, : geometry.dimensions]


def _phases_of(geometry: Geometry) -> Callable[[Array], Array]:
    """Maps points (..., D) to terms (..., M, ·), whose norm is each array's RMS phase in rad."""
    rank = len(geometry.cosines(geometry.centres[0])[1])
    first, second = np.triu_indices(rank)
    local, shares = (
        geometry.local[..., :rank],
        geometry.present[..., None] / geometry.counts[:, None, None],
    )
    terms = np.concatenate([local, local[..., first] * local[..., second]], axis=2)
    terms = terms - (shares * terms).sum(axis=1, keepdims=True)
    roots = geometry.wavenumber * psd_root(terms.swapaxes(1, 2) @ (shares * terms))

    def phases(points: Array) -> Array:
        ranges, cosines = geometry.cosines(points)
        u = np.stack(cosines, axis=-1)
        curved = np.where(
            first == second, (u[..., first] ** 2 - 1) / 2, u[..., first] * u[..., second]
        )
        factors = np.concatenate([u, curved / ranges[..., None]], axis=-1)
        return np.einsum("...mi,mij->...mj", factors, roots)

    return phases
