"""The probes that a design can ask for by name."""

import numpy as np

from tdisac.arrays import Array, adjoint, ball_points, energy, psd_root, thin_svd
from tdisac.errors import bad_value, check_choice
from tdisac.model.geometry import Geometry
from tdisac.model.limits import is_large_network
from tdisac.model.scenario import Scenario
from tdisac.sensing.covariance import Probe, check_solvable, optimal_probe
from tdisac.sensing.fisher import Targets, check_identifiable

_MAX_ISOTROPIC_ENTRIES = 1 << 24  # Of its factor, 256 MB.
_MAX_STREAMS = 1024  # Of many APs together. Every element hears each one.
_COVERED = 4  # Deviations, beyond which a user lies with a chance of 3e-4.
_LIT = 2  # Deviations of a body. The beams' own width reaches the rest.
_NARROW = 0.06  # In beams. Four such deviations off its centre, a beam has lost under 1 dB.
_FAINTEST = 0.15  # Of the strongest direction's amplitude. Fainter ones reach only the very edge.


def focused_probe(scenario: Scenario) -> Probe:
    """A stream of equal power at each user: F_m ∝ [a_1m … a_Km], with the steering vectors a.

    Args:
        scenario: The layout. The probe is aimed at its users.

    Returns:
        A probe of 1 W an AP, whose `factor` is (M, N, K).
    """
    check_identifiable(scenario, Targets.of(scenario))
    steering = scenario.geometry.steering(scenario.user_positions)
    factor = steering.transpose(1, 2, 0)
    return Probe(factor / np.sqrt(len(steering) * energy(factor, 1))[:, None], None)


def covering_probe(
    geometry: Geometry, positions: Array, covariance: Array, body_m: float = 0.0
) -> Probe:
    """Equal power for each user, spread evenly over where it may be, and over its body.

    That is within 4 deviations of `positions` (K, D), for each user's `covariance` (K, Q, Q). For
    users that are known to a small part of a beam, it is the focused probe.
    """
    users, _, size = covariance.shape
    covariance = covariance + (_LIT * body_m / _COVERED) ** 2 * np.eye(size)
    spanned = beams_spanned(geometry, positions, covariance).max()
    count = (
        1 if spanned < _NARROW else int(min(64 + 128 * spanned, 16 * geometry.counts.max(), 2048))
    )
    offsets = _COVERED * (count > 1) * ball_points(count, size)
    points = np.repeat(positions[:, None], count, axis=1)
    points[..., :size] += offsets @ psd_root(covariance)
    parts = []
    for own in points:
        left, singular, _ = thin_svd(geometry.steering(own).transpose(1, 2, 0))
        kept = singular > _FAINTEST * singular[:, :1]
        parts.append(
            (left * (kept / np.sqrt(users * kept.sum(axis=1, keepdims=True)))[:, None])[
                ..., : kept.sum(axis=1).max()
            ]
        )
    factor = np.concatenate(parts, axis=2)
    if factor.shape[2] > factor.shape[1]:  # The same Ψ in fewer streams.
        factor = adjoint(np.asarray(np.linalg.qr(adjoint(factor), mode="r")))
    return Probe(factor, None)


def beams_spanned(geometry: Geometry, positions: Array, covariance: Array) -> Array:
    """(K,): the largest deviation in each user's `covariance` (K, Q, Q), in its narrowest beam."""
    widths = geometry.diagonals_m / geometry.wavelength_m
    deviations = np.sqrt(np.maximum(np.linalg.eigvalsh(covariance)[:, -1], 0))
    return (deviations[:, None] * widths / geometry.polar(positions)[0]).max(axis=1)


def isotropic_probe(scenario: Scenario) -> Probe:
    """Ψ_m = I/N, which presumes nothing about where the users are.

    Args:
        scenario: The layout.

    Returns:
        A probe of 1 W an AP, whose `factor` is (M, N, N).
    """
    _check_streams(scenario)
    check_identifiable(scenario, Targets.of(scenario))
    amplitudes = scenario.geometry.present / np.sqrt(scenario.geometry.counts)[:, None]
    return Probe(amplitudes[..., None] * np.eye(scenario.elements, dtype=complex), None)


def _check_streams(scenario: Scenario) -> None:
    aps = len(scenario.geometry.centres)
    most = (
        _MAX_STREAMS // aps if is_large_network(aps) else int((_MAX_ISOTROPIC_ENTRIES / aps) ** 0.5)
    )
    if scenario.elements > most:
        remedy = f"it sends a stream from each element; use at most {most} an AP, or probe=focused"
        raise bad_value("probe", "isotropic", remedy)


PROBES = {"optimal": optimal_probe, "focused": focused_probe, "isotropic": isotropic_probe}
_SIZE_CHECKS = {"optimal": check_solvable, "isotropic": _check_streams}


def check_probe_size(scenario: Scenario, name: str) -> None:
    """Refuse, without making it, a named probe for which the layout is too large."""
    if name in _SIZE_CHECKS:
        _SIZE_CHECKS[name](scenario)


def named_probe(scenario: Scenario, name: str) -> Probe:
    """The probe "optimal", "focused" or "isotropic"."""
    return PROBES[check_choice("probe", name, PROBES)](scenario)
