"""Many APs: what runs, what is refused, and the methods that only they use."""

import numpy as np
import pytest

import tdisac
from tdisac.arrays import complex_normal
from tdisac.beamforming import anchored
from tdisac.beamforming.duality import balanced_uplink


def layout(users, aps, antennas=2):
    rng = np.random.default_rng(0)
    return tdisac.Scenario(
        aps=rng.uniform(0, 200, (aps, 2)),
        users=rng.uniform(0, 200, (users, 2)),
        ap_axis_deg=0,
        antennas=antennas,
        spacing_wavelengths=0.5,
        carrier_hz=3.5e9,
        link_budget="physical",
        block_s=0.01,
        slot_s=1e-5,
    )


@pytest.mark.parametrize(
    ("size", "options", "remedy"),
    [
        ((40, 100), {}, "Use scheme=statistical csi=pilots crlb_th=null,"),
        ((40, 100), {"scheme": tdisac.RZF(), "csi": "pilots"}, "Use crlb_th=null,"),
        ((40, 100), {"scheme": tdisac.MRT(), "csi": "perfect", "crlb_th": None}, "=statistical,"),
        ((4, 100), {"csi": "hybrid"}, "32 APs. Use scheme=statistical csi=pilots,"),
        ((8, 128, 8), {"scheme": tdisac.RZF()}, "probe=optimal.*use probe=focused"),
        ((2, 128, 9), {"scheme": tdisac.RZF(), "probe": "isotropic"}, "at most 8 an AP"),
        ((4, 100), {"csi": "located"}, "csi=located takes at most 32 APs"),
        ((4, 100, 128), {}, "at most 81 elements an AP, or at most 64 APs"),
        ((33, 128), {}, "at most 4,096, such as 32 users"),
        ((2, 129), {}, "128"),
    ],
)
def test_what_is_too_large_is_refused_with_what_to_use(size, options, remedy):
    with pytest.raises(tdisac.InputError, match=remedy):
        tdisac.design(layout(*size), **options)


def test_exact_channels_may_have_more_pairs_than_those_with_errors():
    h = complex_normal(np.random.default_rng(0), (32, 128, 1))
    found = tdisac.max_min_beamformer(h, noise_w=1.0)
    forcing = np.linalg.pinv(h[..., 0].conj())
    assert found.sinr > 1 / (np.abs(forcing) ** 2).sum(axis=1).max()
    assert np.linalg.norm(found.w, axis=(0, 2)).max() <= 1 + 1e-9
    with pytest.raises(tdisac.InputError, match="error_radius=None"):
        tdisac.max_min_beamformer(h, error_radius=0.01)


def test_proofs_taken_in_turn_equal_those_taken_together():
    rng = np.random.default_rng(1)
    h = complex_normal(rng, (3, 16, 2))
    w = h + 0.3 * complex_normal(rng, h.shape)
    together = tdisac.worst_case_sinr(h, w, noise_w=1.0, error_radius=0.1)
    h, w = (np.pad(x, ((0, 0), (0, 4), (0, 0))) for x in (h, w))  # Silent APs change nothing.
    assert together.min() > 1
    assert tdisac.worst_case_sinr(h, w, noise_w=1.0, error_radius=0.1) == pytest.approx(together)


def test_local_leaks_act_as_channels_that_only_one_ap_has():
    rng = np.random.default_rng(2)
    h, local = 5 * complex_normal(rng, (3, 2, 4, 3)), complex_normal(rng, (3, 4, 3, 2))
    serving = np.array([[1, 1, 0, 1], [1, 1, 1, 1], [0, 1, 1, 0]], bool)
    whole = np.einsum("kmns,ma->kasmn", local, np.eye(4)).reshape(3, 8, 4, 3)
    expected = balanced_uplink(np.concatenate([h, whole], axis=1), 5, serving=serving).w
    assert balanced_uplink(h, 5, local=local, serving=serving).w == pytest.approx(
        expected, abs=1e-5
    )


def test_a_covariance_cut_to_each_aps_block_gives_nearly_the_same_beams(monkeypatch):
    def promised(channels):
        monkeypatch.setattr(anchored, "_MOST_CHANNELS", channels)
        scheme, world = tdisac.Statistical(outage_target=0.1), tdisac.World(phase_error_deg=10)
        result = tdisac.design(layout(3, 20, 4), scheme, csi="pilots", crlb_th=None, world=world)
        return result.promised_efficiency

    cut, whole = promised(6), promised(256)
    assert cut != whole and cut == pytest.approx(whole, rel=0.02)


def test_many_single_antennas_keep_their_promise():
    world = tdisac.World(antenna_offset_m=0.02, phase_error_deg=10, rician_k_db=10)
    scheme, csi = tdisac.Statistical(outage_target=0.1), tdisac.Pilots(pilot_dbm=-10)
    result = tdisac.design(layout(3, 24, 1), scheme, csi=csi, crlb_th=None, world=world)
    delivered = tdisac.monte_carlo(result, 10).efficiency
    assert (delivered < result.promised_efficiency).sum() <= 3
    assert result.promised_efficiency > 0.7 * delivered.mean() > 0
