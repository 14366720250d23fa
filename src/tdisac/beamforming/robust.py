"""Robust max-min beamforming, with free beams or with maximum-ratio beams.

`climb` finds beam vectors and an upper bound on the relaxation. When the two meet, as they
mostly do, the relaxation has a rank-one optimum and the vectors are it. When they do not,
`tighten` works on both, at last with a conic solver for the relaxation's value and other starts.

Newton's method climbs free beams of up to `_MOST_NEWTON` real unknowns, and all maximum-ratio
beams. Larger problems take the first-order `penalty` for the beams and `descent` for the bound.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from tdisac.arrays import Array, complex_normal, energy
from tdisac.beamforming.claims import recorded, verified
from tdisac.beamforming.downlink import Beams, Downlink, SolverStep, at_power
from tdisac.beamforming.duality import balanced_uplink
from tdisac.beamforming.linear import balanced_maximum_ratio, regularised_zero_forcing, unit
from tdisac.beamforming.reduced import Reduced, whiteners
from tdisac.beamforming.worst_case import certificate
from tdisac.beamforming.worst_case.ascent import ascend
from tdisac.beamforming.worst_case.barrier import Family
from tdisac.beamforming.worst_case.bound import Adversary, sinr_bound
from tdisac.beamforming.worst_case.descent import Descent
from tdisac.beamforming.worst_case.penalty import Penalty
from tdisac.beamforming.worst_case.relaxation import Relaxation
from tdisac.errors import DesignError

_FAMILIES = {False: "free", True: "maximum ratio"}
_CLOSED_GAP = 5e-4  # On log(1 + SINR), so on the efficiency.
_MOST_NEWTON = 520
_MOST_NEWTON_AT_LAST = 4096  # If the first-order methods leave a gap.
# The squarings and the iterations of each stage of the penalty: in `climb`, then in `tighten`.
_STAGES = ((4, 60), (6, 100), (8, 150))
_LAST_STAGES = ((10, 250), (12, 400), (12, 800))
_DESCENT_ITERATIONS = (60, 150, 300)
_DESCENT_WORK = 1.5e11  # A pass costs (M·d·K)², and this is about a minute.
_START_POWER = 0.9  # An ascent starts strictly inside the limits.
_MAX_SOLVES = 8
_RANDOM_STARTS = 2
# An SCS iteration costs about K·(M·d + 1)². All solves of one relaxation together get
# solver.max_iterations times this much work, which is some 40 s by default.
_WORK_PER_ITERATION = 2400
_SOLVE_ITERATIONS = 1500
_LARGEST_FOR_CLARABEL = 1200


def climb(link: Downlink, *, maximum_ratio: bool = False) -> Beams:
    """The best beams found from closed-form starts, with their SINR and a bound."""
    search = _Search(link, maximum_ratio)
    if not search.problem.usable.any(axis=1).all():
        # Some user's every link may vanish, so no beamformer guarantees anything.
        beams = Beams(link.at_full_power(unit(link.channels, 2)), sinr=0.0, sinr_bound=0.0)
        return recorded(link, beams, _FAMILIES[maximum_ratio])
    if search.first_order:
        search.smooth()
    if not search.sinr:
        search.ascend_from(search.first_start())
    return search.beams()


def tighten(link: Downlink, beams: Beams, *, maximum_ratio: bool = False) -> Beams:
    """Narrow the gap between `climb`'s SINR and its bound, from both sides.

    Beams that `climb` did not make for this `link` are returned as they are.
    """
    given, beams = beams, verified(link, beams, _FAMILIES[maximum_ratio])
    if beams.sinr is None or beams.sinr_bound is None:
        return given
    if beams.sinr == 0 or beams.sinr_bound <= _close_to(beams.sinr):
        return beams
    search = _Search(link, maximum_ratio)
    search.w, search.sinr = search.problem.reduce(beams.w), beams.sinr
    search.bound, search.history = beams.sinr_bound, list(beams.history)
    if search.first_order:
        search.narrow()
        if search.closed or search.unknowns > _MOST_NEWTON_AT_LAST:
            return search.beams()
        search.ascend_from(search.w)
        if search.closed:
            return search.beams()
    if not maximum_ratio:
        ratio = climb(link, maximum_ratio=True)
        search.offer(search.problem.reduce(ratio.w), ratio.sinr or 0.0)
    if (factors := search.solve_relaxation()) is not None:
        search.round(factors)
    return search.beams()


class _Search:
    """The best beams and the lowest bound so far, in normalised units."""

    def __init__(self, link: Downlink, maximum_ratio: bool) -> None:
        self.link, self.maximum_ratio = link, maximum_ratio
        self.problem = problem = Reduced.of(link)
        self.unknowns = 2 * problem.channels.size
        self.first_order = not maximum_ratio and self.unknowns > _MOST_NEWTON
        self.ratio_beams = unit(problem.channels, 2)
        # The channels in units of the noise plus the interference that the error lets through.
        self.damped = problem.channels / np.sqrt(1 + energy(problem.radius, 1))[:, None, None]
        self.w, self.sinr = self.ratio_beams, 0.0
        # No SINR exceeds the worst SNR of the weakest user with every AP to itself.
        worst = np.maximum(np.sqrt(energy(problem.channels, 2)) - problem.radius, 0)
        self.bound = float(worst.sum(axis=1).min() ** 2) * (1 + 1e-9)
        self.history: list[SolverStep] = []
        self.elasticity: float | None = None

    @cached_property
    def family(self) -> Family:
        users, aps, _ = self.problem.channels.shape
        if self.maximum_ratio:
            directions = np.einsum("kmd,mp->kmdp", self.ratio_beams, np.eye(aps))
            return Family(directions.reshape(users, -1, aps), nonnegative=True)
        scaled = whiteners(self.damped.reshape(users, 1, -1))
        return Family(np.concatenate([scaled, 1j * scaled], axis=2))

    @property
    def closed(self) -> bool:
        return self.bound <= _close_to(self.sinr)

    def smooth(self) -> None:
        """Climb the penalty from the beams that treat the error as white interference."""
        problem = self.problem
        white = 2 * problem.radius**2 * problem.radius.shape[1] / len(self.w)
        penalty = Penalty(problem, balanced_uplink(problem.channels[:, None], 15, white=white).w)
        self._stages(penalty, _STAGES)

    def narrow(self) -> None:
        """Go on with the penalty, and lower the bound from its multipliers."""
        penalty, descent, work = Penalty(self.problem, self.w), None, self.problem.flat.size**2
        penalty.stage(*_STAGES[-1])
        for stage, iterations in zip(_LAST_STAGES, _DESCENT_ITERATIONS, strict=True):
            self._stages(penalty, [stage])
            descent = descent or Descent(self.problem, penalty.adversary)
            before, enough = descent.passes, _close_to(self.sinr, 0.8)
            with suppress(np.linalg.LinAlgError):
                descent.stage(min(iterations, int(_DESCENT_WORK / work / 4) + 1), enough)
            bound = self.bound_by(descent.adversary, rounds=1)
            self.history.append(SolverStep("descent", descent.passes - before, None, bound))
            if self.closed or descent.passes * work > _DESCENT_WORK:
                break

    def _stages(self, penalty: Penalty, stages: Sequence[tuple[int, int]]) -> None:
        for squarings, iterations in stages:
            # The smoothing costs the same in nats at any rate, so a low rate needs a higher power.
            extra = np.log2(8 / np.clip(np.log(penalty.target), 0.5, 8)) * (squarings - 4) / 4
            penalty.stage(squarings + round(min(extra, 4)), iterations)
        w = at_power(penalty.w, 1.0)
        proof = ascend(self.problem, w, tolerance=1e-5)
        sinr = float(proof.sinr.min()) if proof else 0.0
        self.offer(w, sinr, penalty.elasticity)
        self.history.append(SolverStep("penalty", sum(count for _, count in stages), sinr))

    def first_start(self) -> Array:
        """Maximum ratio on the usable links always proves something; zero forcing often more."""
        problem = self.problem
        starts = [self.ratio_beams * np.where(problem.usable, 1, 1e-9)[..., None]]
        if self.maximum_ratio:
            balanced = balanced_maximum_ratio(problem.channels, problem.radius)
            # No amplitude may start at its limit of zero.
            starts.append(
                balanced + 0.003 * np.sqrt(energy(balanced, (1, 2)))[:, None, None] * starts[0]
            )
        else:
            loading = len(self.w) / self.w.shape[1]
            starts += [regularised_zero_forcing(self.damped, c * loading) for c in (1, 30)]

        def proved(w: Array) -> float:
            return certificate.first_multipliers(problem, at_power(w, _START_POWER))[1].min()

        return max(starts, key=proved)

    def ascend_from(self, start: Array) -> None:
        if result := ascend(self.problem, at_power(start, _START_POWER), family=self.family):
            sinr = float(result.sinr.min())
            self.offer(result.w, sinr, result.elasticity)
            bound = self.bound_by(result.adversary)
            self.history.append(SolverStep("ascent", result.steps, sinr, bound))

    def offer(self, w: Array, sinr: float, elasticity: float | None = None) -> None:
        if sinr > self.sinr:
            self.w, self.sinr, self.elasticity = w, sinr, elasticity

    def bound_by(self, adversary: Adversary, **options: int) -> float | None:
        amplitudes = self.family.amplitudes(self.w) if self.maximum_ratio else None
        bound = sinr_bound(self.problem, adversary, amplitudes, **options)
        self.bound = min(self.bound, bound)
        return bound if np.isfinite(bound) else None

    def solve_relaxation(self) -> Array | None:
        """Bracket the relaxation's γ from above. Returns the factors of the best W_k met."""
        problem, solver = self.problem, self.link.solver
        work = len(self.w) * (problem.flat.shape[1] + 1) ** 2
        allowance = solver.max_iterations * _WORK_PER_ITERATION // work
        if allowance < _SOLVE_ITERATIONS / 2 or (
            solver.name != "scs" and work > _LARGEST_FOR_CLARABEL
        ):
            return None
        solver = replace(solver, max_iterations=min(solver.max_iterations, _SOLVE_ITERATIONS))
        signal = np.abs(np.diagonal(certificate.ingredients(problem, self.w)[0]))
        weakest = signal - (problem.radius * np.sqrt(energy(self.w, 2))).sum(axis=1)
        tolerated = np.maximum(signal * weakest / self.sinr, 1)
        relaxation = Relaxation(problem, tolerated, self.family if self.maximum_ratio else None)

        # Search on the excess over the vectors' SINR. It is often nil, so try that first.
        low = excess = 0.8 * (_close_to(self.sinr) - self.sinr)
        factors = None
        for _ in range(_MAX_SOLVES):
            try:
                result = relaxation.solve(self.sinr + excess, solver)
            except DesignError:
                break  # The bound that is already proved stands.
            bound = self.bound_by(result.adversary)
            self.history.append(SolverStep(solver.name, result.iterations, None, bound))
            if self.bound > self.sinr + 1.05 * excess:
                low, factors = excess, result.factors
            high, allowance = self.bound - self.sinr, allowance - result.iterations
            if self.bound <= _close_to(self.sinr + low) or high < 1.05 * low or allowance < 0:
                break
            excess = np.sqrt(low * high)
        return factors

    def round(self, factors: Array) -> None:
        """Climb from the leading eigenvectors, and from Gaussian draws of each W_k."""
        rng = np.random.default_rng(0)
        left, singular, _ = np.linalg.svd(factors, full_matrices=False)
        draws = factors @ complex_normal(rng, (*factors.shape[::2], _RANDOM_STARTS))
        for vector in (left[..., 0] * singular[:, :1], *draws.transpose(2, 0, 1)):
            start = vector.reshape(self.w.shape)
            if self.maximum_ratio:
                start = self.ratio_beams * (np.sqrt(energy(start, 2))[..., None] + 1e-6)
            self.ascend_from(start)

    def beams(self) -> Beams:
        w = self.link.at_full_power(self.problem.expand(self.w))
        beams = Beams(w, self.sinr, self.bound, tuple(self.history), self.elasticity)
        return recorded(self.link, beams, _FAMILIES[self.maximum_ratio])


def _close_to(sinr: float, share: float = 1.0) -> float:
    return float(np.expm1(np.log1p(sinr) * (1 + share * _CLOSED_GAP)))
