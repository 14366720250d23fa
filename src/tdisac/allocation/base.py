"""What a time-allocation rule is, and the rule that keeps η₀."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tdisac.errors import InputError

if TYPE_CHECKING:  # Checking a configuration should not wait for SciPy.
    from tdisac.allocation.tradeoff import Candidate, Tradeoff
    from tdisac.belief.csi import Csi
    from tdisac.schemes.base import Scheme


class TimeAllocation(ABC):
    """A rule that chooses η."""

    def check_csi(self, csi: Csi) -> None:  # noqa: B027
        """Raise `InputError`, with the reason, if the rule cannot run on this source."""

    def check_threshold(self, crlb_th: float | None, scheme: Scheme, csi: Csi) -> None:
        """Raise `InputError` if nothing would then decide the length of the sensing phase."""
        if crlb_th is None and csi.reads_echoes and not scheme.adapts_eta:
            raise InputError(
                f"crlb_th=null: scheme={scheme.name} senses for just as long as the threshold "
                f"asks, and csi={csi.name} needs echoes; set crlb_th, or time_allocation=fixed."
            )

    def check_following(self) -> None:  # noqa: B027
        """Raise `InputError`, with the reason, if the rule needs an isolated block."""

    def run(self, tradeoff: Tradeoff, eta0: float) -> list[Candidate]:
        """The points visited, in order. The last is the one chosen."""
        if not (tradeoff.scheme.adapts_eta and tradeoff.network.senses and tradeoff.eta_blind > 0):
            return [tradeoff.at(tradeoff.eta_max)]
        return self._choose(tradeoff, eta0)

    def spare_slots(self, tradeoff: Tradeoff, eta0: float) -> float:
        """The longest pilots that leave the rule a feasible η."""
        return 0.9 * (tradeoff.scenario.slots(0) - tradeoff.required_slots)

    @abstractmethod
    def _choose(self, tradeoff: Tradeoff, eta0: float) -> list[Candidate]:
        """`run`, for a scheme that adapts η and can be guaranteed a rate."""


@dataclass(frozen=True)
class Fixed(TimeAllocation):
    """η = η₀, for every scheme."""

    def check_threshold(self, crlb_th: float | None, scheme: Scheme, csi: Csi) -> None:
        pass

    def run(self, tradeoff: Tradeoff, eta0: float) -> list[Candidate]:
        return self._choose(tradeoff, eta0)

    def spare_slots(self, tradeoff: Tradeoff, eta0: float) -> float:
        return tradeoff.scenario.slots(eta0) - tradeoff.required_slots * (1 + 1e-6)

    def _choose(self, tradeoff: Tradeoff, eta0: float) -> list[Candidate]:
        tradeoff.require(eta0)
        return [tradeoff.at(eta0)]
