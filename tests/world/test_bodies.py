"""Users with bodies, in the world, the estimator, the design and the filter."""

from dataclasses import replace

import numpy as np
import oracles
import pytest
import scipy.stats

import tdisac
from tdisac.belief.tracks import Lasting
from tdisac.network.radar import Radar
from tdisac.sensing.echoes import observe, point_echoes, waveforms
from tdisac.sensing.information import EchoModel

OUTDOOR = tdisac.load_scenario("outdoor")
SENT = waveforms(tdisac.isotropic_probe(OUTDOOR).factor, 1)
# The first user is 10 m from an AP, and the last is behind it, with a far weaker echo.
HIDDEN = replace(
    OUTDOOR, users=[[35.5, 63, 1.5], [20.8, 62.9, 1.5], [27.5, 41.9, 1.5], [48.1, 41.4, 1.5]]
)


def _echoes(world, rng, scenario=OUTDOOR, sent=SENT):
    return world.echoes(scenario, world.draw(scenario, np.zeros(1), rng), sent, rng)


def _trials(scenario, count, blocks=1, **sizes):
    world = tdisac.World(**sizes)
    result = tdisac.design(scenario, tdisac.RZF(), world=world, blocks=blocks, crlb_th=1e-4)
    return tdisac.monte_carlo(result, count)


@pytest.mark.parametrize("body_m", [1e-6, 0.1])
def test_a_body_has_the_cross_section_of_a_point(body_m):
    world, rng = tdisac.World(body_m=body_m), np.random.default_rng(0)
    mean = np.mean([np.linalg.norm(_echoes(world, rng)) ** 2 for _ in range(150)])
    assert mean == pytest.approx(np.linalg.norm(point_echoes(OUTDOOR, SENT)) ** 2, rel=0.15)


def test_a_body_spreads_in_the_estimated_coordinates_and_moves_as_one():
    bodies = []

    class Watched(tdisac.World):
        def echoes(self, scenario, truth, waveforms, rng):
            bodies.append([truth.bodies[user] - user for user in scenario.users])
            return super().echoes(scenario, truth, waveforms, rng)

    world = Watched(body_m=0.2, speed_mps=1)
    tdisac.monte_carlo(tdisac.design(OUTDOOR, tdisac.RZF(), world=world, blocks=2, crlb_th=1), 1)
    first, second = np.array(bodies)
    assert second == pytest.approx(first, abs=1e-12) and not first[..., 2].any()
    assert first[..., :2].std() == pytest.approx(0.2, rel=0.3)


def test_other_users_and_bodies_that_are_only_declared_are_points():
    world, rng = tdisac.World(body_m=0.1), np.random.default_rng(0)
    posts = OUTDOOR.with_users(OUTDOOR.user_positions + 1)
    truth = world.draw(OUTDOOR, np.zeros(1), rng)
    assert np.array_equal(world.echoes(posts, truth, SENT, rng), point_echoes(posts, SENT))
    declared = replace(world, declared_only=True)
    assert np.array_equal(_echoes(declared, rng), point_echoes(OUTDOOR, SENT))


@pytest.mark.parametrize("body_m", [-0.1, 10, np.nan, "wide"])
def test_a_bad_size_is_refused(body_m):
    with pytest.raises(tdisac.InputError, match=r"impairments\.body_m"):
        tdisac.World(body_m=body_m)


def test_the_paths_information_adds_up_to_the_whole():
    factor = tdisac.focused_probe(OUTDOOR).factor
    model = EchoModel.at(OUTDOOR.geometry, OUTDOOR.user_positions, 2, factor)
    gains = np.random.default_rng(0).normal(size=(3, 3, 4, 2)) @ [1, 1j]
    total = model.path_information(gains, slice(None)).sum(axis=(0, 1)).real
    assert total == pytest.approx(model.information(gains), abs=1e-9 * total.max())


@pytest.mark.parametrize(("scenario", "body_m"), [(OUTDOOR, 0.01), (HIDDEN, 0.1)])
def test_isolated_errors_are_those_that_the_design_expects(scenario, body_m):
    summary = _trials(scenario, 15, body_m=body_m).summary()
    assert summary["found_all"] == 1 and 0.4 < summary["track_nees"] < 1.6
    assert 0.3 * body_m < summary["rmse_m"] / np.sqrt(8) < 2 * body_m


def test_with_no_gates_a_strong_body_takes_one_estimate():
    users = np.array([[33, 65, 1.5], [30, 35, 1.5]])
    scenario = replace(OUTDOOR, users=users.tolist(), antennas=64, aperture_m=0.33)
    world, rng = tdisac.World(body_m=0.1), np.random.default_rng(0)
    sent = waveforms(Radar.aimed(scenario, "focused", 1.0, world).psi_factor, 1e5)
    for _ in range(3):
        seen = observe(scenario, sent, rng, echoes=_echoes(world, rng, scenario, sent))
        found = tdisac.MaximumLikelihood().locate(replace(seen, body_m=0.1))
        assert np.linalg.norm(users[:, None] - found, axis=2).min(axis=1).max() < 0.6


def test_a_filter_is_honest_about_moving_bodies():
    summary = _trials(HIDDEN, 4, blocks=8, body_m=0.1, speed_mps=1).summary()
    assert summary["found_all"] == 1 and 0.4 < summary["track_nees"] < 2.5


def test_a_jump_of_the_glint_is_no_velocity():
    kalman, told, small = tdisac.Kalman(), tdisac.World(speed_mps=1), 0.03**2 * np.eye(2)[None]
    track = tdisac.Track(positions=np.zeros((1, 2)), velocities=None, covariance=np.eye(4)[None])
    for x in [0, 0, 0, 0.45]:
        fix = tdisac.Fix(
            positions=np.array([[x, 0.0]]),
            covariance=small,
            lasting={"glint": Lasting(small, 0.1, abrupt=True)},
            valid=np.array([True]),
        )
        track = kalman.update(kalman.predict(track, 0.01, told), fix)
    assert abs(track.velocities).max() < 1 and track.positions[0, 0] > 0.4


def test_a_glinting_location_has_its_covariance_and_students_tail():
    result = oracles.contested(
        oracles.deployment("outdoor"),
        "sensing",
        scheme=tdisac.RZF(),
        world=tdisac.World(body_m=0.1),
    )
    location = result._tradeoff.measurements(result.eta).location
    errors = (location.draw(np.random.default_rng(0), 40_000) - location.positions)[:, 0, 0]
    whole, glint = location.blocks[0, 0, 0], location.glint[0, 0]
    assert location.glinting and errors.var() == pytest.approx(whole, rel=0.05)
    only = replace(location, covariance=0 * location.covariance, bias=location.glint)
    errors = (only.draw(np.random.default_rng(0), 40_000) - location.positions)[:, 0, 0]
    tail = 2 * scipy.stats.t(4, scale=0.5**0.5).sf(3)
    assert np.mean(abs(errors) > 3 * glint**0.5) == pytest.approx(tail, rel=0.15)
