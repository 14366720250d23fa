import cvxpy as cp
import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tdisac
from tdisac.arrays import psd_factor
from tdisac.model.channels import echo_gains


def crlb(scenario, factor):
    return np.trace(tdisac.crlb_matrix(scenario, factor))


@given(st.integers(0, 1000), st.integers(1, 3), st.integers(1, 3), st.sampled_from([8, 11]))
def test_crlb_matches_finite_differences_of_the_full_model(seed, aps, users, antennas):
    scenario = oracles.random_scenario(seed, aps, users, antennas=antennas, rcs="rayleigh")
    factor = oracles.gaussian_channels(seed, (aps, antennas, 2))
    expected = oracles.crlb_by_differences(scenario, factor)
    np.testing.assert_allclose(
        tdisac.crlb_matrix(scenario, factor), expected, atol=1e-4 * expected.max()
    )


def test_the_delivered_probe_has_the_reported_crlb(paper, probe):
    expected = np.trace(oracles.crlb_by_differences(paper, probe.factor))
    assert crlb(paper, probe.factor) == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize("focused", [True, False])
def test_closed_forms_for_angle_and_range(focused):
    n, r, theta = 65, 20.0, np.pi / 4
    radial, across = np.array([[np.cos(theta), np.sin(theta)], [-np.sin(theta), np.cos(theta)]])
    scenario = tdisac.Scenario(
        aps=[[0, 0]], ap_axis_deg=0, users=[r * radial], antennas=n, aperture_m=0.5
    )
    factor = oracles.steering(scenario, 0, r * radial)[:, None] if focused else np.eye(n)
    bound = tdisac.crlb_matrix(scenario, factor[None] / np.sqrt(n))
    gain = (n if focused else 2) * abs(echo_gains(scenario).item()) ** 2 / scenario.noise_w
    spread = (0.5 / (n - 1) * np.sin(theta)) ** 2
    common = gain * scenario.geometry.wavenumber**2 * spread * n * (n**2 - 1)
    assert across @ bound @ across / r**2 == pytest.approx(6 / common, rel=1e-3, abs=0)
    assert radial @ bound @ radial == pytest.approx(
        360 * r**4 / (common * spread * (n**2 - 4)), rel=1e-3, abs=0
    )


@pytest.mark.parametrize(("seed", "users", "antennas"), [(0, 1, 6), (1, 2, 7)])
def test_the_probe_matches_the_papers_sdp_on_full_matrices(seed, users, antennas):
    scenario = oracles.random_scenario(seed, 2, users, antennas=antennas, rcs="rayleigh")
    size, count = 2 * antennas, 2 * users
    jacobian = oracles.echo_jacobian(scenario, np.eye(size).reshape(2, antennas, size) + 0j)
    # Scale the parameters so that the isotropic FIM is I. The triangle keeps positions apart.
    isotropic = (jacobian.conj().T @ jacobian).real / antennas
    root = np.linalg.cholesky(np.linalg.inv(isotropic))
    slopes = (jacobian @ root).reshape(size, 2, antennas, -1)
    real = [cp.Variable((size, size), PSD=True) for _ in range(2)]
    lift = np.hstack([np.eye(antennas), 1j * np.eye(antennas)])
    psi = [lift @ x @ lift.conj().T for x in real]
    maps = np.einsum("nmai,nmbj->mijba", slopes.conj(), slopes).reshape(2, len(root) ** 2, -1)
    entries = sum(cp.real(maps[m] @ cp.vec(psi[m], order="C")) for m in range(2))
    fim = cp.reshape(entries, root.shape, order="C")
    scale = np.linalg.norm(root[:count])
    problem = cp.Problem(
        cp.Minimize(cp.matrix_frac(root[:count].T / scale, (fim + fim.T) / 2)),
        [cp.real(cp.trace(p)) <= 1 for p in psi] + [cp.trace(x) <= 1 for x in real],
    )
    problem.solve(solver="SCS", eps=1e-6, max_iters=4000)
    factor = psd_factor(np.array([p.value for p in psi]))
    factor = np.concatenate([factor, 1e-3 * np.stack([np.eye(antennas)] * 2)], axis=2)  # No nulls.
    factor /= np.linalg.norm(factor, axis=(1, 2), keepdims=True)
    achieved = np.trace(oracles.crlb_by_differences(scenario, factor))
    probe = tdisac.optimal_probe(scenario)
    assert crlb(scenario, probe.factor) == pytest.approx(achieved, rel=2e-4, abs=0)
    assert crlb(scenario, probe.factor) <= achieved * (1 + probe.gap + 1e-6)


def test_arrays_all_along_x_share_a_steering_vector_and_still_solve():
    scenario = tdisac.paper_scenario(ap_axis_deg=0)
    steering = scenario.geometry.steering(scenario.user_positions)
    np.testing.assert_allclose(steering[0, 2], steering[2, 2], atol=1e-9)
    result = tdisac.design(scenario)
    expected = np.trace(oracles.crlb_by_differences(scenario, result.psi_factor))
    assert result.crlb_bar == pytest.approx(expected, rel=1e-4, abs=0)
    assert result.efficiency > 10


def test_a_user_that_cannot_be_located_is_named():
    scenario = tdisac.Scenario(aps=[[0, 0]], ap_axis_deg=0, users=[[5, 10], [20, 0]])
    with pytest.raises(tdisac.InputError, match=r"^scenario.users\[1\]=\[20.0, 0.0\]: the echoes"):
        tdisac.optimal_probe(scenario)


def test_more_unknowns_than_echoes_are_refused():
    with pytest.raises(tdisac.InputError, match="the echoes cannot determine"):
        tdisac.optimal_probe(oracles.random_scenario(0, aps=1, users=6, antennas=2))


def test_silence_locates_nobody(paper):
    assert crlb(paper, np.zeros((3, 21, 1))) == np.inf


@pytest.mark.parametrize(
    "scenario", [oracles.random_room(2), oracles.random_scenario(1, rcs="rayleigh")]
)
def test_the_gram_form_of_the_information_matches_the_residuals(scenario, monkeypatch):
    factor = tdisac.focused_probe(scenario).factor
    exact = tdisac.crlb_matrix(scenario, factor)
    monkeypatch.setattr("tdisac.sensing.fisher._MOST_ENTRIES", 0)
    assert abs(tdisac.crlb_matrix(scenario, factor) - exact).max() < 1e-7 * exact.max()
    with pytest.raises(tdisac.InputError, match="cannot determine"):
        tdisac.focused_probe(tdisac.Scenario(aps=[[0, 0]], ap_axis_deg=0, users=[[9, 0], [3, 4]]))


def test_an_optimal_probe_that_would_take_hours_is_refused():
    with pytest.raises(tdisac.InputError, match="use probe=focused"):
        tdisac.optimal_probe(oracles.random_scenario(0, 16, 64, antennas=65))
