"""The errors and warnings that users meet, and the checks that raise them."""

import math
import numbers
from collections.abc import Collection
from typing import Self

# Scripts filter on these, so a released code keeps its name. docs/warnings.md explains each.
WARNING_CODES = (
    # Files.
    *("doubtful_units", "similar_labels", "note", "changed_file"),
    *("missing_channels", "zero_channel"),
    # The layout and the settings.
    *("flat_layout", "inherited_axes"),
    *("unused_setting", "far_field", "low_alpha_e", "idle_time", "undeclared_motion"),
    # The echoes and the pilots.
    *("short_sensing", "faint_echoes", "unused_echoes", "smeared_echoes", "vague_heights"),
    *("mirror_images", "poor_probe", "probe_nulls", "filled_nulls", "faint_pilots", "long_pilots"),
    # The promise.
    *("low_promise", "predicted_outage", "uncovered_impairments", "untested_impairments"),
    *("fast_users", "long_block", "other_speed", "mistaken_users"),
    # True channels.
    *("other_channels", "unused_channels", "channel_convention", "channel_layout"),
    *("channel_scale", "channel_phases", "blocked_links"),
    # The trials.
    *("outage", "block_outage", "low_delivery", "lost_users", "wrong_track", "outside_area"),
    *("user_on_array", "short_stretch"),
    "other",
)


class InputError(ValueError):
    """Input that cannot be used. The message gives the field, the value and the remedy."""


class UnsuitedError(InputError):
    """Settings that are each valid, but cannot work together, such as a source and its site."""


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


class Caution(str):
    """A warning's text, which carries its `code` from `WARNING_CODES`."""

    code: str

    def __new__(cls, code: str, message: str) -> Self:
        if code not in WARNING_CODES:
            raise ValueError(f"Add the code {code!r} to WARNING_CODES.")
        caution = super().__new__(cls, message)
        caution.code = code
        return caution

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.code, str(self))


def code_of(message: object) -> str:
    """A warning's code. Plain text, such as a user's own warning, has the code "other"."""
    return message.code if isinstance(message, Caution) else "other"


class ModelWarning(UserWarning):
    """The design is valid, but an assumption of the model is strained."""

    @property
    def code(self) -> str:
        """Its stable short name, as docs/warnings.md lists them."""
        return code_of(self.args[0] if self.args else "")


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
