"""Users' paths from a CSV, Excel or MATLAB table, or from a list of rows."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tdisac.arrays import Array
from tdisac.errors import InputError, bad_value
from tdisac.model.scenario import MAX_USERS
from tdisac.model.trajectories import KEY
from tdisac.pipeline.inputs import matlab
from tdisac.pipeline.inputs.columns import find_columns
from tdisac.pipeline.inputs.positions import read_numbers, read_rows
from tdisac.pipeline.inputs.rows import NUMBER, Budget, Row, shown
from tdisac.pipeline.inputs.selection import label_column, select_rows
from tdisac.pipeline.inputs.table_shape import Table, arrange
from tdisac.pipeline.inputs.words import PATH_COLUMNS

_HEADER = "name the columns user, t, x, y and perhaps z, with one point a row"


@dataclass(frozen=True, eq=False)
class PathTable:
    """Paths, and how they were read.

    Attributes:
        rows: (n, 4 or 5): the user's number from 0, t in s, and its point in m.
        labels: What the table calls each user.
        places: The file and the line of each row.
    """

    rows: Array
    labels: list[str]
    places: list[str]
    warnings: list[str]
    notes: list[str]

    @property
    def starts(self) -> Array:
        """(K, D), each user's first point."""
        return self.rows[np.unique(self.rows[:, 0], return_index=True)[1], 2:]

    def in_own_words(self, refusal: str) -> str:
        """The model's `refusal`, with the table's label and line in place of a user's number."""
        found = re.search(r"user (\d+), counted from 0,", refusal)
        if not found:
            return re.sub(
                r"scenario\.users\[(\d+)\]",
                lambda user: f"the start of user {shown(self.labels[int(user[1])])} in {KEY}",
                refusal,
            )
        own, times = np.flatnonzero(self.rows[:, 0] == int(found[1])), self.rows[:, 1]
        start, rest = times.min(), refusal[found.end() :]
        said = set(re.findall(r"(?:after|between|from) ([^\s:]+)", rest))
        meant = (i for i in own if said & {f"{times[i] - start:g}", f"t={times[i]:.12g}"})
        line = next(meant, own[0])
        before = refusal[: found.start()].removeprefix(f"{KEY}: ")
        return f"{KEY}: {self.places[line]}: {before}user {shown(self.labels[int(found[1])])}{rest}"


def read_trajectories(source: Path | list[Any]) -> PathTable:
    """Users are numbered in the order of their first rows."""
    table, told = _table(source)
    columns = find_columns(table, PATH_COLUMNS[1:])
    if "t" not in columns:
        raise table.header.error(f"there is no column t; {_HEADER}")
    index = label_column(table)
    values, doubts, notes = read_numbers(table, columns, labels=index)
    labels = [_label(row.cell(index)) for row in table.data]
    latest: dict[str, float] = {}
    for row, label, time in zip(table.data, labels, values["t"], strict=True):
        if not label:
            raise row.error("the user is missing; give it in every row", index)
        if label in latest and time <= latest[label]:
            cause = f"user {shown(label)} has t={time:.12g} s after t={latest[label]:.12g} s"
            raise row.error(f"{cause}; list each user's points in rising time", columns["t"])
        latest[label] = time
        if len(latest) > MAX_USERS:
            raise row.error(f"{shown(label)} is one user too many; give at most {MAX_USERS}", index)
    numbers = {label: k for k, label in enumerate(latest)}
    if any(label != str(k) for label, k in numbers.items()):
        named = ", ".join(f"{k} is {shown(label)}" for label, k in numbers.items())
        notes.append(f"results number the users from 0: {named}.")
    values["user"] = [numbers[label] for label in labels]
    rows = np.column_stack([values[name] for name in PATH_COLUMNS if name in values])
    places = [row.place for row in table.data]
    return PathTable(rows, list(numbers), places, doubts, told + notes)


def _label(cell: str) -> str:
    """Programs write user 1 as 1.0 or 1.000e+00 too."""
    whole = "." in cell and NUMBER.fullmatch(cell) and float(cell).is_integer()
    return str(int(float(cell))) if whole else cell


def _table(source: Path | list[Any]) -> tuple[Table, list[str]]:
    if isinstance(source, list):
        return _listed(source), []
    budget = Budget(source, paths=True)
    if source.suffix.lower() in (".mat", ".npz"):
        rows, delimiter = matlab.read_paths(source, budget), ""
    else:
        rows, delimiter = read_rows(source, "users", budget)
    if not any(row.is_header for row in rows):
        raise InputError(f"{source}: it has no header with x and y; {_HEADER}.")
    return select_rows(arrange(rows, str(source), "users", delimiter))


def _listed(items: list[Any]) -> Table:
    width = len(items[0]) if items and isinstance(items[0], list) else 0
    for i, item in enumerate(items or [items]):
        if not (isinstance(item, list) and len(item) == width and width in (4, 5)):
            remedy = "give every row as [user, t, x, y], or every row as [user, t, x, y, z]"
            raise bad_value(f"row {i}", item, remedy)
    data = [
        Row(f"row {i}", ["" if cell is None else str(cell) for cell in item])
        for i, item in enumerate(items)
    ]
    return Table(
        Row("the list", list(PATH_COLUMNS[:width])), data, [], [], True, "users", "the list"
    )
