"""The world that makes each block's true channels and echoes."""

from dataclasses import dataclass, field, fields

import numpy as np

from tdisac.arrays import Array
from tdisac.errors import bad_value
from tdisac.model.channels import moved_channels, path_gains
from tdisac.model.impairments import Impairments, point_shares
from tdisac.model.scenario import Scenario
from tdisac.sensing.echoes import point_echoes
from tdisac.world.course import Course, Moment


@dataclass(frozen=True, eq=False)
class Truth:
    """The channels h of one block, complex. A user receives Σ_m h_mᴴ·x_m.

    Attributes:
        uplink: (K, M, N), the channels that the pilots see. A reciprocal uplink equals the
            downlink, with no conjugate.
        downlink: (T, K, M, N), the channels at each instant of the data phase.
        calibration: (M, N), each element's complex gain. Both channels hold it, and `World.echoes`
            takes it from here. None for exact elements.
        antennas: (K, D), the positions in m of the users' antennas when the pilots are sent,
            against which a fit to the pilots is scored. None if they are where the users are.
        bodies: The points (P, D) in m that echo for a user, by its entry of `scenario.users`.
            `World.echoes` takes them from here, and any other user is one point.
    """

    uplink: Array
    downlink: Array
    calibration: Array | None = None
    antennas: Array | None = None
    bodies: dict[tuple[float, ...], Array] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class World(Impairments):
    """The line of sight, or the scenario's `true_channels`, with impairments on top.

    The network is told the fields, but never what was drawn. For a world of your own, override
    `draw` for the channels, or `echoes` for what the probe meets.

    Attributes:
        antenna_offset_m: Standard deviation in m, in each estimated coordinate, of the antenna's
            place from the user's centre.
        phase_error_deg: Standard deviation in degrees of each AP's transmit phase, fixed for a
            block. Neither echoes nor pilots reveal it.
        rician_k_db: The Rician factor in dB: the power of each link's line of sight over that of
            its white multipath. None for no multipath.
        speed_mps: Each user's speed at the start, in m/s. It moves level, in a uniform direction.
        acceleration_psd: q in m²/s³, the density of the white acceleration in x and in y.
        element_phase_deg: Standard deviation in degrees of each element's phase error, fixed for a
            trial. It is in the echoes, the pilots and the data alike.
        element_gain_db: The same for each element's gain, in dB.
        body_m: Standard deviation in m, in each estimated coordinate, of the eight points from
            which a user echoes. They lie round its centre, are fixed for a trial, and share its
            cross-section. With 0 the centre alone echoes.
        declared_only: With True the network is told of the impairments, but the world adds none,
            since the true channels hold them already. The elements are then exact in the echoes
            too, and users are points that move only along `trajectories`.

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
            scenario: The layout, with the users where they are when they are measured. The data
                starts then, or after the radio's delay.
            times_s: (T,), the instants at which the data phase is judged, in s after the
                measurements.
            rng: The source of all randomness, so that a seed repeats the trial.
        """
        geometry, users, sizes = scenario.geometry, scenario.user_positions, self.added()
        course = self._course(scenario, times_s, rng)
        places = course.places(np.append(0, times_s))
        places = users + (places - places[0])
        antennas = places + course.offsets
        level = np.sqrt(sizes.diffuse_share) * np.abs(path_gains(geometry, users))[..., None]
        diffuse = level * geometry.masked(course.diffuse(places))
        channels = moved_channels(scenario, antennas) + diffuse
        if course.calibration is not None:
            channels *= course.calibration
        phases = np.deg2rad(sizes.phase_error_deg) * rng.standard_normal((len(geometry.centres), 1))
        downlink, bodies = np.exp(1j * phases) * channels[1:], {}
        if course.bodies is not None:
            bodies = dict(zip(map(tuple, users), users[:, None] + course.bodies, strict=True))
        return Truth(channels[0], downlink, course.calibration, antennas[0], bodies)

    def echoes(
        self, scenario: Scenario, truth: Truth, waveforms: Array, rng: np.random.Generator
    ) -> Array:
        """What comes back from the users: Y_l = Σ_k Σ_m α_klm·a_kl·a_kmᴴ·S_m at each AP l.

        α is the gain of the path from AP m by user k, and a a steering vector. A user with a body
        has a term for each of its points. The APs add their own noise afterwards.

        Args:
            scenario: The layout, as for `draw`. With other users, it gives the echoes of points
                there.
            truth: What `draw` gave for this block. Its `calibration` multiplies every a.
            waveforms: (M, N, L), the signals S in √W, sent in L snapshots.
            rng: The source of all randomness.

        Returns:
            (M, N, L), the noiseless echoes Y in √W.

        Examples:
            A world with a lamp post, which echoes a tenth as strongly in amplitude as a user:

            >>> import numpy as np, tdisac
            >>> class Cluttered(tdisac.World):
            ...     def echoes(self, scenario, truth, waveforms, rng):
            ...         post = scenario.with_users(np.array([[45.0, 50.0]]))
            ...         clutter = 0.1 * super().echoes(post, truth, waveforms, rng)
            ...         return super().echoes(scenario, truth, waveforms, rng) + clutter
        """
        bodies = [truth.bodies.get(tuple(user), user[None]) for user in scenario.user_positions]
        counts = np.array([len(body) for body in bodies])
        shares = point_shares(counts, scenario.geometry.wavenumber, self.body_m)
        points = scenario.with_users(np.vstack(bodies))
        return point_echoes(points, waveforms, calibration=truth.calibration, shares=shares)

    def _course(self, scenario: Scenario, times_s: Array, rng: np.random.Generator) -> Course:
        """That of the trial, or else a new one: outside a trial, or for other users than its."""
        if isinstance(scenario, Moment):
            users, aps, _, elements = scenario.course.amplitudes.shape
            if scenario.channel_shape == (users, aps, elements):
                return scenario.course
        return Course.start(self.added(), scenario, rng).advanced(0.0, times_s, rng)
