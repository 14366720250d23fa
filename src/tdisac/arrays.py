"""Array types, and the matrix helpers that the numerical layers share."""

from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tdisac.errors import InputError

Array = NDArray[Any]


def adjoint(matrices: Array) -> Array:
    """Conjugate transpose of the last two axes."""
    return matrices.conj().swapaxes(-1, -2)


def energy(values: Array, axis: int | tuple[int, ...] | None = None) -> Array:
    """Σ|values|² along `axis`."""
    return (values.real**2 + values.imag**2).sum(axis=axis)


def psd_factor(matrices: Array) -> Array:
    """F with F·Fᴴ the positive part of each Hermitian matrix, the strongest column last."""
    values, vectors = np.linalg.eigh(matrices)
    return vectors * np.sqrt(np.maximum(values, 0))[..., None, :]


def psd_root(matrices: Array) -> Array:
    """The Hermitian square root. It has no free signs, so draws made with it vary smoothly."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * np.sqrt(np.maximum(values, 0))[..., None, :]) @ adjoint(vectors)


def thin_svd(matrices: Array) -> tuple[Array, Array, Array]:
    """U, the singular values and Vᴴ of each matrix, with as few columns as possible.

    The fast driver now and then fails on many equal values, as a flat probe has. The slow one
    then takes over.
    """
    try:
        return np.linalg.svd(matrices, full_matrices=False)
    except np.linalg.LinAlgError:
        from scipy.linalg import svd

        each = partial(svd, full_matrices=False, lapack_driver="gesvd")
        return cast(
            tuple[Array, Array, Array],
            np.vectorize(each, signature="(m,n)->(m,k),(k),(k,n)")(matrices),
        )


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Independent draws of CN(0, 1)."""
    draws = np.empty(shape, complex)
    for part in (draws.real, draws.imag):
        np.multiply(rng.standard_normal(shape), 1 / np.sqrt(2), out=part)
    return draws


def single_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """The same in single precision, for draws by the million.

    Box and Muller's transform is vectorised, and so is faster than the generator's own normals.
    """
    sizes, turns = rng.random((2, *shape), np.float32)
    np.sqrt(np.negative(np.log(1 - sizes, out=sizes), out=sizes), out=sizes)
    return phasors(turns, np.complex64, amplitudes=sizes)


def phasors(turns: Array, dtype: type = np.complex128, *, amplitudes: Array | None = None) -> Array:
    """amplitudes·exp(2πj·turns) to 3e-7, several times as fast as in double precision."""
    angles = np.subtract(turns, np.rint(turns), out=np.empty(turns.shape, np.float32))
    angles *= np.float32(2 * np.pi)
    result: Array = np.empty(turns.shape, dtype)
    for part, values in ((result.real, np.cos(angles)), (result.imag, np.sin(angles, out=angles))):
        part[...] = values if amplitudes is None else np.multiply(values, amplitudes, out=values)
    return result


def check_beams(
    name: str, value: ArrayLike, shape: tuple[int, ...] | None = None, *, draws: bool = False
) -> Array:
    """Return `value` as a finite complex array (K, M, N), of the given `shape` if there is one.

    `draws` allows one more axis in front.
    """
    remedy = f"use a complex array of shape (users, APs, antennas){f' = {shape}' if shape else ''}"
    remedy += ", with any draws along one more axis in front" * draws
    try:
        array = np.asarray(value, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of numbers: {remedy}.") from None
    found = array.shape[1:] if draws and array.ndim == 4 else array.shape
    if len(found) != 3 or not array.size or found != (shape or found):
        raise InputError(f"{name} has shape {array.shape}: {remedy}.")
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"{name}{where} is {array[*where]}: use finite numbers.")
    return array


def ball_points(count: int, size: int) -> Array:
    """(count, size), always the same, spread evenly in the unit ball."""
    # They are the first coordinates of points on a sphere of two more dimensions.
    points = np.random.default_rng(0).standard_normal((count, size + 2))
    return points[:, :size] / np.sqrt(energy(points, 1))[:, None]
