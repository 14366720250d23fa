"""The best beams and the lowest bound so far, and the Newton ascent that improves both."""

from functools import cached_property
from typing import Any

import numpy as np

from tdisac.arrays import Array, energy
from tdisac.beamforming.downlink import Downlink, SolverStep, at_power
from tdisac.beamforming.linear import balanced_maximum_ratio, regularised_zero_forcing, unit
from tdisac.beamforming.reduced import Reduced, whiteners
from tdisac.beamforming.worst_case import certificate
from tdisac.beamforming.worst_case.adversary import Adversary
from tdisac.beamforming.worst_case.bounds.uplink import sinr_bound
from tdisac.beamforming.worst_case.family import Family
from tdisac.beamforming.worst_case.search.ascent import ascend

_CLOSED_GAP = 5e-4  # On log(1 + SINR), so on the efficiency.
_START_POWER = 0.9  # An ascent starts strictly inside the limits.


class Incumbent:
    """In normalised units. `adversary` proves the bound, and `factors` are the relaxation's W_k."""

    def __init__(self, link: Downlink, maximum_ratio: bool) -> None:
        self.link, self.maximum_ratio = link, maximum_ratio
        self.problem = problem = Reduced.of(link)
        self.ratio_beams = unit(problem.channels, 2)
        # The channels in units of the noise plus the interference that the error lets through.
        self.damped = problem.channels / np.sqrt(1 + energy(problem.radius, 1))[:, None, None]
        self.w, self.sinr = self.ratio_beams, 0.0
        # No SINR exceeds the worst SNR of the weakest user with every AP to itself.
        worst = np.maximum(np.sqrt(energy(problem.channels, 2)) - problem.radius, 0)
        self.bound = float(worst.sum(axis=1).min() ** 2) * (1 + 1e-9)
        self.history: list[SolverStep] = []
        self.elasticity: float | None = None
        self.adversary: Adversary | None = None
        self.factors: Array | None = None
        self.penalty: Any = None  # Where `first_order` stopped.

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
        return self.bound <= close_to(self.sinr)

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
        if bound < self.bound or self.adversary is None:
            self.bound, self.adversary = min(self.bound, bound), adversary
        return bound if np.isfinite(bound) else None


def close_to(sinr: float, share: float = 1.0) -> float:
    """The SINR that is this `share` of a negligible gap above `sinr`."""
    return float(np.expm1(np.log1p(sinr) * (1 + share * _CLOSED_GAP)))
