"""Hermitian matrices as the real vectors that conic solvers take."""

from functools import cache

import numpy as np
from scipy import sparse

from tdisac.arrays import Array, adjoint


@cache
def unpacking(size: int) -> sparse.csr_array:
    """The unitary map from SCS's packed vector to a matrix's entries, row by row.

    SCS takes the lower triangle by columns, with √2 times the real and imaginary parts in turn.
    """
    basis, place = sparse.lil_array((size**2, size**2), dtype=complex), 0
    for j, i in zip(*np.triu_indices(size), strict=True):
        for unit in (1,) if i == j else (0.5**0.5, 0.5**0.5 * 1j):
            basis[i * size + j, place], basis[j * size + i, place] = unit, np.conj(unit)
            place += 1
    return basis.tocsr()


def packed(matrices: Array) -> Array:
    """(count, n²) from Hermitian (count, n, n), with the same inner products."""
    return (matrices.reshape(len(matrices), -1) @ unpacking(matrices.shape[-1]).conj()).real


def unpacked(vectors: Array) -> Array:
    """The inverse of `packed`."""
    size = round(vectors.shape[1] ** 0.5)
    return (vectors @ unpacking(size).T).reshape(-1, size, size)


def congruence(factor: Array) -> sparse.csr_array:
    """The map H → factor·H·factorᴴ, on packed vectors."""
    rows, columns = factor.shape
    entries = sparse.kron(sparse.csr_array(factor), sparse.csr_array(adjoint(factor).T))
    return sparse.csr_array((unpacking(rows).conj().T @ entries @ unpacking(columns)).real)


@cache
def real_embedding(size: int) -> sparse.csr_array:
    """From packed H to Clarabel's packed [[Re H, −Im H], [Im H, Re H]], which is PSD if H is."""
    matrices = unpacked(np.eye(size**2))
    real = np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])
    i, j = np.tril_indices(2 * size)
    return sparse.csr_array((real[:, i, j] * np.where(i == j, 1, 2**0.5)).T)
