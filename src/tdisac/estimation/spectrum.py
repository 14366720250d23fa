"""Subspace spectra and their peaks, which MUSIC reports and maximum likelihood starts from."""

from dataclasses import dataclass

import numpy as np

from tdisac.arrays import Array, energy
from tdisac.estimation.grid import grid_for
from tdisac.model.geometry import Geometry

_TILES_PER_PEAK = 50
_ROUGH_STEPS = 4
_FINE_STEPS = 40
_MAX_PEAKS = 600
_CHUNK = 1 << 19
# Points whose steering vectors differ by less than this share of their energy are one peak.
_TWINS = 1e-5


@dataclass(frozen=True, eq=False)
class Spectrum:
    """How much of a point's steering vectors lies outside a signal subspace.

    Attributes:
        vectors: (M, N, c): each AP's own basis, or with `stacked` the blocks of one joint basis.
            The columns are orthogonal, and of norm 1 or less.
    """

    geometry: Geometry
    vectors: Array
    stacked: bool
    far_field: bool

    def depth(self, points: Array) -> Array:
        """(P,) in [0, 1] for `points` (P, 2). The MUSIC pseudo-spectrum is its inverse."""
        pieces = -(-len(points) * self.vectors[..., 0].size // _CHUNK)
        parts = []
        for chunk in np.array_split(points, pieces):
            steering = self.geometry.steering(chunk, far_field=self.far_field)[..., None]
            parts.append(self._gram(steering)[:, 0, 0])
        return np.maximum(np.concatenate(parts), 1e-16)

    def peaks(self, area: Array, effort: int) -> Array:
        """Distinct local peaks (P, 2), the highest first. `effort` is at least the number sought.

        Grating lobes make long ridges that outscore a sharp peak between grid points. So many
        starts take a few steps each, and only the best of them go on.
        """
        grid = grid_for(self.geometry, area, self.far_field)
        points = grid.best_points(self.vectors, _TILES_PER_PEAK * effort, stacked=self.stacked)
        for steps in (_ROUGH_STEPS, _FINE_STEPS):
            pieces = -(-3 * len(points) * self.vectors[..., 0].size // _CHUNK)
            points = np.concatenate(
                [self._climb(p, area, steps) for p in np.array_split(points, pieces)]
            )
            points = self._distinct(points[np.argsort(self.depth(points))][:_MAX_PEAKS])
        return points

    def _distinct(self, points: Array) -> Array:
        steering = self.geometry.steering(points, far_field=self.far_field).reshape(len(points), -1)
        alike = (steering.conj() @ steering.T).real > (1 - _TWINS / 2) * steering.shape[1]
        return points[~np.tril(alike, -1).any(axis=1)]

    def _gram(self, columns: Array) -> Array:
        """Re Xᴴ·(I − V·Vᴴ)·X/(MN), shape (P, q, q), for `columns` X (P, M, N, q)."""
        count, aps, antennas, width = columns.shape
        inside = self.vectors.conj().swapaxes(1, 2) @ columns
        inside = inside.sum(axis=1) if self.stacked else inside.reshape(count, -1, width)
        whole = columns.reshape(count, -1, width)
        gram = whole.conj().swapaxes(1, 2) @ whole - inside.conj().swapaxes(1, 2) @ inside
        return gram.real / (aps * antennas)

    def _climb(self, points: Array, area: Array, steps: int) -> Array:
        """Gauss-Newton on all the points at once; a step that fails is shortened next time."""

        def measure(at: Array) -> Array:
            steering, slope = self.geometry.steering_slope(at, far_field=self.far_field)
            return self._gram(np.concatenate([steering[..., None], slope], axis=-1))

        points, moving = points.copy(), np.arange(len(points))
        gram, pace = measure(points), np.ones(len(points))
        for _ in range(steps):
            step = -(np.linalg.pinv(gram[:, 1:, 1:], 1e-12, hermitian=True) @ gram[:, 1:, :1])[
                ..., 0
            ]
            worthwhile = -pace * (step * gram[:, 0, 1:]).sum(axis=1) > 1e-3 * gram[:, 0, 0] + 1e-17
            moving, gram, pace, step = (x[worthwhile] for x in (moving, gram, pace, step))
            if not len(moving):
                break
            longest = 0.2 * self.geometry.polar(points[moving])[0].min(axis=1)
            scale = pace * longest / np.maximum(np.sqrt(energy(step, 1)), longest)
            trial = np.clip(points[moving] + scale[:, None] * step, area[:2], area[2:])
            trial_gram = measure(trial)
            lower = trial_gram[:, 0, 0] < gram[:, 0, 0]
            points[moving[lower]], gram[lower] = trial[lower], trial_gram[lower]
            pace = np.where(lower, np.minimum(2 * pace, 1), pace / 4)
        return points


def first(points: Array, count: int) -> Array:
    """The first `count` points, repeating them if there are too few."""
    return points[np.arange(count) % len(points)]
