"""A coarse search of the area that misses no beam, in bounded time and memory.

An array of side L resolves r·λ/L across the beam at range r, so the grid is a tree of tiles whose
points are half that apart for the nearest AP. Tiles split in height only as far as the arrays
resolve it, and known heights are flat tiles. An array's response depends only on the inverse range
and the cosines from its axes. It is tabulated over the steps of those that occur, and each point
looks up its nearest entry. APs with the same array share a table.
"""

import math
import pickle
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from tdisac.arrays import Array, phasors
from tdisac.errors import InputError
from tdisac.estimation.gates import gaps, within
from tdisac.model.geometry import Geometry

_SIDE = 6  # Points along a tile's side.
_LAYERS = 3  # Points up a tile that is not flat.
_CHUNK = 1 << 20  # Array elements handled at once.
_CACHED = 1 << 16  # Look-ups at once, so that their sums stay in the processor's cache.
_TOGETHER = 4  # Columns that share a look-up.
_MAX_INDEX_BYTES = 240_000_000
_FLAT = 0.01  # In wavelengths: an array no thicker than this turns a phase by under 4°.
# Limits on memory and time: the steps that are marked, and the elements of a table, kept or not.
_MAX_STEPS = 100_000_000
_MAX_TABLE = 300_000_000
_MAX_KEPT_TABLE = 16_000_000


class Grid:
    """The tiles of one area (2·D,), or of its planes at `levels`, and their places in the table."""

    def __init__(
        self, geometry: Geometry, area: Array, far_field: bool, levels: Array | None = None
    ) -> None:
        self._geometry, self._corners = geometry, area.reshape(2, -1)
        self._solid = geometry.dimensions == 3 and levels is None
        counts = np.array([_SIDE, _SIDE, _LAYERS if self._solid else 1][: geometry.dimensions])
        self._counts = counts
        self._offsets = (np.indices(tuple(counts)).reshape(len(counts), -1).T + 0.5) / counts - 0.5

        sides = geometry.sides_m.max(axis=0)
        self._nearest = 2 * sides.max()
        # The tables' steps in 1/r and in each cosine.
        sides = sides[: len(geometry.cosines(geometry.centres[0])[1])] / geometry.wavelength_m
        self._shape = (
            1 if far_field else int(sides.max() / 2) + 2,
            *(int(8 * side) + 16 if side > _FLAT else 1 for side in sides),
        )
        self._require(np.prod(sorted(self._shape)[-2:], dtype=float) <= _MAX_STEPS)
        self._index_type = np.dtype(np.uint16 if math.prod(self._shape) <= 1 << 16 else np.int32)
        self._centres, self._sizes = self._tiles(levels)

        alike = (geometry.local == geometry.local[0]).all() and geometry.present.all()
        aps = len(geometry.centres)
        self._groups = [slice(0, aps)] if alike else [slice(m, m + 1) for m in range(aps)]
        self._index = np.empty((aps, len(self._sizes), len(self._offsets)), self._index_type)
        self._entries: list[Array] = []
        elements = 0
        for group in self._groups:
            self._entries.append(self._place(group))
            elements += len(self._entries[-1]) * geometry.counts[group.start]
            self._require(elements <= _MAX_TABLE)
        self._kept: list[list[Array]] = []
        if elements <= _MAX_KEPT_TABLE:
            self._kept = [list(self._table(i)) for i in range(len(self._groups))]

    def best_points(
        self,
        vectors: Array,
        count: int,
        gates: Array | None = None,
        *,
        stacked: bool,
        more: int = 0,
    ) -> Array:
        """The best point of each of up to `count` best tiles in the `gates`, shape (·, D).

        A point scores Σ_m ‖V_mᴴ·a_m‖², or ‖Σ_m V_mᴴ·a_m‖² if `stacked`, for `vectors` V (M, N, c).
        Up to `more` of those tiles' other points follow, the best of them all.
        """
        tables = self._applied(vectors, np.asarray if stacked else _powers)
        return self._best(tables, count, _powers if stacked else np.asarray, gates, more)[0]

    def best_points_of_each(self, vectors: Array, count: int, gates: Array | None) -> list[Array]:
        """`best_points` for each column of `vectors` (M, N, c) alone, in its own gate."""
        found, together = [], _TOGETHER if gates is None else 1
        for start in range(0, vectors.shape[2], together):
            own = slice(start, start + together)
            tables = self._applied(vectors[..., own], lambda x: np.abs(x) ** 2)
            found += self._best(tables, count, np.asarray, None if gates is None else gates[own])
        return found

    def _applied(self, vectors: Array, reduced: Callable[[Array], Array]) -> list[Array]:
        """For each AP, what is `reduced` from Vᴴ·a at each entry of its table."""
        single, tables = vectors.conj().astype(np.complex64), []
        for i, group in enumerate(self._groups):
            own = single[group, : self._geometry.counts[group.start]]
            parts = self._kept[i] if self._kept else self._table(i)
            tables += list(np.concatenate([reduced(part @ own) for part in parts], axis=1))
        return tables

    def _best(
        self,
        tables: list[Array],
        count: int,
        scored: Callable[[Array], Array],
        gates: Array | None,
        more: int = 0,
    ) -> list[Array]:
        """For points that are `scored` by the sum of their entries in each AP's table.

        There is one answer for each of a point's scores.
        """

        def scores(tiles: Array | slice) -> Array:
            """(points, tiles, scores). With the tiles inside, their maxima are quick to take."""
            index = self._index[:, tiles].swapaxes(1, 2)
            total = tables[0].take(index[0], axis=0)
            for table, entries in zip(tables[1:], index[1:], strict=True):
                total += table.take(entries, axis=0)
            values = scored(total).reshape(*index.shape[1:], -1)
            if gates is None:
                return values
            centres, sizes = self._centres[tiles], self._sizes[tiles]
            cut = ~within(centres, np.linalg.norm(sizes, axis=1) / 2, gates)
            points = centres[cut] + sizes[cut] * self._offsets[:, None]
            cells = np.linalg.norm(sizes[cut] / self._counts, axis=1)
            values[:, cut] *= (gaps(points, gates).min(axis=2) <= cells / 2)[..., None]
            return values

        allowed = self._touching(gates)
        chunks = self._chunks(_CACHED, len(allowed))
        highest = np.concatenate(
            [scores(x if gates is None else allowed[x]).max(0) for x in chunks]
        )
        found = []
        for column, lowest in enumerate(-highest.T):
            top = np.argpartition(lowest, min(count, len(lowest)) - 1)[:count]
            top = allowed[top[np.argsort(lowest[top])]]
            values = scores(top)[..., column]
            points, tiles = values.argmax(axis=0), np.arange(len(top))
            if more:
                values[points, tiles] = 0
                best = np.argsort(-values, axis=None)[: min(more, np.count_nonzero(values))]
                points, tiles = np.hstack([[points, tiles], np.unravel_index(best, values.shape)])
            places = self._centres[top[tiles]] + self._sizes[top[tiles]] * self._offsets[points]
            found.append(np.clip(places, *self._corners))
        return found

    def _touching(self, gates: Array | None) -> Array:
        """The indices of the tiles that reach a gate, or come nearest to one outside the area."""
        if gates is None:
            return np.arange(len(self._sizes))
        reach = np.linalg.norm(self._sizes, axis=1) / 2
        touching = np.zeros(len(reach), bool)
        for gate in gates:
            beyond = gaps(self._centres, gate[None])[:, 0] - reach
            touching |= beyond <= max(beyond.min(), 0)
        return np.flatnonzero(touching)

    def _tiles(self, levels: Array | None) -> tuple[Array, Array]:
        """Centres and sides, (T, D) each in m, of tiles that are square from above."""
        low, high = self._corners
        centres, sizes = (low + high)[None] / 2, (high - low)[None]
        sizes[:, :2] = sizes[:, :2].max()
        if levels is not None:
            centres, sizes = centres.repeat(len(levels), axis=0), sizes.repeat(len(levels), axis=0)
            centres[:, 2], sizes[:, 2] = levels, 0
        done: list[Array] = []
        tile_bytes = len(self._offsets) * len(self._geometry.centres) * self._index_type.itemsize
        while len(centres):
            self._require((sum(map(len, done)) + len(centres)) * tile_bytes <= _MAX_INDEX_BYTES)
            coarse = self._too_coarse(centres, sizes)
            fine = ~coarse.any(axis=1)
            done.append(np.hstack([centres[fine], sizes[fine]]))
            centres, sizes, coarse = centres[~fine], sizes[~fine], coarse[~fine]
            for axis in range(len(low)):
                split = coarse[:, axis]
                sizes[split, axis] /= 2
                centres, sizes, coarse = (
                    x.repeat(np.where(split, 2, 1), axis=0) for x in (centres, sizes, coarse)
                )
                halves = coarse[:, axis]
                centres[halves, axis] += np.tile([-0.5, 0.5], split.sum()) * sizes[halves, axis]
            inside = ((centres > low - sizes / 2) & (centres < high + sizes / 2))[:, :2].all(axis=1)
            centres, sizes = centres[inside], sizes[inside]
        centres, sizes = np.hsplit(np.concatenate(done), 2)
        return centres, sizes

    def _too_coarse(self, centres: Array, sizes: Array) -> Array:
        """(T, D): along which axes a tile's points are over half a beam apart for some AP."""
        geometry = self._geometry
        ranges = np.maximum(geometry.polar(centres)[0], self._nearest)
        beams = max(self._nearest / 2 / geometry.wavelength_m, 10)  # In a radian.
        coarse = np.zeros(sizes.shape, bool)
        coarse[:, :2] = sizes[:, :2] / _SIDE > ranges.min(axis=1, keepdims=True) / (2 * beams)
        if self._solid:
            # A level row sees height only through the range: |∂u/∂z| ≤ min(|sin elevation|, ½)/r.
            rise = np.abs(centres[:, 2:] - geometry.centres[:, 2]) + sizes[:, 2:] / 2
            by_row = np.minimum(rise / ranges, 0.5) * geometry.aperture_m
            rest = geometry.sides_m * np.column_stack(
                [geometry.axes[:, 2], np.ones((len(geometry.axes), 2))]
            )
            upward = np.hypot(by_row, np.linalg.norm(rest, axis=1).max()) / geometry.wavelength_m
            upward = np.maximum(upward, 5)
            too_tall = sizes[:, 2] / _LAYERS > (ranges / (2 * upward)).min(axis=1)
            # The centre of a wide tile says little about its edges, so width is settled first.
            coarse[:, 2] = too_tall & (~coarse[:, 0] | (sizes[:, 2] > sizes[:, 0]))
        return coarse

    def _place(self, group: slice) -> Array:
        """Fill in the index for a `group` of APs. Returns the flat step of each of its entries."""
        index, size = self._index[group], math.prod(self._shape)
        if size > _MAX_STEPS:  # Too many to mark, as for an array that extends in three dimensions.
            entries, places = np.unique(np.hstack(list(self._steps(group))), return_inverse=True)
            index[:] = places.reshape(index.shape)
            return entries
        place = np.zeros(size, np.int32)
        for tiles, steps in zip(self._chunks(), self._steps(group), strict=True):
            index[:, tiles], place[steps] = steps, 1
        entries = np.flatnonzero(place)
        place[entries] = np.arange(len(entries))
        for tiles in self._chunks():
            index[:, tiles] = place[index[:, tiles]]
        return entries

    def _steps(self, group: slice) -> Iterator[Array]:
        """For each chunk of tiles, the flat step (APs, tiles, points) nearest each point."""
        whole = self._geometry
        part = replace(whole, centres=whole.centres[group], frames=whole.frames[group])
        for tiles in self._chunks():
            points = self._centres[tiles, None] + self._sizes[tiles, None] * self._offsets
            ranges, cosines = part.cosines(np.clip(points, *self._corners), len(self._shape) - 1)
            shares = (np.minimum(self._nearest / ranges, 1), *((u + 1) / 2 for u in cosines))
            flat = np.zeros_like(ranges)
            for share, steps in zip(shares, self._shape, strict=True):
                flat = flat * steps + np.rint(share * (steps - 1))
            yield flat.astype(np.int64).transpose(2, 0, 1)

    def _chunks(self, size: int = _CHUNK, tiles: int | None = None) -> Iterator[slice]:
        step = size // (len(self._offsets) * len(self._geometry.centres))
        return (slice(start, start + step) for start in range(0, tiles or len(self._sizes), step))

    def _table(self, group: int) -> Iterator[Array]:
        """A group's responses (entries, N_m), in pieces."""
        geometry, entries, ap = self._geometry, self._entries[group], self._groups[group].start
        step = _CHUNK // geometry.present.shape[1]
        for start in range(0, len(entries), step):
            steps = np.unravel_index(entries[start : start + step], self._shape)
            near, *shares = (i / max(n - 1, 1) for i, n in zip(steps, self._shape, strict=True))
            paths = geometry.paths(near / self._nearest, [2 * x - 1 for x in shares], ap)
            turns = paths[:, : geometry.counts[ap]] / -geometry.wavelength_m
            yield phasors(turns).astype(np.complex64)

    def _require(self, small_enough: bool | np.bool_) -> None:
        if not small_enough:
            geometry = self._geometry
            rows = f" with scenario.rows over {geometry.height_m:g} m" if geometry.height_m else ""
            known = ", set scenario.estimate_height=false" if self._solid else ""
            raise InputError(
                f"scenario.aperture_m={geometry.aperture_m:g}{rows} resolves too many points in "
                f"the area {self._corners.ravel().tolist()} to search: narrow scenario.area_m"
                f"{known}, or use a smaller array."
            )


def _powers(values: Array) -> Array:
    """`energy` along a short last axis of complex64 `values`, several times as fast."""
    parts = values.view(np.float32)
    return np.einsum("...i,...i->...", parts, parts)


def grid_for(geometry: Geometry, area: Array, far_field: bool, heights: Array | None) -> Grid:
    """The grid, built once for all the trials of a process."""
    levels = None if heights is None else np.unique(heights)
    return _grid(pickle.dumps((geometry, area, far_field, levels)))


@lru_cache(maxsize=1)
def _grid(arguments: bytes) -> Grid:
    return Grid(*pickle.loads(arguments))
