"""Rows from Excel workbooks."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from tdisac.errors import InputError
from tdisac.pipeline.inputs import words as w
from tdisac.pipeline.inputs.files import MEGABYTE, damaged, read_archive
from tdisac.pipeline.inputs.rows import Budget, Row, plain, shown, trimmed

_MAX_BYTES = 2 * MEGABYTE
_MAX_CELLS = 1_200_000  # Empty ones count, and a sheet may end at row 1,048,576.
_REMEDY = "save the positions alone, as .xlsx or CSV"


def read_rows(path: Path, role: str) -> list[Row]:
    """The rows of the sheet with the positions. The text elsewhere comes first, as comments."""
    parts = read_archive(path, _MAX_BYTES, _REMEDY)
    if any(b"<!ENTITY" in part for part in parts.values()):
        raise damaged(path, _REMEDY)
    budget = Budget(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl reports the styles that it drops.
            sheets = _sheets(path, parts, budget)
        remarks = list(_cell_comments(path, parts, budget))
    except InputError:
        raise
    except Exception:  # openpyxl raises errors of many types.
        raise damaged(path, _REMEDY) from None

    tables = [name for name, rows in sheets.items() if _holds_positions(rows)]
    own = [name for name in tables if w.OWNERS[role].intersection(w.split_words(name))]
    chosen = own or tables or [name for name, rows in sheets.items() if rows][:1]
    if len(chosen) > 1:
        raise InputError(
            f"{path}: the sheets {shown(chosen)} could each hold the positions; "
            f"keep one, or name only one of them {role}."
        )
    for name, rows in sheets.items():
        if name in chosen:
            remarks.append(Row(f"{path}, sheet {name!r}", [name], name))
        elif name not in tables:
            remarks += rows
    comments = [replace(row, cells=[""], comment=True) for row in remarks]
    return comments + [row for name in chosen for row in sheets[name]]


def _holds_positions(rows: list[Row]) -> bool:
    labels = {w.heading(row.cells[0]).name for row in rows if row.numeric}
    return {"x", "y"} <= labels or any(len(row.numeric) > 1 for row in rows)


def _sheets(path: Path, parts: dict[str, bytes], budget: Budget) -> dict[str, list[Row]]:
    import openpyxl

    # Packed again from the measured parts, so that openpyxl meets no false size.
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    values, formulas = (
        openpyxl.load_workbook(packed, read_only=True, data_only=cached, keep_links=False)
        for cached in (True, False)
    )
    # Programs that do not calculate store 0, and ask Excel to calculate on opening.
    stale = b'fullCalcOnLoad="1"' in parts.get("xl/workbook.xml", b"")
    sheets: dict[str, list[Row]] = {}
    room = _MAX_CELLS
    for sheet, source in zip(values.worksheets, formulas.worksheets, strict=True):
        sheet.reset_dimensions()
        source.reset_dimensions()
        rows = sheets[sheet.title] = []
        for number, (cells, written) in enumerate(zip(sheet.rows, source.rows, strict=True), 1):
            if (room := room - len(cells) - 1) < 0:
                raise InputError(f"{path}: it spans over {_MAX_CELLS:,} cells; {_REMEDY}.")
            if not cells or all(cell.value is None for cell in written):
                continue
            place = f"{path}, sheet {sheet.title!r}, row {number}"
            for cell, formula in zip(cells, written, strict=True):
                unknown = cell.value is None and cell.data_type != "str"
                if formula.data_type == "f" and (unknown or (stale and cell.value == 0)):
                    raise InputError(
                        f"{place}: the formula in {formula.coordinate} has no stored value; "
                        "recalculate and save the workbook in Excel, or paste the values."
                    )
            if texts := trimmed([plain(_text(cell)) for cell in cells]):
                budget.spend(place, sum(map(len, texts)) + len(texts))
                text = ", ".join(filter(None, texts))
                rows.append(Row(place, texts, text, comment=text.startswith(("# ", "% "))))
    return sheets


def _text(cell: Any) -> str:
    """What the cell shows, as far as that changes its meaning."""
    value = cell.value
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return f"the date or time {value}"
    if isinstance(value, int | float):
        shape = cell.number_format[:255].replace("\\", "")
        for word in re.findall(r'(?<=[" 0])[^\W\d]++|[°%]', shape):
            if (word == "%" or w.bare_unit(word)) and w.METRES.get(word) != 1:
                return f"{value} {word}"
    return "" if value is None else str(value)


def _cell_comments(path: Path, parts: dict[str, bytes], budget: Budget) -> Iterator[Row]:
    """openpyxl leaves these out of a read-only workbook."""
    for name, part in parts.items():
        if name.startswith("xl/comments") and name.endswith(".xml"):
            for comment in ElementTree.fromstring(part).iterfind(".//{*}comment"):
                place = f"{path}, the comment on {comment.get('ref')}"
                budget.spend(place, len(text := " ".join(comment.itertext())))
                yield Row(place, [text], plain(text))
