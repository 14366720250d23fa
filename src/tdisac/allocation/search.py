"""The η with the highest efficiency.

In u = log(η/(1 − η)), log SINR is nearly a straight line. So a parabola through three points
predicts the optimum well, and the search needs about half the designs of Brent's method.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from tdisac.allocation.base import TimeAllocation
from tdisac.allocation.tradeoff import Candidate, Tradeoff
from tdisac.errors import check_number

_MAX_DESIGNS = 25
_LONGEST_STEP = 2.0
_TRUSTED_SPAN = 0.7
_SAMPLING_NOISE = 1e-4  # Of a promise that is a quantile of random draws.


@dataclass(frozen=True, kw_only=True)
class Search(TimeAllocation):
    """Maximise η·log2(1 + SINR(η)) over (0, η̄]. It does not use η₀.

    Attributes:
        tolerance: Stop when the efficiency can rise by less than this fraction.
    """

    tolerance: float = 1e-6

    def __post_init__(self) -> None:
        check_number("time_allocation.tolerance", self.tolerance, 1e-9, 0.1)

    def _choose(self, tradeoff: Tradeoff, eta0: float) -> list[Candidate]:
        top = logit(tradeoff.eta_useful)
        tolerance = max(self.tolerance, _SAMPLING_NOISE * tradeoff.own_promise)
        tried: dict[float, Candidate] = {}
        # The optimum is near 1 − η = 1/ln(SINR) when the error limits the SINR, as 1/error².
        guess = logit(
            np.clip(1 - tradeoff.relative_error(0) ** 0.55, 0.3 * tradeoff.eta_blind, 0.95)
        )
        position: float | None = top if top < guess + 0.5 else guess
        while position is not None and len(tried) < _MAX_DESIGNS:
            tried[position] = tradeoff.at(
                tradeoff.eta_useful if position == top else expit(position)
            )
            position = self._next(tried, top, tolerance)
        path = list(tried.values())
        best = max(path, key=lambda candidate: candidate.efficiency)
        return path if best is path[-1] else [*path, best]

    def _next(self, tried: dict[float, Candidate], top: float, tolerance: float) -> float | None:
        """The next u to try, or None when the best point is good enough."""
        best = max(tried, key=lambda u: (tried[u].efficiency, -u))
        if tried[best].sinr == 0:
            return best - _LONGEST_STEP if best > -10 else None
        if len(tried) == 1:
            return best - 0.05 if best == top else top if top < best + 1 else best + 0.4
        low = max((u for u in tried if u < best), default=best - _LONGEST_STEP)
        high = min((u for u in tried if u > best), default=min(top, best + _LONGEST_STEP))
        for end in (low, high):
            if end in tried and tried[end].sinr == 0 and abs(end - best) > 0.05:
                return (best + end) / 2

        near = sorted((u for u in tried if tried[u].sinr > 0), key=lambda u: abs(u - best))[:3]
        offsets = np.array(near) - best
        fit = np.polyfit(offsets, np.log([tried[u].sinr for u in near]), len(near) - 1)
        grid = np.linspace(low, high, 2001)
        model = expit(grid) * np.logaddexp(0, np.polyval(fit, grid - best)) / np.log(2)
        proposal = float(grid[model.argmax()])
        gain = model.max() / tried[best].efficiency - 1
        if gain > tolerance and min(abs(proposal - u) for u in tried) > 1e-4:
            return proposal
        # Before stopping, make sure that the fit rests on points close to the best one.
        if best == top:
            return best - 0.05 if best - low > 0.1 else None
        if len(near) < 3 or abs(offsets[1] * offsets[2]) > _TRUSTED_SPAN**2 / 4:
            wider = high if high - best > best - low else low
            return best + float(np.clip((wider - best) / 2, -0.15, 0.15))
        return None
