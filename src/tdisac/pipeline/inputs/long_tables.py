"""Tables that have several rows for each user or AP, from any kind of file."""

from pathlib import Path

from tdisac.errors import InputError
from tdisac.pipeline.inputs import matlab
from tdisac.pipeline.inputs.positions import read_rows
from tdisac.pipeline.inputs.rows import NUMBER, Budget, LongTable, shown
from tdisac.pipeline.inputs.selection import select_rows
from tdisac.pipeline.inputs.table_shape import Table, arrange

_MOST_NAMED = 12


def header_remedy(kind: LongTable) -> str:
    """For a table that lacks a column."""
    return f"name the columns {kind.listed}, with one point a row"


def read_long_table(path: Path, kind: LongTable) -> tuple[Table, list[str]]:
    """The table, and notes on rows that were left out."""
    budget = Budget(path, kind)
    if path.suffix.lower() in (".mat", ".npz"):
        rows, delimiter = matlab.read_long(path, kind, budget), ""
    else:
        rows, delimiter = read_rows(path, kind.role, budget)
    if not any(row.is_header for row in rows):
        raise InputError(f"{path}: it has no header with x and y; {header_remedy(kind)}.")
    return select_rows(arrange(rows, str(path), kind.role, delimiter))


def read_labels(
    table: Table, index: int, noun: str, most: int
) -> tuple[list[str], list[int], list[str]]:
    """The labels in the order of their first rows, each row's place among them, and a note."""
    numbers: dict[str, int] = {}
    owners = []
    for row in table.data:
        if not (label := _label(row.cell(index))):
            raise row.error(f"the {noun} is missing; give it in every row", index)
        owners.append(numbers.setdefault(label, len(numbers)))
        if len(numbers) > most:
            raise row.error(f"{shown(label)} is one {noun} too many; give at most {most}", index)
    named = [f"{k} is {shown(label)}" for label, k in numbers.items()]
    if len(named) > _MOST_NAMED:
        named[_MOST_NAMED - 2 : -1] = ["..."]
    renamed = any(label != str(k) for label, k in numbers.items())
    note = f"results number the {noun}s from 0: {', '.join(named)}."
    return list(numbers), owners, [note] * renamed


def _label(cell: str) -> str:
    """Programs write 1 as 1.0 or 1.000e+00 too."""
    whole = "." in cell and NUMBER.fullmatch(cell) and float(cell).is_integer()
    return str(int(float(cell))) if whole else cell
