"""The world that draws each block's true channels."""

import copy
from dataclasses import dataclass, fields

import numpy as np

from tdisac.arrays import Array, complex_normal
from tdisac.errors import bad_value
from tdisac.model.channels import moved_channels, path_gains
from tdisac.model.impairments import Impairments
from tdisac.model.scenario import Scenario
from tdisac.world.state import State, antenna_offsets


@dataclass(frozen=True, eq=False)
class Truth:
    """The channels h of one block, complex. A user receives Σ_m h_mᴴ·x_m.

    Attributes:
        uplink: (K, M, N), which pilots see when the data starts. A reciprocal one equals the
            downlink, with no conjugate.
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
    """The line of sight, or the scenario's `true_channels`, with impairments on top.

    The network is told the fields, but never what was drawn. For a world of your own, override
    `draw`.

    Attributes:
        antenna_offset_m: Standard deviation, in each estimated coordinate, of the antenna's place
            from the point that echoes.
        phase_error_deg: Standard deviation of each AP's transmit phase, fixed for a block. Neither
            echoes nor pilots reveal it.
        rician_k_db: The line of sight over each link's white diffuse part; None for no such part.
        speed_mps: Of each user at the start, level, in a uniform direction.
        acceleration_psd: q in m²/s³, the density of the white acceleration in x and in y.
        element_phase_deg: Standard deviation of each element's phase error, fixed for a trial. It
            is in the echoes, the pilots and the data alike.
        element_gain_db: The same for its gain.
        declared_only: The network is told of the impairments, but the world adds none: the true
            channels hold them already. The elements are then exact in the echoes too, and users
            move only along `trajectories`.

    Examples:
        Multipath 15 dB down takes much from a design that knows only positions.

        >>> import tdisac
        >>> scenario, scheme = tdisac.paper_scenario(), tdisac.Statistical()
        >>> for world in tdisac.World(), tdisac.World(rician_k_db=15):
        ...     result = tdisac.design(scenario, scheme, world=world, probe="focused")
        ...     print(f"{result.promised_efficiency:.0f} bit/s/Hz")
        17 bit/s/Hz
        7 bit/s/Hz
    """

    declared_only: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.declared_only, bool | np.bool_):
            raise bad_value("impairments.declared_only", self.declared_only, "use true or false")

    def added(self) -> Impairments:
        """What this world puts on top of the channels."""
        return Impairments() if self.declared_only else self

    def told(self) -> Impairments:
        """What the network knows of this world."""
        return Impairments(**{f.name: getattr(self, f.name) for f in fields(Impairments)})

    def draw(self, scenario: Scenario, times_s: Array, rng: np.random.Generator) -> Truth:
        """The true channels of one block.

        In a trial of several blocks, this method goes on from the blocks before.

        Args:
            scenario: With the users where they are when the data phase starts.
            times_s: (T,), the instants after that start at which the data phase is judged.
            rng: The source of all randomness, so that a seed repeats the trial.
        """
        geometry, users, sizes = scenario.geometry, scenario.user_positions, self.added()
        if state := vars(self).get("_state"):
            phases = rng.standard_normal(len(geometry.centres))
        else:
            state, phases = self._isolated(scenario, times_s, rng)
        antennas = state.places + state.offsets
        level = np.sqrt(sizes.diffuse_share) * np.abs(path_gains(geometry, users))[..., None]
        channels = moved_channels(scenario, antennas) + level * geometry.masked(state.diffuse)
        if state.calibration is not None:
            channels *= state.calibration
        turns = np.exp(1j * np.deg2rad(sizes.phase_error_deg) * phases)[:, None]
        return Truth(channels[0], turns * channels[1:], state.calibration, antennas[0])

    def _in_state(self, state: State) -> "World":
        """A copy whose `draw` is of this `state`."""
        world = copy.copy(self)
        vars(world)["_state"] = state
        return world

    def _isolated(
        self, scenario: Scenario, times_s: Array, rng: np.random.Generator
    ) -> tuple[State, Array]:
        """A state with no past, and the APs' unit phase errors. Stored runs need this order."""
        geometry, users, times = scenario.geometry, scenario.user_positions, np.append(0, times_s)
        sizes = self.added()
        offsets = antenna_offsets(sizes, scenario, rng)
        places = users + times[:, None, None] * sizes.travel(rng, users.shape[:1], users.shape[1])
        phases = rng.standard_normal(len(geometry.centres))
        diffuse = complex_normal(rng, (len(times), *scenario.channel_shape))
        mix = np.column_stack(sizes.ageing(geometry.wavenumber, times_s))
        diffuse[1:] = np.tensordot(mix, diffuse, 1)
        calibration = None
        if sizes.calibration_share:
            calibration = sizes.element_factors(rng, scenario.channel_shape[1:])
        if sizes.acceleration_psd:
            places += sizes.wander(rng, users.shape, times)[0]
        state = State(places=places, offsets=offsets, diffuse=diffuse, calibration=calibration)
        return state, phases
