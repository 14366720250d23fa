from itertools import combinations_with_replacement

import numpy as np
import oracles
import pytest

from tdisac.beamforming.downlink import at_power
from tdisac.beamforming.reduced import Reduced
from tdisac.beamforming.worst_case import certificate
from tdisac.beamforming.worst_case.family import Family
from tdisac.beamforming.worst_case.search.barrier import Barrier
from tdisac.beamforming.worst_case.search.newton import NewtonSystem

WEIGHT = 0.3


def family_of(kind, h):
    users, aps, size = h.shape
    if kind == "free":
        basis = oracles.gaussian_channels(2, (users, aps * size, aps * size)) / (aps * size) ** 0.5
        return Family(np.concatenate([basis, 1j * basis], axis=2))
    if kind == "mrt":
        unit = h / np.linalg.norm(h, axis=2, keepdims=True)
        directions = np.einsum("kmd,mp->kmdp", unit, np.eye(aps))
        return Family(directions.reshape(users, -1, aps), nonnegative=True)
    return None


@pytest.mark.parametrize(
    ("kind", "shape", "served", "thin"),
    [
        ("free", (3, 2, 3), range(3), False),
        ("free", (3, 4, 3), range(3), True),
        ("mrt", (3, 2, 3), range(3), False),
        ("mrt", (6, 11, 2), range(6), True),
        ("fixed", (3, 2, 3), range(3), False),
        ("fixed", (3, 2, 3), [0, 2], False),
    ],
)
def test_the_gradient_and_hessian_match_finite_differences(kind, shape, served, thin):
    h, served = oracles.gaussian_channels(0, shape), np.array(served)
    problem = Reduced(h, 0.1 * np.linalg.norm(h, axis=2), basis=None, amplitude=1.0)
    family = family_of(kind, h)
    w = at_power(h + (kind != "mrt") * 0.2 * oracles.gaussian_channels(1, shape), 0.7)
    multipliers, sinr = certificate.first_multipliers(problem, w)
    gamma = 0.6 * (sinr.min(keepdims=True) if family else sinr[served])
    barrier = Barrier(problem, served, family)
    point, beams = barrier.point(w, multipliers, gamma), len(barrier.owner)
    assert (barrier.dense_beams.shape[1] < beams) == thin

    def moved(x):
        return w + (barrier.directions @ x[:beams].reshape(len(w), -1, 1)).reshape(shape)

    def merit(x):
        scaled = multipliers.copy()
        scaled[served] *= 1 + x[barrier.lambda_at]
        return barrier.point(moved(x), scaled, gamma * (1 + x[barrier.gamma_start :])).merit(WEIGHT)

    def phases(x):
        return np.angle((h * moved(x).conj()).sum(axis=(1, 2)))

    duals = np.full((len(served), len(w)), WEIGHT), np.full(len(point.slack), WEIGHT)
    system = NewtonSystem(barrier, point, np.linalg.inv(point.factor), *duals)
    gradient, hessian = system.gradient(WEIGHT), np.subtract(*system.curvature(*duals))

    # Two directions in each of z, λ and γ, so that no block can hide behind a larger one.
    block = np.searchsorted([beams, barrier.gamma_start], np.arange(len(gradient)), side="right")
    rng = np.random.default_rng(0)
    directions = [
        rng.normal(size=len(block)) * (block == b) for b in np.repeat(np.unique(block), 2)
    ]
    directions = [d / np.linalg.norm(d) for d in directions]
    for d in directions:
        assert gradient @ d == pytest.approx(oracles.first_difference(merit, d, 1e-3), rel=1e-6)
    for a, b in combinations_with_replacement(directions, 2):
        pinned = np.dot(*(oracles.first_difference(phases, d, 1e-3) for d in (a, b)))
        expected = pinned - oracles.second_difference(merit, a, b, 1e-3)
        assert a @ hessian @ b == pytest.approx(expected, rel=1e-5, abs=1e-7)
