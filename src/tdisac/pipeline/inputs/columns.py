"""Which column holds which quantity."""

from tdisac.pipeline.inputs import words as w
from tdisac.pipeline.inputs.rows import NUMBER, Row, shown
from tdisac.pipeline.inputs.table_shape import Table

_OTHER_HEIGHTS = w.vocabulary("room building wall image score")
_OTHER_ANGLES = w.vocabulary("lat lon lng long latitude longitude phase beamwidth hpbw fov")
_INCLINES = w.TILTS | w.vocabulary("pitch roll inclination uptilt zenith etilt mtilt")


def find_columns(table: Table, role: str) -> dict[str, int]:
    """The places of x and y, and of z, axis and tilt where they are given."""
    header = table.header
    wanted = w.LENGTHS + (w.ANGLES if role == "aps" else ())
    columns: dict[str, int] = {}
    others = []
    # Plain headings come first, so that a wordy one such as "x before the move" gives way.
    for index, cell in sorted(enumerate(header.cells), key=lambda c: len(w.heading(c[1]).rest)):
        name, rest = heading = w.heading(cell)
        if name not in ("x", "y") and not any(row.cell(index) for row in table.data):
            continue
        worded = not any(c.isdigit() for row in table.data for c in row.cell(index))
        if worded and name in ("z", "elevation") and cell.lower() != "z":
            continue
        if name == "elevation":
            name = _elevation(table, index, heading.unit)
        if name == "scale":
            _check_scale(table, index)
        if name not in wanted or (name in columns and len(rest) > 1):
            others.append((index, {name, *rest}))
        elif name in columns:
            raise header.error(f"there are two {name} columns; keep one", index)
        else:
            columns[name] = index
    for index, words in others:
        if not words & w.UNRELATED:
            numeric = any(index in row.numeric for row in table.data)
            _check_ignored(header, index, words, set(wanted) - set(columns), numeric)
    return columns


def _elevation(table: Table, index: int, unit: str) -> str:
    """An elevation is a height or an angle, and only its unit tells which."""
    units = {unit, *(w.bare_unit(row.cell(index)) for row in table.notes)}
    if units & w.METRES.keys():
        return "z"
    if units & w.DEGREES.keys():
        return "pitch"
    raise table.header.error(
        f"{shown(table.header.cells[index])} may be a height or an angle; "
        "name it z for a height, or tilt for an array's downtilt",
        index,
    )


def _check_scale(table: Table, index: int) -> None:
    for row in table.data:
        cell = row.cell(index).replace(",", ".")
        if cell[:1].isdigit() and not (NUMBER.fullmatch(cell) and float(cell) == 1):
            raise row.error(f"the scale is {shown(cell)}; apply it, and remove that column", index)


def _check_ignored(
    header: Row, index: int, words: set[str], missing: set[str], numeric: bool
) -> None:
    """Refuse to drop a column that may stand for a missing quantity."""
    cell = shown(header.cells[index])
    heights = (w.HEIGHTS - {"h"} | {"elevation"}) & words and not words & w.DEGREES.keys()
    if "z" in missing and numeric and heights and not words & _OTHER_HEIGHTS:
        remedy = "name it z if it is the antennas' height, or remove it"
        raise header.error(f"{cell} may be a height; {remedy}", index)
    if words & _INCLINES:
        if "tilt" in missing:
            remedy = "name it tilt if it is the downtilt from the horizontal, or remove it"
            raise header.error(f"{cell} may tilt the arrays; {remedy}", index)
    elif (
        "axis" in missing and words & (w.BEARINGS | w.DEGREES.keys()) and not words & _OTHER_ANGLES
    ):
        raise header.error(
            f"{cell} may mean the broadside or a compass bearing; give a column axis instead: "
            "the line along each array, in degrees anticlockwise from x (broadside + 90)",
            index,
        )
