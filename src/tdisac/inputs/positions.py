"""Positions from CSV files, as Excel, MATLAB and NumPy save them."""

import csv
import math
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from tdisac.errors import InputError
from tdisac.inputs.text import read_text

_METRES = {"": 1.0, "m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3}
_METRES |= {"ft": 0.3048, "feet": 0.3048}
_DEGREES = {"": 1.0, "deg": 1.0, "degree": 1.0, "°": 1.0, "rad": 180 / math.pi}
_DEGREES |= {"radian": 180 / math.pi}
_FILLER = {"ap", "user", "ue", "pos", "position", "coord", "coordinate", "in"}
_AXIS_NAMES = {"axis", "orientation"}
_TOTALS = {"total", "totals", "grand total", "sum", "mean", "average"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_LIKE_A_NUMBER = re.compile(r"[+-]?([.,]?\d[\d.,' ]*([eE][+-]?\d+)?|nan|inf)", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Positions:
    """[x, y] in m, and each array's axis in degrees if the file has that column."""

    points: list[list[float]]
    heights: list[float] | None = None
    axis_deg: list[float] | None = None
    tilt_deg: list[float] | None = None


@dataclass(frozen=True)
class _Row:
    path: Path
    line: int
    cells: list[str]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {cause}.")

    @property
    def numeric(self) -> list[int]:
        return [i for i, cell in enumerate(self.cells) if _LIKE_A_NUMBER.fullmatch(cell)]

    @property
    def is_header(self) -> bool:
        return {"x", "y"} <= {_heading(cell)[0] for cell in self.cells}


def read_positions(path: Path, role: str = "users") -> Positions:
    """Read the file, or say which line cannot be read without guessing."""
    rows, delimiter = _split(path)
    header = next((row for row in rows if row.is_header), None)
    if header:
        columns, data = _named_columns(header), [row for row in rows if row.line > header.line]
        for row in rows:
            if row.line < header.line and len(row.numeric) > 1:
                raise row.error("there are numbers above the header; put the header first")
    else:
        data = [row for i, row in enumerate(rows) if any(r.numeric for r in rows[: i + 1])]
    if not data:
        raise InputError(f"{path}: it has no positions; give one row of x and y for each.")
    if not header:
        columns = _unnamed_columns(rows[: -len(data)], data[0])

    width = len((header or data[0]).cells)
    for row in data:
        if _TOTALS & {cell.lower().rstrip(":") for cell in row.cells}:
            raise row.error("this looks like a row of totals, not a position; remove it")
        if len(row.cells) > width:
            raise row.error(
                f"it has {len(row.cells)} fields where {width} are expected; if it has decimal "
                "commas, separate the fields by semicolons"
            )
    cells = [(row, _cell(row, name, i)) for row in data for name, (i, _) in columns.items()]
    _check_decimal_mark(cells, delimiter)
    values = {
        name: [scale * float(row.cells[i].replace(",", ".")) for row in data]
        for name, (i, scale) in columns.items()
    }
    points = list(map(list, zip(values["x"], values["y"], strict=True)))
    return Positions(points, values.get("z"), values.get("axis"))


def _split(path: Path) -> tuple[list[_Row], str]:
    """The rows that are not empty or comments, under the delimiter that gives most numbers."""
    text = unicodedata.normalize("NFKC", read_text(path)).translate({0x2212: "-", 0x200B: None})
    readings = []
    for delimiter in ";\t|, ":
        rows = []
        for number, line in enumerate(text.split("\n"), start=1):
            bare = line.strip(" ").lstrip("#% ")
            if delimiter == " ":
                bare = re.sub(r"\s+([(\[])", r"\1", " ".join(bare.split()))
            try:
                fields = next(csv.reader([bare], delimiter=delimiter, skipinitialspace=True), [])
            except csv.Error as error:
                raise _Row(path, number, []).error(f"{error}; save the file as CSV") from None
            cells = [cell.strip().strip("'") for cell in fields]
            while cells and not cells[-1]:
                cells.pop()
            row = _Row(path, number, cells)
            comment = line.lstrip().startswith(("#", "%")) and not row.is_header
            if cells and not comment:
                rows.append(row)
            elif line[1:2].isalnum() and len(set(row.numeric) - {0}) > 1:
                raise row.error(
                    "this may be a comment or a name; put a space after the sign, or quote the name"
                )
        score = sum(
            row.is_header or sum(bool(_NUMBER.fullmatch(cell)) for cell in row.cells) > 1
            for row in rows
        )
        readings.append((score, rows, delimiter))
    _, rows, delimiter = max(readings, key=lambda reading: reading[0])
    return rows, delimiter


def _heading(cell: str) -> tuple[str, str]:
    """("x", "cm") from "Pos X [cm]"."""
    text = re.sub(r"\b([xyz])(pos|coord)|\b(pos|coord)([xyz])\b", r"\1\4", cell.lower())
    words = [word for word in re.split(r"[\s_()\[\]/,.:-]+", text) if word and word not in _FILLER]
    if words[1:2] == ["axis"] or words[1:2] == ["angle"]:
        del words[1]
    if not 0 < len(words) <= 2:
        return "", ""
    return "axis" if words[0] in _AXIS_NAMES else words[0], "".join(words[1:])


def _named_columns(header: _Row) -> dict[str, tuple[int, float]]:
    """Each known column's place, and its unit's size."""
    columns: dict[str, tuple[int, float]] = {}
    for index, cell in enumerate(header.cells):
        name, unit = _heading(cell)
        if name not in ("x", "y", "z", "axis"):
            continue
        units = _DEGREES if name == "axis" else _METRES
        scale = units.get(unit) or (
            units.get(unit[:-1]) if unit.endswith(("es", "rs", "ns")) else None
        )
        if scale is None:
            known = "deg or rad" if name == "axis" else "m, km, cm, mm or ft"
            raise header.error(f"the unit of {cell!r} is unknown; use {known}")
        if name in columns:
            raise header.error(f"there are two {name} columns; keep one")
        columns[name] = (index, scale)
    return columns


def _unnamed_columns(titles: list[_Row], first: _Row) -> dict[str, tuple[int, float]]:
    remedy = "add a header that names the columns x and y"
    if len(first.numeric) != 2:
        raise first.error(
            f"found {len(first.numeric)} numbers in {first.cells}, not x and y; "
            f"correct it, or {remedy}"
        )
    if first.cells == ["0", "1"]:
        raise first.error(f"'0' and '1' may be column numbers or a position; {remedy}")
    for row in titles[-1:]:
        names = [row.cells[i].lower() for i in first.numeric if i < len(row.cells)]
        if len(row.cells) == len(first.cells) and names != ["var1", "var2"]:
            raise row.error(f"the headings {row.cells} are unknown; name the columns x and y")
    return {"x": (first.numeric[0], 1.0), "y": (first.numeric[1], 1.0)}


def _cell(row: _Row, name: str, index: int) -> str:
    cell = row.cells[index] if index < len(row.cells) else ""
    if not _NUMBER.fullmatch(cell) or not math.isfinite(float(cell.replace(",", "."))):
        raise row.error(f"{name} is {cell!r}; use a finite number, with no unit or digit grouping")
    return cell


def _check_decimal_mark(cells: list[tuple[_Row, str]], delimiter: str) -> None:
    commas = [(row, cell) for row, cell in cells if "," in cell]
    if not commas:
        return
    row, cell = commas[0]
    if point := next((other for _, other in cells if "." in other), None):
        raise row.error(f"{cell!r} has a comma but {point!r} has a point; use one decimal mark")
    if delimiter != ";" and all(_GROUPED.fullmatch(other) for _, other in commas):
        raise row.error(f"{cell!r} may have a decimal or a thousands comma; use a decimal point")
