import cvxpy as cp
import numpy as np
import oracles
import pytest
from scipy.io import loadmat, savemat

import tdisac
from tdisac.beamforming.duality import balanced_uplink


def power_needed(h, sinr, noise, power):
    """The least share of the APs' amplitudes that gives every user `sinr`, with no rescaling."""
    users, aps, antennas = h.shape
    w, peak = cp.Variable((aps * antennas, users), complex=True), cp.Variable()
    received = h.reshape(users, -1).conj() @ w
    limits = [
        cp.norm(w[m * antennas : (m + 1) * antennas], "fro") <= peak * np.sqrt(limit)
        for m, limit in enumerate(np.broadcast_to(power, aps))
    ]
    for k, floor in enumerate(np.broadcast_to(noise, users)):
        heard = cp.hstack([cp.multiply(1 - np.eye(users)[k], received[k]), np.sqrt(floor)])
        limits.append(np.sqrt(sinr) * cp.norm(heard) <= cp.real(received[k, k]))
    return cp.Problem(cp.Minimize(peak), limits).solve(solver="CLARABEL")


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
    assert power_needed(h, result.sinr, 0.1, 1) == pytest.approx(1, abs=1e-3)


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


def test_each_user_has_its_noise_and_each_ap_its_power():
    h, noise, power = oracles.gaussian_channels(1, (3, 2, 3)), [0.01, 0.1, 2], [0.05, 3]
    result = tdisac.max_min_beamformer(h, noise_w=noise, p_max_w=power)
    assert result.user_sinr == pytest.approx(oracles.sinr(h, result.w, np.array(noise)))
    assert (np.linalg.norm(result.w, axis=(0, 2)) ** 2 <= np.multiply(power, 1 + 1e-9)).all()
    assert power_needed(h, result.sinr, noise, power) == pytest.approx(1, abs=1e-3)


def test_the_radii_follow_the_noises_and_the_powers():
    h, noise, power = oracles.gaussian_channels(1, (2, 2, 2)), [0.02, 0.3], [0.2, 3]
    radius = np.array([[0.1, 0.2], [0.15, 0.05]])
    result = tdisac.max_min_beamformer(h, noise_w=noise, p_max_w=power, error_radius=radius)
    proved = tdisac.worst_case_sinr(h, result.w, noise_w=noise, error_radius=radius)
    assert proved == pytest.approx(result.user_sinr, rel=1e-5)

    def share_needed(sinr):
        """By the S-procedure's relaxation, in the user's own units."""
        beams, share = [cp.Variable((4, 4), hermitian=True) for _ in h], cp.Variable()
        sent = cp.real(cp.diag(sum(beams)))
        limits = [cp.sum(sent[2 * m : 2 * m + 2]) <= share * power[m] for m in range(2)]
        for k, channel in enumerate(h.reshape(2, -1)):
            weights, lift = cp.Variable(2, nonneg=True), np.column_stack([np.eye(4), channel])
            corner = -noise[k] - weights @ radius[k] ** 2
            diagonal = cp.diag(cp.hstack([weights[0], weights[0], weights[1], weights[1], corner]))
            form = lift.conj().T @ (beams[k] / sinr - beams[1 - k]) @ lift
            limits += [beams[k] >> 0, form + diagonal >> 0]
        return cp.Problem(cp.Minimize(share), limits).solve(solver="CLARABEL")

    assert share_needed(result.sinr) == pytest.approx(1, abs=5e-3)


@pytest.mark.parametrize("vectors", ["row", "column"])
def test_one_aps_matrix_and_scalars_come_straight_from_matlab(tmp_path, vectors):
    h = oracles.gaussian_channels(2, (3, 1, 4))
    given = {"noise_w": [0.1, 0.2, 0.3], "p_max_w": 2.0, "error_radius": [0.01, 0.02, 0.03]}
    savemat(tmp_path / "own.mat", given | {"channels": h[:, 0]}, oned_as=vectors)
    read = {k: v for k, v in loadmat(tmp_path / "own.mat").items() if not k.startswith("__")}
    result, plain = tdisac.max_min_beamformer(**read), tdisac.max_min_beamformer(h, **given)
    assert result.w.shape == (3, 4) and result.w == pytest.approx(plain.w[:, 0])
    del read["p_max_w"]
    assert tdisac.worst_case_sinr(w=result.w, **read) == pytest.approx(plain.user_sinr)
    assert f"sinr={result.sinr:.6g}" in repr(result) and len(repr(result)) < 100


@pytest.mark.parametrize(("gain", "radius"), [(0, 0), (0, 0.05), (0.01, 0.05)])
def test_a_blocked_user_is_named_and_the_others_are_served(gain, radius):
    h = oracles.gaussian_channels(0, (3, 2, 3))
    h[1] *= gain
    with pytest.warns(tdisac.ModelWarning, match="User 1, counted from 0, is blocked"):
        result = tdisac.max_min_beamformer(h, noise_w=[0.1, 9, 0.2], error_radius=radius)
    others = tdisac.max_min_beamformer(h[::2], noise_w=[0.1, 0.2], error_radius=radius)
    assert result.user_sinr[1] == 0 and not result.w[1].any() and others.sinr > 1
    assert result.user_sinr[::2] == pytest.approx(others.user_sinr, rel=1e-4)
    with pytest.warns(tdisac.ModelWarning, match="User 1"):
        proved = tdisac.worst_case_sinr(h, result.w, noise_w=[0.1, 9, 0.2], error_radius=radius)
    assert proved == pytest.approx(result.user_sinr, rel=1e-5)


def test_the_units_do_not_matter():
    h = oracles.gaussian_channels(0, (3, 2, 4))
    plain = tdisac.max_min_beamformer(h, noise_w=1e-3, error_radius=0.01)
    scaled = tdisac.max_min_beamformer(h * 1e-9, noise_w=1e-18, p_max_w=1e3, error_radius=1e-11)
    assert scaled.sinr == pytest.approx(plain.sinr, rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"channels": np.ones(3)}, r"channels has shape \(3,\)"),
        ({"channels": np.ones((2, 3)), "p_max_w": [1, 2, 3]}, "a matrix of channels is one AP"),
        ({"noise_w": [1, 2, 3]}, r"noise_w has shape \(3,\).*2, one for each user"),
        ({"noise_w": [1, -70]}, r"noise_w\[1\]=-70"),
        ({"p_max_w": [1, 1j]}, "p_max_w is not an array of real numbers"),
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
