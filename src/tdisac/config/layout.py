"""The scenario of a configuration, with its files read and its users drawn."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tdisac.errors import InputError, bad_value
from tdisac.inputs.positions import Positions, read_positions
from tdisac.model.drops import random_users
from tdisac.model.scenario import Scenario, enclosing_area


@dataclass(frozen=True)
class Layout:
    """A scenario, what to tell the user about its reading, and the area of its random users."""

    scenario: Scenario
    warnings: tuple[str, ...]
    default_drop_area: tuple[float, ...] | None


def build_layout(values: dict[str, Any], seed: int, home: Path, inherited: set[str]) -> Layout:
    """Check the `values` under `scenario`, whose relative paths start at `home`.

    `inherited` names the keys that still have the values of a built-in scenario.
    """
    values, warnings = dict(values), []
    count, clearance_m = values.pop("random_users", 0), values.pop("clearance_m", 2.0)
    for key in ("aps",) if count else ("aps", "users"):
        if key not in values:
            raise InputError(f"scenario.{key} is missing: give a list of [x, y], or a CSV file.")
        if isinstance(values[key], str):
            table = _read(key, home, values[key])
            values[key] = table.points
            if table.heights:
                warnings.append(f"scenario.{key}: the heights are not used; the model is planar.")
            if key == "aps" and table.axis_deg:
                _take_angles(values, "ap_axis_deg", table.axis_deg, inherited)
                inherited = set()
    if "ap_axis_deg" not in values:
        raise InputError(
            "scenario.ap_axis_deg is missing: give each array's angle from the x axis."
        )
    if "ap_axis_deg" in inherited and "aps" not in inherited:
        warnings.append(
            f"Your APs take the built-in scenario's axes, {values['ap_axis_deg']} degrees. Set "
            "scenario.ap_axis_deg, or give the APs' file a column named axis."
        )
    area = None
    if count:
        values["users"] = random_users(
            values["aps"], count, area_m=values.get("area_m"), clearance_m=clearance_m, seed=seed
        )
        if values.get("area_m") is None:
            area = tuple(enclosing_area(np.array(values["aps"], float)))
    return Layout(Scenario(**values, seed=seed), tuple(warnings), area)


def describe(scenario: Scenario) -> str:
    """One line on what was read."""
    aps, users = len(scenario.geometry.centres), len(scenario.user_positions)
    return (
        f"{aps} AP{'s' * (aps > 1)} of {scenario.antennas} antennas, "
        f"{users} user{'s' * (users > 1)}, {scenario.carrier_hz / 1e9:g} GHz"
    )


def _read(key: str, home: Path, name: str) -> Positions:
    path = Path(name).expanduser()
    try:
        return read_positions(path if home == Path.cwd() else home / path, key)
    except InputError as error:
        raise InputError(f"scenario.{key}: {error}") from None


def _take_angles(
    values: dict[str, Any], key: str, angles: list[float], inherited: Collection[str]
) -> None:
    """A copy of paper.yaml keeps the paper's axes, so they too give way to the file's."""
    if key not in inherited and values.get(key) not in (None, angles, [0, 90, 90]):
        raise bad_value(f"scenario.{key}", values[key], "the APs' file has other angles; drop one")
    values[key] = angles
