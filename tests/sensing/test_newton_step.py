import numpy as np
import oracles
import pytest

from tdisac.arrays import adjoint
from tdisac.sensing.fisher import Targets
from tdisac.sensing.newton import NewtonSystem, Point


@pytest.mark.parametrize(("aps", "users", "antennas"), [(2, 2, 21), (3, 1, 8), (3, 3, 3)])
def test_the_step_solves_newtons_equation_by_finite_differences(aps, users, antennas):
    targets = Targets.of(oracles.random_scenario(3, aps, users, antennas=antennas, rcs="rayleigh"))
    identity = targets.identity
    factor = identity + 0.2 * oracles.gaussian_channels(0, identity.shape)
    point, power = Point(targets, factor), adjoint(factor) @ factor
    weight = 0.05 * point.value

    def value(change):
        return Point(targets, factor @ np.linalg.cholesky(identity + change)).value

    def merit(change):
        return value(change) - weight * np.linalg.slogdet(identity + change)[1].sum()

    def trace(left, right):
        return np.einsum("mij,mji->m", left, right).real

    system = NewtonSystem(point, factor, np.full(identity.shape[:2], weight))
    step, decrease = system.solve(weight)
    np.testing.assert_allclose(trace(power, step), 0, atol=1e-10)
    assert -oracles.first_difference(merit, step, 1e-3) / decrease == pytest.approx(1, rel=1e-6)
    for seed in range(1, 5):
        change = oracles.gaussian_channels(seed, identity.shape)
        change = change + adjoint(change)
        slope = oracles.first_difference(value, change, 1e-3)
        assert -trace(system.descent, change).sum() / slope == pytest.approx(1, rel=1e-6)
        change -= power * (trace(power, change) / trace(power, power))[:, None, None]
        curvature = oracles.second_difference(merit, step, change, 2e-3)
        slope = oracles.first_difference(merit, change, 1e-3)
        assert -curvature / slope == pytest.approx(1, rel=1e-5)
