"""The sensing covariance that minimises the CRLB.

The paper's problem (7) is: minimise f(Ψ) = tr F(Ψ)⁻¹ over Ψ_m ⪰ 0 with tr Ψ_m = 1. It is convex,
and Ψ_m lies in the span of the steering vectors and their derivatives. As the SDP (8) it needs M²
slack LMIs and takes general solvers seconds. Newton's method on f itself needs none.

With B_m = −∂f/∂Ψ_m, every iterate proves the lower bound f²/Σ_m λ_max(B_m) of `bound`. The
iteration stops on that proof.

The infimum often puts a null on a user and measures with the null's slope. The CRLB is
discontinuous there, and no estimator attains it, because the path's gain cannot be learnt.
So a share of 5e-5 of the power always goes straight at the users. That costs at most the
same share of the CRLB, which is counted in the gap, and it keeps f smooth for Newton's method.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tdisac.arrays import Array, adjoint, energy, thin_svd
from tdisac.errors import DesignError, InputError, bad_value
from tdisac.model.limits import is_large_network
from tdisac.model.scenario import Scenario
from tdisac.sensing.bound import value_and_bound
from tdisac.sensing.fisher import Targets, check_identifiable, crlb_matrix
from tdisac.sensing.newton import NewtonSystem, Point
from tdisac.solvers import interior, progress

_TARGET_GAP = 2e-5
_ILLUMINATION = 5e-5
_LARGEST_GAP = 1e-3
_TRUNCATION_LOSS = 1e-5
_MAX_STEPS = 80
_MOST_WORK = 1e11  # About five minutes.
_MOST_SCATTERED_WORK = 3e9  # Many APs spread it over small matrices, which run far slower.
_TIGHT_GAP = 1e-4
_POWER_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Probe:
    """A sensing covariance at 1 W an AP. At power P_s it is P_s times this.

    Attributes:
        factor: (M, N, r), the factors F in √W, with Ψ_m = F_m·F_mᴴ. An AP of lower rank has zero
            columns.
        gap: Proved limit on how far the CRLB is above the optimum, as a fraction of it. A design
            does not rely on it, and proves the gap for its own scenario. None for a probe that
            makes no claim to be optimal.
        witness: (M, N, d), the factors of the solver's iterate that proved `gap`, or None. They
            spare a design the sensing solve that its own proof would take.
    """

    factor: Array
    gap: float | None
    witness: Array | None = None


def optimal_probe(scenario: Scenario) -> Probe:
    """The sensing covariance with the least CRLB, summed over the users: the paper's problem (7).

    It depends on the geometry and the RCS alone, so designs at many powers can share it.

    Args:
        scenario: The layout. The probe is aimed at its users.

    Returns:
        A probe of 1 W an AP, whose `factor` is (M, N, r).

    Examples:
        >>> import tdisac
        >>> probe = tdisac.optimal_probe(tdisac.paper_scenario())
        >>> print((abs(probe.factor) ** 2).sum(axis=(1, 2)).round(3), probe.gap < 1e-3)
        [1. 1. 1.] True
    """
    check_solvable(scenario)
    targets = Targets.of(scenario)
    check_identifiable(scenario, targets)
    whole, free, lower_bound, witness = _minimise(targets)
    point = _deliverable(targets, whole, free)
    gap = float(max(point.value / lower_bound - 1, 0.0))
    if not gap <= _LARGEST_GAP:
        raise DesignError(f"The sensing problem stopped {gap:.2g} above its lower bound.")
    factor = targets.basis @ point.factor * scenario.geometry.present[..., None]
    # Rounding sets each beam's phase, and with it which noise a seed gives. So fix that phase.
    return Probe(factor * np.exp(-1j * np.angle(factor[:, :1])), gap, targets.basis @ witness)


def proved_probe(scenario: Scenario, probe: object) -> Probe:
    """Anyone's `probe`, checked, and with its gap proved for this `scenario`.

    The lower bound comes from the probe's gradient or its witness's. If neither proves a gap of
    `_TIGHT_GAP`, the problem is solved for its bound, once for each scenario in a process.
    """
    if not isinstance(probe, Probe):
        raise bad_value("probe", probe, "pass a name or a Probe, such as optimal_probe(scenario)")
    targets = Targets.of(scenario)
    factor = _checked_factor(probe.factor, targets, "probe.factor")
    if (power := energy(factor, (1, 2)).max()) > 1 + _POWER_TOLERANCE:
        raise InputError(
            f"probe.factor gives an AP {power:.7g} W: use at most 1 W an AP, as "
            "optimal_probe(scenario) gives, and set the power with p_s_dbm."
        )
    if not np.isfinite(crlb_matrix(scenario, factor)).all():
        check_identifiable(scenario, targets)
        raise InputError(
            "probe.factor cannot locate every user of this scenario (its CRLB is infinite): "
            "use optimal_probe(scenario)."
        )
    if probe.gap is None:
        return Probe(factor, None)
    check_solvable(scenario)
    value, bound = value_and_bound(targets, targets.reduce(factor))
    if probe.witness is not None:
        witness = _checked_factor(probe.witness, targets, "probe.witness")
        bound = max(bound, value_and_bound(targets, adjoint(targets.basis) @ witness)[1])
    # Near a null the gradient changes so fast that even an optimal factor may prove little.
    if value > bound * (1 + _TIGHT_GAP):
        bound = max(bound, _solved_bound(scenario))
    return Probe(factor, max(value / bound - 1, 0.0), probe.witness)


def newton_work(scenario: Scenario) -> float:
    """The multiplications in a Newton step, roughly."""
    users, aps, elements = scenario.channel_shape
    count = users * scenario.coordinates
    size = min(elements, users + count)
    depth = min(size, users)
    pairs, unknowns = count * (count + 1) / 2, aps * size**2
    own = aps * (aps * users * count * (depth * size) ** 2 + pairs * (depth * size) ** 2)
    residuals = 10 * (aps * size * count) ** 2
    return own + residuals + pairs * unknowns * min(pairs, unknowns) / 2


def check_solvable(scenario: Scenario) -> None:
    """Refuse a layout whose Newton steps are too large."""
    users, aps, elements = scenario.channel_shape
    if newton_work(scenario) > (_MOST_SCATTERED_WORK if is_large_network(aps) else _MOST_WORK):
        raise InputError(
            f"probe=optimal: with {users} users and {aps} APs of {elements} "
            "elements, it would take too long; use probe=focused."
        )


def _checked_factor(value: object, targets: Targets, name: str) -> Array:
    shape = targets.basis.shape[:2]
    remedy = (
        f"use finite numbers of shape (APs, antennas, beams) = ({shape[0]}, {shape[1]}, any), "
        "as optimal_probe(scenario) gives"
    )
    try:
        factor = np.asarray(value, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of numbers: {remedy}.") from None
    if factor.ndim != 3 or factor.shape[:2] != shape or not factor.size:
        raise InputError(f"{name} has shape {factor.shape}: {remedy}.")
    if not (finite := np.isfinite(factor)).all():
        raise InputError(f"{name} holds {factor[~finite][0]}: {remedy}.")
    return factor


@lru_cache(maxsize=64)
def _solved_bound(scenario: Scenario) -> float:
    return float(_minimise(Targets.of(scenario))[2])


def _minimise(targets: Targets) -> tuple[Point, Array, float, Array]:
    """The optimum, the factor (M, d, d) of its free power, a lower bound, and what proved it."""
    aps, size, _ = targets.steering.shape
    free = targets.identity / np.sqrt(size)
    point = _lit(targets, free)
    weight = 0.2 * point.value / (aps * size)
    multiplier = targets.identity * weight
    lower_bound, witness = 0.0, point.factor
    for _ in range(_MAX_STEPS):
        progress.tick()
        values, rotation = interior.diagonalise(multiplier, targets.identity, weight)
        free = free @ rotation
        system = NewtonSystem(point, np.sqrt(1 - _ILLUMINATION) * free, values)
        inverse = np.linalg.inv(free)
        steepest = np.linalg.eigvalsh(adjoint(inverse) @ system.descent @ inverse)[:, -1].sum()
        if (proved := point.value**2 * (1 - _ILLUMINATION) / steepest) > lower_bound:
            lower_bound, witness = proved, point.factor
        # By convexity, this is the most that moving the free power could still gain.
        left = steepest - np.einsum("mii->m", system.descent).real.sum()
        if min(left, point.value - lower_bound) <= _TARGET_GAP * point.value:
            break
        step, decrease = system.solve(weight)
        floor = 0.3 * _TARGET_GAP * point.value / (aps * size)
        if decrease < weight * aps * size and weight > floor:
            weight = max(weight / 8, floor)
            step, decrease = system.solve(weight)
        changes, directions = np.linalg.eigh(step)
        length = interior.step_inside(changes)
        while length > 1e-6:
            stretch = directions * np.sqrt(1 + length * changes)[:, None]
            trial = _lit(targets, free @ stretch)
            gain = point.value - trial.value + weight * np.log1p(length * changes).sum()
            if gain >= 0.01 * length * decrease - 1e-12 * point.value:
                break
            length /= 2
        else:
            break
        pairs = np.sqrt(values[:, :, None] * values[:, None])
        multiplier = interior.next_multiplier(values, pairs * step, weight)
        point, free, multiplier = trial, free @ stretch, adjoint(stretch) @ multiplier @ stretch
    return point, free, lower_bound, witness


def _unit_power(factor: Array) -> Array:
    return factor / np.sqrt(energy(factor, (1, 2)))[:, None, None]


def _lit(targets: Targets, free: Array) -> Point:
    """The probe that sends the illuminating share at the users, and the rest along `free`."""
    parts = [(1 - _ILLUMINATION, free), (_ILLUMINATION, targets.steering)]
    both = np.concatenate([np.sqrt(share) * _unit_power(part) for share, part in parts], axis=2)
    return Point(targets, _principal(both))


def _deliverable(targets: Targets, whole: Point, free: Array) -> Point:
    """Drop the barrier's weak eigenvectors as far as the CRLB allows."""
    main = _principal(free)
    for threshold in (1e-3, 1e-4, 1e-5, 1e-6):
        kept = energy(main, 1) > threshold
        trial = _lit(targets, (main * kept[:, None])[..., : kept.sum(axis=1).max()])
        if trial.value <= whole.value * (1 + _TRUNCATION_LOSS):
            return trial
    return whole


def _principal(factor: Array) -> Array:
    """The same Ψ in at most d orthogonal columns, the strongest first. Rounding noise is zeroed."""
    left, singular, _ = thin_svd(factor)
    return left * (singular * (singular > 1e-10))[:, None]
