import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tdisac import InputError
from tdisac.pipeline.config.placement import build_layout

APS = [[0, 0, 5], [20, 0, 6], [9, 15, 4]]
USERS = [[6, 3, 1.5], [9, 9, 1]]
BASE = {"aps": APS, "ap_axis_deg": [0, 90, 45], "users": USERS}


def layout(home, inherited=(), seed=0, **values):
    return build_layout(BASE | values, seed, home, set(inherited))


def points(places):
    count = len(places)
    height = st.sampled_from([1.5, 4.0, 6.25])
    heights = st.just([[]] * count) | height.map(lambda z: [[z]] * count)
    heights |= st.lists(height.map(lambda z: [z]), min_size=count, max_size=count)
    return heights.map(lambda zs: [[*xy[:2], *z] for xy, z in zip(places, zs, strict=True)])


ANGLES = st.none() | st.lists(st.sampled_from([0.0, 20.0, 75.5]), min_size=3, max_size=3)
OPTIONS = st.fixed_dictionaries(
    {
        "random_aps": st.sampled_from([0, 3, 4]),
        "random_users": st.sampled_from([0, 3]),
        "area_m": st.sampled_from([None, None, [-5, -5, 30, 20], [-5, -5, 0, 30, 20, 7]]),
        "random_ap_height_m": st.sampled_from([None, None, 8]),
        "rows": st.sampled_from([1, 2]),
        "seed": st.integers(0, 99),
    }
)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(aps=points(APS), users=points(USERS), axes=ANGLES, tilts=ANGLES, options=OPTIONS)
def test_a_file_and_a_list_give_the_same_layout(tmp_path_factory, aps, users, axes, tilts, options):
    home = tmp_path_factory.getbasetemp()
    angles = {name: given for name, given in (("axis", axes), ("tilt", tilts)) if given}
    for name, rows, more in (("aps", aps, angles), ("users", users, {})):
        header = ",".join([*"xyz"[: len(rows[0])], *more])
        table = np.column_stack([rows, *more.values()])
        np.savetxt(home / f"{name}.csv", table, delimiter=",", header=header, comments="")

    def outcome(**values):
        inherited = {"ap_axis_deg", "ap_tilt_deg"} - values.keys()
        try:
            return layout(home, inherited, **values, **options)
        except InputError as error:
            return str(error)

    listed = outcome(aps=aps, users=users, **{f"ap_{k}_deg": v for k, v in angles.items()})
    assert outcome(aps="aps.csv", users="users.csv") == listed


def test_random_aps_keep_the_heights_of_a_file_and_the_run_says_where(tmp_path):
    (tmp_path / "aps.csv").write_text("x,y,z,axis,tilt\n0,0,5,0,10\n20,0,6,90,20\n9,15,4,45,30\n")
    built = layout(tmp_path, ["ap_axis_deg"], aps="aps.csv", random_aps=4)
    heights = np.array(built.scenario.aps)[:, 2]
    assert len(set(heights)) == 4 and heights.min() >= 4 and heights.max() <= 6
    assert built.scenario.ap_tilt_deg == 20 and len(set(built.scenario.ap_axis_deg)) == 4
    assert "x = -10 to 30 m, y = -10 to 20 m, z = 4 to 6 m" in built.notes[0]


def test_the_height_of_random_aps_moves_nothing_else(tmp_path):
    drop = {"random_aps": 4, "random_users": 3, "area_m": [0, 0, 1, 40, 40, 2], "clearance_m": 0}
    top, high = (layout(tmp_path, **drop, random_ap_height_m=z).scenario for z in (None, 9))
    assert high.users == top.users and {z for *_, z in top.aps} == {2}
    assert high.aps == tuple((x, y, 9) for x, y, _ in top.aps)


def test_a_height_for_random_aps_lifts_a_flat_drop(tmp_path):
    flat = {"aps": [p[:2] for p in APS], "users": [p[:2] for p in USERS], "random_aps": 4}
    scenario = layout(tmp_path, **flat, random_users=2, random_ap_height_m=[6, 8]).scenario
    assert all(6 < z < 8 for *_, z in scenario.aps) and {z for *_, z in scenario.users} == {1.5}
    with pytest.raises(InputError, match=r"scenario\.users has no heights"):
        layout(tmp_path, **flat, random_ap_height_m=6)
    assert "the random layout is flat" in layout(tmp_path, **flat | {"aps": APS}).warnings[0]


@pytest.mark.parametrize("height", ["high", [8, 6], [1, 2, 3], [], True, float("nan")])
def test_a_bad_height_is_refused(tmp_path, height):
    with pytest.raises(InputError, match=r"scenario\.random_ap_height_m"):
        layout(tmp_path, random_aps=2, random_ap_height_m=height)


def test_one_height_for_all_is_flat_unless_it_can_be_used(tmp_path):
    level = {"aps": [[x, y, 2] for x, y, _ in APS], "users": [[x, y, 2] for x, y, _ in USERS]}
    assert layout(tmp_path, **level).scenario.geometry.dimensions == 2
    for other in ({"rows": 2}, {"estimate_height": False}):
        assert layout(tmp_path, **level, **other).scenario.geometry.dimensions == 3
