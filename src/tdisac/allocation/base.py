"""What a time-allocation rule is, and the rule that keeps η₀."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # Checking a configuration should not wait for SciPy.
    from tdisac.allocation.tradeoff import Candidate, Tradeoff
    from tdisac.belief.csi import Csi


class TimeAllocation(ABC):
    """A rule that chooses η."""

    def check_csi(self, csi: Csi) -> None:  # noqa: B027
        """Raise `InputError`, with the reason, if the rule cannot run on this source."""

    def run(self, tradeoff: Tradeoff, eta0: float) -> list[Candidate]:
        """The points visited, in order. The last is the one chosen."""
        if not tradeoff.scheme.adapts_eta or tradeoff.eta_blind <= 0:
            return [tradeoff.at(tradeoff.eta_max)]
        return self._choose(tradeoff, eta0)

    @abstractmethod
    def _choose(self, tradeoff: Tradeoff, eta0: float) -> list[Candidate]:
        """`run`, for a scheme that adapts η and can be guaranteed a rate."""


@dataclass(frozen=True)
class Fixed(TimeAllocation):
    """η = η₀, for every scheme."""

    def run(self, tradeoff: Tradeoff, eta0: float) -> list[Candidate]:
        return self._choose(tradeoff, eta0)

    def _choose(self, tradeoff: Tradeoff, eta0: float) -> list[Candidate]:
        tradeoff.require(eta0)
        return [tradeoff.at(eta0)]
