"""Promises when the echoes may have put a user in a wholly wrong place."""

from dataclasses import replace

import numpy as np
import oracles
import pytest
from stress_cases import TYPICAL

import tdisac
from tdisac.belief.doubts import swap_chance, swap_chances
from tdisac.network.following import policy_of

OUTDOOR = tdisac.load_scenario("outdoor")
PAIR = replace(OUTDOOR, users=[[30, 40, 1.5], [31.2, 40.9, 1.5]], prior_m=1.0)
# Two sparse arrays: wherever two of their lobes cross, a body's echo is nearly the same.
CROSSINGS = tdisac.Scenario(
    aps=[[10, 0], [0, 10]],
    ap_axis_deg=[0, 90],
    users=[[16, 15]],
    **{"antennas": 4, "aperture_m": 0.3, "link_budget": "physical", "prior_m": 1.0},
    **{"block_s": 0.01, "slot_s": 1e-5},
)
FIXED = {"time_allocation": tdisac.Fixed(), "eta0": 0.95}


def _missed(trials):
    return trials.block_efficiency * (1 + 1e-6) < trials.block_promise


def test_the_chances_of_a_swap_are_those_of_drawn_priors():
    places, rng = np.array([[0, 0], [1.2, 0.9]]), np.random.default_rng(0)
    exact, priors = np.zeros((2, 2, 2)), np.tile(0.8**2 * np.eye(2), (2, 1, 1))
    wrong, doubts = [], []
    for said in places + 0.8 * rng.standard_normal((3000, 2, 2)):
        wrong.append(np.linalg.norm(said - places) > np.linalg.norm(said - places[::-1]))
        doubts.append(swap_chance(places[::-1] if wrong[-1] else places, exact, said, priors))
    wrong, doubts = np.array(wrong), np.array(doubts)
    assert swap_chances(places, 0.8).sum() == pytest.approx(wrong.mean(), abs=0.015)
    for part in (doubts < 0.1, doubts >= 0.1):
        assert doubts[part].mean() == pytest.approx(wrong[part].mean(), abs=0.03)


def test_users_whose_priors_overlap_are_promised_nothing_while_they_may_be_swapped():
    with pytest.warns(tdisac.ModelWarning, match=r"users\[0\] and users\[1\] for each other"):
        result = oracles.contested(PAIR, "sensing", blocks=2, **FIXED)
    assert result.promised_efficiency == 0 and "mistaken_users" in result.warning_codes
    trials = tdisac.monte_carlo(result, 16)
    swapped = np.linalg.norm(trials.estimates - trials.places, axis=2).min(axis=1) > 1
    assert [x.code for x in trials.warnings] == ["mistaken_users"]
    assert swapped.any() and not trials.block_promise[swapped].any()
    assert trials.block_efficiency[swapped].max() < 0.1 < trials.block_efficiency[~swapped].min()


@pytest.mark.parametrize(("csi", "prior_m"), [("hybrid", 1.0), ("sensing", 0.2)])
def test_pilots_or_a_narrow_prior_end_that_doubt(csi, prior_m):
    result = oracles.contested(replace(PAIR, prior_m=prior_m), csi, **FIXED)
    assert result.promised_efficiency > 1 and "mistaken_users" not in result.warning_codes
    assert tdisac.monte_carlo(result, 3).block_promise.min() > 1


def test_a_body_that_may_be_on_another_lobe_is_promised_nothing_and_sought_again():
    searched = []

    class Watched(tdisac.MaximumLikelihood):
        def locate(self, observation):
            searched.append(observation.expected is None and len(observation.suspected) == 1)
            return super().locate(observation)

    world = tdisac.World(**TYPICAL)
    with pytest.warns(tdisac.ModelWarning, match=r"users\[0\] on a wrong lobe"):
        result = oracles.contested(CROSSINGS, "sensing", world=world, radio="nr", blocks=2, **FIXED)
    trials = tdisac.monte_carlo(result, 8, estimator=Watched())
    wrong = np.linalg.norm(trials.track - trials.true_positions, axis=3)[..., 0] > 0.6
    assert result.promised_efficiency == 0 and wrong.any() and not trials.block_promise[wrong].any()
    assert np.array_equal(searched[1::2], trials.block_promise[:, 0] == 0)


def test_followed_bodies_keep_their_promises_among_sparse_arrays():
    room = replace(CROSSINGS, aps=[[12, 0], [0, 9], [24, 11]], ap_axis_deg=[0, 90, 90])
    room = replace(room, users=[[7, 4], [17, 16], [11, 9]], antennas=12, aperture_m=0.53)
    world = tdisac.World(**TYPICAL)
    result = oracles.contested(room, "sensing", world=world, radio="nr", blocks=3, **FIXED)
    trials = tdisac.monte_carlo(result, 5)
    assert _missed(trials).any(axis=1).sum() <= 1 and trials.summary()["goodput"] > 1
    assert 0.4 < trials.summary()["track_nees"] < 2.5


@pytest.mark.parametrize("csi", ["sensing", "hybrid"])
def test_a_single_search_keeps_the_time_share_on_which_its_promise_rests(csi):
    scenario = replace(OUTDOOR, prior_m=1.0, block_s=5e-4)
    result = tdisac.design(scenario, tdisac.Statistical(), csi=csi, probe="focused", crlb_th=1e-2)
    tradeoff = result._tradeoff
    policy = policy_of(tradeoff.network, tradeoff.radar, result.eta, None, None)
    policy, prior = policy.started_at(scenario.user_positions + np.array([1, 1, 0]))
    assert result.promised_efficiency > 1 and policy.plan(prior).eta == result.eta
