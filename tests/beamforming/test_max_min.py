import cvxpy as cp
import numpy as np
import oracles
import pytest

import tdisac
from tdisac.beamforming.duality import balanced_uplink


def test_one_user_gets_maximum_ratio_less_the_radii():
    h, radius = oracles.gaussian_channels(0, (1, 3, 5)), np.array([[0.3, 0.0, 9.0]])
    result = tdisac.max_min_beamformer(h, noise_w=0.01, p_max_w=2, error_radius=radius)
    expected = 2 * np.maximum(np.linalg.norm(h, axis=2) - radius, 0).sum() ** 2 / 0.01
    assert result.sinr == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("solver", ["scs", "clarabel"])
@pytest.mark.parametrize("shape", [(3, 2, 5), (7, 2, 2), (2, 1, 1), (1, 1, 1)])
def test_perfect_csi_matches_the_unreduced_socp(shape, solver):
    h = oracles.gaussian_channels(4, shape)
    result = tdisac.max_min_beamformer(h, noise_w=0.1, solver=solver)
    assert result.sinr == pytest.approx(oracles.sinr(h, result.w, 0.1).min(), rel=1e-12)
    users, aps, antennas = shape
    w, peak = cp.Variable((aps * antennas, users), complex=True), cp.Variable()
    received = h.reshape(users, -1).conj() @ w
    limits = [cp.norm(w[m * antennas : (m + 1) * antennas], "fro") <= peak for m in range(aps)]
    for k in range(users):
        heard = cp.hstack([cp.multiply(1 - np.eye(users)[k], received[k]), np.sqrt(0.1)])
        limits.append(np.sqrt(result.sinr) * cp.norm(heard) <= cp.real(received[k, k]))
    assert cp.Problem(cp.Minimize(peak), limits).solve(solver="CLARABEL") == pytest.approx(
        1, abs=1e-3
    )


@pytest.mark.parametrize("shape", [(3, 2, 5), (4, 3, 2), (5, 2, 2)])
def test_uplink_duality_comes_close_to_the_conic_optimum(shape):
    h = 10 * oracles.gaussian_channels(4, shape)
    w = balanced_uplink(h[:, None]).w
    found = oracles.sinr(h, w / np.linalg.norm(w, axis=(0, 2)).max(), 1).min()
    assert 0.99 < found / tdisac.max_min_beamformer(h, noise_w=1).sinr <= 1 + 1e-9


def test_users_with_one_channel_share_it():
    h = np.repeat(oracles.gaussian_channels(0, (1, 2, 3)), 2, axis=0)
    snr = np.linalg.norm(h[0], axis=1).sum() ** 2 / 0.1
    for radius in (None, 1e-7):
        result = tdisac.max_min_beamformer(h, noise_w=0.1, error_radius=radius)
        assert result.sinr == pytest.approx(snr / (snr + 2), rel=1e-4)


def test_nothing_is_guaranteed_if_a_channel_may_vanish():
    h = oracles.gaussian_channels(0, (2, 2, 3))
    assert tdisac.max_min_beamformer(h, error_radius=np.linalg.norm(h, axis=2)).sinr == 0
    h[0] = 0
    assert tdisac.max_min_beamformer(h).sinr == 0


def test_the_units_do_not_matter():
    h = oracles.gaussian_channels(0, (3, 2, 4))
    plain = tdisac.max_min_beamformer(h, noise_w=1e-3, error_radius=0.01)
    scaled = tdisac.max_min_beamformer(h * 1e-9, noise_w=1e-18, p_max_w=1e3, error_radius=1e-11)
    assert scaled.sinr == pytest.approx(plain.sinr, rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"channels": np.ones((2, 3))}, r"channels has shape \(2, 3\)"),
        ({"channels": np.full((1, 1, 2), np.nan)}, r"channels\[0, 0, 0\] is .*nan"),
        ({"channels": np.ones((99, 1, 2))}, "99 users.*at most 64"),
        ({"error_radius": np.ones(2)}, r"error_radius has shape \(2,\)"),
        ({"error_radius": -1}, "error_radius holds -1"),
        ({"noise_w": 0}, "noise_w=0"),
        ({"p_max_w": float("nan")}, "p_max_w=nan"),
        ({"solver": "mosek"}, "scs, clarabel"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(tdisac.InputError, match=message):
        tdisac.max_min_beamformer(**{"channels": np.ones((2, 2, 3))} | arguments)
