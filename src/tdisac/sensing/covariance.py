"""The sensing covariance that minimises the CRLB.

The problem is: minimise f(Ψ) = tr F(Ψ)⁻¹ over Ψ_m ⪰ 0 with tr Ψ_m = 1. It is convex, and Ψ_m
lies in the span of the steering vectors and their derivatives. As an SDP it needs M² slack
LMIs and takes general solvers seconds. Newton's method on f itself needs none: its Hessian
is one block an AP plus a term of rank K(2K + 1).

f is homogeneous of degree −1, so with B_m = −∂f/∂Ψ_m every iterate proves the lower bound
f²/Σ_m λ_max(B_m). The iteration stops on that proof.

The infimum often puts a null on a user and measures with the null's slope. The CRLB is
discontinuous there, and no estimator attains it, because the path's gain cannot be learnt.
So a share of 5e-5 of the power always goes straight at the users. That costs at most the
same share of the CRLB, and it is counted in the gap.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.linalg.blas import zherk

from tdisac import interior
from tdisac.arrays import Array, adjoint, energy
from tdisac.errors import DesignError
from tdisac.model.scenario import Scenario
from tdisac.sensing.fisher import (
    Targets,
    check_identifiable,
    information_root,
    informative_slopes,
)

_TARGET_GAP = 2e-5
_ILLUMINATION = 5e-5
_LARGEST_GAP = 1e-3
_TRUNCATION_LOSS = 1e-5
_MAX_STEPS = 80


@dataclass(frozen=True, eq=False)
class Probe:
    """The optimal sensing covariance at 1 W an AP. At power P_s it is P_s times this.

    Attributes:
        factor: (M, N, r), with Ψ_m = F_m·F_mᴴ. An AP of lower rank has zero columns.
        gap: Proved limit on how far the CRLB is above the optimum, as a fraction of it.
    """

    factor: Array
    gap: float


class _Point:
    """f and its derivatives at Ψ = factor·factorᴴ, for steps Ψ ← factor·(I + Δ)·factorᴴ."""

    def __init__(self, targets: Targets, factor: Array) -> None:
        self.factor, self._steering = factor, targets.steering
        slopes, nuisance = informative_slopes(targets, factor)
        self.singular, vectors = information_root(slopes)
        self.value = float((np.maximum(self.singular, 1e-100) ** -2.0).sum())
        self._slopes, self._nuisance, self._vectors = slopes, nuisance, vectors

    def derivatives(self, m: int, rotation: Array) -> tuple[Array, Array, Array]:
        """For transmitter m, in the coordinates `rotation`: −∇f and the Hessian's two parts.

        The first, given by its rows, couples the APs through tr F⁻¹. The second is the
        curvature of the Schur complement, and involves AP m alone.
        """
        aps, size, rank = self.factor.shape
        weights, count = 1 / self.singular, len(self.singular)

        def rotated(columns: Array, basis: Array) -> Array:
            """(M, d, columns, new r) from (M, d·r, columns)."""
            rows = columns.reshape(aps * size, rank, -1).swapaxes(1, 2).reshape(-1, rank)
            return (rows @ basis).reshape(aps, size, -1, basis.shape[1])

        slopes = rotated(self._slopes[:, m] @ (self._vectors * weights), rotation)
        flat = slopes.reshape(aps * size, -1)
        gram = _gram(flat).reshape(count, rank, count, rank).swapaxes(1, 2)
        descent = np.einsum("i,iiab->ab", weights**2, gram)
        i, j = np.triu_indices(count)
        scale = np.sqrt((weights[i] ** 2 + weights[j] ** 2) * np.where(i == j, 1, 2))
        coupling = scale[:, None] * interior.pack(gram[i, j] + gram[j, i]) / 2

        # The curvature is 2·Σ|tr(X·Δ)|², with X = nuisanceᴴ·slope for each receiver, gain and
        # position. The X share a K-dimensional column space, so form their Gram matrix there.
        lit = np.linalg.qr(self.factor[m].T @ self._steering[m].conj())[0]
        nuisance = rotated(self._nuisance[:, m], lit.conj()).reshape(aps, size, -1)
        cross = adjoint(nuisance) @ (slopes * weights[:, None]).reshape(aps, size, -1)
        depth = lit.shape[1]
        cross = cross.reshape(-1, depth, count, rank).swapaxes(1, 2).reshape(-1, depth * rank)
        expand = adjoint(rotation) @ lit.conj()
        half = (expand @ _gram(cross).conj().reshape(depth, -1)).reshape(rank * rank, -1)
        whole = (expand @ adjoint(half).reshape(depth, -1)).reshape((rank,) * 4)
        folded = whole.real + whole.imag.swapaxes(2, 3)
        own = folded + (whole.real.swapaxes(2, 3) - whole.imag).swapaxes(0, 1)
        return descent, coupling, own.reshape(rank * rank, -1)


def optimal_probe(scenario: Scenario) -> Probe:
    """Solve the sensing problem. The answer depends on the geometry and the RCS alone."""
    targets = Targets.of(scenario)
    check_identifiable(scenario, targets)
    point, lower_bound = _minimise(targets)
    point = _deliverable(targets, point)
    gap = float(max(point.value / lower_bound - 1, 0.0))
    if not gap <= _LARGEST_GAP:
        raise DesignError(f"The sensing problem stopped {gap:.2g} above its lower bound.")
    return Probe(targets.basis @ point.factor, gap)


def _minimise(targets: Targets) -> tuple[_Point, float]:
    aps, size, _ = targets.steering.shape
    point = _Point(targets, targets.identity / np.sqrt(size))
    weight = point.value / (aps * size)
    multiplier = targets.identity * weight
    lower_bound = 0.0
    for _ in range(_MAX_STEPS):
        values, rotation = interior.diagonalise(multiplier, targets.identity, weight)
        factor = point.factor @ rotation
        system = _NewtonSystem(point, factor, rotation, values)
        inverse = np.linalg.inv(factor)
        steepest = np.linalg.eigvalsh(adjoint(inverse) @ system.descent @ inverse)[:, -1]
        lower_bound = max(lower_bound, point.value**2 / steepest.sum())
        if point.value <= lower_bound * (1 + _TARGET_GAP):
            break
        step, decrease = system.solve(weight)
        floor = 0.3 * _TARGET_GAP * point.value / (aps * size)
        if decrease < 0.5 * weight * aps * size and weight > floor:
            weight = max(weight / 8, floor)
            step, decrease = system.solve(weight)
        changes, directions = np.linalg.eigh(step)
        length = interior.step_inside(changes)
        while length > 1e-6:
            stretch = directions * np.sqrt(1 + length * changes)[:, None]
            trial = _Point(targets, _unit_power(factor @ stretch))
            gain = point.value - trial.value + weight * np.log1p(length * changes).sum()
            if gain >= 0.01 * length * decrease - 1e-12 * point.value:
                break
            length /= 2
        else:
            break
        multiplier = adjoint(stretch) @ interior.next_multiplier(values, step, weight) @ stretch
        point = trial
    return point, lower_bound


class _NewtonSystem:
    """The factorised Newton equations under tr Ψ_m = 1, for any barrier weight."""

    def __init__(self, point: _Point, factor: Array, rotation: Array, values: Array) -> None:
        self._blocks, descents, couplings, solved = [], [], [], []
        traces = interior.pack(adjoint(factor) @ factor)
        for m, trace in enumerate(traces):
            descent, coupling, hessian = point.derivatives(m, rotation[m])
            hessian[np.diag_indices_from(hessian)] += interior.pair_means(values[m]).ravel()
            cholesky = cho_factor(hessian.T, overwrite_a=True, check_finite=False)
            self._blocks.append((cholesky, trace, cho_solve(cholesky, trace, check_finite=False)))
            descents.append(descent)
            couplings.append(coupling)
            solved.append(self._solve_block(m, coupling.T))
        self.descent = np.array(descents)
        self._coupling, self._solved = np.concatenate(couplings, axis=1), np.concatenate(solved)
        self._capacitance = np.eye(len(self._coupling)) + self._coupling @ self._solved

    def _solve_block(self, m: int, right: Array) -> Array:
        cholesky, trace, normal = self._blocks[m]
        free = cho_solve(cholesky, right, check_finite=False)
        return free - np.multiply.outer(normal, trace @ free) / (trace @ normal)

    def solve(self, weight: float) -> tuple[Array, float]:
        """The step Δ (M, d, d) by Woodbury's identity, and its first-order decrease."""
        right = interior.pack(self.descent + weight * np.eye(self.descent.shape[-1]))
        step = np.concatenate([self._solve_block(m, row) for m, row in enumerate(right)])
        step -= self._solved @ np.linalg.solve(self._capacitance, self._coupling @ step)
        return interior.unpack(step.reshape(right.shape)), float(right.ravel() @ step)


def _gram(rows: Array) -> Array:
    """rowsᴴ·rows, in half the work of a general product."""
    upper = zherk(1.0, rows.T).conj()
    return upper + adjoint(np.triu(upper, 1))


def _unit_power(factor: Array) -> Array:
    return factor / np.sqrt(energy(factor, (1, 2)))[:, None, None]


def _deliverable(targets: Targets, point: _Point) -> _Point:
    """Light every user, and drop the barrier's weak eigenvectors as far as the CRLB allows."""
    floor = np.sqrt(_ILLUMINATION) * _unit_power(targets.steering)
    main = _strong_part(point.factor, 0.0)
    for threshold in (1e-3, 1e-4, 1e-5, 1e-6, 0.0):
        kept = _unit_power(main * (energy(main, 1) > threshold)[:, None])
        lit = _strong_part(np.concatenate([kept, floor], axis=2), 1e-20)
        trial = _Point(targets, _unit_power(lit))
        if trial.value <= point.value * (1 + _ILLUMINATION + _TRUNCATION_LOSS):
            break
    return trial


def _strong_part(factor: Array, threshold: float) -> Array:
    """The same Ψ in orthogonal columns, without those of a power below `threshold`."""
    left, singular, _ = np.linalg.svd(factor, full_matrices=False)
    kept = singular**2 > threshold
    return (left * (singular * kept)[:, None])[..., : kept.sum(axis=1).max()]
