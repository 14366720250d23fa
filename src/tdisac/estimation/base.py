"""What an estimator is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from tdisac.arrays import Array
from tdisac.errors import check_choice
from tdisac.sensing.echoes import Observation


@dataclass(frozen=True, kw_only=True)
class Estimator(ABC):
    """Finds the users in echoes. Only `locate` is required.

    Attributes:
        steering: "near" for spherical wavefronts, or "far" to assume plane ones.
    """

    steering: str = "near"

    def __post_init__(self) -> None:
        steering = check_choice("estimator.steering", self.steering, ("near", "far"))
        object.__setattr__(self, "steering", steering)

    @property
    def far_field(self) -> bool:
        """Whether the estimator assumes plane wavefronts."""
        return self.steering == "far"

    @abstractmethod
    def locate(self, observation: Observation) -> Array:
        """Positions (K, D) in m, in any order, at `observation.heights` if those are known.

        Args:
            observation: The echoes, and all else that an estimator may know.
        """
