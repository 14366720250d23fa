"""The probes that a design can ask for by name."""

import numpy as np

from tdisac.arrays import energy
from tdisac.errors import bad_value, check_choice
from tdisac.model.scenario import Scenario
from tdisac.sensing.covariance import Probe, optimal_probe
from tdisac.sensing.fisher import Targets, check_identifiable

_MAX_ISOTROPIC_ENTRIES = 1 << 24


def focused_probe(scenario: Scenario) -> Probe:
    """F_m ∝ [a_1m … a_Km]: a stream of equal power at each user."""
    check_identifiable(scenario, Targets.of(scenario))
    steering = scenario.geometry.steering(scenario.user_positions)
    factor = steering.transpose(1, 2, 0)
    return Probe(factor / np.sqrt(len(steering) * energy(factor, 1))[:, None], None)


def isotropic_probe(scenario: Scenario) -> Probe:
    """Ψ_m = I/N, which presumes nothing about where the users are."""
    aps, elements = len(scenario.geometry.centres), scenario.elements
    if aps * elements**2 > _MAX_ISOTROPIC_ENTRIES:
        most = int((_MAX_ISOTROPIC_ENTRIES / aps) ** 0.5)
        remedy = f"it sends a stream from each element; use at most {most} an AP, or probe=focused"
        raise bad_value("probe", "isotropic", remedy)
    check_identifiable(scenario, Targets.of(scenario))
    return Probe(np.tile(np.eye(elements, dtype=complex) / np.sqrt(elements), (aps, 1, 1)), None)


PROBES = {"optimal": optimal_probe, "focused": focused_probe, "isotropic": isotropic_probe}


def named_probe(scenario: Scenario, name: str) -> Probe:
    """The probe "optimal", "focused" or "isotropic"."""
    return PROBES[check_choice("probe", name, PROBES)](scenario)
