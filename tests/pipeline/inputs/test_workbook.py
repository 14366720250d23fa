import datetime
import zipfile

import openpyxl
import pytest
from openpyxl.comments import Comment

from tdisac import InputError
from tdisac.pipeline.inputs.positions import Positions, read_positions

TABLE = [["x", "y"], [20.5, 30], [25, 40]]


def save(folder, edit=lambda sheet: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    edit(book.worksheets[0])
    book.save(path := folder / "users.XLSX")
    return path


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))


def store(path, value):
    for empty in (b"</f><v />", b"</f><v></v>"):
        rewrite(path, empty, b"</f><v>%d</v>" % value)


def test_a_sheet_is_read_like_a_csv_file(tmp_path):
    rows = [["Positions in cm"], [], [None, "x", "y", "z", "seen"]]
    rows += [[None, 2050, "3000", 150, datetime.date(2024, 1, 2)]]
    path = save(tmp_path, Data=rows, Empty=[], About=[["Hall B"]])
    assert read_positions(path) == Positions([[20.5, 30]], [1.5])


def test_the_role_chooses_a_sheet(tmp_path):
    path = save(tmp_path, APs=[["x", "y", "axis"], [1, 2, 90]], Users=TABLE)
    assert read_positions(path).points == TABLE[1:]
    assert read_positions(path, "aps") == Positions([[1, 2]], axis_deg=[90])


def test_units_in_other_sheets_and_in_comments_are_used(tmp_path):
    def remark(sheet):
        sheet["A1"].comment = Comment("All in km", "Anna")

    points = [[20500, 30000], [25000, 40000]]
    assert read_positions(save(tmp_path, A=TABLE, About=[["Units", "km"]])).points == points
    assert read_positions(save(tmp_path, remark, A=TABLE)).points == points


def test_a_formula_needs_its_stored_value(tmp_path):
    path = save(tmp_path, A=[["x", "y"], ["=1+1", 3]])
    with pytest.raises(InputError, match="row 2: the formula in A2 has no stored value"):
        read_positions(path)
    store(path, 2)
    assert read_positions(path).points == [[2, 3]]


@pytest.mark.parametrize("setting", [b'calcMode="manual"', b'fullCalcOnLoad="true"'])
def test_a_zero_that_was_never_calculated_is_refused(tmp_path, setting):
    path = save(tmp_path, A=[["x", "y"], ["=10*2", 3]])
    store(path, 0)
    rewrite(path, b'fullCalcOnLoad="1"', setting)
    with pytest.raises(InputError, match="the formula in A2 has no stored value"):
        read_positions(path)
    rewrite(path, setting, b"")
    assert read_positions(path).points == [[0, 3]]


@pytest.mark.parametrize(
    "rows",
    [
        [*TABLE, ["=AVERAGE(A2:A3)", "=AVERAGE(B2:B3)"]],
        [*TABLE, ["=($A$2+$A$3)/2", 35]],
        [*TABLE, ["=SUBTOTAL(101,Table1[x])", 35]],
        [["x", 20, 25, "=MAX(B1:C1)"], ["y", 30, 40, "=MAX(B2:C2)"]],
    ],
)
def test_a_summary_of_other_positions_is_refused(tmp_path, rows):
    store(path := save(tmp_path, A=rows), 7)
    with pytest.raises(InputError, match="sums up other positions"):
        read_positions(path)


def test_other_formulas_are_positions(tmp_path):
    store(path := save(tmp_path, A=[*TABLE, ["=A3+5", "=AVERAGE(Raw!B1:B9)"]]), 30)
    assert read_positions(path).points[2] == [30, 30]


def test_hidden_sheets_are_not_read(tmp_path):
    def hide(sheet):
        sheet.sheet_state = "hidden"

    for hidden in ([["x", "y"], [1, 2]], [["units: cm"]]):
        assert read_positions(save(tmp_path, hide, users=hidden, Layout=TABLE)).points == TABLE[1:]


@pytest.mark.parametrize("shape", ['0.0" cm"', r"#\c\m", 'General"cm"', '[Red]"cm "0_)'])
def test_a_unit_in_a_cells_format_is_refused(tmp_path, shape):
    def in_cm(sheet):
        sheet["A2"].number_format = shape

    with pytest.raises(InputError, match=r"row 2: x is '20\.5 cm'"):
        read_positions(save(tmp_path, in_cm, A=TABLE))


def test_what_would_need_a_guess_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"the sheets \['A', 'B'\] could each hold"):
        read_positions(save(tmp_path, A=TABLE, B=TABLE))
    with pytest.raises(InputError, match="sheet 'A', row 4: x is 'the date"):
        read_positions(save(tmp_path, A=[*TABLE, [datetime.date(2024, 5, 20), 1]]))


def test_the_unpacked_size_is_bounded(tmp_path):
    rewrite(path := save(tmp_path, A=TABLE), b"<sheetData>", b"<sheetData>" + b" " * 3_000_000)
    with pytest.raises(InputError, match="unpacked content is over 2 MB"):
        read_positions(path)


@pytest.mark.parametrize("name", ["a.xls", "a.ODS", "a.xlsx"])
def test_other_files_get_the_remedy(tmp_path, name):
    (path := tmp_path / name).write_text("x,y\n1,2\n")
    with pytest.raises(InputError, match=r"as \.xlsx or CSV"):
        read_positions(path)
