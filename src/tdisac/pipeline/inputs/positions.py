"""Positions from CSV, Excel and MATLAB files."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from tdisac.errors import InputError, check_choice
from tdisac.pipeline.inputs import delimited, matlab, workbook
from tdisac.pipeline.inputs.columns import find_columns
from tdisac.pipeline.inputs.rows import NUMBER, Row, shown
from tdisac.pipeline.inputs.table_shape import Table, arrange
from tdisac.pipeline.inputs.units import find_scales
from tdisac.pipeline.inputs.words import OWNERS

_TOTALS = {"total", "totals", "grand total", "sum", "mean", "average"}
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".fods", ".numbers")


@dataclass(frozen=True)
class Positions:
    """[x, y] in m and, if the file has them, heights in m and the arrays' angles in degrees."""

    points: list[list[float]]
    heights: list[float] | None = None
    axis_deg: list[float] | None = None
    tilt_deg: list[float] | None = None


def read_positions(path: Path, role: str = "users") -> Positions:
    """Read the "users" or the "aps", or say which line cannot be read without guessing."""
    check_choice("role", role, OWNERS)
    suffix, delimiter = path.suffix.lower(), ""
    if suffix in _OTHER_SPREADSHEETS:
        raise InputError(f"{path}: {suffix} files are not read; save it as .xlsx or CSV.")
    if suffix in (".xlsx", ".xlsm"):
        rows = workbook.read_rows(path, role)
    elif suffix == ".mat":
        rows = matlab.read_rows(path, role)
    else:
        rows, delimiter = delimited.read_rows(path)

    table = arrange(rows, str(path))
    _check_rows(table)
    columns = find_columns(table, role)
    scales = find_scales(table, columns)
    values: dict[str, list[float]] = {name: [] for name in columns}
    for row, scale in zip(table.data, scales, strict=True):
        for name, index in columns.items():
            values[name].append(_number(row, name, index, scale[name]))
    _check_decimal_mark(table, columns, delimiter)
    points = list(map(list, zip(values["x"], values["y"], strict=True)))
    return Positions(points, values.get("z"), values.get("axis"), values.get("tilt"))


def _check_rows(table: Table) -> None:
    width = len(table.header.cells)
    for row in table.data:
        if _TOTALS & {cell.lower().rstrip(":") for cell in row.cells}:
            raise row.error("this looks like a row of totals, not a position; remove it")
        if len(row.cells) > width:
            raise row.error(
                f"it has {len(row.cells)} fields where {width} are expected; name every column "
                "and, if it has decimal commas, separate the fields by semicolons"
            )


def _number(row: Row, name: str, index: int, scale: float) -> float:
    cell = row.cell(index)
    value = scale * float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else math.nan
    if not math.isfinite(value):
        remedy = "use a finite number, with no unit or digit grouping"
        raise row.error(f"{name} is {shown(cell)}; {remedy}", index)
    return value


def _check_decimal_mark(table: Table, columns: dict[str, int], delimiter: str) -> None:
    cells = [(row, i, row.cells[i]) for row in table.data for i in columns.values()]
    commas = [(row, i, cell) for row, i, cell in cells if "," in cell]
    if not commas:
        return
    row, index, cell = commas[0]
    if point := next((other for *_, other in cells if "." in other), None):
        cause = f"{shown(cell)} has a comma but {shown(point)} has a point; use one decimal mark"
        raise row.error(cause, index)
    if delimiter != ";" and all(_GROUPED.fullmatch(other) for *_, other in commas):
        cause = f"{cell!r} may have a decimal or a thousands comma; use a decimal point"
        raise row.error(cause, index)
