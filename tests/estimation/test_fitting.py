import numpy as np
import oracles
import pytest

from tdisac.estimation.fitting import Fitter
from tdisac.sensing.echoes import observe, waveforms

SCENARIO = oracles.random_scenario(3, aps=2, users=3, antennas=5, aperture_m=0.05, echo_gain_db=40)
SEEN = observe(
    SCENARIO, waveforms(oracles.gaussian_channels(0, (2, 5, 2)), 1.0), np.random.default_rng(0)
)
POINTS = np.random.default_rng(1).uniform(0, 50, (8, 2))


def explained(positions):
    """The energy that dense least squares on the independent model explains."""
    units = np.eye(4 * len(positions)).reshape(-1, len(positions), 2, 2)
    columns = np.array(
        [oracles.echo_mean(SCENARIO, positions, unit, SEEN.waveforms).ravel() for unit in units]
    ).T
    return np.linalg.norm(columns @ np.linalg.lstsq(columns, SEEN.echoes.ravel())[0]) ** 2


@pytest.mark.parametrize("users", [[0, 1, 2], [0, 1, 1]], ids=["apart", "coincident"])
def test_a_fit_is_that_of_dense_least_squares(users):
    fitter = Fitter(SEEN, False)
    gained = fitter.empty.cost - fitter.fit(POINTS[users]).cost
    assert gained == pytest.approx(explained(POINTS[np.unique(users)]), rel=1e-8)


def test_a_users_worth_is_what_is_lost_without_it():
    points = POINTS[:3]
    lost = [explained(points) - explained(np.delete(points, k, axis=0)) for k in range(3)]
    np.testing.assert_allclose(Fitter(SEEN, False).fit(points).worth, lost, rtol=1e-7)


def test_each_choice_explains_most_of_what_is_left():
    fitter, taken = Fitter(SEEN, False), [0]
    for _ in range(3):
        rest = set(range(len(POINTS))) - set(taken)
        taken.append(max(rest, key=lambda k: explained(POINTS[[*taken, k]])))
    chosen = fitter.choose(fitter.fit(POINTS[:1]), POINTS[1:], 3)
    np.testing.assert_array_equal(chosen, POINTS[taken[1:]])


def test_refining_ends_where_no_nudge_explains_more():
    found = Fitter(SEEN, False).refine(SCENARIO.user_positions + 0.2).positions
    nudges = 0.01 * np.vstack([np.eye(6), -np.eye(6)]).reshape(-1, 3, 2)
    assert explained(found) > max(explained(found + nudge) for nudge in nudges)
