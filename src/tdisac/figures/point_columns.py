"""Points as columns of a table, and the level slice on which maps are drawn."""

import numpy as np
import pandas as pd

from tdisac.arrays import Array
from tdisac.model.scenario import Scenario

COORDINATES = ["x_m", "y_m", "z_m"]


def point_table(points: Array) -> pd.DataFrame:
    """A row for each of `points` (P, D)."""
    return pd.DataFrame(points, columns=COORDINATES[: points.shape[1]])


def slice_points(scenario: Scenario, side: int) -> Array:
    """An even grid (side², D) over the search area; in 3-D, at the median user's height."""
    low, high = scenario.search_area.reshape(2, -1)[:, :2]
    height = np.quantile(scenario.user_positions[:, 2:], 0.5, axis=0, method="lower")
    grid = np.meshgrid(*np.linspace(low, high, side).T, *height[:, None])
    return np.stack(grid, axis=-1).reshape(side**2, -1)


def slice_note(points: pd.DataFrame) -> str:
    """The height of the rows of kind "grid", as the end of a title. It is empty in 2-D."""
    grid = points[points["kind"] == "grid"]
    return f" at z = {grid['z_m'].iloc[0]:.3g} m" if "z_m" in grid else ""
