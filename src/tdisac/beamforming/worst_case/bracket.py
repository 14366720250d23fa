"""The conic solver's search for the relaxation's γ, and beam vectors from its W_k."""

from dataclasses import replace

import numpy as np

from tdisac.arrays import complex_normal, energy, thin_svd
from tdisac.beamforming.downlink import SolverStep
from tdisac.beamforming.worst_case import certificate
from tdisac.beamforming.worst_case.bounds.relaxation import Relaxation
from tdisac.beamforming.worst_case.incumbent import Incumbent, close_to
from tdisac.errors import DesignError
from tdisac.solvers import progress
from tdisac.solvers.interrupts import interruptible

# The limits on effort below can only leave a wider gap, and the gap is always reported.
_MAX_SOLVES = 8
_RANDOM_STARTS = 2
# An SCS iteration costs about K·(M·d + 1)². No solve starts once the relaxation has had
# solver.max_iterations times this much work, which is some 4 s by default.
_WORK_PER_ITERATION = 1600
_SOLVE_ITERATIONS = 1500
_LARGEST_FOR_CLARABEL = 1200


@interruptible
def bracket(best: Incumbent) -> None:
    """Bracket the relaxation's γ from above."""
    problem, solver = best.problem, best.link.solver
    work = len(best.w) * (problem.flat.shape[1] + 1) ** 2
    allowance = solver.max_iterations * _WORK_PER_ITERATION // work
    if allowance < _SOLVE_ITERATIONS / 3 or (solver.name != "scs" and work > _LARGEST_FOR_CLARABEL):
        return
    solver = replace(solver, max_iterations=min(solver.max_iterations, _SOLVE_ITERATIONS))
    signal = np.abs(np.diagonal(certificate.ingredients(problem, best.w)[0]))
    weakest = signal - (problem.radius * np.sqrt(energy(best.w, 2))).sum(axis=1)
    tolerated = np.maximum(signal * weakest / best.sinr, 1)
    relaxation = Relaxation(problem, tolerated, best.family if best.maximum_ratio else None)

    # Search on the excess over the vectors' SINR. Solves above the optimum are the quick ones.
    low = 0.8 * (close_to(best.sinr) - best.sinr)
    excess = low if best.maximum_ratio else 0.6 * (best.bound - best.sinr)
    for _ in range(_MAX_SOLVES):
        progress.tick()
        try:
            result = relaxation.solve(best.sinr + excess, solver)
        except DesignError:
            break  # The bound that is already proved stands.
        bound = best.bound_by(result.adversary)
        best.history.append(SolverStep(solver.name, result.iterations, None, bound))
        if best.bound > best.sinr + 1.05 * excess:
            low, best.factors = excess, result.factors
        high, allowance = best.bound - best.sinr, allowance - result.iterations
        if best.bound <= close_to(best.sinr + low) or high < 1.05 * low or allowance < 0:
            break
        excess = np.sqrt(low * high)
        if not best.maximum_ratio:
            excess = max(excess, 0.45 * high)


def round_off(best: Incumbent) -> None:
    """Climb from the leading eigenvectors, and from Gaussian draws of each W_k."""
    if (factors := best.factors) is None:
        return
    rng = np.random.default_rng(0)
    left, singular, _ = thin_svd(factors)
    draws = factors @ complex_normal(rng, (*factors.shape[::2], _RANDOM_STARTS))
    for vector in (left[..., 0] * singular[:, :1], *draws.transpose(2, 0, 1)):
        start = vector.reshape(best.w.shape)
        if best.maximum_ratio:
            start = best.ratio_beams * (np.sqrt(energy(start, 2))[..., None] + 1e-6)
        best.ascend_from(start)
