"""What a scheme is."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar

from tdisac.arrays import Array
from tdisac.beamforming.downlink import Beams, Downlink, ap_powers, check_beams
from tdisac.errors import DesignError, InputError

_POWER_TOLERANCE = 1e-6


class Scheme(ABC):
    """Turns channels and their uncertainty into beams. Only `beamform` is required.

    Attributes:
        name: In results and reports; the class's name in lower case unless it is set.
        adapts_eta: False for a scheme that takes the largest η that the threshold allows.
    """

    name: ClassVar[str]
    adapts_eta: ClassVar[bool] = True

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "name" not in vars(cls):
            cls.name = cls.__name__.lower()

    @abstractmethod
    def beamform(self, link: Downlink) -> Array | Beams:
        """Beams (K, M, N) in √W, with at most `link.p_max_w` at each AP.

        It is called for each η tried and for each Monte Carlo trial.
        """

    def guess_eta(self, relative_error: float) -> float:
        """Where the search for η starts, given ε/‖h‖ with the whole block spent sensing."""
        # When the error limits the SINR, as 1/error², the optimum is near 1 − η = 1/ln(SINR).
        return min(1 - relative_error**0.55, 0.95)

    def refine(self, link: Downlink, beams: Beams) -> Beams:
        """Improve the beams once more, at the final η only."""
        return beams

    def promised_sinr(self, link: Downlink, w: Array) -> float | None:
        """The SINR that the scheme promises, if it is not the worst case over the error balls."""
        return None


def checked(scheme: Scheme, link: Downlink, answer: Array | Beams) -> Beams:
    """A scheme's `answer`, once its shape and its power have been verified."""
    beams = answer if isinstance(answer, Beams) else Beams(answer)
    try:
        w = check_beams(f"The w of scheme {scheme.name}", beams.w, link.channels.shape)
    except InputError as error:
        raise DesignError(str(error)) from None
    powers = ap_powers(w)
    if powers.max() > link.p_max_w * (1 + _POWER_TOLERANCE):
        raise DesignError(
            f"Scheme {scheme.name} gives AP {powers.argmax()} a power of {powers.max():.7g} W, "
            f"above the limit of {link.p_max_w:.7g} W: return link.at_full_power(w)."
        )
    return replace(beams, w=w)
