"""The max-min beamformer on anyone's channels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tdisac.arrays import Array, check_beams, energy
from tdisac.beamforming import robust
from tdisac.beamforming.downlink import Downlink
from tdisac.beamforming.guarantee import guarantee
from tdisac.beamforming.socp import max_min_nominal
from tdisac.errors import InputError, check_number
from tdisac.model.scenario import MAX_LINKS, MAX_USERS
from tdisac.solvers.solver import Solver

_MAX_EXACT_USERS = 64
_MAX_EXACT_LINKS = 512


@dataclass(frozen=True, eq=False)
class Beamformer:
    """The answer of `max_min_beamformer`.

    Attributes:
        w: (K, M, N) in √W, so that user k receives Σ_m h_kmᴴ·w_km.
        user_sinr: (K,), linear, guaranteed for every error within the radii.
        sinr_bound: Upper bound on the relaxation's SINR; None with perfect CSI.
    """

    w: Array
    user_sinr: Array
    sinr_bound: float | None

    @property
    def sinr(self) -> float:
        """The weakest user's guaranteed SINR."""
        return float(self.user_sinr.min())


def max_min_beamformer(
    channels: ArrayLike,
    *,
    noise_w: float = 1e-10,
    p_max_w: float = 1.0,
    error_radius: ArrayLike | None = None,
    solver: Solver | str = "scs",
) -> Beamformer:
    """Maximise the weakest user's worst-case SINR under a power limit at each AP.

    SINR_k = |Σ_m h_kmᴴ·w_km|² / (Σ_{j≠k} |Σ_m h_kmᴴ·w_jm|² + noise_w), where each true
    h_km lies within error_radius[k, m] of channels[k, m]. K may exceed M·N.

    Args:
        channels: (K, M, N), complex: users, APs, antennas.
        noise_w: At each user.
        p_max_w: Of each AP.
        error_radius: (K, M) or one number, in the channels' units; None for perfect CSI.
        solver: "scs", "clarabel" or a `Solver`.

    Raises:
        InputError: An argument cannot be used.
        DesignError: The solver failed.
    """
    link = _link(channels, noise_w, p_max_w, error_radius, solver)
    users, aps, _ = link.channels.shape
    exact = not link.error_radius.any()
    most = (_MAX_EXACT_USERS, _MAX_EXACT_LINKS) if exact else (MAX_USERS, MAX_LINKS)
    if users > most[0] or users * aps > most[1]:
        raise InputError(
            f"channels has {users} users and {aps} APs: use at most {most[0]} users "
            f"and {most[1]} user-AP pairs."
        )
    if exact and energy(link.channels, (1, 2)).all():
        beams = max_min_nominal(link)
    else:
        beams = robust.tighten(link, robust.climb(link))
    return Beamformer(beams.w, guarantee(link, beams.w).sinr, beams.sinr_bound)


def worst_case_sinr(
    channels: ArrayLike, w: ArrayLike, *, noise_w: float, error_radius: ArrayLike | None
) -> Array:
    """Each user's guaranteed SINR (K,) for your own `w`. See `max_min_beamformer` for shapes."""
    link = _link(channels, noise_w, 1.0, error_radius, "scs")
    return guarantee(link, check_beams("w", w, link.channels.shape)).sinr


def _link(
    channels: ArrayLike,
    noise_w: float,
    p_max_w: float,
    error_radius: ArrayLike | None,
    solver: Solver | str,
) -> Downlink:
    channels = check_beams("channels", channels)
    shape = channels.shape[:2]
    remedy = f"use None, one number or an array of shape (K, M) = {shape}, finite and not negative"
    try:
        radius = np.asarray(0.0 if error_radius is None else error_radius)
        radius = radius.astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"error_radius is not an array of real numbers: {remedy}.") from None
    if radius.shape not in ((), shape):
        raise InputError(f"error_radius has shape {radius.shape}: {remedy}.")
    if not (valid := np.isfinite(radius) & (radius >= 0)).all():
        raise InputError(f"error_radius holds {radius[~valid][0]}: {remedy}.")
    return Downlink(
        channels=channels,
        error_radius=np.broadcast_to(radius, shape),
        noise_w=check_number("noise_w", noise_w, 0, np.inf, strict=True),
        p_max_w=check_number("p_max_w", p_max_w, 0, np.inf, strict=True),
        solver=solver if isinstance(solver, Solver) else Solver(name=solver),
    )
