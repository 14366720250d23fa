"""Gates: the balls in which a prior allows the users to be.

A gate is a row (Q + 1,): a centre in the Q coordinates that are estimated, then a radius, in m. A
search takes its peaks from the gates, and so never a mirror image or a grating lobe outside them.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import chdtri

from tdisac.arrays import Array
from tdisac.model.geometry import Geometry

# The largest sudden change of velocity, that of a car at 90 km/h that turns back. A longer jump
# means a wrong track.
MANOEUVRE_MPS = 50
BODY_REACH = 4  # Deviations, within which a body's points lie.
_OUTSIDE = 1e-6  # The chance that a user is outside its gate: once in three hours of 10 ms blocks.


def gate_threshold(size: int) -> float:
    """The squared Mahalanobis distance at a gate's edge, in `size` coordinates."""
    return float(chdtri(size, _OUTSIDE))


def gates_round(positions: Array, covariance: Array, seconds: float) -> Array:
    """(K, Q + 1), for `positions` (K, D) of `covariance` (K, Q, Q), and `seconds` to swerve."""
    size = covariance.shape[1]
    variances = np.maximum(np.linalg.eigvalsh(covariance)[:, -1], 0)
    radii = np.sqrt(gate_threshold(size) * variances) + MANOEUVRE_MPS * seconds
    return np.column_stack([positions[:, :size], radii])


def gates_for_bodies(positions: Array, body_m: float) -> Array:
    """(K, Q + 1), for users whose `positions` (K, Q) are known only to the nearest metre."""
    radius = np.sqrt(positions.shape[1]) / 2 + BODY_REACH * body_m
    return np.column_stack([positions.round(), np.full(len(positions), radius)])


def gaps(points: Array, gates: Array) -> Array:
    """(..., G) in m: how far `points` (..., D) lie outside `gates` (..., G, Q + 1), or 0."""
    rays = (points[..., None, i] - gates[..., i] for i in range(gates.shape[-1] - 1))
    return np.maximum(np.sqrt(sum(ray * ray for ray in rays)) - gates[..., -1], 0)


def within(centres: Array, radii: Array, gates: Array) -> Array:
    """(P,): which balls of these `centres` (P, D) and `radii` (P,) lie wholly in one of `gates`."""
    distances = np.linalg.norm(centres[:, None, : gates.shape[1] - 1] - gates[:, :-1], axis=2)
    return np.asarray((distances + radii[:, None] <= gates[:, -1]).any(axis=1))


def confined(points: Array, gates: Array) -> Array:
    """The places nearest to `points` (P, D) in any of their own `gates` (P, G, Q + 1)."""
    outside = gaps(points, gates)
    gate, gap = gates[np.arange(len(points)), outside.argmin(axis=1)], outside.min(axis=1)
    points, size = points.copy(), gates.shape[2] - 1
    points[:, :size] -= (points[:, :size] - gate[:, :size]) * (gap / (gap + gate[:, -1]))[:, None]
    return points


def vacant(points: Array, gates: Array) -> Array:
    """(G,): the `gates` that `points` (P, D) can spare, if each is to have one to itself."""
    outside = gaps(points, gates) > 0
    spare = outside.sum(axis=0) == len(points)
    for gate in np.flatnonzero(~spare):
        spare[gate] = _unmatched(np.delete(outside, gate, axis=1)) == _unmatched(outside)
    return spare


def _unmatched(outside: Array) -> int:
    return int(outside[linear_sum_assignment(outside)].sum())


def left_outside(points: Array, gates: Array | None) -> int:
    """How many of `points` (K, D) cannot have one of the `gates` (K, Q + 1) to themselves."""
    return 0 if gates is None else _unmatched(gaps(points, gates) > 0)


def holds_one_lobe(geometry: Geometry, points: Array, radius: float) -> Array:
    """(K, M): whether a gate of this `radius` is too narrow for two lobes of `points` (K, D).

    Elements a distance d apart repeat their response when a cosine changes by λ/d.
    """
    spacings = np.array(
        [
            np.diff(np.sort(local[present], axis=0), axis=0).max(initial=0)
            for local, present in zip(geometry.local, geometry.present.astype(bool), strict=True)
        ]
    )
    turn = np.minimum(2 * radius / geometry.polar(points)[0], 2)
    return turn * spacings < 1.001 * geometry.wavelength_m
