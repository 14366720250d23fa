"""The two link budgets: the paper's, and one from physics with no fitted number."""

import math
from dataclasses import dataclass

from tdisac.model.units import dbm_to_w

_THERMAL_W_PER_HZ = 1.380649e-23 * 290


@dataclass(frozen=True, kw_only=True)
class LinkBudget:
    """What sets the strength of every signal.

    Attributes:
        gain_at_1m: The path gain is β = gain_at_1m/r·exp(−jkr).
        echo_gain: The amplitude of an echo is α = echo_gain·ρ·β_l·β_m.
        noise_w: σ², in one sample at one antenna.
        samples_per_slot: Of echoes and of pilots.
    """

    gain_at_1m: float
    echo_gain: float
    noise_w: float
    samples_per_slot: float

    @classmethod
    def paper(cls, wavelength_m: float, *, noise_dbm: float, echo_gain_db: float) -> "LinkBudget":
        """|β|² = λ/(4πr²), and a slot is one sample."""
        return cls(
            gain_at_1m=math.sqrt(wavelength_m / (4 * math.pi)),
            echo_gain=10 ** (echo_gain_db / 20),
            noise_w=dbm_to_w(noise_dbm),
            samples_per_slot=1.0,
        )

    @classmethod
    def physical(
        cls,
        wavelength_m: float,
        *,
        bandwidth_hz: float,
        noise_figure_db: float,
        rcs_dbsm: float,
        slot_s: float,
    ) -> "LinkBudget":
        """Friis's law, the radar equation, noise at 290 K and the time-bandwidth product."""
        return cls(
            gain_at_1m=wavelength_m / (4 * math.pi),
            echo_gain=math.sqrt(4 * math.pi * 10 ** (rcs_dbsm / 10)) / wavelength_m,
            noise_w=_THERMAL_W_PER_HZ * bandwidth_hz * 10 ** (noise_figure_db / 10),
            samples_per_slot=bandwidth_hz * slot_s,
        )
