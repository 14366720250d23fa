import shutil
from pathlib import Path

import numpy as np
import pytest

import tdisac
from tdisac.figures.overview import overview
from tdisac.pipeline.reports import beam_power

DATA = Path(__file__).parents[1] / "data"
UNEQUAL = [[[0, 0, 3], [0.1, 0, 3], [0, 0.2, 3.1]], [[9, 1, 2]], [[4, 8, 3], [4.3, 8, 3]]]


@pytest.fixture(autouse=True)
def coarse(monkeypatch):
    monkeypatch.setattr(beam_power, "_WORK", 3e5)


@pytest.fixture
def room():
    users = [[3, 4, 1], [6, 3, 1.5]]
    scenario = tdisac.Scenario(element_positions=UNEQUAL, users=users, element_path_loss=True)
    h = tdisac.channels_at(scenario.geometry, scenario.user_positions)
    return scenario, h / np.linalg.norm(h)


def power_w(scenario, beam, points):
    """Summed element by element, from their ranges."""
    elements, geometry = np.vstack(UNEQUAL), scenario.geometry
    ranges = np.linalg.norm(points[..., None, :] - elements, axis=-1)
    waves = geometry.gain_at_1m / ranges * np.exp(2j * np.pi * ranges / geometry.wavelength_m)
    return abs(waves @ beam[geometry.present]) ** 2


def test_a_close_up_is_the_power_itself_with_its_fringes_resolved(room):
    scenario, w = room
    user = scenario.user_positions[1]
    found = beam_power.close_ups(scenario.geometry, w, scenario.user_positions)[1]
    edges = np.linspace(*found.edges[:2], len(found.power_w) + 1)
    x, y = np.meshgrid(*[(edges[1:] + edges[:-1]) / 2] * 2)
    expected = power_w(scenario, w[1], user + np.stack([x, y, 0 * x], axis=-1))
    assert found.power_w == pytest.approx(expected, abs=1e-5 * expected.max())
    assert edges[1] - edges[0] < scenario.geometry.wavelength_m / 4
    w[:, 1:] = 0  # One AP alone makes no fine fringes.
    alone = beam_power.close_ups(scenario.geometry, w, scenario.user_positions)[1]
    assert alone.edges[1] > 10 * found.edges[1]


def test_a_pixel_of_an_area_is_the_mean_of_the_true_power_in_it(room):
    scenario, w = room
    corners = np.array([[2.0, 2.0], [8.0, 6.0]])
    maps, _ = beam_power.area_maps(scenario.geometry, w, scenario.user_positions, corners)
    random = np.random.default_rng(1)
    for found, beam, user in zip(maps, w, scenario.user_positions, strict=True):
        rows, columns = found.power_w.shape
        low = corners[0] + [6 * 10 / columns, 4 * 5 / rows]
        size = [6 * 20 / columns, 4 * 20 / rows, 0]
        points = [*low, user[2]] + random.random((100_000, 3)) * size
        expected = power_w(scenario, beam, points).mean()
        assert found.power_w[5:25, 10:30].mean() == pytest.approx(expected, rel=0.02)


def test_the_layout_has_paths_the_search_area_and_every_number():
    aps = [[x, y] for x in range(16) for y in range(8)]
    paths = [[0, 0, 0.5, 0.5], [0, 9, 12.5, 0.5]]
    scenario = tdisac.Scenario(
        aps=aps, ap_axis_deg=0, antennas=1, trajectories=paths, area_m=[0, 0, 30, 9]
    )
    (axes,) = overview(scenario, "costs $5").axes
    assert {text.get_text() for text in axes.texts} == {"user 0", *map(str, range(128))}
    (path,) = (line for line in axes.lines if line.get_label() == "path")
    assert path.get_xydata()[:2].tolist() == [[0.5, 0.5], [12.5, 0.5]]
    assert axes.patches[-1].get_bbox().bounds == (0, 0, 30, 9) and axes.get_xlim()[1] > 30


def test_a_stored_run_is_shown_and_bad_input_gets_one_line(cli, tmp_path):
    shutil.copytree(DATA / "format1", "s")
    Path("mine.png").write_text("mine")
    before = set(tmp_path.rglob("*"))
    for words, why in {
        "s --out a.png": "is a sweep",
        "s/0 --out a.png": "status is infeasible",
        "nowhere --out a.png": "is not a folder",
        "lab.yaml --out a.png": "use scenario=lab.yaml",
        "s/1 seed=1 --out a.png": "folder alone",
        "s/1 --out a.jpg": "ends in .png",
        "s/1 --out mine.png": "not replaced",
        "s/1 --out s/1/convergence.png": "belongs to a run",
        "seed=1,2 --out a.png": "give one value",
    }.items():
        said = cli("show", *words.split(), ok=False)
        assert why in said and "\n" not in said
    assert "main on sensing promises" in cli("show", "s/1", "--out", "a.png")
    assert {path.name for path in set(tmp_path.rglob("*")) - before} == {"a.png", ".tdisac-files"}
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert Path("mine.png").read_text() == "mine"
    assert cli("--version") == f"tdisac {tdisac.__version__}\n"
