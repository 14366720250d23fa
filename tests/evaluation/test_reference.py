"""Results of an independent prototype on the paper's scenario."""

from collections import namedtuple

import numpy as np
import oracles
import pytest

import tdisac

Point = namedtuple("Point", "p_s_dbm p_max_dbm crlb_th crlb_bar eta_max main ei_nominal ei mrt")
POINTS = [
    (40, 30, 1e-11, 4.43596e-11, 0.95564, 17.4492, 620417.0, 16.9519, 6.94054),
    (40, 30, 2e-11, 4.43596e-11, 0.97782, 17.4609, 620417.0, 16.641, 7.074),
    (35, 30, 1e-11, 1.40277e-10, 0.859723, 15.6978, 620417.0, 15.2504, 6.24392),
    (35, 30, 2e-11, 1.40277e-10, 0.929861, 16.4691, 620417.0, 15.8249, 6.72704),
    (35, 30, 1e-10, 1.40277e-10, 0.985972, 16.5219, 620416.0, 14.7574, 7.01739),
    (35, 20, 1e-11, 1.40277e-10, 0.859723, 13.5608, 62041.7, 13.4782, 6.2087),
    (40, 40, 1e-11, 4.43596e-11, 0.95564, 18.4441, 6204170.0, 17.4783, 6.94458),
]


@pytest.fixture(params=POINTS, ids=lambda row: "-".join(map(str, row[:3])))
def point(request):
    return Point(*request.param)


def verified(paper, probe, point, scheme, **options):
    result = tdisac.design(
        paper,
        scheme,
        p_s_dbm=point.p_s_dbm,
        p_max_dbm=point.p_max_dbm,
        crlb_th=point.crlb_th,
        probe=probe,
        **options,
    )
    assert result.crlb_bar == pytest.approx(point.crlb_bar, rel=1e-3, abs=0)
    assert result.eta_max == pytest.approx(point.eta_max, rel=1e-4)
    assert result.crlb <= point.crlb_th * (1 + 1e-6)
    for array, axes, dbm in (
        (result.w, (0, 2), point.p_max_dbm),
        (result.psi_factor, (1, 2), point.p_s_dbm),
    ):
        assert (abs(array) ** 2).sum(axis=axes).max() <= 10 ** (dbm / 10 - 3) * (1 + 1e-6)
    h = oracles.channels(paper)
    radius = 373 * np.sqrt(result.crlb) * np.linalg.norm(h, axis=2)
    found = oracles.worst_found(h, result.w, radius, 1e-10, starts=2)
    assert (found >= result.user_sinr * (1 - 1e-8)).all()
    assert found.min() < result.sinr * 1.01
    return result


def test_crlb_of_the_isotropic_and_the_optimal_probe(paper, probe):
    isotropic = np.tile(np.eye(21) / np.sqrt(21), (3, 1, 1))
    for factor, expected in ((isotropic, 3.07763e-09), (probe.factor, 4.43596e-10)):
        assert np.trace(tdisac.crlb_matrix(paper, factor)) == pytest.approx(
            expected, rel=1e-4, abs=0
        )


def test_main(paper, probe, point):
    result = verified(paper, probe, point, tdisac.Main())
    assert result.efficiency == pytest.approx(point.main, rel=1e-4)
    assert result.efficiency <= result.efficiency_bound <= result.efficiency * (1 + 1e-5)


@pytest.mark.parametrize("solver", ["scs", "clarabel"])
def test_ei(paper, probe, point, solver):
    result = verified(paper, probe, point, tdisac.EI(), solver=solver)
    assert result.eta == result.eta_max
    assert result.nominal_sinr == pytest.approx(point.ei_nominal, rel=1e-4)
    assert result.efficiency == pytest.approx(point.ei, rel=1e-4)


def test_mrt(paper, probe, point):
    result = verified(paper, probe, point, tdisac.MRT())
    assert (
        point.mrt <= result.efficiency <= result.efficiency_bound <= result.efficiency * (1 + 5e-4)
    )
    h = oracles.channels(paper)
    along = np.einsum("kmn,kmn->km", h.conj(), result.w) / np.linalg.norm(h, axis=2)
    np.testing.assert_allclose(along, np.linalg.norm(result.w, axis=2), atol=1e-10)
