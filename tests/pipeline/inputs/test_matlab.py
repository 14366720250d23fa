import numpy as np
import pytest
from scipy.io import savemat

from tdisac import InputError
from tdisac.pipeline.inputs.positions import Positions, read_positions

XY = np.array([[20.5, 30], [25, 40], [5, 6], [7, 8]])
X, Y = XY.T


def read(folder, variables, role="users"):
    savemat(path := folder / "layout.MAT", variables, appendmat=False, do_compression=True)
    return read_positions(path, role)


@pytest.mark.parametrize(
    "variables",
    [
        {"p": XY, "fc": 28e9, "note": "Hall B"},
        {"X": XY},
        {"p": XY.T},
        {"x": X, "Y": Y[:, None], "H": np.ones((4, 8), complex)},
        {"users": XY, "aps": XY + 1, "other": XY + 2},
        {"userPos": XY, "ap_height": 10},
        {"user_x": X, "user_y": Y, "ap_x": Y, "ap_y": X},
        {"users_cm": (100 * XY).astype("int16")},
        {"p": 100 * XY, "units": "cm"},
    ],
)
def test_each_form_gives_the_same_users(tmp_path, variables):
    assert read(tmp_path, variables) == Positions(XY.tolist())


def test_heights_and_axes(tmp_path):
    aps = {"aps": [[30, 70, 10], [10, 20, 25]], "ap_axis_deg": [0, 90], "users": XY}
    assert read(tmp_path, aps, "aps") == Positions([[30, 70], [10, 20]], [10, 25], [0, 90])
    assert read(tmp_path, {"x": X, "y": Y, "z": 1.5}).heights == [1.5] * 4


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"a": XY, "b": XY}, "could each hold the positions"),
        ({"aps": XY, "x": X, "y": Y}, "could each hold the positions"),
        ({"users": XY}, "no positions of aps"),
        ({"aps": np.ones((4, 5))}, "its size is 4×5"),
        ({"p": XY * 1j}, "it is complex"),
        ({"aps": {"x": X, "y": Y}}, "it is a struct"),
        ({"x": X, "y": Y[:3]}, "variable y: it does not match x"),
        ({"x": X}, "no y"),
        ({"p": [[1, 2], [3, np.nan]]}, "position 2: y is 'nan'"),
        ({"p": np.c_[1:5, XY]}, "may be an index"),
        ({"latlon": XY}, "other coordinates"),
        ({"aps": XY, "azimuth": X}, "variable azimuth: .* give a column axis"),
        ({"aps": XY, "users": XY, "z": X}, "may not belong"),
        ({"p": np.ones((20_000, 2))}, "over 2,000 rows"),
    ],
)
def test_what_would_need_a_guess_is_refused(tmp_path, variables, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, variables, "aps")
