"""How each variable of a step changes each user's matrix, and the products of those changes.

Moving beam j changes another user's matrix by c·xᴴ + x·cᴴ, where c depends on j alone. The
Hessian of a large problem is assembled from those vectors, at 1/K of the memory and a small
part of the work of the matrices. The other changes are dense, and few for each user.
"""

from dataclasses import dataclass

import numpy as np

from tdisac.arrays import Array, adjoint
from tdisac.solvers import interior


@dataclass(frozen=True, eq=False)
class Tangents:
    """The changes of U matrices of size K, for a step of `size` variables.

    Attributes:
        places: (U, n), the variables whose change of each matrix is dense.
        dense: (U, n, K, K), those changes.
        columns: (U, K, K), with c for beam j in column j.
        partners: (U, K, p, K), x for each of a beam's p variables, which come first in a step.
            It is 0 for a variable in `places`, and None if all are.
    """

    size: int
    places: Array
    dense: Array
    columns: Array
    partners: Array | None

    def along(self, step: Array) -> Array:
        """The change of each matrix, (U, K, K)."""
        change = np.einsum("un,unij->uij", step[self.places], self.dense)
        if self.partners is not None:
            _, beams, p, _ = self.partners.shape
            moved = (step[: beams * p].reshape(beams, 1, p) @ self.partners)[:, :, 0]
            half = self.columns @ moved.conj()
            change += half + adjoint(half)
        return change

    def traces(self, against: Array | None = None) -> Array:
        """Σ_u tr(A_u·X_u) for each variable's changes A_u, with X = `against` (U, K, K) or I."""
        if against is None:
            against = np.broadcast_to(np.eye(self.columns.shape[1]), self.columns.shape)
        dense = self.dense.reshape(*self.places.shape, -1) @ against.conj().reshape(
            len(against), -1, 1
        )
        total = np.bincount(self.places.ravel(), dense.real.ravel(), self.size)
        if self.partners is not None:
            columns = (against @ self.columns).conj()
            thin = 2 * np.einsum("ujat,utj->ja", self.partners, columns).real
            total[: thin.size] += thin.ravel()
        return total

    def products(self, values: Array) -> Array:
        """Σ_u Re tr(A_u·diag(values_u)·B_u) for each pair of variables, (size, size)."""
        weighted = self.dense * interior.pair_means(values)[:, None]
        blocks = interior.pack(weighted) @ interior.pack(self.dense).swapaxes(1, 2)
        pairs = self.places[:, :, None] * self.size + self.places[:, None]
        total = np.bincount(pairs.ravel(), blocks.ravel(), self.size**2).reshape(self.size, -1)
        if self.partners is None:
            return total
        half = _thin_products(self.columns, self.partners, values, self.size)
        pushed = (weighted @ self.columns[:, None]).transpose(0, 3, 1, 2)
        for places, rows, partners in zip(self.places, pushed, self.partners, strict=True):
            mixed = 2 * real_products(rows, partners).swapaxes(0, 1).reshape(len(places), -1)
            half[places, : mixed.shape[1]] += mixed
        return total + half + half.T


def real_products(left: Array, right: Array) -> Array:
    """Re(left·rightᴴ) over the last two axes, in real arithmetic."""
    left, right = (np.ascontiguousarray(rows).view(float) for rows in (left, right))
    return left @ right.swapaxes(-1, -2)


def add_upper_half(total: Array, rows: Array, weights: Array) -> None:
    """Add H to `total`, where H + Hᵀ has the blocks Re(rows[j]·diag(weights[j, i])·rows[i]ᴴ).

    Shapes (K·p, K·p), (K, p, n) and (K, K, n), with `weights` Hermitian in its first two axes.
    """
    beams, p, n = rows.shape
    weights = weights.conj() * (1 - np.eye(beams)[..., None] / 2)
    for j in range(beams):
        scaled = (rows[j:] * weights[j, j:, None]).reshape(-1, n)
        total[j * p : (j + 1) * p, j * p :] += real_products(rows[j], scaled)


def _thin_products(columns: Array, partners: Array, values: Array, size: int) -> Array:
    """H, where H + Hᵀ holds the products of the changes c·xᴴ + x·cᴴ with each other.

    With S = diag(values), a product is the real part of
    (xᴴSc′)(x′ᴴc) + (x′ᴴSc)(xᴴc′) + (xᴴSx′)(c′ᴴc) + (xᴴx′)(c′ᴴSc).
    """
    users, beams, p, _ = partners.shape
    half = np.zeros((size, size))
    blocks = half[: beams * p, : beams * p]
    weighted = values[..., None] * columns
    first, second = (partners.conj() @ c[:, None] for c in (weighted, columns))
    crossed = real_products(first.transpose(1, 3, 2, 0), second.conj().transpose(3, 1, 2, 0))
    blocks += crossed.swapaxes(1, 2).reshape(blocks.shape)

    overlap, weighted_overlap = (adjoint(columns) @ c for c in (columns, weighted))
    weights = overlap[..., None] * values[:, None, None] + weighted_overlap[..., None]
    rows = partners.transpose(1, 2, 0, 3).reshape(beams, p, users * beams)
    add_upper_half(blocks, rows, weights.transpose(1, 2, 0, 3).reshape(beams, beams, -1))
    return half
