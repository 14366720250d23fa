"""Primal-dual steps on a Hermitian inequality, shared by the sensing and beamforming solvers.

In coordinates where the constrained matrix is I and its multiplier is diag(s), a step Δ has
barrier curvature Σ_ij |Δ_ij|²·s_ij, with s_ij a mean of s_i and s_j. Complementarity at barrier
weight μ then moves the multiplier to μI less the pressure Δ_ij·s_ij. Functions act on stacks.
"""

import numpy as np

from tdisac.arrays import Array, adjoint

_TO_BOUNDARY = 0.95


def pack(hermitian: Array) -> Array:
    """Real vectors (..., n²) with pack(A)·pack(B) = tr(AB)."""
    return (hermitian.real + hermitian.imag).reshape(
        *hermitian.shape[:-2], hermitian.shape[-1] ** 2
    )


def unpack(packed: Array) -> Array:
    """The inverse of `pack`."""
    size = round(packed.shape[-1] ** 0.5)
    square = packed.reshape(*packed.shape[:-1], size, size)
    return ((1 + 1j) * square + (1 - 1j) * square.swapaxes(-1, -2)) / 2


def pair_means(values: Array) -> Array:
    """(s_i + s_j)/2, shape (..., n, n)."""
    return (values[..., :, None] + values[..., None, :]) / 2


def step_inside(relative_change: Array) -> float:
    """The longest step, at most 1, that keeps 1 + step·relative_change safely positive."""
    return _TO_BOUNDARY / max(_TO_BOUNDARY, -relative_change.min(initial=0.0))


def next_multiplier(values: Array, pressure: Array, weight: float) -> Array:
    """The multiplier μI − `pressure`, approached only as far as keeps it positive definite."""
    identity = np.eye(values.shape[-1])
    current = values[..., None] * identity
    change = weight * identity - pressure - current
    relative = change / np.sqrt(values[..., :, None] * values[..., None, :])
    return current + step_inside(np.linalg.eigvalsh(relative)) * change


def near(multipliers: Array, weight: float) -> Array:
    """Scaled multipliers, kept within reach of their value on the central path."""
    return np.clip(multipliers, weight * 1e-4, weight * 1e4)


def diagonalise(multiplier: Array, factor: Array, weight: float) -> tuple[Array, Array]:
    """Eigenvalues s and eigenvectors of factorᴴ·multiplier·factor, with s kept near `weight`."""
    values, vectors = np.linalg.eigh(adjoint(factor) @ multiplier @ factor)
    return near(values, weight), vectors
