"""The power |h(p)ᴴ·w_k|² that beam k delivers to a point p, on the line of sight.

Between APs it has fringes as fine as half a wavelength, which no map of a whole area resolves.
So an area gets the mean over them, and only the close-ups have the power itself. Each map is in
the level plane of its user. Large networks get fewer points, which bounds the time.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tdisac.arrays import Array
from tdisac.model.channels import path_gains
from tdisac.model.geometry import Geometry

_WORK = 1.5e8  # Pairs of a point and an element, for all the maps of one kind.
_BEAMS_A_RESPONSE = 64  # Applying so many beams costs as much as finding the response.
_SILENT = 1e-5  # Of the largest weight. A beam from one AP then gets a wider close-up.
_CHUNK = 1 << 15
_FEWEST_PIXELS, _MOST_PIXELS, _MOST_STRATA = 16**2, 240**2, 4
_LEAST_STEPS, _MOST_STEPS, _STEPS_A_FRINGE = 6, 30, 6


class PowerMap(NamedTuple):
    """`power_w` (rows, columns) rises in y and in x. `edges` is (left, right, bottom, top) in m."""

    power_w: Array
    edges: tuple[float, float, float, float]


def area_maps(
    geometry: Geometry, w: Array, users: Array, corners: Array
) -> tuple[list[PowerMap], int]:
    """Each beam's Σ_m |h_mᴴ·w_km|² between `corners` (2, 2), and the samples in a pixel's mean.

    That sum is the power's mean over the APs' relative phases. The samples are stratified and
    random, so lobes finer than a pixel turn into grain, and never into a false pattern.
    """
    heights, plane = np.unique(users[:, 2:], axis=0, return_inverse=True)
    points = _WORK / geometry.present.size / (len(heights) + len(users) / _BEAMS_A_RESPONSE)
    pixels = np.clip(points / 4, _FEWEST_PIXELS, _MOST_PIXELS / max(len(users) / 16, 1))
    strata = int(np.clip(np.sqrt(points / pixels), 1, _MOST_STRATA))
    size = corners[1] - corners[0]
    columns, rows = np.ceil(size * np.sqrt(pixels / size.prod())).clip(1, pixels).astype(int)
    cells = np.stack(np.meshgrid(np.arange(columns), np.arange(rows)), axis=-1).reshape(-1, 2)
    power_w, random = np.zeros((len(users), len(cells))), np.random.default_rng(0)
    for stratum in np.ndindex(strata, strata):
        inside = (stratum + random.random(cells.shape)) / strata
        places = corners[0] + (cells + inside) * size / (columns, rows)
        for index, height in enumerate(heights):
            beams = plane.ravel() == index
            for part, fields in _fields(geometry, w[beams], places, height):
                power_w[beams, part] += (abs(fields) ** 2).sum(axis=0).T / strata**2
    edges = tuple(corners.T.ravel())
    return [PowerMap(beam.reshape(rows, columns), edges) for beam in power_w], strata**2


def close_ups(geometry: Geometry, w: Array, users: Array) -> list[PowerMap]:
    """Each beam's |Σ_m h_mᴴ·w_km|² at the pixels' centres, with its user at the middle one.

    The `edges` are measured from the user.
    """
    affordable = np.sqrt(_WORK / geometry.present.size / len(users)) / 2
    steps = int(np.clip(affordable, _LEAST_STEPS, _MOST_STEPS))
    maps = []
    for user, beam in zip(users, w, strict=True):
        sending = geometry.present & (abs(beam) >= _SILENT * abs(beam).max())
        step_m = _step_m(geometry, sending, user, steps)
        along = step_m * np.arange(-steps, steps + 1)
        places = user[:2] + np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2)
        found = [
            fields.sum(axis=0) for _, fields in _fields(geometry, beam[None], places, user[2:])
        ]
        half = step_m * (steps + 0.5)
        power_w = abs(np.concatenate(found).reshape(len(along), -1)) ** 2
        maps.append(PowerMap(power_w, (-half, half, -half, half)))
    return maps


def _step_m(geometry: Geometry, sending: Array, point: Array, steps: int) -> float:
    """It resolves the fringes of the `sending` elements (M, N), and `steps` stay clear of them.

    Waves that arrive along the unit vectors u and v make fringes of period λ/|u − v|.
    """
    rays = np.pad(point, (0, 3 - len(point))) - geometry.element_positions[sending]
    ranges = np.linalg.norm(rays, axis=1, keepdims=True)
    spread = max(np.ptp(rays[:, :2] / ranges, axis=0).max(), 1e-12)
    return float(min(geometry.wavelength_m / spread / _STEPS_A_FRINGE, ranges.min() / 4 / steps))


def _fields(
    geometry: Geometry, w: Array, places: Array, height: Array
) -> Iterator[tuple[slice, Array]]:
    """h_mᴴ·w_km, (M, P, K) in √W, for a few of the `places` (…, 2) at a time.

    It is `channels_at` with the sines in single precision, which are several times as fast.
    """
    beams = np.ascontiguousarray(w.transpose(1, 2, 0), np.complex64)
    count = max(_CHUNK // geometry.present.size, 1)
    points = np.column_stack([places, np.tile(height, (len(places), 1))])
    for start in range(0, len(points), count):
        part = slice(start, start + count)
        ranges, cosines = geometry.cosines(points[part])
        paths = geometry.paths(1 / ranges, cosines)
        turns = paths / geometry.wavelength_m
        phases = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
        conjugate = np.empty(phases.shape, np.complex64)
        conjugate.real, conjugate.imag = np.cos(phases), np.sin(phases)
        if geometry.element_path_loss:
            conjugate *= ranges[..., None] / np.maximum(ranges[..., None] + paths, 1e-12)
        gains = path_gains(geometry, points[part]).conj().T[..., None]
        yield part, gains * (geometry.masked(conjugate).swapaxes(0, 1) @ beams)
