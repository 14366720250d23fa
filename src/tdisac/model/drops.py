"""Seeded random user positions."""

import numpy as np
from numpy.typing import ArrayLike

from tdisac.arrays import Array
from tdisac.errors import bad_value, check_count, check_number
from tdisac.model.scenario import MAX_APS, MAX_USERS, check_area, check_points, enclosing_area
from tdisac.model.seeds import MAX_SEED, Stream, random_stream

_MAX_DRAWS = 10_000


def random_users(
    aps: ArrayLike,
    count: int,
    *,
    area_m: ArrayLike | None = None,
    clearance_m: float = 2.0,
    seed: int = 0,
) -> Array:
    """Uniform positions (count, 2) in m. A larger count keeps the users of a smaller one.

    Args:
        aps: (M, 2) array centres, in m.
        count: How many users.
        area_m: (x_min, y_min, x_max, y_max); None encloses the APs.
        clearance_m: Least distance to an AP's centre and to another user.
        seed: Of the draw.
    """
    taken = np.array(check_points("scenario.aps", aps, MAX_APS))
    check_count("scenario.random_users", count, 1, MAX_USERS)
    check_number("scenario.clearance_m", clearance_m, 0, 1e6)
    area = enclosing_area(taken) if area_m is None else check_area("scenario.area_m", area_m)
    rng = random_stream(check_count("seed", seed, 0, MAX_SEED), Stream.USERS)
    wanted = len(taken) + count
    for point in rng.uniform(area[:2], area[2:], (_MAX_DRAWS, 2)):
        if np.linalg.norm(taken - point, axis=1).min() >= clearance_m:
            taken = np.vstack([taken, point])
        if len(taken) == wanted:
            return taken[-count:]
    remedy = f"{count} users do not fit that far apart; lower it or widen scenario.area_m"
    raise bad_value("scenario.clearance_m", clearance_m, remedy)
