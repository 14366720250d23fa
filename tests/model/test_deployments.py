import dataclasses

import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tdisac
from tdisac.model.channels import channel_slopes

SEEDS = st.integers(0, 1000)


def numbers(scenario, scheme=None, probe="optimal"):
    result = tdisac.design(scenario, scheme, crlb_th=1.0, probe=probe)
    return result.crlb_bar, result.efficiency, result.efficiency_bound or 0


@pytest.mark.parametrize("name", oracles.DEPLOYMENTS)
def test_the_prototypes_values(name):
    expected, scenario = oracles.DEPLOYMENTS[name], oracles.deployment(name)
    assert 10 * np.log10(scenario.noise_w) + 30 == pytest.approx(expected["noise_dbm"], abs=1e-3)
    best = tdisac.design(scenario, tdisac.RZF(), crlb_th=1.0)
    for probe, crlb_bar in expected["crlb_bar"].items():
        result = tdisac.design(scenario, tdisac.RZF(), crlb_th=1.0, probe=probe)
        assert result.crlb_bar == pytest.approx(crlb_bar, rel=1e-4, abs=0)
        assert best.crlb_bar < crlb_bar and result.sensing_gap is None
    assert best.sensing_gap < 1e-4
    h = tdisac.channels_at(scenario.geometry, scenario.users)
    beams = tdisac.max_min_beamformer(h, noise_w=scenario.noise_w)
    assert beams.sinr == pytest.approx(expected["perfect_csi_sinr"], rel=1e-4)


@given(SEEDS, st.integers(1, 4), st.booleans())
def test_channels_and_slopes_follow_the_elements(seed, rows, flat):
    scenario = oracles.random_room(seed, rows=rows)
    if flat:
        points = {key: np.array(getattr(scenario, key))[:, :2] for key in ("aps", "users")}
        scenario = dataclasses.replace(scenario, **points)
    users = scenario.user_positions
    found = tdisac.channels_at(scenario.geometry, users.tolist())
    np.testing.assert_allclose(found, oracles.channels(scenario), rtol=1e-9)
    steps = 1e-6 * np.eye(users.shape[1])[:, None]
    ahead, behind = (oracles.channels(scenario, users + sign * steps) for sign in (1, -1))
    expected = np.moveaxis(ahead - behind, 0, -1) / 2e-6
    slopes = channel_slopes(scenario.geometry, users)
    np.testing.assert_allclose(slopes, expected, atol=1e-6 * abs(expected).max())


@settings(max_examples=8)
@given(SEEDS, st.booleans())
def test_the_crlb_in_three_dimensions_matches_finite_differences(seed, estimate_height):
    scenario = oracles.random_room(seed, 2, rcs="rayleigh", estimate_height=estimate_height)
    factor = oracles.gaussian_channels(seed, (2, 12, 2))
    expected = oracles.crlb_by_differences(scenario, factor)
    assert len(expected) == (6 if estimate_height else 4)
    found = tdisac.crlb_matrix(scenario, factor)
    np.testing.assert_allclose(found, expected, atol=1e-4 * expected.max())


@settings(max_examples=5)
@given(SEEDS, st.floats(0, 360), st.floats(-500, 500), st.sampled_from(["optimal", "focused"]))
def test_turning_and_shifting_a_deployment_changes_nothing(seed, degrees, shift, probe):
    scenario, angle = oracles.random_room(seed), np.deg2rad(degrees)
    turn = [[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]]
    points = {key: np.dot(getattr(scenario, key), turn) + shift for key in ("aps", "users")}
    moved = dataclasses.replace(
        scenario, **points, ap_axis_deg=np.add(scenario.ap_axis_deg, degrees)
    )
    assert numbers(moved, probe=probe) == pytest.approx(numbers(scenario, probe=probe), 1e-4, 0)


@settings(max_examples=5)
@given(SEEDS, st.sampled_from([tdisac.Main(), tdisac.Position(outage_target=0.1)]))
def test_known_heights_of_zero_give_the_flat_numbers(seed, scheme):
    flat = oracles.random_scenario(seed, users=2)
    points = {key: np.pad(getattr(flat, key), ((0, 0), (0, 1))) for key in ("aps", "users")}
    lifted = dataclasses.replace(flat, **points, estimate_height=False)
    assert numbers(lifted, scheme) == pytest.approx(numbers(flat, scheme), rel=1e-9, abs=0)


def test_the_spacing_holds_through_changes_of_antennas_and_carrier():
    scenario = tdisac.paper_scenario(spacing_wavelengths=0.5)
    changed = dataclasses.replace(scenario, antennas=9, carrier_hz=oracles.LIGHT / 0.02)
    assert np.diff(changed.geometry.offsets) == pytest.approx(0.01)


def test_heights_and_sides_that_cannot_be_told_are_named():
    level = oracles.deployment("outdoor", users=[[20, 30, 6], [25, 40, 1]], estimate_height=True)
    with pytest.raises(tdisac.InputError, match=r"^scenario.users\[0\]=[^=]*these heights"):
        tdisac.design(level, probe="focused")
    nearly = dataclasses.replace(
        level, users=[[20, 30, 5.9], [25, 40, 1]], area_m=[0, 0, 0, 70, 70, 6]
    )
    with pytest.warns(
        tdisac.ModelWarning, match=r"barely determine some heights: users\[0\] to \S+ m\."
    ):
        tdisac.design(nearly, tdisac.RZF(), crlb_th=1)
    tall = oracles.deployment("outdoor", estimate_height=True, area_m=[0, 0, 0, 70, 70, 12])
    with pytest.warns(
        tdisac.ModelWarning, match=r"mirror images: users\[0\] at \(20.0, 30.0, 10.5"
    ):
        tdisac.design(tall, tdisac.RZF(), crlb_th=1)
    assert not any("mirror" in w for w in tdisac.design(oracles.deployment("hall")).warnings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"users": [[5, 4]]}, "scenario.aps has heights but scenario.users has none"),
        ({"users": [[5, 4], [6, 5, 1]]}, r"or only \[x, y, z\]"),
        ({"users": [[10.15, 0.0103, 5.028]], "area_m": None}, "on an antenna of scenario.aps"),
        ({"users": [[5, 4, 3.5]]}, "outside scenario.area_m"),
        ({"rows": 0}, "scenario.rows=0"),
        ({"rows": 300}, "rows × antennas"),
        ({"bandwidth_hz": 100}, "scenario.bandwidth_hz=100"),
        ({"bandwidth_hz": 1e4}, "one sample in scenario.slot_s"),
        ({"bandwidth_hz": 5e10}, "up to the carrier"),
        ({"ap_tilt_deg": [1, 2]}, "for each of the 4 APs"),
        ({"estimate_height": "no"}, "use true or false"),
        ({"link_budget": "friis"}, "paper, physical"),
    ],
)
def test_bad_deployments_are_refused(changes, message):
    with pytest.raises(tdisac.InputError, match=message):
        oracles.deployment("hall", **changes)


def test_channels_at_neither_drops_nor_invents_a_height(paper):
    for scenario, point in ((paper, [1, 2, 3]), (oracles.deployment("hall"), [1, 2])):
        with pytest.raises(tdisac.InputError, match="give every point as"):
            tdisac.channels_at(scenario.geometry, [point])


def test_an_error_that_the_crlb_predicts_is_no_miss():
    class Off(tdisac.Estimator):
        def locate(self, observation):
            return scenario.user_positions + 0.15

    scenario = oracles.deployment("paper_literal")
    options = {"crlb_th": 1.0, "time_allocation": tdisac.Fixed(), "probe": "focused"}
    for eta, found in ((0.99, True), (0.1, False)):
        result = tdisac.design(scenario, tdisac.RZF(), eta0=eta, **options)
        trials = tdisac.monte_carlo(result, 1, estimator=Off())
        assert trials.found[0] == (trials.efficiency[0] > 0) == found
