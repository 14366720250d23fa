"""The rate that sensing, pilots and their hybrid deliver, as one property of the world varies."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from tdisac.figures.study import NEVER_BINDS, STATISTICS, Study, trial_table

SOURCES = ["sensing", "pilots", "hybrid"]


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

    def amount(self, value: float) -> str:
        """Such as "0.3 mm"."""
        return f"{value * self.scale:g}{' ' * (self.unit != '°')}{self.unit}".replace("-", "−")


ECHO_GAIN = Quantity("scenario.echo_gain_db", "echo gain", "dB")
RCS = Quantity("scenario.rcs_dbsm", "radar cross-section", "dBsm")
OFFSET = Quantity("impairments.antenna_offset_m", "antenna offset", "mm", 1e3, logarithmic=True)
PHASE = Quantity("impairments.phase_error_deg", "phase error", "°")
RICIAN = Quantity("impairments.rician_k_db", "Rician factor", "dB")
SPEED = Quantity("impairments.speed_mps", "speed", "m/s", logarithmic=True)
QUANTITIES = {each.column: each for each in (ECHO_GAIN, RCS, OFFSET, PHASE, RICIAN, SPEED)}

Axis = tuple[Quantity, list[float]]


def echo_axis(study: Study) -> Axis:
    """From the paper's literal gain to the scenario's, or around the scenario's cross-section."""
    scenario = study.scenario
    if scenario.link_budget == "physical":
        levels = (scenario.rcs_dbsm + step for step in range(-30, 21, 10))
        return RCS, [level for level in levels if abs(level) <= 80]
    return ECHO_GAIN, sorted({0, 15, 30, 40, 50, 60, 84, scenario.echo_gain_db})


def offset_axis(study: Study) -> Axis:
    """From a small part of a wavelength to a few."""
    return OFFSET, _half_decades(study.scenario.geometry.wavelength_m, -5, most=10)


def rician_axis(_: Study) -> Axis:
    """From as much multipath as line of sight to almost none."""
    return RICIAN, [0, 10, 20, 30, 40, 50, 60]


def speed_axis(study: Study) -> Axis:
    """From a small part of a wavelength in each block to tens of them."""
    scenario = study.scenario
    return SPEED, _half_decades(scenario.geometry.wavelength_m / scenario.block_s, -3, most=200)


def _half_decades(unit: float, first: int, *, most: float) -> list[float]:
    """Seven of ..., 0.3, 1, 3, ..., from `first` steps off the power of ten nearest to `unit`."""
    start = min(2 * round(math.log10(unit)) + first, 2 * math.floor(math.log10(most)) - 6)
    return [float(f"{1 + 2 * (step % 2)}e{step // 2}") for step in range(start, start + 7)]


@dataclass(frozen=True)
class Comparison:
    """The three sources along one axis, each with statistical beams and its own best η."""

    name: str
    axis: Callable[[Study], Axis]

    def data(self, study: Study) -> pd.DataFrame:
        """The first column is what varies. The last ones are the rest of the world."""
        quantity, values = self.axis(study)
        runs = study.sweep(
            self.name,
            **{quantity.key: study.grid(values, values[-2:-1])},
            csi=SOURCES,
            scheme="statistical",
            probe=study.robust_probe,
            time_allocation="search",
            crlb_th=NEVER_BINDS,
            trials=study.settings.trials or study.grid(30, 2),
        )
        echo = RCS if study.scenario.link_budget == "physical" else ECHO_GAIN
        fixed = [each.key for each in (echo, OFFSET, PHASE, RICIAN, SPEED) if each != quantity]
        points = trial_table(runs, [quantity.key, "csi"], STATISTICS, ["probe", *fixed])
        if study.scenario.true_channels is not None:
            points["channels"] = "given"
        return points.rename(columns={each.key: each.column for each in QUANTITIES.values()})


COMPARISONS = (
    Comparison("csi_vs_echo_gain", echo_axis),
    Comparison("csi_vs_offset", offset_axis),
    Comparison("csi_vs_rician", rician_axis),
    Comparison("csi_vs_speed", speed_axis),
)


def varied(points: pd.DataFrame) -> Quantity:
    """What a comparison's data runs along."""
    return QUANTITIES[points.columns[0]]
