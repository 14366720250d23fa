"""Users' channels, noises, powers and radii, checked and rescaled to one noise and one power."""

import numbers
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tdisac.arrays import Array, check_beams
from tdisac.beamforming.downlink import Downlink
from tdisac.errors import InputError, check_number
from tdisac.solvers.solver import Solver


@dataclass(frozen=True, eq=False)
class Given:
    """A user's problem as a `Downlink` with the same SINRs.

    User k's channels and radii are scaled by √(σ²/σ²_k), and AP m's by √(P_m/P).

    Attributes:
        link: With the largest noise σ² and the largest power P.
        amplitudes: (M, 1), √(P_m/P), which turns the beams of `link` into the user's.
        shape: Of the channels as they were given.
    """

    link: Downlink
    amplitudes: Array
    shape: tuple[int, ...]

    @classmethod
    def of(
        cls,
        channels: ArrayLike,
        noise_w: ArrayLike,
        p_max_w: ArrayLike,
        error_radius: ArrayLike | None,
        solver: Solver | str,
    ) -> "Given":
        """Check the arguments of `max_min_beamformer`."""
        h = check_beams("channels", _with_ap_axis(channels))
        users, aps, _ = h.shape
        shape, hint = np.shape(channels), ""
        if len(shape) == 2:
            hint = "; a matrix of channels is one AP, and channels[:, :, None] is an AP a column"
        noise = _one_each("noise_w", noise_w, users, "user", "")
        power = _one_each("p_max_w", p_max_w, aps, "AP", hint)
        amplitudes = np.sqrt(power / power.max())
        scale = np.outer(np.sqrt(noise.max() / noise), amplitudes)
        link = Downlink(
            channels=scale[..., None] * h,
            error_radius=scale * _radii(error_radius, (users, aps), hint),
            noise_w=float(noise.max()),
            p_max_w=float(power.max()),
            solver=solver if isinstance(solver, Solver) else Solver(name=solver),
        )
        return cls(link, amplitudes[:, None], shape)

    def link_beams(self, w: ArrayLike) -> Array:
        """The user's `w` as beams (K, M, N) for `link`."""
        shape = self.link.channels.shape
        return check_beams("w", _with_ap_axis(w) if shape[1] == 1 else w, shape) / self.amplitudes

    def users_beams(self, w: Array) -> Array:
        """The reverse, in the shape of the user's channels."""
        return (w * self.amplitudes).reshape(self.shape)


def _with_ap_axis(value: ArrayLike) -> ArrayLike:
    """A matrix (K, N) as (K, 1, N). Anything else is left for `check_beams`."""
    try:
        array = np.asarray(value)
    except ValueError:
        return value
    return array[:, None] if array.ndim == 2 else array


def _real(name: str, value: ArrayLike, remedy: str) -> Array:
    try:
        return np.asarray(value).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of real numbers: {remedy}.") from None


def _one_each(name: str, value: ArrayLike, count: int, owner: str, hint: str) -> Array:
    """(count,) positive numbers, from one number or from a row or a column of them."""
    if value is None or np.isscalar(value) or isinstance(value, numbers.Real):
        return np.full(count, check_number(name, value, 0, np.inf, strict=True))
    remedy = f"use one number in W, or a vector of {count}, one for each {owner}"
    array = _real(name, value, remedy)
    if array.size not in (1, count) or array.squeeze().ndim > 1:
        raise InputError(f"{name} has shape {array.shape}: {remedy}{hint}.")
    for i, number in enumerate(array.ravel().tolist()):
        check_number(f"{name}[{i}]", number, 0, np.inf, strict=True)
    return np.broadcast_to(array.ravel(), count)


def _radii(value: ArrayLike | None, shape: tuple[int, int], hint: str) -> Array:
    """A vector is taken only for one user or one AP, where it can mean only one thing."""
    remedy = f"use None, one number or an array of shape (K, M) = {shape}, finite and not negative"
    radius = _real("error_radius", 0.0 if value is None else value, remedy)
    if radius.size == 1:
        radius = np.full(shape, radius.item())
    elif 1 in shape and radius.squeeze().shape == (max(shape),):
        radius = radius.reshape(shape)
    if radius.shape != shape:
        raise InputError(f"error_radius has shape {radius.shape}: {remedy}{hint}.")
    if not (valid := np.isfinite(radius) & (radius >= 0)).all():
        raise InputError(f"error_radius holds {radius[~valid][0]}: {remedy}.")
    return radius
