"""Array types, and the matrix helpers that the numerical layers share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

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


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Independent draws of CN(0, 1)."""
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)
