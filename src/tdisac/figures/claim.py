"""What a claim of the paper is made of."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from tdisac.model.scenario import Scenario

Finding = tuple[str, Iterable[bool]]


class UntestedError(Exception):
    """The data cannot show whether a claim holds. The message says why."""


@dataclass(frozen=True)
class Claim:
    """What the paper says, and how it is checked on the data of `figures`.

    Attributes:
        cause: Why it can fail; shown unless it holds.
        fitted: Whether the verdict rests on the fitted echo gain.
        exempt: Why the claim is not about a scenario; empty if it is.
        note: A limit of the test, shown whatever the verdict.
    """

    figures: tuple[str, ...]
    text: str
    test: str
    cause: str
    fitted: bool
    exempt: Callable[[Scenario], str]
    measure: Callable[..., Finding]
    note: str = ""
