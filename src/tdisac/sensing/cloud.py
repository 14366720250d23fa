"""The echoes of users with bodies, each taken as a Gaussian cloud of points with random gains.

In the terms of `information`, the echo z on the path from AP m to AP l has the covariance

    C = σ²·I + G·Σ_k E[v(p_k + s·x)·v(p_k + s·x)ᴴ],   v = a_l ⊗ s_m/(r_l·r_m),   x ~ N(0, I),

for the body's deviation s and the ranges r. A body may fill most of one array's directions, but it
fills little of a path's, whose two ends it must match together. That tells it from its lobes.

The mean over x is a sum over nodes, so C = σ²·(I + V·Vᴴ), and all the work is on I + Vᴴ·V. Moving
a centre only changes the nodes' weights, each by the factor x/s, so no derivative of v is needed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import lapack
from scipy.special import roots_hermitenorm

from tdisac.arrays import Array, adjoint, ball_points, energy
from tdisac.model.geometry import Geometry

_REACH = 3.7  # Deviations, beyond which a point lies with a chance of 1e-3 in a plane.
_DENSITY = 14  # Nodes along an axis for each rad² of phase: under half a beam apart.
MOST_NODES = 96  # Of a body. A path's work grows with the cube of all the bodies' nodes.
# Of all the bodies: up to the first they are fitted as one, and beyond it in groups of the second.
_TOGETHER, _IN_A_GROUP = 500, 320
_ALIKE = 0.01  # The share of one body's steering in another's, from which they are best together.
_MOST_TRIED = 4000  # Of a body's nodes, before the echoes say which of them matter.
_NEAREST = 6  # APs, whose paths count for a user. Further ones add little beside its centroid.
# Of a resolved body's echo, which is taken as noise: with all its nodes, and with only some. It is
# more than they miss, since that is not white. With less, the likelihood has bumps at high SNR.
_LEAK, _PARTIAL_LEAK = 0.025, 0.1
_CHUNK = 1 << 20  # Array elements handled at once.


@dataclass(frozen=True, eq=False)
class Cloud:
    """The nodes of one body.

    Attributes:
        offsets: (n, Q), the x of each.
        weights: (n,).
        spread: (Q, Q) in rad², which gives the variance of the phase over the array that sees a
            move of x best, as xᵀ·spread·x.
        whole: Whether they cover the body. If not, they are those that the echoes favour.
    """

    offsets: Array
    weights: Array
    spread: Array
    whole: bool = True

    @classmethod
    def at(
        cls, geometry: Geometry, place: Array, size: int, body_m: float, most: int = _MOST_TRIED
    ) -> "Cloud":
        """Gauss-Hermite nodes, as dense along each axis as the arrays resolve it from `place`."""
        variances, axes = phase_spread(geometry, place, size, body_m)
        orders = 3 + np.minimum(_DENSITY * variances, 5000).astype(int)
        while len((rule := _rule(tuple(orders)))[1]) > most and orders.max() > 3:
            orders = np.maximum(0.8 * orders, 3).astype(int)
        return cls(rule[0] @ axes.T, rule[1], (axes * variances) @ axes.T)

    def only(self, kept: Array) -> "Cloud":
        """With the nodes of these indices."""
        return Cloud(self.offsets[kept], self.weights[kept], self.spread, whole=False)


def phase_spread(geometry: Geometry, place: Array, size: int, body_m: float) -> tuple[Array, Array]:
    """Over the array that sees it best, the variance (Q,) in rad² of the phase that a move of
    `body_m` from `place` adds, along each of the axes in the columns of (Q, Q)."""
    rays = place - geometry.centres
    squared = np.maximum(energy(rays, 1), body_m**2)[:, None, None]
    across = (np.eye(len(place)) - rays[:, :, None] * rays[:, None] / squared)[:, :size]
    extents = geometry.element_offsets.swapaxes(1, 2) @ geometry.element_offsets
    spreads = across @ (extents / geometry.counts[:, None, None]) @ across.swapaxes(1, 2)
    spreads *= (geometry.wavenumber * body_m) ** 2 / squared
    axes = np.linalg.eigh(spreads.sum(axis=0))[1]
    return np.einsum("iq,mij,jq->mq", axes, spreads, axes).max(axis=0), axes


@cache
def _rule(orders: tuple[int, ...]) -> tuple[Array, Array]:
    """The product of one rule for each axis, within the reach."""
    axes = [np.array(roots_hermitenorm(order)) for order in orders]
    axes = [x[:, np.abs(x[0]) < _REACH] for x in axes]
    offsets, weights = (
        np.stack(np.meshgrid(*(x[i] for x in axes)), axis=-1).reshape(-1, len(axes)) for i in (0, 1)
    )
    inside = energy(offsets, 1) < _REACH**2
    weights = weights[inside].prod(axis=1)
    return offsets[inside], weights / weights.sum()


@dataclass(frozen=True, eq=False)
class CloudEchoes:
    """The columns of V for K bodies of n nodes in all, before they are scaled by √G/σ.

    Attributes:
        heard: (M, N, n), the a, each times the root of its weight and over its range.
        sent: (M, r, n), the s, each over its range.
        pulls: (n, QK) in 1/m, each node's x/s in its own user's columns.
        owners: (n, K), 1 for a node's own user.
    """

    heard: Array
    sent: Array
    pulls: Array
    owners: Array

    @classmethod
    def of(
        cls,
        geometry: Geometry,
        factor: Array,
        positions: Array,
        clouds: Sequence[Cloud],
        body_m: float,
        *,
        far_field: bool = False,
    ) -> "CloudEchoes":
        """For the probe `factor` (M, N, r), and the `clouds` round the `positions` (K, D)."""
        offsets, counts = np.vstack([x.offsets for x in clouds]), [len(x.weights) for x in clouds]
        points = positions.repeat(counts, axis=0)
        points[:, : offsets.shape[1]] += body_m * offsets
        steering = geometry.steering(points, far_field=far_field)
        steering /= np.maximum(geometry.polar(points)[0], body_m)[..., None]
        steering = np.ascontiguousarray(steering.transpose(1, 2, 0))
        owners = np.eye(len(clouds)).repeat(counts, axis=0)
        return cls(
            heard=steering * np.sqrt(np.concatenate([x.weights for x in clouds])),
            sent=factor.swapaxes(1, 2) @ steering.conj(),
            pulls=(owners[:, :, None] * offsets[:, None]).reshape(len(points), -1) / body_m,
            owners=owners,
        )

    def energies(self, paths: Array) -> Array:
        """(P,): the mean of each path's, for G = 1."""
        return (energy(self.heard, 1)[paths[0]] * energy(self.sent, 1)[paths[1]]).sum(axis=1)

    def whiteners(self, paths: Array, snr: Array) -> Iterator[tuple[slice, Array]]:
        """For each group of the `paths`, W (·, n, n) with Wᴴ·W = (I + Vᴴ·V)⁻¹, for G/σ² (P,)."""
        nodes = len(self.owners)
        heard, sent = (adjoint(x) @ x for x in (self.heard, self.sent))
        step = max(_CHUNK // nodes**2, 1)
        for group in (slice(start, start + step) for start in range(0, len(snr), step)):
            grams = heard[paths[0, group]] * sent[paths[1, group]]
            grams *= snr[group, None, None]
            grams += np.eye(nodes)
            for gram in grams:  # Each is inverted in place, as the transpose that LAPACK sees.
                root = lapack.zpotrf(gram.T, overwrite_a=True)[0]
                gram[:] = lapack.ztrtri(root, overwrite_c=True)[0].T
            yield group, grams

    def information(self, paths: Array, snr: Array) -> Array:
        """(QK, QK) in 1/m², Fisher's of the centres: Σ tr(C⁻¹·∂C·C⁻¹·∂C) over the `paths`."""
        couplings = sum(
            energy(np.eye(len(self.owners)) - adjoint(x) @ x, 0)
            for _, x in self.whiteners(paths, snr)
        )
        return np.asarray(self.pulls.T @ couplings @ self.pulls)


def groups(
    geometry: Geometry, positions: Array, clouds: Sequence[Cloud], body_m: float
) -> list[Array]:
    """The indices of the bodies at `positions` (K, D): all together, or else in groups.

    Those that some AP sees in most nearly the same direction are joined first.
    """
    nodes, labels = np.array([len(x.weights) for x in clouds]), np.arange(len(clouds))
    if nodes.sum() <= _TOGETHER:
        return [labels]
    points = positions[:, None] + 2 * body_m * ball_points(6, positions.shape[1])
    steering = geometry.steering(np.concatenate(points)).transpose(1, 2, 0)
    alike = np.abs(adjoint(steering) @ steering / geometry.counts[:, None, None]) ** 2
    alike = alike.reshape(-1, *points.shape[:2] * 2).mean(axis=(2, 4)).max(axis=0)
    for pair in np.argsort(-alike, axis=None)[: np.count_nonzero(alike > _ALIKE)]:
        joined = np.isin(labels, labels[list(divmod(pair, len(labels)))])
        if nodes[joined].sum() <= _IN_A_GROUP:
            labels[joined] = labels[joined].min()
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def grouped_echoes(
    geometry: Geometry,
    factor: Array,
    positions: Array,
    clouds: Sequence[Cloud],
    body_m: float,
    *,
    far_field: bool = False,
) -> list[tuple[Array, CloudEchoes]]:
    """Each of the `groups`, with the echoes of its bodies."""
    parts = []
    for users in groups(geometry, positions, clouds, body_m):
        places, own = positions[users], [clouds[k] for k in users]
        echoes = CloudEchoes.of(geometry, factor, places, own, body_m, far_field=far_field)
        parts.append((users, echoes))
    return parts


def coordinates_of(users: Array, size: int) -> Array:
    """The entries of these `users` on an axis of size QK."""
    return (size * users[:, None] + np.arange(size)).ravel()


def nearest_paths(geometry: Geometry, places: Array) -> Array:
    """(2, P): the receiver and the transmitter of each path between APs near one of `places`."""
    size = places.shape[1]
    nearest = np.argsort(energy(places[:, None] - geometry.centres[:, :size], 2))[:, :_NEAREST]
    used = np.zeros((len(geometry.centres),) * 2, bool)
    used[nearest[:, :, None], nearest[:, None]] = True
    return np.array(np.nonzero(used))


def leak_share(geometry: Geometry, places: Array, size: int, body_m: float) -> float:
    """Of the echoes of bodies near these `places` (K, D), which their nodes may miss."""
    clouds = [Cloud.at(geometry, place, size, body_m) for place in places]
    if max(len(x.weights) for x in clouds) > MOST_NODES:
        return _PARTIAL_LEAK
    return _LEAK * min(max(float(np.trace(x.spread)) for x in clouds), 1)


def noise_floor(noise_w: float, per_sample: Array, share: float, leak: float) -> Array:
    """σ² (P,), with what the elements' errors and the nodes leave of echoes of `per_sample` (P,).

    The `share` is that of the elements' errors in one pass. It counts twice over, since what they
    scatter is not white.
    """
    return noise_w + (4 * share + leak + 1e-9) * per_sample
