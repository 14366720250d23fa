import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tdisac
from tdisac.beamforming import robust
from tdisac.beamforming.reduced import Reduced
from tdisac.beamforming.worst_case.adversary import Adversary
from tdisac.beamforming.worst_case.bounds.relaxation import Relaxation
from tdisac.beamforming.worst_case.bounds.uplink import sinr_bound
from tdisac.beamforming.worst_case.search.tangents import Tangents


def link_of(h, share, solver="scs", noise_w=1.0):
    radius = share * np.linalg.norm(h, axis=2)
    return tdisac.Downlink(
        channels=h,
        error_radius=radius,
        noise_w=noise_w,
        p_max_w=1.0,
        solver=tdisac.Solver(name=solver),
    )


@pytest.mark.parametrize("maximum_ratio", [False, True])
@pytest.mark.parametrize(
    ("shape", "share"), [((2, 2, 4), 0.05), ((3, 2, 4), 0.15), ((3, 1, 2), 0.02)]
)
def test_the_optimum_is_that_of_the_printed_relaxation(shape, share, maximum_ratio):
    link = link_of(oracles.gaussian_channels(0, shape), share)
    beams = robust.climb(link, maximum_ratio=maximum_ratio)
    noise = oracles.tolerated_noise(
        link.channels, link.error_radius, beams.sinr, maximum_ratio=maximum_ratio
    )
    assert noise == pytest.approx(1, abs=1e-3)
    assert beams.sinr <= beams.sinr_bound <= beams.sinr * 1.0001


@pytest.mark.parametrize("seed", range(3))
def test_the_guarantee_is_that_of_the_printed_lmi(seed):
    link = link_of(oracles.gaussian_channels(seed, (3, 3, 4)), 0.1)
    w = link.channels / 4 + oracles.gaussian_channels(seed + 9, (3, 3, 4)) / 20
    proved = tdisac.worst_case_sinr(link.channels, w, noise_w=1, error_radius=link.error_radius)
    assert oracles.tolerated_noise(
        link.channels, link.error_radius, proved.min(), w=w
    ) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("solver", ["scs", "clarabel"])
def test_the_scaled_relaxation_agrees_at_a_high_sinr(solver):
    scenario = oracles.random_scenario(2, aps=2, users=3)
    link = link_of(oracles.channels(scenario), 1e-3, solver, noise_w=1e-10)
    beams, problem = robust.climb(link), Reduced.of(link)
    assert beams.sinr > 1e5
    result = Relaxation(problem, np.full(3, 2.0), None).solve(beams.sinr, link.solver)
    assert result.noise == pytest.approx(1, abs=2e-3)
    assert sinr_bound(problem, result.adversary) == pytest.approx(beams.sinr, rel=2e-3)


@pytest.mark.parametrize("solver", ["scs", "clarabel"])
def test_a_relaxation_of_higher_rank_is_bracketed_and_its_gap_reported(solver):
    link = link_of(10 * oracles.gaussian_channels(1, (2, 3, 2)), 0.85)
    h, radius = link.channels, link.error_radius
    result = tdisac.max_min_beamformer(h, noise_w=1, error_radius=radius, solver=solver)
    assert result.sinr_bound > 1.02 * result.sinr
    assert oracles.tolerated_noise(h, radius, result.sinr_bound * 1.001) < 1
    assert oracles.tolerated_noise(h, radius, result.sinr_bound * 0.995) > 1
    assert oracles.worst_found(h, result.w, radius, 1).min() >= result.sinr


@given(st.integers(0, 1000))
def test_any_adversary_gives_a_valid_bound(seed):
    link = link_of(oracles.gaussian_channels(seed, (3, 2, 3)), 0.1)
    problem = Reduced.of(link)
    adversary = Adversary(
        oracles.gaussian_channels(seed + 1, (3, 2)),
        oracles.gaussian_channels(seed + 2, (3, 2, 2, 3)),
        np.ones(2),
    )
    assert sinr_bound(problem, adversary) >= robust.climb(link).sinr
    assert (
        sinr_bound(problem, adversary, np.ones((3, 2)))
        >= robust.climb(link, maximum_ratio=True).sinr
    )


@given(
    st.integers(0, 1000),
    st.integers(1, 5),
    st.integers(1, 3),
    st.integers(1, 4),
    st.floats(-5, -0.7),
    st.floats(-6, 1),
)
def test_no_error_in_the_balls_breaks_the_guarantee(
    seed, users, aps, antennas, log_share, log_noise
):
    h, noise = oracles.gaussian_channels(seed, (users, aps, antennas)), 10**log_noise
    link = link_of(h, 10**log_share, noise_w=noise)
    w = robust.climb(link).w
    proved = tdisac.worst_case_sinr(h, w, noise_w=noise, error_radius=link.error_radius)
    assert (abs(w) ** 2).sum(axis=(0, 2)).max() == pytest.approx(1)
    assert (oracles.worst_found(h, w, link.error_radius, noise) >= proved * (1 - 1e-9)).all()
    assert proved.min() > 0


@pytest.mark.parametrize("maximum_ratio", [False, True])
@pytest.mark.parametrize(("share", "noise_w"), [(1e-3, 1e-4), (0.05, 1.0), (0.15, 1e-3)])
def test_the_elasticity_matches_finite_differences(share, noise_w, maximum_ratio):
    h = oracles.gaussian_channels(0, (3, 2, 4))
    below, at, above = (
        robust.climb(link_of(h, share * np.exp(x), noise_w=noise_w), maximum_ratio=maximum_ratio)
        for x in (-0.01, 0, 0.01)
    )
    assert at.sinr_elasticity == pytest.approx(np.log(below.sinr / above.sinr) / 0.02, rel=1e-3)


def test_rank_two_tangents_act_as_their_dense_matrices():
    users, p, size = 3, 2, 8
    partners = oracles.gaussian_channels(0, (users, users, p, users))
    columns = oracles.gaussian_channels(1, (users, users, users))
    half = oracles.gaussian_channels(2, (users, 2, users, users))
    places, dense = np.array([[0, 7], [6, 7], [4, 7]]), half + half.conj().swapaxes(2, 3)
    partners[0, 0, 0] = partners[2, 2, 0] = 0
    full = np.zeros((users, size, users, users), complex)
    full[:, :6] = np.einsum("uij,ujak->ujaik", columns, partners.conj()).reshape(3, 6, 3, 3)
    full += full.conj().swapaxes(2, 3)
    full[np.arange(users)[:, None], places] = dense

    tangents = Tangents(size, places, dense, columns, partners)
    rng = np.random.default_rng(0)
    values, step = rng.random((users, users)), rng.random(size)
    products = np.einsum("uvij,uj,uwji->vw", full, values, full).real
    np.testing.assert_allclose(tangents.products(values), products, atol=1e-12)
    np.testing.assert_allclose(tangents.along(step), np.einsum("v,uvij->uij", step, full))
    np.testing.assert_allclose(tangents.traces(), np.einsum("uvii->v", full).real)


def test_many_users_reach_their_bound_in_few_steps():
    h = oracles.channels(oracles.random_scenario(0, aps=2, users=7))
    beams = robust.climb(link_of(h, 1e-3, noise_w=1e-10))
    assert beams.sinr == pytest.approx(beams.sinr_bound, rel=1e-5)
    assert beams.history[0].iterations < 35
