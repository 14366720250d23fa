import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from tdisac.errors import InputError
from tdisac.pipeline.inputs.positions import read_positions
from tdisac.pipeline.inputs.trajectories import read_trajectories

ROWS = np.array([[0, 0, 20, 30], [1, 0, 40, 30], [0, 2, 21, 30], [1, 2, 40, 31.5]])
SCALED = "b,0,2000,3000\na,0,4000,3000\nb,2000,2100,3000\na,2000,4000,3150\n"


def written(folder, text):
    (folder / "walk.csv").write_text(text)
    return folder / "walk.csv"


@pytest.mark.parametrize(
    "head",
    [
        "user,t (ms),x (cm),y (cm)",
        "UE ID,time_ms,pos_x_cm,pos_y_cm",
        "# Positions in cm, time in ms\nname,t,x,y",
        "user,t,x,y\n,[ms],[cm],[cm]",
    ],
)
def test_labels_and_stated_units(tmp_path, head):
    table = read_trajectories(written(tmp_path, f"{head}\n{SCALED}"))
    assert table.rows == pytest.approx(ROWS) and table.labels == ["b", "a"]
    assert not table.warnings and "0 is 'b', 1 is 'a'" in table.notes[-1]


def test_every_kind_of_table_gives_the_same_paths(tmp_path):
    savemat(tmp_path / "matrix.mat", {"walk": ROWS, "fc": 28e9})
    savemat(
        tmp_path / "vectors.mat",
        dict(zip(("user", "t_ms", "x", "y"), (ROWS * [1, 1e3, 1, 1]).T, strict=True)),
    )
    book = openpyxl.Workbook()
    book.active.append([1, 2])
    sheet = book.create_sheet("Trajectories")
    for row in [["user", "t", "x", "y", "frame"], *([*x, x[1]] for x in ROWS.tolist())]:
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    listed = [["ba"[int(user)], *rest] for user, *rest in ROWS.tolist()]
    for source in (*tmp_path.iterdir(), listed):
        assert read_trajectories(source).rows == pytest.approx(ROWS), source


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("user,t,x,y\nb,1,0,0\na,0,1,1\nb,1,0,1", "line 4: user 'b' has t=1 s after t=1 s"),
        ("user,t,x,y\nb,0,0,0\n,1,0,1", "line 3: the user is missing"),
        ("user,t (frames),x,y\nb,0,0,0", "the unit of t, 'frames', is unknown; use s, ms"),
        ("user,t,x,y\nb,00:01,0,0", "line 2: t is '00:01'"),
        ("user,frame,x,y\nb,0,0,0", "there is no column t"),
        ("t,x,y\n0,0,0", "no column names the users"),
        ("1,0,2,3\n1,1,2,3", "name the columns user, t, x, y"),
    ],
)
def test_refusals_name_the_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_trajectories(written(tmp_path, text))


def test_a_unit_of_time_that_is_only_mentioned_changes_nothing(tmp_path):
    table = read_trajectories(written(tmp_path, f"# Logged every 5 ms\nuser,t,x,y\n{SCALED}"))
    assert table.rows[-1, 1] == 2000 and "mentions ms" in table.warnings[0]
    still = read_positions(written(tmp_path, "# time in ms\nx,y\n1,2"))
    assert still.points == [[1, 2]] and not still.warnings
