import dataclasses

import numpy as np
import pytest

import tdisac
from tdisac.sensing.echoes import observe, waveforms
from tdisac.sensing.fisher import crlb_matrix
from tdisac.sensing.probes import focused_probe

ROOM = tdisac.Scenario(
    aps=[[4, 0, 4], [8, 3, 4], [0, 5, 3.5]],
    ap_axis_deg=[0, 90, 270],
    ap_tilt_deg=20,
    users=[[2, 2, 1.9], [5.5, 3, 0.6], [3.5, 4.5, 1.2]],
    area_m=[1, 1, 0, 7, 6, 2.5],
    rows=3,
    antennas=8,
    spacing_wavelengths=1.5,
    link_budget="physical",
)


def seen(scenario, seed=0, slots=1.0):
    sent = waveforms(focused_probe(scenario).factor, scenario.samples(slots))
    return observe(scenario, sent, np.random.default_rng(seed))


def errors(scenario, estimates):
    rays = estimates - scenario.user_positions[:, None]
    return rays[np.arange(len(rays)), np.linalg.norm(rays, axis=2).argmin(axis=1)]


def test_ml_attains_the_crlb_with_estimated_heights():
    information = np.linalg.inv(crlb_matrix(ROOM, focused_probe(ROOM).factor))
    ml = tdisac.MaximumLikelihood()
    misses = np.array([errors(ROOM, ml.locate(seen(ROOM, i))).ravel() for i in range(40)])
    assert 0.8 < np.einsum("ti,ij,tj->", misses, information, misses) / misses.size < 1.25


def test_music_finds_heights():
    assert abs(errors(ROOM, tdisac.Music().locate(seen(ROOM)))).max() < 1e-3


@pytest.mark.parametrize("estimator", [tdisac.MaximumLikelihood(), tdisac.Music()])
@pytest.mark.parametrize(
    "users",
    [
        ROOM.users,
        [[2, 2, 1.52], [5.5, 3, 1.5], [3.5, 4.5, 1.51]],
        [[2, 2, 0.5], [2, 2, 1.5], [3.5, 4.5, 1.5]],
    ],
    ids=["apart", "a centimetre apart", "one above another"],
)
def test_each_user_gets_its_own_known_height(estimator, users):
    scenario = dataclasses.replace(ROOM, users=users, estimate_height=False)
    misses = errors(scenario, estimator.locate(seen(scenario)))
    assert abs(misses).max() < 1e-3
    assert not misses[:, 2].any()


@pytest.mark.parametrize("estimator", [tdisac.MaximumLikelihood(), tdisac.StackedMusic()])
def test_the_known_heights_are_used_even_where_the_search_fails(estimator):
    scenario = dataclasses.replace(ROOM, users=ROOM.users[:2], estimate_height=False)
    estimates = estimator.locate(seen(scenario, slots=1e-12))
    assert sorted(estimates[:, 2]) == [0.6, 1.9]


@pytest.mark.parametrize("estimator", [tdisac.MaximumLikelihood(), tdisac.Music()])
@pytest.mark.parametrize("rows", [1, 3])
def test_known_heights_of_zero_give_the_flat_estimates(estimator, rows):
    aps, users = np.array(ROOM.aps) * [1, 1, 0], np.array(ROOM.users) * [1, 1, 0]
    level = dataclasses.replace(
        ROOM, aps=aps, users=users, rows=rows, area_m=[1, 1, 7, 6], estimate_height=False
    )
    flat = dataclasses.replace(level, aps=aps[:, :2], users=users[:, :2])
    estimates = estimator.locate(seen(flat))
    assert abs(errors(flat, estimates)).max() < 1e-3
    expected = np.pad(estimates, [(0, 0), (0, 1)])
    np.testing.assert_allclose(estimator.locate(seen(level)), expected, rtol=0, atol=1e-9)


def test_a_box_with_too_many_points_is_refused():
    scenario = dataclasses.replace(ROOM, spacing_wavelengths=40, area_m=[-99, -99, 0, 99, 99, 50])
    with pytest.raises(tdisac.InputError, match=r"narrow scenario\.area_m"):
        tdisac.Music().locate(seen(scenario))
