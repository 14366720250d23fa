from dataclasses import replace

import numpy as np
import oracles
import pytest
from scipy.special import j0

import tdisac

TIMES = np.array([0.001, 0.003])


def draws(scenario, count=400, **impairments):
    rng, world = np.random.default_rng(0), tdisac.World(**impairments)
    truths = [world.draw(scenario, TIMES, rng) for _ in range(count)]
    direct = tdisac.channels_at(scenario.geometry, scenario.user_positions)
    return np.array([t.uplink for t in truths]), np.array([t.downlink for t in truths]), direct


def test_with_no_impairment_the_world_is_the_line_of_sight_or_the_given_channels(paper):
    up, down, direct = draws(paper, 1)
    assert np.array_equal(up[0], direct) and np.array_equal(down[0, 1], direct)
    given = oracles.gaussian_channels(0, direct.shape)
    up, down, _ = draws(replace(paper, true_channels=given), 1)
    assert np.allclose(up[0], given) and np.allclose(down[0], given)


def test_an_aps_phase_error_is_shared_by_its_users_and_hidden_from_the_uplink(paper):
    up, down, direct = draws(paper, phase_error_deg=5)
    angles = np.angle(down / direct, deg=True)
    assert np.allclose(up, direct) and np.allclose(angles, angles[:, :1, :1, :, :1])
    assert angles.std() == pytest.approx(5, rel=0.06)


def test_multipath_has_its_power_and_fades_as_clarke_says(paper):
    up, down, direct = draws(paper, rician_k_db=-30, speed_mps=1)
    up, down = up / abs(direct) / 1000**0.5, down / abs(direct) / 1000**0.5
    assert np.mean(abs(up) ** 2) == pytest.approx(1, rel=0.02)
    assert np.mean(abs(down) ** 2) == pytest.approx(1, rel=0.02)
    kept = (down * up[:, None].conj()).mean(axis=(0, 2, 3, 4))
    assert kept == pytest.approx(j0(paper.geometry.wavenumber * TIMES), abs=0.015)


def test_offsets_and_motion_turn_the_carrier_by_their_lengths(paper):
    k = paper.geometry.wavenumber
    up, _, direct = draws(paper, antenna_offset_m=1e-4)
    assert np.angle(up / direct).std() == pytest.approx(k * 1e-4, rel=0.05)
    up, down, _ = draws(paper, speed_mps=0.1)
    turned = np.angle(down / direct).std(axis=(0, 2, 3, 4))
    assert np.allclose(up, direct) and turned == pytest.approx(k * 0.1 * TIMES / 2**0.5, rel=0.05)


def test_main_keeps_the_papers_balls_and_says_what_they_leave_out(paper, probe):
    plain = tdisac.design(paper, probe=probe)
    result = tdisac.design(paper, probe=probe, world=tdisac.World(antenna_offset_m=1e-4))
    assert result.efficiency == plain.efficiency and "not the impairments" in result.warnings[0]
    assert tdisac.monte_carlo(result, 3).efficiency.max() < 12


@pytest.mark.parametrize("field", ["antenna_offset_m", "phase_error_deg", "speed_mps"])
@pytest.mark.parametrize("value", [-1, np.nan, "2 cm"])
def test_an_absurd_impairment_is_refused(field, value):
    with pytest.raises(tdisac.InputError, match=f"impairments.{field}="):
        tdisac.World(**{field: value})


def test_a_world_gives_its_instants():
    assert tdisac.World().instants(0.8) == pytest.approx([0.4])
    assert tdisac.World(speed_mps=1).instants(0.8) == pytest.approx([0.1, 0.3, 0.5, 0.7])
