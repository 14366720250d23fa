"""The scenario of a configuration, with its files read and its random points drawn."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tdisac.arrays import Array
from tdisac.errors import InputError, bad_value
from tdisac.model.drops import HANDSET_HEIGHT_M, drop_aps, drop_users
from tdisac.model.point_checks import check_area, check_points, enclosing_area
from tdisac.model.scenario import MAX_APS, MAX_USERS, Scenario
from tdisac.pipeline.inputs.channels import read_channels
from tdisac.pipeline.inputs.positions import Positions, read_positions

# What a copy of paper.yaml has. These give way to the angles in a file of APs.
_PAPERS_ANGLES = {"ap_axis_deg": [0, 90, 90], "ap_tilt_deg": 0}


@dataclass(frozen=True)
class Layout:
    """A scenario, what to tell the user about its reading, and the area of its random points."""

    scenario: Scenario
    warnings: tuple[str, ...]
    default_drop_area: tuple[float, ...] | None


def build_layout(values: dict[str, Any], seed: int, home: Path, inherited: set[str]) -> Layout:
    """Check the `values` under `scenario`, whose relative paths start at `home`.

    `inherited` names the keys that still have the values of a built-in scenario.
    """
    values, inherited, warnings = dict(values), set(inherited), []
    counts = {key: values.pop(f"random_{key}", 0) for key in ("aps", "users")}
    clearance_m = values.pop("clearance_m", 2.0)
    channels_file = values.pop("true_channels", None)
    tables = {}
    for key, count in counts.items():
        if key not in values and not count:
            raise InputError(f"scenario.{key} is missing: give a list of [x, y], or a CSV file.")
        if isinstance(values.get(key), str):
            if count:
                del values[key]
            else:
                tables[key] = _read(key, home, values[key])
    warnings += _take_points(values, tables, drawn=any(counts.values()))
    if table := tables.get("aps"):
        for key, angles in (("ap_axis_deg", table.axis_deg), ("ap_tilt_deg", table.tilt_deg)):
            if angles:
                _take_angles(values, key, angles, inherited)
    area = None
    if any(counts.values()):
        area = _draw(values, counts, inherited, clearance_m=clearance_m, seed=seed)
    if "ap_axis_deg" not in values:
        raise InputError(
            "scenario.ap_axis_deg is missing: give each array's angle from the x axis."
        )
    if "ap_axis_deg" in inherited and "aps" not in inherited and not counts["aps"]:
        warnings.append(
            f"Your APs take the built-in scenario's axes, {values['ap_axis_deg']} degrees. Set "
            "scenario.ap_axis_deg, or give the APs' file a column named axis."
        )
    scenario = Scenario(**values, seed=seed)
    if channels_file is not None:
        scenario = _with_channels(scenario, home, channels_file)
    return Layout(scenario, tuple(warnings), area)


def _located(home: Path, name: str) -> Path:
    path = Path(name).expanduser()
    return path if home == Path.cwd() else home / path


def _with_channels(scenario: Scenario, home: Path, name: object) -> Scenario:
    if not (isinstance(name, str) and name.strip()):
        remedy = "give the path of a .npz or .mat file, or null"
        raise bad_value("scenario.true_channels", name, remedy)
    shape = (len(scenario.user_positions), len(scenario.geometry.centres), scenario.elements)
    try:
        return replace(scenario, true_channels=read_channels(_located(home, name), shape))
    except InputError as error:
        raise InputError(f"scenario.true_channels: {error}") from None


def _read(key: str, home: Path, name: str) -> Positions:
    try:
        return read_positions(_located(home, name), key)
    except InputError as error:
        raise InputError(f"scenario.{key}: {error}") from None


def _take_points(values: dict[str, Any], tables: dict[str, Positions], *, drawn: bool) -> list[str]:
    """Put the files' points into `values`. One height for all of a 2-D layout is its plane."""
    heights = {key: set(table.heights) for key, table in tables.items() if table.heights}
    level = len(heights) == 2 and len(set.union(*heights.values())) == 1
    warnings = []
    for key, table in tables.items():
        other = "users" if key == "aps" else "aps"
        lonely = not (other in heights or drawn or (other not in tables and _is_3d(values[other])))
        if lonely and len(heights.get(key, ())) == 1:
            warnings.append(
                f"scenario.{key} has a height but scenario.{other} has none, so the layout is "
                f"taken as flat. Give scenario.{other} heights too."
            )
            values[key] = table.points
        elif level or not table.heights:
            values[key] = table.points
        else:
            values[key] = [[*xy, z] for xy, z in zip(table.points, table.heights, strict=True)]
    return warnings


def _is_3d(points: Any) -> bool:
    return isinstance(points, list) and any(np.size(point) == 3 for point in points[:1])


def _take_angles(
    values: dict[str, Any], key: str, angles: list[float], inherited: set[str]
) -> None:
    if key not in inherited and values.get(key) not in (None, angles, _PAPERS_ANGLES[key]):
        raise bad_value(f"scenario.{key}", values[key], "the APs' file has other angles; drop one")
    values[key] = angles
    inherited.discard(key)


def _draw(
    values: dict[str, Any], counts: dict[str, int], inherited: set[str], **options: Any
) -> tuple[float, ...] | None:
    """Replace the listed points by random ones. Returns their area, unless the user set it.

    The users come first, so that a sweep over the number of APs keeps them.
    """
    listed = {
        key: np.array(check_points(f"scenario.{key}", values[key], most))
        for key, most in (("aps", MAX_APS), ("users", MAX_USERS))
        if key in values
    }
    given = values.get("area_m")
    if given is None and not listed:
        raise InputError("scenario.area_m is missing: say where the random points may fall.")
    kept = [points for key, points in listed.items() if not counts[key]]
    boxed = isinstance(given, list) and len(given) == 6
    dimensions = 3 if boxed and not kept else next((p.shape[1] for p in kept or listed.values()), 2)
    around = listed.get("aps", listed.get("users"))
    area = enclosing_area(around) if given is None else given  # type: ignore[arg-type]
    corners = np.reshape(check_area("scenario.area_m", area, dimensions), (2, -1))

    def heights(key: str) -> Array:
        """The box's, with the APs at its top, or else those of the points that are replaced."""
        if corners.shape[1] == 3:
            return corners[[1, 1] if key == "aps" else [0, 1], 2]
        if key in listed and listed[key].shape[1] == 3:
            return np.quantile(listed[key][:, 2], [0, 1])
        if key == "aps":
            remedy = "random APs over 3-D users need a box, and sit at its top; give six numbers"
            raise bad_value("scenario.area_m", given, remedy)
        return np.full(2, HANDSET_HEIGHT_M)

    def box(key: str) -> Array:
        return np.column_stack([corners[:, :2], heights(key)]) if dimensions == 3 else corners

    if counts["users"]:
        avoid = np.zeros((0, dimensions)) if counts["aps"] else listed["aps"]
        values["users"] = drop_users(box("users"), counts["users"], avoid, **options)
    if counts["aps"]:
        users = np.array(values["users"], float)
        values["aps"], axes = drop_aps(box("aps"), counts["aps"], users, **options)
        if "ap_axis_deg" in inherited or values.get("ap_axis_deg") is None:
            values["ap_axis_deg"] = axes
    return tuple(corners.ravel()) if given is None and counts["users"] else None
