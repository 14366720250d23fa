"""Subspace spectra and their peaks, which MUSIC reports and maximum likelihood starts from."""

from dataclasses import dataclass

import numpy as np

from tdisac.arrays import Array, energy
from tdisac.estimation.grid import grid_for
from tdisac.estimation.heights import assign, free_coordinates, slide
from tdisac.model.geometry import Geometry

_TILES_PER_PEAK = 50
_ROUGH_STEPS = 4
_FINE_STEPS = 40
_MAX_STARTS = 20_000
_MAX_PEAKS = 600
_CHUNK = 1 << 19
# Points whose steering vectors differ by less than this share of their energy are one peak.
_TWINS = 1e-5
# Points whose steering vectors correlate by more than this may be on one lobe.
_LOBE = 0.5


@dataclass(frozen=True, eq=False)
class Spectrum:
    """How much of a point's steering vectors lies outside a signal subspace.

    Attributes:
        vectors: (M, N, c): each AP's own basis, or with `stacked` the blocks of one joint basis.
            The columns are orthogonal, and of norm 1 or less.
        heights: (K,) in m if they are known. Peaks are then sought in those planes alone.
        weights: (M,), of each AP's part; None for equal ones.
        tolerance: A climb stops when a step would gain less than this share of the depth.
    """

    geometry: Geometry
    vectors: Array
    stacked: bool
    far_field: bool
    heights: Array | None = None
    weights: Array | None = None
    tolerance: float = 1e-3

    def depth(self, points: Array) -> Array:
        """(P,) in [0, 1] for `points` (P, D). The MUSIC pseudo-spectrum is its inverse."""
        pieces = -(-len(points) * self.vectors[..., 0].size // _CHUNK)
        parts = []
        for chunk in np.array_split(points, pieces):
            steering = self.geometry.steering(chunk, far_field=self.far_field)[..., None, :]
            parts.append(self._gram(steering)[:, 0, 0])
        return np.maximum(np.concatenate(parts), 1e-16)

    def peaks(self, area: Array, effort: int) -> Array:
        """Distinct local peaks (P, D), the highest first. `effort` is at least the number sought.

        Grating lobes make long ridges that outscore a sharp peak between grid points. So many
        starts take a few steps each, and only the best of them go on.
        """
        grid = grid_for(self.geometry, area, self.far_field, self.heights)
        starts = min(_TILES_PER_PEAK * effort, _MAX_STARTS)
        points = grid.best_points(self.vectors, starts, stacked=self.stacked)
        points = self.climbed(points, area, _MAX_PEAKS)
        return points if self.heights is None else self._in_best_plane(points)

    def climbed(self, starts: Array, area: Array, most: int) -> Array:
        """Up to `most` distinct peaks (P, D) that `starts` lead to, the highest first."""
        points = starts
        for steps in (_ROUGH_STEPS, _FINE_STEPS):
            pieces = -(-3 * len(points) * self.vectors[..., 0].size // _CHUNK)
            points = np.concatenate(
                [self._climb(p, area, steps) for p in np.array_split(points, pieces)]
            )
            points = self._distinct(points[np.argsort(self.depth(points))][:_MAX_PEAKS])[:most]
        return points

    def settled(self, points: Array, area: Array) -> Array:
        """Each of `points` (P, D) at the top of its own peak."""
        return self._climb(points, area, _FINE_STEPS)

    def highest(self, starts: Array, area: Array) -> Array:
        """(D,): the top of the peak that is highest after a few steps from `starts` (P, D)."""
        points = self._climb(starts, area, _ROUGH_STEPS)
        return self.settled(points[[self.depth(points).argmin()]], area)[0]

    def at_heights(self, points: Array, area: Array) -> Array:
        """The peaks (K, D) near `points` that use each known height once."""
        if self.heights is None or np.ptp(self.heights) == 0:
            return points
        gram = self._measure(points, 3)
        ends, plane = gram[:, 1:3, ::3], np.linalg.pinv(gram[:, 1:3, 1:3], 1e-12, hermitian=True)
        rest = gram[:, ::3, ::3] - ends.swapaxes(1, 2) @ plane @ ends
        heights = assign(points, self.heights, rest[:, 1, 1], -rest[:, 0, 1])
        return self.settled(slide(self.geometry, points, heights, area), area)

    def _in_best_plane(self, points: Array) -> Array:
        """A lobe that crosses several planes is one peak: no valley lies between its sections."""
        other_plane = points[:, 2:] != points[:, 2]
        if not other_plane.any():
            return points
        lower, higher = np.nonzero(np.tril(other_plane & (self._likeness(points) > _LOBE), -1))
        if not len(lower):
            return points
        joined = self.depth((points[lower] + points[higher]) / 2) <= self.depth(points)[lower]
        return np.delete(points, lower[joined], axis=0)

    def _distinct(self, points: Array) -> Array:
        return points[~np.tril(self._likeness(points) > 1 - _TWINS / 2, -1).any(axis=1)]

    def _likeness(self, points: Array) -> Array:
        """(P, P): the correlation of the points' steering vectors, 1 where they are the same."""
        steering = self.geometry.steering(points, far_field=self.far_field).reshape(len(points), -1)
        parts = steering.view(float)
        parts /= np.linalg.norm(parts, axis=1, keepdims=True)
        return parts @ parts.T

    def _measure(self, points: Array, size: int) -> Array:
        """`_gram` of the steering vectors and their derivatives by the first `size` coordinates."""
        steering, slope = self.geometry.steering_slope(points, far_field=self.far_field)
        rows = [steering[..., None, :], slope.swapaxes(2, 3)[..., :size, :]]
        return self._gram(np.concatenate(rows, axis=2))

    def _gram(self, columns: Array) -> Array:
        """Re Xᴴ·(I − V·Vᴴ)·X/(MN), shape (P, q, q), for the `columns` (P, M, q, N) of X."""
        count, aps, width, antennas = columns.shape
        rows = np.ascontiguousarray(columns.swapaxes(0, 1))
        if self.weights is not None:
            rows = rows * np.sqrt(self.weights)[:, None, None, None]
        inside = (rows.reshape(aps, -1, antennas) @ self.vectors.conj()).reshape(
            aps, count, width, -1
        )
        if self.stacked:
            inside = inside.sum(axis=0, keepdims=True)
        whole, within = (
            np.einsum("mpin,mpjn->pij", x.view(float), x.view(float)) for x in (rows, inside)
        )
        return (whole - within) / self.geometry.counts.sum()

    def _climb(self, points: Array, area: Array, steps: int) -> Array:
        """Gauss-Newton on all the points at once; a step that fails is shortened next time."""
        size = free_coordinates(self.geometry, self.heights)
        points, moving = points.copy(), np.arange(len(points))
        gram, pace = self._measure(points, size), np.ones(len(points))
        for _ in range(steps):
            ridge = 1e-12 * np.einsum("pii->p", gram[:, 1:, 1:]) + 1e-300
            curvature = gram[:, 1:, 1:] + ridge[:, None, None] * np.eye(size)
            step = -np.linalg.solve(curvature, gram[:, 1:, :1])[..., 0]
            worthwhile = (
                -pace * (step * gram[:, 0, 1:]).sum(axis=1) > self.tolerance * gram[:, 0, 0] + 1e-17
            )
            moving, gram, pace, step = (x[worthwhile] for x in (moving, gram, pace, step))
            if not len(moving):
                break
            longest = 0.2 * self.geometry.polar(points[moving])[0].min(axis=1)
            scale = pace * longest / np.maximum(np.sqrt(energy(step, 1)), longest)
            trial = moved(points[moving], scale[:, None] * step, area)
            trial_gram = self._measure(trial, size)
            lower = trial_gram[:, 0, 0] < gram[:, 0, 0]
            points[moving[lower]], gram[lower] = trial[lower], trial_gram[lower]
            pace = np.where(lower, np.minimum(2 * pace, 1), pace / 4)
        return points


def moved(points: Array, step: Array, area: Array) -> Array:
    """`points` (P, D) after a `step` (P, Q) in their first coordinates, kept within `area`."""
    points, size = points.copy(), step.shape[1]
    points[:, :size] = np.clip(points[:, :size] + step, *area.reshape(2, -1)[:, :size])
    return points


def first(points: Array, count: int) -> Array:
    """The first `count` points, repeating them if there are too few."""
    return points[np.arange(count) % len(points)]
