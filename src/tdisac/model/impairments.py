"""How far a real channel strays from the line of sight. These are statistics, not draws."""

from dataclasses import dataclass

import numpy as np

from tdisac.arrays import Array, psd_root
from tdisac.errors import check_number

BODY_POINTS = 8  # From which a user with a body echoes.


def point_shares(counts: Array, wavenumber: float, body_m: float) -> Array:
    """Each point's share of its user's cross-section, for bodies of these `counts` (K,) of points.

    The points of a body that is small against the wavelength add in phase.
    """
    in_phase = np.exp(-((2 * wavenumber * body_m) ** 2))
    return np.repeat(1 / (counts + counts * (counts - 1) * in_phase), counts)


@dataclass(frozen=True, kw_only=True)
class Impairments:
    """The sizes of the impairments. The network knows them, but never what they drew.

    The fields are described in the public `World`, which adds the drawing.
    """

    antenna_offset_m: float = 0.0
    phase_error_deg: float = 0.0
    rician_k_db: float | None = None
    speed_mps: float = 0.0
    acceleration_psd: float = 0.0
    element_phase_deg: float = 0.0
    element_gain_db: float = 0.0
    body_m: float = 0.0

    def __post_init__(self) -> None:
        check_number("impairments.antenna_offset_m", self.antenna_offset_m, 0, 10)
        check_number("impairments.phase_error_deg", self.phase_error_deg, 0, 360)
        check_number("impairments.speed_mps", self.speed_mps, 0, 200)
        check_number("impairments.acceleration_psd", self.acceleration_psd, 0, 1e4)
        # Beyond these an array is uncalibrated, and the echoes' bias is far from linear.
        check_number("impairments.element_phase_deg", self.element_phase_deg, 0, 30)
        check_number("impairments.element_gain_db", self.element_gain_db, 0, 3)
        check_number("impairments.body_m", self.body_m, 0, 2)
        if self.rician_k_db is not None:
            check_number("impairments.rician_k_db", self.rician_k_db, -30, 200)

    @property
    def diffuse_share(self) -> float:
        """The diffuse power over that of the line of sight."""
        return 0.0 if self.rician_k_db is None else 10 ** (-self.rician_k_db / 10)

    @property
    def element_deviations(self) -> tuple[float, float]:
        """Of each element's gain in nepers, and of its phase in rad."""
        return self.element_gain_db * np.log(10) / 20, float(np.deg2rad(self.element_phase_deg))

    @property
    def calibration_share(self) -> float:
        """E|c − 1|² for an element's factor c: the power that strays from the line of sight."""
        gain, phase = self.element_deviations
        return float(np.expm1(2 * gain**2) - 2 * np.expm1((gain**2 - phase**2) / 2))

    def element_factors(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """Random complex factors c, one for each element."""
        gain, phase = self.element_deviations
        return np.exp(gain * rng.standard_normal(shape) + 1j * phase * rng.standard_normal(shape))

    @property
    def moving(self) -> bool:
        """Whether the users are declared to move."""
        return bool(self.speed_mps or self.acceleration_psd)

    def instants(self, data_s: float, *, moving: bool | None = None) -> Array:
        """(T,) in s: the midpoints of the data phase's quarters, or its own if nothing moves.

        `moving` overrides what is declared here, as for trajectories.
        """
        moving = self.moving if moving is None else moving
        return data_s * (np.arange(1, 8, 2) / 8 if moving else np.array([0.5]))

    def ageing(
        self, wavenumber: float, times_s: Array, speeds_mps: Array | None = None
    ) -> tuple[Array, Array]:
        """ρ (T,) and F (T, T), with diffuse(t) = ρ·diffuse(0) + F·(fresh draws of it).

        Two instants have Clarke's correlation J0(k·v·Δt). With `speeds_mps` (K,) in place of the
        declared one, both have a first axis of users.
        """
        from scipy.special import j0

        rate = wavenumber * np.asarray(self.speed_mps if speeds_mps is None else speeds_mps)
        memory = j0(rate[..., None] * times_s)
        fresh = j0(rate[..., None, None] * (times_s[:, None] - times_s))
        return memory, psd_root(fresh - memory[..., None] * memory[..., None, :])

    def motion_model(self, seconds: float, size: int) -> tuple[Array, Array]:
        """The step (2Q, 2Q) of Q positions and Q velocities, and the covariance that it adds."""
        t, level = seconds, np.diag(np.arange(size) < 2)
        noise = self.acceleration_psd * np.array([[t**3 / 3, t**2 / 2], [t**2 / 2, t]])
        return np.kron([[1, t], [0, 1]], np.eye(size)), np.kron(noise, level)

    def wander(
        self, rng: np.random.Generator, shape: tuple[int, ...], times_s: Array
    ) -> tuple[Array, Array]:
        """What the acceleration adds to points of `shape` (…, D) by each of the rising `times_s`,
        (T, …, D), and to their velocities by the last."""
        places, place, velocity = [], np.zeros(shape), np.zeros(shape)
        for t in np.diff(times_s, prepend=0):
            first, second = np.sqrt(self.acceleration_psd * t) * rng.standard_normal(
                (2, *shape[:-1], 2)
            )
            place = place + t * velocity
            place[..., :2] += t * (first + second / np.sqrt(3)) / 2
            velocity[..., :2] += first
            places.append(place)
        return np.array(places), velocity

    def travel(self, rng: np.random.Generator, shape: tuple[int, ...], dimensions: int) -> Array:
        """Random velocities (*shape, D), in m/s."""
        angles = rng.uniform(0, 2 * np.pi, shape)
        parts = [np.cos(angles), np.sin(angles), np.zeros(shape)]
        return self.speed_mps * np.stack(parts[:dimensions], axis=-1)
