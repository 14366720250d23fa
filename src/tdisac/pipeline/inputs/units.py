"""The unit of every number, from all that the file says."""

import re
from collections.abc import Iterator
from dataclasses import replace

from tdisac.pipeline.inputs import notes
from tdisac.pipeline.inputs import words as w
from tdisac.pipeline.inputs.notes import Claim
from tdisac.pipeline.inputs.rows import Row, shown
from tdisac.pipeline.inputs.table_shape import Table

_UNIT_HEADINGS = w.vocabulary("unit units uom einheit unité unidad")
_HARMLESS_UNITS = w.vocabulary("db dbm dbi dbw w mw hz khz mhz ghz s ms kbps mbps")
_SYSTEMS = re.compile(r"wgs ?84|epsg:4326|polar|geographic|lat[ ,/_-]?lon", re.IGNORECASE)


def find_scales(table: Table, columns: dict[str, int]) -> list[dict[str, float]]:
    """For each position, the size of each column's unit in metres or degrees."""
    shared = list(_shared_claims(table, columns))
    unit_columns = _unit_columns(table, columns)
    for index in unit_columns:
        blank = [row for row in table.data if not row.cell(index)]
        if blank and any(_is_other_unit(w.bare_unit(row.cell(index))) for row in table.data):
            raise blank[0].error("the unit is missing; give it in every row", index)
    scales = []
    for row in table.data:
        own = list(_row_claims(table, row, columns, unit_columns))
        scales.append(_settle(own + shared, columns))
    return scales


def _is_other_unit(unit: str) -> bool:
    return bool(unit) and w.METRES.get(unit, w.DEGREES.get(unit)) != 1


def _shared_claims(table: Table, columns: dict[str, int]) -> Iterator[Claim]:
    """The claims of the headings, the rows of units, the titles and the comments."""
    header = table.header
    for name, index in columns.items():
        if unit := w.heading(header.cells[index]).unit:
            yield Claim(header, unit, (name,), index=index)
    spare = [
        replace(header, cells=[cell], text=cell)
        for index, cell in enumerate(header.cells)
        if index not in columns.values() and not any(row.cell(index) for row in table.data)
        if not w.heading(cell).name
    ]
    if not table.named and header.text:
        spare.append(header)
    inner, seen = set(map(id, table.inner)), set()
    for row in table.notes + spare:
        for claim in _note_claims(row, columns):
            if id(row) in inner and _is_other_unit(claim.unit):
                claim = replace(claim, sure=False)
            if (key := (claim.unit, claim.names, claim.sure)) not in seen:
                seen.add(key)
                yield claim


def _note_claims(row: Row, columns: dict[str, int]) -> list[Claim]:
    units = {name: w.bare_unit(row.cell(index)) for name, index in columns.items()}
    blank = not row.cell(columns["x"]) and not row.cell(columns["y"])
    if (units["x"] and units["y"]) or (blank and any(units.values())):
        return [Claim(row, unit, (name,)) for name, unit in units.items() if unit]
    notes.check_scale(row, row.text)
    if "axis" in columns:
        notes.check_axis(row, row.text)
    return list(notes.claims(row, row.text))


def _unit_columns(table: Table, columns: dict[str, int]) -> dict[int, tuple[str, ...]]:
    """Each column of units, and the quantities that it covers; none if that is in doubt."""
    found = {}
    for index, title in enumerate(table.header.cells):
        cells = [cell for row in table.data if (cell := row.cell(index))]
        words = set(w.split_words(title))
        if index in columns.values() or not cells or words & w.UNRELATED:
            continue
        if words & _UNIT_HEADINGS:
            # A unit may also be a numbered device, or belong to a power.
            labels = (re.fullmatch(r"[^\W\d].*\d|\d+\w?|[A-L]", cell) for cell in cells)
            if not all(labels) and not {cell.lower() for cell in cells} <= _HARMLESS_UNITS:
                found[index] = words
        elif index and all(map(w.bare_unit, cells)):
            if not title:
                found[index] = words
            elif {cell.lower() for cell in cells} - {"m", "in"}:  # Male, or indoors.
                raise table.header.error(
                    f"{shown(title)} holds units; name it unit if they are the positions', "
                    "or remove it",
                    index,
                )
    covers, start = {}, 0
    for index, words in found.items():
        own = tuple(n for n in columns if n in words or (n == "z" and words & w.HEIGHTS))
        before = tuple(name for name, i in columns.items() if start <= i < index)
        stray = index - 1 in table.data[0].numeric and index - 1 not in columns.values()
        if own or words & w.HEIGHTS:
            covers[index] = own
        elif stray and index > columns["x"]:
            covers[index] = ()
        else:
            covers[index] = before if len(found) > 1 and before else tuple(columns)
        start = index
    return covers


def _row_claims(
    table: Table, row: Row, columns: dict[str, int], unit_columns: dict[int, tuple[str, ...]]
) -> Iterator[Claim]:
    for index, names in unit_columns.items():
        unit = w.bare_unit(row.cell(index)) or row.cell(index)
        kind = w.ANGLES if unit in w.DEGREES else w.LENGTHS
        if not names:
            yield Claim(row, unit, kind, sure=False, index=index)
        elif unit:
            yield Claim(row, unit, tuple(n for n in names if n in kind) or names, index=index)
    for index, cell in enumerate(row.cells):
        if index in unit_columns or index in columns.values() or not cell:
            continue
        if _SYSTEMS.fullmatch(cell):
            raise row.error(f"{shown(cell)} speaks of other coordinates; {notes.CONVERT}", index)
        if (
            set(w.split_words(table.header.cell(index))) & w.UNRELATED
            or w.bare_unit(cell) == cell.lower() != cell
        ):
            continue
        for claim in notes.claims(row, cell):
            if claim.sure and (claim.unit in w.METRES or claim.unit in w.DEGREES):
                yield replace(claim, sure=False, index=index)


def _settle(claims: list[Claim], columns: dict[str, int]) -> dict[str, float]:
    """One size for each column, if the claims agree and leave no doubt."""
    angles = tuple(name for name in w.ANGLES if name in columns)
    stated: dict[str, tuple[Claim, float]] = {}
    for claim in sorted(claims, key=lambda claim: not claim.sure):
        for name in claim.names or angles or ("x", "y"):
            if name not in columns:
                continue
            if not claim.sure:
                size = (w.METRES if name in w.LENGTHS else w.DEGREES).get(claim.unit)
                if name not in stated and size != 1:
                    raise claim.error(
                        f"{shown(claim.unit)} may or may not be the unit of {name}; "
                        f"put each column's unit in its heading, as in {_example(name)}"
                    )
                continue
            size = _size(claim, name)
            earlier, known = stated.setdefault(name, (claim, size))
            if known != size:
                raise claim.error(
                    f"{name} is in {claim.unit} here, but also in {earlier.unit}; keep one unit"
                )
    for name in (name for name in w.LENGTHS if name in columns and name not in stated):
        for other, (claim, size) in stated.items():
            # In "x, y, z (cm)" the unit may cover all three, unlike in "heights in cm".
            if other in w.LENGTHS and size != 1 and (other != "z" or claim.index is not None):
                raise claim.error(
                    f"{other} is in {claim.unit}, but {name} has no unit; "
                    f"put each column's unit in its heading, as in {_example(name)}"
                )
    return {name: stated[name][1] if name in stated else 1.0 for name in columns}


def _example(name: str) -> str:
    return f"'{name} ({'m' if name in w.LENGTHS else 'deg'})'"


def _size(claim: Claim, name: str) -> float:
    if size := (w.METRES if name in w.LENGTHS else w.DEGREES).get(claim.unit):
        return size
    if claim.unit in w.DEGREES:
        raise claim.error(f"{name} is in {claim.unit}, which is no length; {notes.CONVERT}")
    known = "m, km, cm, mm, ft, in or yd" if name in w.LENGTHS else "deg or rad"
    raise claim.error(f"the unit of {name}, {shown(claim.unit)}, is unknown; use {known}")
