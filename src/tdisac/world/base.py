"""The world that draws each trial's true channels."""

from dataclasses import dataclass, fields

import numpy as np

from tdisac.arrays import Array, complex_normal
from tdisac.model.channels import channels_at, path_gains
from tdisac.model.impairments import Impairments
from tdisac.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Truth:
    """The channels of one block.

    Attributes:
        uplink: (K, M, N), which pilots see when the data starts.
        downlink: (T, K, M, N), at each instant of the data phase.
        calibration: (M, N), each element's factor. Both channels hold it, and the echoes get it
            from here. None for exact elements.
        antennas: (K, D) in m, when the data starts; None if they are where the users are.
    """

    uplink: Array
    downlink: Array
    calibration: Array | None = None
    antennas: Array | None = None


@dataclass(frozen=True, kw_only=True)
class World(Impairments):
    """The line of sight, or the scenario's `true_channels`, with the `Impairments` on top.

    For a world of your own, override `draw`. The fields stay what the network is told.
    """

    def told(self) -> Impairments:
        """What the network knows of this world."""
        return Impairments(**{f.name: getattr(self, f.name) for f in fields(Impairments)})

    def draw(self, scenario: Scenario, times_s: Array, rng: np.random.Generator) -> Truth:
        """One block, whose data phase is judged at `times_s` (T,) after its start."""
        geometry, users = scenario.geometry, scenario.user_positions
        antennas, size = users.copy(), scenario.coordinates
        antennas[:, :size] += self.antenna_offset_m * rng.standard_normal((len(users), size))
        velocity = self.travel(rng, (len(users),), geometry.dimensions)
        direct = channels_at(geometry, antennas + np.append(0, times_s)[:, None, None] * velocity)
        if scenario.true_channels is not None:
            # All of a given channel's paths are taken to move as its line of sight does.
            direct = scenario.true_channels * (direct / channels_at(geometry, users))

        phases = np.deg2rad(self.phase_error_deg) * rng.standard_normal(len(geometry.centres))
        level = np.sqrt(self.diffuse_share) * np.abs(path_gains(geometry, users))[..., None]
        diffuse = level * complex_normal(rng, direct.shape)
        memory, fresh = self.ageing(geometry.wavenumber, times_s)
        later = np.tensordot(np.column_stack([memory, fresh]), diffuse, 1)
        uplink, downlink = (
            direct[0] + diffuse[0],
            np.exp(1j * phases)[:, None] * (direct[1:] + later),
        )
        if not self.calibration_share:
            return Truth(uplink, downlink, None, antennas)
        calibration = self.element_factors(rng, uplink.shape[1:])
        return Truth(calibration * uplink, calibration * downlink, calibration, antennas)
