"""The rate that each source of channels delivers, as one property of the world varies."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from tdisac.figures import contest
from tdisac.figures.contest import RIVALS, SOURCES
from tdisac.figures.study import Study

_WALKING_MPS = 1.0


@dataclass(frozen=True)
class Quantity:
    """A configuration key, as a reader sees it."""

    key: str
    name: str
    unit: str
    scale: float = 1
    logarithmic: bool = False

    @property
    def column(self) -> str:
        """Its name in a CSV."""
        return self.key.partition(".")[2]

    @property
    def zero_counts(self) -> bool:
        """Whether 0 is a level like any other, and not an impairment that is off."""
        return self.unit.startswith("dB") and self != ELEMENT_GAIN

    def amount(self, value: float) -> str:
        """Such as "0.3 mm"."""
        return f"{value * self.scale:g}{' ' * (self.unit != '°')}{self.unit}".replace("-", "−")


ECHO_GAIN = Quantity("scenario.echo_gain_db", "echo gain", "dB")
RCS = Quantity("scenario.rcs_dbsm", "radar cross-section", "dBsm")
PILOT_POWER = Quantity("csi.pilot_dbm", "pilot power", "dBm")
OFFSET = Quantity("impairments.antenna_offset_m", "antenna offset", "mm", 1e3, logarithmic=True)
PHASE = Quantity("impairments.phase_error_deg", "AP phase error", "°")
RICIAN = Quantity("impairments.rician_k_db", "Rician factor", "dB")
SPEED = Quantity("impairments.speed_mps", "speed", "m/s", logarithmic=True)
CALIBRATION = Quantity(
    "impairments.element_phase_deg", "element phase error", "°", logarithmic=True
)
ELEMENT_GAIN = Quantity("impairments.element_gain_db", "element gain error", "dB")
BLOCK = Quantity("scenario.block_s", "block length", "ms", 1e3, logarithmic=True)
_WORLD = (PILOT_POWER, OFFSET, PHASE, RICIAN, SPEED, CALIBRATION, ELEMENT_GAIN, BLOCK)
QUANTITIES = {each.column: each for each in (ECHO_GAIN, RCS, *_WORLD)}

Axis = tuple[Quantity, list[float]]


def echo_axis(study: Study) -> Axis:
    """From the paper's literal gain to the scenario's, or around the scenario's cross-section."""
    scenario = study.scenario
    if scenario.link_budget == "physical":
        levels = (scenario.rcs_dbsm + step for step in range(-30, 21, 10))
        return RCS, [level for level in levels if abs(level) <= 80]
    return ECHO_GAIN, sorted({0, 20, 40, 50, 60, 84, scenario.echo_gain_db})


def pilot_power_axis(study: Study) -> Axis:
    """Up to a handset's 23 dBm, or past it where a block has as few samples as the paper's."""
    physical = study.scenario.link_budget == "physical"
    return PILOT_POWER, [-40, -30, -20, -10, 0, 23] if physical else [-10, 0, 10, 23, 40]


def offset_axis(study: Study) -> Axis:
    """Six of ..., 0.3, 1, 3, ..., up to the power of ten nearest to the wavelength."""
    last = min(2 * round(math.log10(study.scenario.geometry.wavelength_m)), 2)
    return OFFSET, [float(f"{1 + 2 * (n % 2)}e{n // 2}") for n in range(last - 5, last + 1)]


def calibration_axis(_: Study) -> Axis:
    """From almost exact elements to an ordinary calibration."""
    return CALIBRATION, [0.01, 0.03, 0.1, 0.3, 1, 3]


def rician_axis(_: Study) -> Axis:
    """From as much multipath as line of sight to almost none."""
    return RICIAN, [0, 15, 30, 40, 50, 60]


def speed_axis(_: Study) -> Axis:
    """From a drift to a car."""
    return SPEED, [0.1, _WALKING_MPS, 10.0, 30.0]


def block_axis(study: Study) -> Axis:
    """From one 5G slot to the scenario's block."""
    return BLOCK, contest.block_lengths(study.scenario)


@dataclass(frozen=True)
class Comparison:
    """The sources along one axis, each at its best.

    Attributes:
        unmoved: The sources that cannot depend on the axis, and so run once.
    """

    name: str
    axis: Callable[[Study], Axis]
    unmoved: Sequence[str] = ()

    def data(self, study: Study) -> pd.DataFrame:
        """The first column is what varies. Each row also has its costs, and its world."""
        quantity, values = self.axis(study)
        values = study.grid(values, values[-1:])
        grid: dict[str, object] = {"time_allocation": "search"}
        grid["trials"] = study.settings.trials or study.grid(30, 2)
        if quantity == BLOCK:
            grid[SPEED.key] = float(study.settings.world.speed_mps or _WALKING_MPS)
        folder = "csi_in_motion" if quantity in (SPEED, BLOCK) else self.name
        moved = [source for source in SOURCES if source not in self.unmoved]
        runs, once = [], []
        for block_s in values if quantity == BLOCK else _blocks(study, quantity):
            block = grid | contest.block_settings(study.scenario, block_s)
            name = f"{folder}/{1e3 * block_s:g}ms"
            runs += contest.entries(study, name, moved, {quantity.key: values} | block)
            once += contest.entries(study, f"{name}/once", self.unmoved, block)
        world = world_keys(study)
        points = contest.results(study, runs, [quantity.key], world)
        if once:
            level = contest.results(study, once, [], world)
            points = pd.concat([points, *(level.assign(**{quantity.key: x}) for x in values)])
        return tidy(study, points, quantity)


def world_keys(study: Study) -> list[str]:
    """The settings that a figure states beside its curves."""
    echo = RCS if study.scenario.link_budget == "physical" else ECHO_GAIN
    return [each.key for each in (echo, *_WORLD)]


def tidy(study: Study, points: pd.DataFrame, quantity: Quantity) -> pd.DataFrame:
    """The contest's `points` in order along `quantity`, with the columns of a CSV."""
    if study.scenario.true_channels is not None:
        points = points.assign(channels="given")
    points = points.sort_values("csi", key=lambda names: names.map(SOURCES.index), kind="stable")
    points = points.sort_values(quantity.key, kind="stable")
    return points.rename(columns={each.key: each.column for each in QUANTITIES.values()})


def _blocks(study: Study, quantity: Quantity) -> list[float]:
    """The lengths that each source chooses from. At rest, the longest is best for all."""
    scenario = study.scenario
    lengths = contest.block_lengths(scenario)
    if not (quantity == SPEED or study.settings.world.speed_mps):
        return lengths[-1:]
    if scenario.link_budget == "paper":  # There a short block costs nothing.
        return lengths[:1]
    return study.grid(lengths, lengths[:1])


COMPARISONS = (
    Comparison("csi_vs_pilot_power", pilot_power_axis, unmoved=["sensing"]),
    Comparison("csi_vs_echo_gain", echo_axis, unmoved=RIVALS),
    Comparison("csi_vs_calibration", calibration_axis),
    Comparison("csi_vs_offset", offset_axis),
    Comparison("csi_vs_rician", rician_axis),
    Comparison("csi_vs_block", block_axis),
    Comparison("csi_vs_speed", speed_axis),
)


def varied(points: pd.DataFrame) -> Quantity:
    """What a comparison's data runs along."""
    return QUANTITIES[points.columns[0]]
