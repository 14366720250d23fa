"""The errors and warnings that users meet, and the checks that raise them."""

import math
import numbers
from collections.abc import Collection


class InputError(ValueError):
    """Input that cannot be used. The message gives the field, the value and the remedy."""


class InfeasibleError(Exception):
    """The CRLB threshold cannot be met.

    Args:
        message: What is out of reach, and the remedy. `str` of the error gives it.
        best_crlb: The lowest CRLB that the settings allow, in m².
        shortfall_db: The sensing power that is missing, in dB.

    Examples:
        >>> import tdisac
        >>> try:
        ...     tdisac.design(tdisac.paper_scenario(echo_gain_db=0))
        ... except tdisac.InfeasibleError as error:
        ...     print(f"{error.shortfall_db:.0f} dB")
        70 dB
    """

    def __init__(self, message: str, best_crlb: float, shortfall_db: float) -> None:
        super().__init__(message, best_crlb, shortfall_db)
        self.best_crlb = best_crlb
        self.shortfall_db = shortfall_db

    def __str__(self) -> str:
        return str(self.args[0])


class DesignError(RuntimeError):
    """A solver or a scheme gave no usable design. This says nothing about feasibility."""


class ModelWarning(UserWarning):
    """The design is valid, but an assumption of the model is strained."""


def bad_value(field: str, value: object, remedy: str) -> InputError:
    """Build the standard one-line refusal."""
    shown = " ".join(repr(value).split())
    if isinstance(value, float) and abs(value) >= 1e6 and float(f"{value:g}") == value:
        shown = f"{value:g}"
    if len(shown) > 80:
        shown = shown[:77] + "..."
    return InputError(f"{field}={shown}: {remedy}.")


def check_number(
    field: str, value: object, low: float, high: float, *, strict: bool = False
) -> float:
    """Return `value` as a float in [low, high], or in (low, high) if `strict`."""
    number = math.nan
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
    if not (low < number < high if strict else low <= number <= high):
        span = f"above {low:g} and below {high:g}" if strict else f"from {low:g} to {high:g}"
        raise bad_value(field, value, f"use a number {span}")
    return number


def check_count(field: str, value: object, low: int, high: int) -> int:
    """Return `value` as an int in [low, high]."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (whole and low <= (count := int(str(value))) <= high):
        raise bad_value(field, value, f"use a whole number from {low} to {high}")
    return count


def check_choice(field: str, value: object, choices: Collection[str]) -> str:
    """Return the one of `choices` that `value` spells, whatever its case and outer spaces."""
    for choice in choices:
        if isinstance(value, str) and value.strip().casefold() == choice.casefold():
            return choice
    raise bad_value(field, value, f"use one of {', '.join(choices)}")
