"""What the world keeps from one block to the next."""

from dataclasses import dataclass, replace

import numpy as np

from tdisac.arrays import Array, complex_normal
from tdisac.model.impairments import Impairments
from tdisac.model.scenario import Scenario

_WAVES = 32  # Of a link's diffuse field, whose correlation is then Clarke's to about 1/√32.


@dataclass(frozen=True, eq=False, kw_only=True)
class State:
    """The truth at the start of a data phase and at its T instants, but for the APs' phases.

    Attributes:
        places: (1 + T, K, D) in m, of the points that echo.
        offsets: (K, D) in m, from those to the antennas.
        diffuse: (1 + T, K, M, N), of unit variance.
        calibration: (M, N), each element's factor; None for exact elements.
    """

    places: Array
    offsets: Array
    diffuse: Array
    calibration: Array | None


def antenna_offsets(sizes: Impairments, scenario: Scenario, rng: np.random.Generator) -> Array:
    """(K, D), in m. Coordinates that the network knows have none."""
    offsets, size = np.zeros(scenario.user_positions.shape), scenario.coordinates
    offsets[:, :size] = sizes.antenna_offset_m * rng.standard_normal((len(offsets), size))
    return offsets


@dataclass(frozen=True, eq=False, kw_only=True)
class Course:
    """The world between the blocks of a trial.

    A link's diffuse part is a field of plane waves through which the user moves. Two places a
    distance d apart then have Clarke's correlation J0(k·d), whatever the path between them.

    Attributes:
        time_s: Of `places` and `velocities` (K, D), from the trial's start; None before it.
        directions: (K, M, S, 2), the waves' level unit vectors.
        amplitudes: (K, M, S, N).
    """

    sizes: Impairments
    scenario: Scenario
    time_s: float | None
    places: Array
    velocities: Array
    offsets: Array
    calibration: Array | None
    directions: Array
    amplitudes: Array

    @classmethod
    def start(cls, sizes: Impairments, scenario: Scenario, rng: np.random.Generator) -> "Course":
        """With random motion, the users are at `scenario.users` when the first data starts."""
        (users, aps, elements), places = scenario.channel_shape, scenario.user_positions
        waves = _WAVES if sizes.diffuse_share else 0
        offsets = antenna_offsets(sizes, scenario, rng)
        velocities = sizes.travel(rng, (users,), places.shape[1])
        turns = (np.arange(waves) + rng.random((users, aps, waves))) / _WAVES
        factors = sizes.element_factors(rng, (aps, elements))
        return cls(
            sizes=sizes,
            scenario=scenario,
            time_s=None,
            places=places,
            velocities=velocities,
            offsets=offsets,
            calibration=factors if sizes.calibration_share else None,
            directions=np.stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)], axis=-1),
            amplitudes=complex_normal(rng, (users, aps, waves, elements)) / np.sqrt(_WAVES),
        )

    def through(self, times_s: Array, rng: np.random.Generator) -> tuple["Course", State]:
        """The course after a block's `times_s` (1 + T,), and its state at them."""
        velocities, now = self.velocities, times_s[0] if self.time_s is None else self.time_s
        if self.scenario.paths:
            places = self.scenario.paths.at(times_s)
        else:
            later = times_s - now
            wander, change = self.sizes.wander(rng, self.places.shape, later)
            places = self.places + later[:, None, None] * velocities + wander
            velocities = velocities + change
        paths = np.einsum("tkd,kmsd->kmts", places[..., :2], self.directions)
        diffuse = np.exp(1j * self.scenario.geometry.wavenumber * paths) @ self.amplitudes
        state = State(
            places=places,
            offsets=self.offsets,
            diffuse=np.moveaxis(diffuse, 2, 0),
            calibration=self.calibration,
        )
        return replace(self, time_s=times_s[-1], places=places[-1], velocities=velocities), state
