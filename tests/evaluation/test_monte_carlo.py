import numpy as np
import pytest
from scipy import stats

import tdisac


@pytest.fixture(scope="module")
def main(paper, probe):
    return tdisac.design(paper, probe=probe)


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


def test_rounding_does_not_change_the_noise_that_a_seed_gives(paper):
    errors = []
    for scenario in (paper, tdisac.paper_scenario(users=paper.user_positions[::-1])):
        trials = tdisac.monte_carlo(tdisac.design(scenario, tdisac.RZF()), 2)
        errors.append(trials.estimates - trials.positions)
    assert errors[0] == pytest.approx(errors[1][:, ::-1], abs=0.01 * abs(errors[0]).max())
