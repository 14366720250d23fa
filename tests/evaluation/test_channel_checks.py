from dataclasses import replace

import numpy as np
import oracles
import pytest

import tdisac
from tdisac.evaluation.channel_checks import disagreements

HALL = oracles.deployment("hall")


def with_multipath(scenario):
    direct = oracles.channels(scenario)
    rng = np.random.default_rng(1)
    return direct + 0.5 * np.abs(direct) * np.exp(2j * np.pi * rng.random(direct.shape))


def grid(h):
    return h.reshape(*h.shape[:2], HALL.rows, HALL.antennas)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (np.conj, "looks conjugated"),
        (lambda h: grid(h)[..., ::-1], "each row's elements look reversed"),
        (lambda h: grid(h)[:, :, ::-1], "its rows look reversed"),
        (lambda h: h[..., ::-1], "its elements look reversed"),
        (lambda h: grid(h).swapaxes(2, 3), "listed by column"),
        (lambda h: h[[1, 2, 0]], "scenario.users look like its entries [2, 0, 1]"),
        (lambda h: h[:, [1, 0, 2, 3]], "scenario.aps look like its entries [1, 0, 2, 3]"),
        (lambda h: with_multipath(replace(HALL, carrier_hz=39e9)), "another layout"),
        (lambda h: h * 10 ** (30.7 / 20), "That fits scenario.link_budget=paper"),
        (lambda h: h / 10, "20 dB below"),
        (lambda h: h * np.array([1, 1j, -1, -1j])[:, None], "delays were not normalised"),
        (lambda h: h * (np.arange(12) != 6).reshape(3, 4, 1), "dB: users[1] from aps[2]."),
    ],
)
def test_each_mistake_gets_its_one_warning(mistake, message):
    h = with_multipath(HALL)
    (warning,) = disagreements(HALL, mistake(h).reshape(h.shape))
    assert message in warning


@pytest.mark.parametrize("seed", range(10))
def test_multipath_and_a_users_own_phase_are_no_mistake(seed):
    scenario = oracles.random_scenario(seed)
    phases = np.exp(1j * seed * np.arange(3))[:, None, None]
    assert disagreements(scenario, phases * with_multipath(scenario)) == []


def test_a_design_from_python_warns(paper, probe):
    scenario = replace(paper, true_channels=oracles.channels(paper).conj())
    with pytest.warns(tdisac.ModelWarning, match="conjugated"):
        tdisac.design(scenario, tdisac.RZF(), probe=probe, time_allocation=tdisac.Fixed())
