import dataclasses

import numpy as np
import oracles
import pytest

import tdisac
from tdisac.model.channels import echo_gains
from tdisac.sensing.echoes import observe, point_echoes, waveforms
from tdisac.sensing.probes import focused_probe


def misses(scenario, estimates):
    return np.linalg.norm(scenario.user_positions[:, None] - estimates, axis=2).min(axis=1)


@pytest.fixture(scope="module")
def main(paper, probe):
    return tdisac.design(paper, probe=probe)


@pytest.fixture(scope="module")
def observation(paper, main):
    return observe(paper, waveforms(main.psi_factor, 4.4), np.random.default_rng(0))


def test_waveforms_realise_psi_for_a_fraction_of_a_slot(probe):
    sent = waveforms(probe.factor, 0.37, 23)
    gram = np.einsum("mnt,lpt->mlnp", sent, sent.conj())
    psi = np.einsum("mnr,mpr,ml->mlnp", probe.factor, probe.factor.conj(), np.eye(3))
    np.testing.assert_allclose(gram, 0.37 * psi, atol=1e-14)
    with pytest.raises(tdisac.InputError, match=r"snapshots=2: the probe has \d+ orthogonal beams"):
        waveforms(probe.factor, 1, 2)


def test_echoes_are_the_models_mean_plus_noise(paper, observation):
    mean = oracles.echo_mean(paper, paper.user_positions, echo_gains(paper), observation.waveforms)
    assert np.mean(abs(observation.echoes - mean) ** 2) / 1e-10 == pytest.approx(1, abs=0.06)
    known = {field.name for field in dataclasses.fields(observation)}
    declared = {"geometry", "area_m", "users", "heights", "calibration_share", "body_m"}
    assert known == {
        "echoes",
        "waveforms",
        "expected",
        "gates",
        "gate_heights",
        "suspected",
        *declared,
    }
    assert observation.expected is None and observation.gates is None


def test_per_ap_music_finds_the_users_and_the_stacked_form_does_not(paper, observation):
    assert misses(paper, tdisac.Music().locate(observation)).max() < 1e-3
    assert (misses(paper, tdisac.StackedMusic().locate(observation)) < 0.1).sum() < 4


def test_with_one_ap_the_stacked_form_is_exact():
    scenario = tdisac.Scenario(
        aps=[[0, 0]], ap_axis_deg=0, users=[[3, 9], [-4, 7]], antennas=64, area_m=[-9, 1, 9, 15]
    )
    seen = observe(
        scenario, waveforms(tdisac.optimal_probe(scenario).factor, 50), np.random.default_rng(0)
    )
    assert misses(scenario, tdisac.StackedMusic().locate(seen)).max() < 0.01


def test_far_field_steering_locates_plane_waves(paper, observation):
    seen = observe(
        paper,
        observation.waveforms,
        np.random.default_rng(0),
        echoes=point_echoes(paper, observation.waveforms, far_field=True),
    )
    assert misses(paper, tdisac.MaximumLikelihood(steering="far").locate(seen)).max() < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_ml_needs_no_rank_of_the_echoes(seed):
    scenario = oracles.random_scenario(seed, users=4)
    sent = waveforms(oracles.gaussian_channels(seed, (3, 21, 1)), 1.0)  # Three beams, four users.
    seen = observe(scenario, sent, np.random.default_rng(seed))
    assert misses(scenario, tdisac.MaximumLikelihood().locate(seen)).max() < 1e-2


@pytest.mark.parametrize("rcs", ["unit", "rayleigh"])
def test_ml_attains_the_crlb_off_the_grid(rcs):
    design = tdisac.design(oracles.random_scenario(11, rcs=rcs), tdisac.RZF(), crlb_th=1e-8)
    trials = tdisac.monte_carlo(design, 60)
    errors = (trials.estimates - trials.positions).reshape(60, -1)
    whitened = np.einsum("ti,ij,tj->t", errors, np.linalg.inv(trials.covariance), errors)
    assert trials.found.all()
    assert 0.8 < whitened.mean() / errors.shape[1] < 1.25


@pytest.mark.parametrize("seed", [41, 95, 127])
def test_ml_finds_a_user_whom_the_others_lobes_hide(seed):
    scenario = oracles.random_scenario(seed, aps=2, users=6)
    sent = waveforms(tdisac.optimal_probe(scenario).factor, 50)
    seen = observe(scenario, sent, np.random.default_rng(seed))
    assert misses(scenario, tdisac.MaximumLikelihood().locate(seen)).max() < 1e-2


def test_ml_finds_users_in_echoes_of_the_literal_strength(paper):
    scenario = dataclasses.replace(paper, echo_gain_db=0)
    sent = waveforms(focused_probe(scenario).factor, 30)
    for seed in range(5):
        seen = observe(scenario, sent, np.random.default_rng(seed))
        assert misses(scenario, tdisac.MaximumLikelihood().locate(seen)).max() < 0.3


def test_ml_finds_more_users_than_an_ap_has_antennas():
    scenario = oracles.random_scenario(0, aps=4, users=10, antennas=8, aperture_m=0.1)
    sent = waveforms(focused_probe(scenario).factor, 50)
    seen = observe(scenario, sent, np.random.default_rng(0))
    assert misses(scenario, tdisac.MaximumLikelihood().locate(seen)).max() < 1e-2


@pytest.mark.parametrize("seed", [97, 199])
def test_ml_finds_the_side_of_a_user_near_the_axes_of_both_arrays(seed):
    scenario = oracles.random_scenario(seed, aps=2, users=6)
    sent = waveforms(tdisac.optimal_probe(scenario).factor, 50)
    seen = observe(scenario, sent, np.random.default_rng(seed))
    assert misses(scenario, tdisac.MaximumLikelihood().locate(seen)).max() < 1e-2
