"""Sources of channel state information (CSI): how measurements become a belief."""

from abc import ABC, abstractmethod
from typing import ClassVar

from tdisac.belief.base import Belief
from tdisac.belief.measurements import Measurements
from tdisac.errors import InputError, bad_value, check_number
from tdisac.model.scenario import Scenario
from tdisac.model.units import dbm_to_w


class Csi(ABC):
    """A source. Only `believe` is required. For one that gets pilots, subclass `Pilots`."""

    name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "name" not in vars(cls):
            cls.name = cls.__name__.lower()

    @abstractmethod
    def believe(self, seen: Measurements) -> Belief:
        """The belief about the downlink channels. It is asked for each η and each trial."""


class Sensing(Csi):
    """The paper's source: the line of sight at the estimated positions, with the paper's balls."""

    def believe(self, seen: Measurements) -> Belief:
        return _posterior(seen, geometric=True)


class Pilots(Csi):
    """The LMMSE estimate from orthogonal uplink pilots. It fits no geometry.

    Args:
        pilot_dbm: Each user's power.
        pilot_slots: Taken from the sensing phase; None for one for each user.
    """

    def __init__(self, *, pilot_dbm: float = 23.0, pilot_slots: float | None = None) -> None:
        self.pilot_dbm = check_number("csi.pilot_dbm", pilot_dbm, -100, 60)
        if pilot_slots is not None:
            pilot_slots = check_number("csi.pilot_slots", pilot_slots, 0, 1e9, strict=True)
        self.pilot_slots = pilot_slots

    def slots(self, scenario: Scenario) -> float:
        """How long the pilots last. They must be orthogonal, and leave some of the block."""
        users = len(scenario.user_positions)
        slots = users if self.pilot_slots is None else self.pilot_slots
        if scenario.samples(slots) < users * (1 - 1e-9):
            least = users / scenario.samples(1)
            remedy = f"{users} orthogonal pilots need as many samples; use at least {least:g}"
            raise bad_value("csi.pilot_slots", self.pilot_slots, remedy)
        if slots >= scenario.slots(0):
            raise InputError(
                f"csi.pilot_slots={slots:g}: the pilots fill the block of {scenario.slots(0):g} "
                "slots; use fewer, or a longer scenario.block_s."
            )
        return float(slots)

    def noise(self, scenario: Scenario) -> float:
        """σ²/(power × samples), on each antenna's view of a channel."""
        samples = scenario.samples(self.slots(scenario))
        return scenario.noise_w / (dbm_to_w(self.pilot_dbm) * samples)

    def believe(self, seen: Measurements) -> Belief:
        return _posterior(seen, geometric=False)


class Hybrid(Pilots):
    """The LMMSE estimate whose prior is the sensing belief, as far as the pilots bear it out."""

    def believe(self, seen: Measurements) -> Belief:
        return _posterior(seen, geometric=True)


class Perfect(Csi):
    """A genie, as an upper reference. It gets each instant's downlink as free, exact pilots."""

    def believe(self, seen: Measurements) -> Belief:
        assert seen.pilots is not None
        return Belief(seen.pilots)


SOURCES = {source.name: source for source in (Sensing, Pilots, Hybrid, Perfect)}


def _posterior(seen: Measurements, *, geometric: bool) -> Belief:
    from tdisac.belief.posterior import Posterior  # Checking a configuration need not load SciPy.

    return Posterior(seen, geometric=geometric)
