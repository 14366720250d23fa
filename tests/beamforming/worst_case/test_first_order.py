import numpy as np
import oracles
import pytest

import tdisac
from tdisac.beamforming import robust
from tdisac.beamforming.reduced import Reduced
from tdisac.beamforming.worst_case import first_order
from tdisac.beamforming.worst_case.bounds.descent import Descent
from tdisac.beamforming.worst_case.incumbent import Incumbent
from tdisac.beamforming.worst_case.search import penalty


def link_of(h, share, noise_w=1.0):
    radius = share * np.linalg.norm(h, axis=2)
    return tdisac.Downlink(channels=h, error_radius=radius, noise_w=noise_w, p_max_w=1.0)


def test_the_penaltys_gradient_matches_finite_differences():
    problem = Reduced.of(link_of(oracles.gaussian_channels(0, (3, 2, 4)), 0.1))
    w, dw = (0.25 * oracles.gaussian_channels(seed, (3, 2, 3)) for seed in (1, 2))
    multipliers, change = np.random.default_rng(0).uniform(1, 2, (2, 3, 2))

    def at(t):
        return penalty.evaluate(
            problem, w + t * dw, multipliers * np.exp(t * change), np.exp(t), 3, 2
        )

    value = at(0)
    slope = np.vdot(value.by_w, dw).real + np.vdot(value.by_multipliers, change) + value.by_target
    assert slope == pytest.approx(oracles.first_difference(lambda t: at(t).objective, 1, 1e-4))


@pytest.mark.parametrize("order", [None, 3])
def test_the_descents_gradient_matches_finite_differences(order):
    problem = Reduced.of(link_of(oracles.gaussian_channels(0, (3, 2, 2)), 0.3))
    descent, duals, change = Descent.of_full_rank(problem), np.array([0.3, 0.7]), np.array([1, -1])
    errors, move = (0.1 * oracles.gaussian_channels(seed, (3, 5, 2, 2)) for seed in (1, 2))

    def at(t):
        return descent.evaluate(errors + t * move, duals + t * change, order, balanced=1e-10)

    _, by_errors, by_duals = at(0)
    slope = np.vdot(by_errors, move).real + by_duals @ change
    assert slope == pytest.approx(oracles.first_difference(lambda t: at(t)[0], 1, 1e-3), rel=1e-4)


@pytest.mark.parametrize(("share", "noise_w"), [(3e-3, 1e-10), (0.02, 1e-9), (1e-9, 1e-10)])
def test_first_order_methods_bracket_newtons_optimum(share, noise_w):
    link = link_of(oracles.channels(oracles.random_scenario(1, 3, 6)), share, noise_w)
    newton, best = robust.climb(link), Incumbent(link, False)
    first_order.smooth(best)
    first_order.narrow(best)
    assert best.sinr <= newton.sinr_bound * (1 + 1e-7) and newton.sinr <= best.bound * (1 + 1e-7)
    assert np.log1p(best.bound) <= 1.001 * np.log1p(best.sinr)
    assert best.elasticity == pytest.approx(newton.sinr_elasticity, abs=0.1)


def test_more_than_16_users_get_a_certificate_and_a_near_bound():
    scenario = oracles.random_scenario(0, 3, 18)
    result = tdisac.design(scenario, probe="focused", crlb_th=1, time_allocation=tdisac.Fixed())
    assert result.efficiency <= result.efficiency_bound <= 1.002 * result.efficiency
    assert {step.method for step in result.trajectory[-1].history} == {"penalty", "descent"}
    h = oracles.channels(scenario)
    radius = 373 * result.crlb**0.5 * np.linalg.norm(h, axis=2)
    found = oracles.worst_found(h, result.w, radius, 1e-10, starts=1)
    assert (found >= result.user_sinr * (1 - 1e-6)).all()


def test_links_that_may_vanish_do_not_loosen_the_bound():
    gains = np.array([1, 0.5, 0.03, 0.01, 0.001]).reshape(1, 5, 1)
    result = tdisac.max_min_beamformer(gains, noise_w=0.01, error_radius=0.1)
    assert (result.sinr, result.sinr_bound) == pytest.approx((169, 169), rel=1e-4)
    h = oracles.gaussian_channels(0, (2, 5, 2)) * np.vstack([gains, gains[:, [1, 0, 2, 3, 4]]])
    result = tdisac.max_min_beamformer(h, noise_w=0.01, error_radius=0.1)
    assert result.sinr <= result.sinr_bound <= 1.005 * result.sinr


def test_many_users_nominal_beams_match_the_cone_programs(monkeypatch):
    h = oracles.gaussian_channels(0, (24, 4, 14))
    large = tdisac.max_min_beamformer(h, noise_w=0.1)
    monkeypatch.setattr("tdisac.beamforming.socp._MOST_ENTRIES", np.inf)
    assert large.sinr == pytest.approx(tdisac.max_min_beamformer(h, noise_w=0.1).sinr, rel=5e-5)
