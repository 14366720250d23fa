"""A coarse search of the area that misses no beam, in bounded time and memory.

An array resolves r·λ/D across the beam at range r, so the grid is a quadtree whose points are
half that apart for the nearest AP. An array's response depends only on the direction and the
inverse range. It is tabulated over those two, and each point looks up its nearest entry.
"""

import pickle
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from tdisac.arrays import Array, energy
from tdisac.errors import InputError
from tdisac.model.geometry import Geometry

_SIDE = 6  # Points along a tile's side.
_CHUNK = 1 << 20  # Array elements handled at once.
_MAX_LOOKUPS = 60_000_000
_MAX_TABLE = 300_000_000
_MAX_KEPT_TABLE = 16_000_000


class Grid:
    """The tiles of one area, and their places in the table."""

    def __init__(self, geometry: Geometry, area: Array, far_field: bool) -> None:
        self._geometry, self._area = geometry, area
        beamwidth = geometry.wavelength_m / geometry.aperture_m
        nearest = 2 * geometry.aperture_m
        cosines = np.linspace(-1, 1, int(8 / beamwidth) + 16)
        depth = int(geometry.aperture_m / beamwidth / nearest) + 2
        inverses = np.zeros(1) if far_field else np.linspace(0, 1 / nearest, depth)
        self._require(len(cosines) * len(inverses) * len(geometry.offsets) <= _MAX_TABLE)
        self._entries = [x.ravel() for x in np.meshgrid(inverses, cosines, indexing="ij")]
        small = len(self._entries[0]) * len(geometry.offsets) <= _MAX_KEPT_TABLE
        self._kept = list(self._table()) if small else None

        self._centres, self._sizes = self._tiles(min(beamwidth, 0.1) / 2, nearest)
        self._index = np.empty((len(geometry.centres), len(self._sizes), _SIDE**2), np.int32)
        for tiles in self._chunks():
            ranges, cosine = geometry.polar(self._points(tiles))
            row = np.rint(np.minimum(nearest / ranges, 1) * (len(inverses) - 1))
            column = np.rint((cosine + 1) / 2 * (len(cosines) - 1))
            self._index[:, tiles] = (row * len(cosines) + column).transpose(2, 0, 1)

    def best_points(self, vectors: Array, count: int, *, stacked: bool) -> Array:
        """The best point of each of the `count` best tiles, shape (count, 2).

        A point scores Σ_m ‖V_mᴴ·a_m‖², or ‖Σ_m V_mᴴ·a_m‖² if `stacked`, for `vectors` V (M, N, c).
        """
        single = vectors.conj().astype(np.complex64)
        tables = np.concatenate([part @ single for part in self._kept or self._table()], axis=1)
        if not stacked:
            tables = energy(tables, 2)
        best, scores = np.empty(len(self._sizes), int), np.empty(len(self._sizes))
        for tiles in self._chunks():
            looked_up = (
                t.take(i, axis=0) for t, i in zip(tables, self._index[:, tiles], strict=True)
            )
            total = np.asarray(sum(looked_up))
            score = energy(total, 2) if stacked else total
            best[tiles], scores[tiles] = score.argmax(axis=1), score.max(axis=1)
        top = np.argsort(-scores)[:count]
        return self._points(top)[np.arange(len(top)), best[top]]

    def _tiles(self, angle: float, nearest: float) -> tuple[Array, Array]:
        """Centres (T, 2) and sides (T,) of squares whose points subtend at most `angle`."""
        low, high, aps = self._area[:2], self._area[2:], self._geometry.centres
        centres, size = (low + high)[None] / 2, float((high - low).max())
        quarters = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 4
        done: list[Array] = []
        while len(centres):
            self._require(
                (sum(map(len, done)) + len(centres)) * _SIDE**2 * len(aps) <= _MAX_LOOKUPS
            )
            distance = self._geometry.polar(centres)[0].min(axis=1)
            fine = size / _SIDE <= angle * np.maximum(distance, nearest)
            done.append(np.column_stack([centres[fine], np.full(fine.sum(), size)]))
            centres, size = (centres[~fine, None] + size * quarters).reshape(-1, 2), size / 2
            centres = centres[
                ((centres > low - size / 2) & (centres < high + size / 2)).all(axis=1)
            ]
        tiles = np.concatenate(done)
        return tiles[:, :2], tiles[:, 2]

    def _points(self, tiles: slice | Array) -> Array:
        offsets = (np.indices((_SIDE, _SIDE)).reshape(2, -1).T + 0.5) / _SIDE - 0.5
        points = self._centres[tiles, None] + self._sizes[tiles, None, None] * offsets
        return np.clip(points, self._area[:2], self._area[2:])

    def _chunks(self) -> Iterator[slice]:
        step = _CHUNK // (_SIDE**2 * len(self._geometry.centres))
        return (slice(start, start + step) for start in range(0, len(self._sizes), step))

    def _table(self) -> Iterator[Array]:
        inverses, cosines = self._entries
        step = _CHUNK // len(self._geometry.offsets)
        for start in range(0, len(cosines), step):
            part = slice(start, start + step)
            yield self._geometry.response(inverses[part], cosines[part]).astype(np.complex64)

    def _require(self, small_enough: bool) -> None:
        if not small_enough:
            raise InputError(
                f"scenario.aperture_m={self._geometry.aperture_m:g} resolves too many points in "
                f"the area {self._area.tolist()} to search: narrow scenario.area_m, or use a "
                "smaller array."
            )


def grid_for(geometry: Geometry, area: Array, far_field: bool) -> Grid:
    """The grid, built once for all the trials of a process."""
    return _grid(pickle.dumps((geometry, area, far_field)))


@lru_cache(maxsize=1)
def _grid(arguments: bytes) -> Grid:
    return Grid(*pickle.loads(arguments))
