"""The line of sight from where each user's antenna may be.

Over the few centimetres in doubt, a link's channel stays in a subspace of low rank r. Its values
at r well-chosen elements then give all the others, by an interpolative decomposition. So a draw
is exact at those elements, and costs the same whatever N is.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import qr, solve_triangular

from tdisac.arrays import Array, psd_root
from tdisac.belief.measurements import Measurements
from tdisac.model.channels import channels_at
from tdisac.model.seeds import Stream, random_stream

_TOLERANCE = 3e-6  # Of the amplitude, so that nulls are right to beyond 100 dB.
_WIDER = 2.0  # The subspace is fitted to errors this many times their size, to hold the tails.
_FIRST_SAMPLES = 48


class Paths:
    """Draws of the line of sight under the position error, the antenna offset and the motion.

    Attributes:
        basis: (K, M, N, r), which gives a link's channel from its values at its r elements.
    """

    def __init__(self, seen: Measurements) -> None:
        self._seen, location = seen, seen.location
        offset = seen.impairments.antenna_offset_m**2 * np.eye(len(location.covariance))
        self._root = psd_root(location.covariance + offset)
        geometry, rng = location.geometry, random_stream(location.seed, Stream.BELIEF)
        count = _FIRST_SAMPLES
        while True:
            start, velocity = self._places(rng, count, _WIDER)
            later = rng.uniform(0, 1.2 * seen.times_s[-1], (count, 1, 1))
            elements, self.basis = _interpolation(geometry.steering(start + later * velocity))
            if 2 * elements.shape[2] <= count:
                break
            count *= 4
        self._sampled = replace(
            geometry, offsets=geometry.offsets[elements], row_offsets=geometry.row_offsets[elements]
        )

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Values (count, 1, K, M, r) when the data starts, and their factors at each instant."""
        start, velocity = self._places(rng, count)
        values = channels_at(self._sampled, start[:, None])
        if not self._seen.impairments.speed_mps:
            return values, np.ones((1, 1, 1, 1, 1))
        later = start[:, None] + self._seen.times_s[:, None, None] * velocity[:, None]
        return values, channels_at(self._sampled, later) / values

    def _places(
        self, rng: np.random.Generator, count: int, scale: float = 1
    ) -> tuple[Array, Array]:
        location, size = self._seen.location, self._seen.location.coordinates
        places = np.tile(location.positions, (count, 1, 1))
        errors = rng.standard_normal((count, len(self._root))) @ self._root
        places[..., :size] += scale * errors.reshape(count, -1, size)
        return places, self._seen.impairments.travel(rng, places.shape[:2], places.shape[2])


def _interpolation(samples: Array) -> tuple[Array, Array]:
    """Elements (K, M, r) and a basis (K, M, N, r) for `samples` (n, K, M, N), by pivoted QR."""
    _, users, aps, antennas = samples.shape
    links = []
    for k, m in np.ndindex(users, aps):
        triangle, order = qr(samples[:, k, m], mode="r", pivoting=True, check_finite=False)
        pivots = np.abs(np.diagonal(triangle))
        rank = int((pivots > _TOLERANCE * pivots[0]).sum())
        weights = solve_triangular(triangle[:rank, :rank], triangle[:rank], check_finite=False)
        links.append((order, weights))
    most = max(len(weights) for _, weights in links)
    basis = np.zeros((len(links), antennas, most), complex)
    for link, (order, weights) in zip(basis, links, strict=True):
        link[order, : len(weights)] = weights.T
    elements = np.array([order[:most] for order, _ in links])
    return elements.reshape(users, aps, most), basis.reshape(users, aps, antennas, most)
