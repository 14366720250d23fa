import dataclasses

import numpy as np
import oracles
import pytest
from scipy import stats

import tdisac
from tdisac.arrays import psd_factor
from tdisac.model.channels import echo_gains
from tdisac.sensing.echoes import observe, waveforms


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
    assert known == {"echoes", "waveforms", "geometry", "area_m", "users"}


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
    seen = observe(paper, observation.waveforms, np.random.default_rng(0), far_field=True)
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


def test_trials_are_the_same_on_any_number_of_workers(paper, probe):
    design = tdisac.design(paper, tdisac.RZF(), probe=probe)
    serial, parallel = (tdisac.monte_carlo(design, 11, workers=n) for n in (1, 2))
    assert (serial.efficiency == parallel.efficiency).all()
    assert len(set(serial.efficiency)) == 11


def test_beams_are_built_on_the_estimates_and_a_miss_is_an_outage(paper, main):
    def trials(shift):
        class Biased(tdisac.Estimator):
            def locate(self, observation):
                return paper.user_positions[::-1] + shift

        return tdisac.monte_carlo(main, 1, estimator=Biased()).summary()

    exact, off, lost = trials(0), trials(1e-3), trials(0.2)
    assert exact["efficiency_q01"] == pytest.approx(
        main.eta * np.log2(1 + main.nominal_sinr), rel=1e-4
    )
    assert (exact["coverage"], exact["outage"]) == (1, 0)
    assert (off["found_all"], off["coverage"], off["outage"]) == (1, 0, 1)
    assert (lost["found_all"], lost["outage"], lost["efficiency_q01"], lost["mse_over_crlb"]) == (
        0,
        1,
        0,
        None,
    )


def test_confidence_limits_match_scipy():
    rng = np.random.default_rng(0)
    delivered = rng.normal(10, 1, 1000)
    summary = tdisac.Trials(
        positions=np.zeros((1, 2)),
        covariance=1e-6 * np.eye(2),
        promised_efficiency=8,
        estimates=1e-3 * rng.standard_normal((1000, 1, 2)),
        covered=delivered > 0,
        efficiency=delivered,
    ).summary()
    outage = stats.binomtest(int((delivered < 8).sum()), 1000).proportion_ci()
    level = stats.quantile_test(delivered, p=0.01).confidence_interval()
    assert (summary["outage_low"], summary["outage_high"]) == pytest.approx(outage)
    assert (summary["efficiency_q01_low"], summary["efficiency_q01_high"]) == pytest.approx(level)
    assert (delivered >= summary["efficiency_q01"]).mean() == 0.99
    assert summary["mse_over_crlb_low"] < 1 < summary["mse_over_crlb_high"]


def under_gaussian_errors(scenario, design, draws=20_000):
    """Efficiencies on exact channels, with errors drawn apart from the scheme's own."""
    covariance = tdisac.crlb_matrix(scenario, design.psi_factor) / scenario.slots(design.eta)
    errors = (
        np.random.default_rng(7).standard_normal((draws, len(covariance)))
        @ psd_factor(covariance).T
    )
    h = tdisac.channels_at(
        scenario.geometry, scenario.user_positions + errors.reshape(draws, -1, 2)
    )
    return design.eta * np.log2(1 + np.array([oracles.sinr(x, design.w, 1e-10).min() for x in h]))


@pytest.mark.parametrize(("crlb_th", "lead"), [(1e-11, 0.4), (1e-10, 0.9)])
def test_position_leads_main_at_the_first_percentile(paper, probe, crlb_th, lead):
    ours, theirs = (
        np.quantile(
            under_gaussian_errors(
                paper, tdisac.design(paper, s, crlb_th=crlb_th, probe=probe), 4000
            ),
            0.01,
        )
        for s in (tdisac.Position(), tdisac.Main())
    )
    assert ours > theirs + lead


@pytest.mark.parametrize(("seed", "target", "p_s_dbm"), [(0, 0.01, 40), (1, 0.1, 0)])
def test_position_keeps_its_outage_target_without_waste(seed, target, p_s_dbm):
    scenario = oracles.random_scenario(seed)
    design = tdisac.design(
        scenario, tdisac.Position(outage_target=target), p_s_dbm=p_s_dbm, crlb_th=1
    )
    assert (
        0.6 * target
        < np.mean(under_gaussian_errors(scenario, design) < design.promised_efficiency)
        < target
    )


@pytest.mark.parametrize("carrier_hz", [3.5e9, 28e9, 140e9])
def test_alpha_e_is_four_over_the_wavelength(carrier_hz):
    scenario = tdisac.paper_scenario(carrier_hz=carrier_hz, antennas=4)
    assert tdisac.fit_alpha_e(scenario) == pytest.approx(4 * carrier_hz / oracles.LIGHT, rel=5e-3)
