"""A probe, and what the network expects its echoes to show."""

from dataclasses import dataclass

import numpy as np

from tdisac.arrays import Array
from tdisac.model.scenario import Scenario
from tdisac.sensing.covariance import Probe, proved_probe
from tdisac.sensing.echoes import echo_snr
from tdisac.sensing.fisher import crlb_matrix
from tdisac.sensing.probes import named_probe

# The echo SNR at a user's second-best AP from which maximum likelihood finds it. One AP gives only
# a direction, and the second must single out a point among the noise peaks along it.
# `benchmarks/constants.py locating` measures the misses on both sides of this level.
_LOCATING_SNR = 80


@dataclass(frozen=True, eq=False, kw_only=True)
class Radar:
    """The sensing phase, for any length.

    Attributes:
        psi_factor: (M, N, r) in √W, with Ψ_m = F_m·F_mᴴ.
        gap: As in `Probe`.
        slot_crlb: (QK, QK) in m², the CRLB of one sensing slot.
        slot_snr: (K, M), of each user's echo at each AP in one slot.
    """

    psi_factor: Array
    gap: float | None
    slot_crlb: Array
    slot_snr: Array

    @classmethod
    def aimed(cls, scenario: Scenario, probe: Probe | str, p_s_w: float) -> "Radar":
        """For users that the network expects at `scenario.users`."""
        if isinstance(probe, str):
            probe = named_probe(scenario, probe)
        else:
            probe = proved_probe(scenario, probe)
        psi_factor = np.sqrt(p_s_w) * probe.factor
        return cls(
            psi_factor=psi_factor,
            gap=probe.gap,
            slot_crlb=crlb_matrix(scenario, psi_factor),
            slot_snr=scenario.samples(1) * echo_snr(scenario, psi_factor),
        )

    @property
    def crlb_bar(self) -> float:
        """CRLB̄ in m²: of one slot, summed over the users."""
        return float(np.trace(self.slot_crlb))

    @property
    def locating_slots(self) -> float:
        """How long it takes every echo to stand clear of the noise, whatever the CRLB."""
        return _LOCATING_SNR / max(float(np.sort(self.slot_snr, axis=1)[:, -2:].min()), 1e-100)
