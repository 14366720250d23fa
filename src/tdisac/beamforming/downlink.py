"""The beamforming problem as a scheme sees it, and the answer that it gives."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tdisac.arrays import Array, energy
from tdisac.errors import InputError
from tdisac.model.geometry import Geometry
from tdisac.sensing.fisher import user_blocks
from tdisac.solvers.solver import Solver


@dataclass(frozen=True, eq=False, kw_only=True)
class Location:
    """What the sensing phase knows about the users.

    Attributes:
        geometry: The APs' arrays.
        positions: (K, D), in m: where the channels were built.
        covariance: (QK, QK) in m², the CRLB of each user's first Q coordinates, as `crlb_matrix`.
        seed: For a scheme's random draws.
    """

    geometry: Geometry
    positions: Array
    covariance: Array
    seed: int

    @property
    def coordinates(self) -> int:
        """Q: 3 if heights are estimated, and otherwise 2."""
        return len(self.covariance) // len(self.positions)

    @property
    def blocks(self) -> Array:
        """(K, Q, Q), each user's own covariance."""
        return user_blocks(self.covariance, len(self.positions))


@dataclass(frozen=True, eq=False, kw_only=True)
class Downlink:
    """K users served jointly by M APs of N antennas.

    User k receives Σ_m (h_km + Δ_km)ᴴ·x_m plus noise, with ‖Δ_km‖ ≤ error_radius[k, m].

    Attributes:
        channels: (K, M, N), complex.
        error_radius: (K, M), in the channels' units.
        noise_w: At each user.
        p_max_w: Power limit of each AP.
        solver: For conic problems.
        location: The positions behind the channels; None for channels from elsewhere.
    """

    channels: Array
    error_radius: Array
    noise_w: float
    p_max_w: float
    solver: Solver = field(default_factory=Solver)
    location: Location | None = None

    def at_full_power(self, w: Array) -> Array:
        """`w` (K, M, N) times the one factor that puts the busiest AP at `p_max_w`."""
        return at_power(w, self.p_max_w)


@dataclass(frozen=True, eq=False)
class SolverStep:
    """One line of a solver's history. A value that the step did not establish is None."""

    method: str
    iterations: int
    sinr: float | None = None
    sinr_bound: float | None = None


@dataclass(frozen=True, eq=False)
class Record:
    """A built-in solver's own copy of the figures in `Beams`; see `claims`."""

    digest: bytes
    family: str
    sinr: float | None
    sinr_bound: float | None
    history: tuple[SolverStep, ...]
    sinr_elasticity: float | None


@dataclass(frozen=True, eq=False)
class Beams:
    """A beamformer and what is claimed about it.

    A design uses the claims only where tdisac's own solvers made them, for this `w` and this link.

    Attributes:
        w: (K, M, N) in √W, so that user k receives Σ_m h_kmᴴ·w_km.
        sinr: The weakest user's guaranteed SINR; None if it has not been worked out.
        sinr_bound: Upper bound on what the S-procedure can guarantee for any beamformer of
            this kind; None if there is none.
        history: How the solvers got here.
        sinr_elasticity: −d log(sinr)/d log(radius), as all radii grow together and the scheme
            adapts its beams. None if it is not known; the search for η then takes longer.
    """

    w: Array
    sinr: float | None = None
    sinr_bound: float | None = None
    history: tuple[SolverStep, ...] = ()
    sinr_elasticity: float | None = None
    _record: Record | None = field(default=None, repr=False, kw_only=True)


def check_beams(name: str, value: ArrayLike, shape: tuple[int, ...] | None = None) -> Array:
    """Return `value` as a finite complex array (K, M, N), of the given `shape` if there is one."""
    remedy = f"use a complex array of shape (users, APs, antennas){f' = {shape}' if shape else ''}"
    try:
        array = np.asarray(value, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of numbers: {remedy}.") from None
    if array.ndim != 3 or not array.size or array.shape != (shape or array.shape):
        raise InputError(f"{name} has shape {array.shape}: {remedy}.")
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"{name}{where} is {array[*where]}: use finite numbers.")
    return array


def ap_powers(w: Array) -> Array:
    """(M,) from `w` (K, M, N)."""
    return energy(w, (0, 2))


def at_power(w: Array, power: float) -> Array:
    """`w` times the one factor that gives the busiest AP this `power`."""
    return w * np.sqrt(power / max(ap_powers(w).max(), 1e-300))


def sinr_on(channels: Array, w: Array, noise_w: float) -> Array:
    """Each user's SINR, (..., K), on known `channels` (..., K, M, N)."""
    flat = channels.reshape(*channels.shape[:-2], -1)
    return sinr_of(flat @ w.reshape(len(w), -1).conj().T, noise_w)


def sinr_of(received: Array, noise_w: float) -> Array:
    """Each user's SINR, (..., K), from the amplitude received[..., k, j] of beam j at user k."""
    gains = received.real**2 + received.imag**2
    interference = (gains * (1 - np.eye(gains.shape[-1]))).sum(axis=-1)
    return np.diagonal(gains, axis1=-2, axis2=-1) / (interference + noise_w)


def efficiency(eta: float, sinr: float) -> float:
    """η·log2(1 + SINR), in bit/s/Hz."""
    return float(eta * np.log1p(sinr) / np.log(2))
