"""Rows from CSV and other delimited text."""

import csv
import re
from dataclasses import replace
from pathlib import Path

from tdisac.pipeline.inputs.rows import NUMBER, Budget, Row, plain, trimmed
from tdisac.pipeline.inputs.text import read_text

_DELIMITERS = ";\t|, "
_MAX_CELL_LINES = 30
_COMMENT = re.compile(r"\s*+(?!#(?:N/A|NAME\?|[A-Z/0]++!))[#%]")  # Not a spreadsheet's #REF!.


def read_rows(path: Path, budget: Budget) -> tuple[list[Row], str]:
    """The rows that are not empty, under the delimiter that gives most numbers."""
    places, lines = [], []
    for number, line in enumerate(read_text(path, budget.scale).split("\n"), start=1):
        if line and line.replace('""', "").strip(_DELIMITERS):
            places.append(f"{path}, line {number}")
            lines.append(plain(line.rstrip(_DELIMITERS)))
            budget.spend(places[-1], len(lines[-1]))
    readings = {delimiter: _split(places, lines, delimiter) for delimiter in _DELIMITERS}
    delimiter = max(readings, key=lambda delimiter: _score(readings[delimiter]))
    for row in readings[delimiter]:
        _check(row, delimiter)
    return [_comment_as_header(row) for row in readings[delimiter]], delimiter


def _split(places: list[str], lines: list[str], delimiter: str) -> list[Row]:
    bare = [_spaced(line) if delimiter == " " else line.strip(" ") for line in lines]
    rows, start = [], 0
    while start < len(lines):
        comment = bool(_COMMENT.match(lines[start]))
        if comment:
            fields, used = _record([bare[start].lstrip("#% \t")], delimiter)
        else:
            fields, used = _record(bare[start : start + _MAX_CELL_LINES], delimiter)
        if cells := trimmed(fields):
            rows.append(Row(places[start], cells, "\n".join(lines[start : start + used]), comment))
        start += used
    return rows


def _spaced(line: str) -> str:
    """Single spaces between the cells, and none between a heading and its unit."""
    return re.sub(r"(?<![)\]#%-]) (?=[(\[])", "", " ".join(line.split()))


def _record(lines: list[str], delimiter: str) -> tuple[list[str], int]:
    """The first record and its number of lines. A quote that never closes ends with its line."""
    source = (line + "\n" for line in [*lines, ""])
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    try:
        fields = next(reader)
        if reader.line_num <= len(lines):
            return fields, reader.line_num
    except csv.Error:
        pass
    return next(csv.reader(lines[:1], delimiter=delimiter, skipinitialspace=True), []), 1


def _numbers(cells: list[str]) -> int:
    return sum(bool(NUMBER.fullmatch(cell.strip())) for cell in cells)


def _score(rows: list[Row]) -> tuple[int, int]:
    """The rows that look like a table's; one number a row settles a tie."""
    table = [row for row in rows if not row.comment]
    return (
        sum(_numbers(row.cells) > 1 or row.is_header for row in table),
        sum(_numbers(row.cells) == 1 and len(row.cells) > 1 for row in table),
    )


def _check(row: Row, delimiter: str) -> None:
    """Refuse a row in which a position may be hidden."""
    if row.comment and row.text[1:2].isalnum() and len(set(row.numeric) - {0}) > 1:
        raise row.error(
            "this may be a comment or a name; put a space after the sign, or quote the name"
        )
    first, *others = row.text.split("\n")
    quoted = [first.rpartition('"')[2], *(line.partition('"')[0] for line in others)]
    if others and any(_numbers(part.split(delimiter)) > 1 for part in quoted):
        raise row.error(
            "a quote opens here and takes in what may be a position; close it on this line"
        )


def _comment_as_header(row: Row) -> Row:
    """NumPy writes a header as it is given, whatever the delimiter of the numbers."""
    if row.comment and len(row.cells) == 1:
        for delimiter in _DELIMITERS:
            other = replace(row, cells=trimmed(_spaced(row.cells[0]).split(delimiter)))
            if other.is_header:
                return other
    return row
