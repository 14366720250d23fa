import pytest

from tdisac import InputError
from tdisac.inputs.positions import read_positions

CLEAN = "x,y\n20.5,-30\n25,40.25\n"
FORMS = {
    "clean": CLEAN,
    "no header": "20.5,-30\n25,40.25",
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": "x;y\n20,5;-30\n25;40,25\n",
    "decimal commas, no header": "20,5;-30\n25;40,25\n",
    "quoted decimal commas": 'x,y\n"20,5",-30\n25,"40,25"\n',
    "tabs": "X\tY\n20,5\t-30\n25\t40,25\n",
    "order and case": " Y , X \n-30, 20.5\n40.25 ,25\n",
    "units": "x (cm),Y [km]\n2050,-0.03\n2500,0.04025\n",
    "snake case": "user_id,pos_x_m,y_metres\n1,20.5,-30\n2,25,40.25\n",
    "names": 'name,x,y\n"Café, 1",20.5,-30\n"#2",25,40.25\n',
    "names, no header": "anna,20.5,-30\nbo,25,40.25\n",
    "title and empty rows": "Users of hall 3,,\n\nx,y,\n20.5,-30,\n,,\n25,40.25,\n\n",
    "title, no header": "Users of hall B\n20.5,-30\n25,40.25\n",
    "excel's separator line": "sep=;\nx;y\n20,5;-30\n25;40,25\n",
    "numpy": "# x y\n2.05e+01 -3.0e+01\n2.5e+01 4.025e+01\n",
    "matlab": "% 2 users\n   2.0500000e+01  -3.0000000e+01\n   2.5000000e+01   4.0250000e+01\n",
    "matlab table": "Var1,Var2\n20.5,-30\n25,40.25\n",
    "pandas index": ",x,y\n0,20.5,-30\n1,25,40.25\n",
    "one height": "x,y,z\n20.5,-30,1.5\n25,40.25,1.5\n",
}


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
def test_each_form_reads_like_the_clean_file(tmp_path, encoding):
    for name, text in FORMS.items():
        (path := tmp_path / "users.csv").write_bytes(text.encode(encoding))
        points = read_positions(path).points
        assert points == [pytest.approx([20.5, -30]), pytest.approx([25, 40.25])], name


def test_axes_in_radians(tmp_path):
    (path := tmp_path / "aps.csv").write_text("x,y,axis (rad)\n0,0,1.5707963268\n")
    assert read_positions(path).axis_deg == [pytest.approx(90)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no positions"),
        ("x,y\n", "no positions"),
        ("x,y\n1,2\n3\n", "line 3: y is ''"),
        ("x,y\n1,NaN\n", "line 2: y is 'NaN'"),
        ("x,y\n1,1e999\n", "line 2: y is '1e999'"),
        ("1,oops\n3,4\n", "line 1: found 1 numbers"),
        ("1,2,3\n4,5,6\n", "line 1: found 3 numbers"),
        ("x,y\n20,5,30,5\n", "line 2: it has 4 fields"),
        ("x\ty\n1,234\t5\n", "line 2: '1,234' may have a decimal or a thousands comma"),
        ("x;y\n1,5;2\n1.234;5\n", "line 2: '1,5' has a comma but '1.234' has a point"),
        ("name,x,y\na,1,2\n#2,3,4\n", "line 3: this may be a comment or a name"),
        ("name,x,y\na,1,2\nTotal,1,2\n", "line 3: this looks like a row of totals"),
        ("lat,lon\n48.1,11.5\n", "line 1: the headings"),
        ("0,1\n20,30\n", "line 1: '0' and '1' may be column numbers"),
        ("x (yards),y\n1,2\n", "line 1: the unit of"),
        ("x,y,x\n1,2,3\n", "line 1: there are two x columns"),
        ("x,y,z\n1,2,3\n4,5,6\n", "line 3: z differs"),
        ("PK\x03\x04\0\0 a workbook", "not a text file"),
    ],
)
def test_what_would_need_a_guess_is_refused_with_its_line(tmp_path, text, message):
    (path := tmp_path / "users.csv").write_text(text)
    with pytest.raises(InputError) as caught:
        read_positions(path)
    assert str(caught.value).startswith(str(path)) and message in str(caught.value)
