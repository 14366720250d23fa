"""Checks on points, angles and areas, and the area that a layout gets by default."""

import numpy as np
from numpy.typing import ArrayLike

from tdisac.arrays import Array
from tdisac.errors import InputError, bad_value

_MAX_COORDINATE_M = 1e7


def check_points(field: str, value: ArrayLike, most: int) -> tuple[tuple[float, ...], ...]:
    """Return up to `most` points, all (x, y) or all (x, y, z)."""
    remedy = "use a list of [x, y] pairs in metres, such as [[20,30],[25,40]], or only [x, y, z]"
    points = _finite(field, value, remedy)
    if points.ndim != 2 or points.shape[1] not in (2, 3) or not len(points):
        raise bad_value(field, value, remedy)
    if len(points) > most:
        raise InputError(f"{field} has {len(points)} positions: use at most {most}.")
    return tuple(map(tuple, points.tolist()))


def check_angles(field: str, value: ArrayLike, count: int) -> tuple[float, ...]:
    """Return an angle for each of `count` APs."""
    remedy = f"give one angle in degrees for each of the {count} APs, or one for all"
    angles = _finite(field, value, remedy)
    if angles.shape not in ((), (count,)):
        raise bad_value(field, value, remedy)
    return tuple(np.broadcast_to(angles, count).tolist())


def check_area(field: str, value: ArrayLike, dimensions: int) -> tuple[float, ...]:
    """Return a rectangle, or in 3-D a rectangle or a box. A box may have no height."""
    forms = ("[x_min, y_min, x_max, y_max]", "[x_min, y_min, z_min, x_max, y_max, z_max]")
    remedy = f"use {' or '.join(forms[: dimensions - 1])} in metres, each minimum below its maximum"
    area = _finite(field, value, remedy)
    if area.shape == (6,) and dimensions == 2:
        remedy = f"the APs are 2-D; give them heights, or use {forms[0]}"
    if area.shape not in ((4,), (2 * dimensions,)):
        raise bad_value(field, value, remedy)
    sides = np.diff(area.reshape(2, -1), axis=0)[0]
    if (sides[:2] <= 0).any() or (sides < 0).any():
        raise bad_value(field, value, remedy)
    return tuple(area.tolist())


def enclosing_area(points: Array) -> Array:
    """The points' bounding rectangle, grown by 5 m and rounded out to multiples of 10 m."""
    low, high = (points[:, :2].min(axis=0) - 5) / 10, (points[:, :2].max(axis=0) + 5) / 10
    return 10 * np.concatenate([np.floor(low), np.ceil(high)])


def enclosing_heights(aps: Array, users: Array) -> tuple[float, float]:
    """The users' heights, grown by 1 m and rounded out, but not past APs that are all beyond them.

    A level linear array cannot tell above from below, so the range keeps to the users' side.
    """
    low, high = np.floor(users.min() - 1), np.ceil(users.max() + 1)
    if users.max() < aps.min():
        high = min(high, aps.min())
    if users.min() > aps.max():
        low = max(low, aps.max())
    return float(low), float(high)


def _finite(field: str, value: ArrayLike, remedy: str) -> Array:
    try:
        if np.iscomplexobj(value):
            raise TypeError
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise bad_value(field, value, remedy) from None
    if not (np.abs(array) <= _MAX_COORDINATE_M).all():
        raise bad_value(field, value, f"use finite numbers within ±{_MAX_COORDINATE_M:g}")
    return array
