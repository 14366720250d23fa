from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tdisac.errors import InputError
from tdisac.figures import catalogue, channel_error, closed_loop, crlb, draw, layout_map
from tdisac.figures.study import Study
from tdisac.figures.verdicts import write_claims
from tdisac.sensing.fisher import crlb_matrix
from tdisac.sensing.probes import focused_probe, isotropic_probe


@pytest.fixture(scope="module")
def hall(tmp_path_factory):
    overrides = ["scenario=hall", "probe=focused", "scenario.ap_tilt_deg=[10,20,30,0]"]
    return Study(tmp_path_factory.mktemp("hall"), overrides, quick=True)


def test_the_map_is_the_isotropic_crlb_at_the_median_users_height(hall):
    points = crlb.map_data(hall)
    grid = points.query("kind == 'grid'")
    point = grid.iloc[19]
    alone = replace(hall.scenario, users=[[point["x_m"], point["y_m"], 1.6]])
    bound = np.trace(crlb_matrix(alone, 10**0.5 * isotropic_probe(alone).factor))
    assert point["root_crlb_bar_m"] == pytest.approx(bound**0.5, rel=1e-6)
    assert set(grid["z_m"]) == {1.6}
    assert "z = 1.6 m" in crlb.map_plot(points).axes[0].get_title()


def test_the_crlb_curves_keep_the_tilts_the_rows_and_the_probe(hall):
    bounds = crlb.power_data(hall).set_index(["aps", "p_s_dbm"])
    two = replace(
        hall.scenario,
        aps=hall.scenario.aps[:2],
        ap_axis_deg=[0, 90],
        ap_tilt_deg=[10, 20],
        antennas=24,
    )
    bound = np.trace(crlb_matrix(two, 15**0.5 * focused_probe(two).factor))
    assert bounds.loc[(2, 40), "root_crlb_bar_m"] == pytest.approx(bound**0.5, rel=1e-6)


def test_a_held_spacing_lengthens_the_arrays_of_fewer_aps(tmp_path):
    overrides = ["scenario.spacing_wavelengths=0.5", "scenario.random_aps=3", "probe=focused"]
    study = Study(tmp_path, overrides, quick=True)
    apertures = crlb.power_data(study)["aperture_m"].unique()
    assert apertures / study.scenario.geometry.wavelength_m == pytest.approx([31, 15.5, 10])


def test_the_layout_states_heights_tilts_and_rows(hall):
    axes = layout_map.plot(layout_map.data(hall)).axes[0]
    labels = {text.get_text() for text in axes.texts}
    assert {"AP 2\nz = 4 m\ntilt 30°", "AP 3\nz = 4 m", "user 1\nz = 1.6 m"} <= labels
    assert "4 × 16 antennas" in axes.get_title()


def test_the_papers_own_numbers_are_not_held_against_the_hall(hall):
    data = {"layout": layout_map.data(hall), "channel_error": channel_error.data(hall)}
    write_claims(data, hall.scenario, hall.out)
    claims = pd.read_csv(hall.out / "claims.csv")
    assert list(claims["verdict"]) == ["not applicable", "holds", "not applicable"]
    # Over a sphere the mean |cosine| is 1/2, so the slope is π/λ.
    assert float(claims["measured"][2].split()[0]) == pytest.approx(293.4, rel=0.03)
    assert "fitted" not in (hall.out / "claims.md").read_text()


@pytest.mark.parametrize(("name", "lowest"), [("paper", -30), ("outdoor", 5)])
def test_the_sensing_powers_suit_the_echoes(tmp_path, name, lowest):
    powers = closed_loop.sensing_powers(Study(tmp_path, [f"scenario={name}"], quick=True))
    assert powers == list(np.linspace(lowest, 40, 8))


def test_a_figure_that_cannot_be_made_is_refused_by_name_or_skipped(tmp_path, capsys):
    tall = ["scenario.rows=250", "scenario.antennas=4", "scenario.aperture_m=0.01"]
    with pytest.raises(InputError, match=r"channel_error: .*scenario\.rows=250"):
        draw("channel_error", out=tmp_path, overrides=tall, quick=True)
    assert not catalogue._compute(Study(tmp_path, tall, True), "channel_error", required=False)
    assert "skipped: scenario.rows=250" in capsys.readouterr().out
