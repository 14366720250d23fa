"""The line of sight from where each user's antenna may be.

Over the few centimetres in doubt, a link's channel stays in a subspace of low rank r. Its values
at r well-chosen elements then give all the others, by an interpolative decomposition. So a draw
is exact at those elements, and costs the same whatever N is.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import qr, solve_triangular

from tdisac.arrays import Array, phasors
from tdisac.belief.measurements import Measurements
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
        offset_m = 0 if location.of_antennas else seen.impairments.antenna_offset_m
        offset = offset_m**2 * np.eye(len(location.covariance))
        self._antennas = replace(location, covariance=location.covariance + offset)
        geometry, rng = location.geometry, random_stream(location.seed, Stream.BELIEF)
        count = _FIRST_SAMPLES
        while True:
            start, velocity = self._places(rng, count)
            start += (_WIDER - 1) * (start - location.positions)
            later = rng.uniform(0, 1.2 * seen.times_s[-1], (count, 1, 1))
            elements, self.basis = _interpolation(geometry.steering(start + later * velocity))
            if 2 * elements.shape[2] <= count:
                break
            count *= 4
        # Each link's r elements from the AP's centre, (K, M, D, r).
        offsets = geometry.element_offsets
        self._offsets = offsets[np.arange(len(offsets))[:, None], elements].swapaxes(2, 3)
        # In 2-D the rows leave the plane, which only their distance from the centre shows.
        self._squares = (geometry.offsets**2 + geometry.row_offsets**2)[elements][:, :, None]

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Values (count, 1, K, M, r) when the data starts, and (count, T, K, M, r) later on."""
        start, velocity = self._places(rng, count)
        values = self._at(start[:, None])
        if not self._seen.impairments.speed_mps:
            return values, values
        return values, self._at(
            start[:, None] + self._seen.times_s[:, None, None] * velocity[:, None]
        )

    def _at(self, points: Array) -> Array:
        """`channels_at` the chosen elements, (count, T, K, M, r), for `points` (count, T, K, D)."""
        geometry = self._seen.location.geometry
        rays = points.reshape(-1, *points.shape[2:]).swapaxes(0, 1)[:, None]
        rays = rays - geometry.centres[:, None]
        squared = np.einsum("...d,...d->...", rays, rays)[..., None]
        ranges = rays @ (-2 * self._offsets)
        ranges += squared
        ranges += self._squares
        np.sqrt(np.maximum(ranges, 0, out=ranges), out=ranges)
        values = phasors(ranges / -geometry.wavelength_m)
        values *= geometry.gain_at_1m / (ranges if geometry.element_path_loss else np.sqrt(squared))
        return np.moveaxis(values, 2, 0).reshape(*points.shape[:3], -1, values.shape[3])

    def _places(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        places = self._antennas.draw(rng, count)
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
