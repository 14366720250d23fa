"""The Newton equations of `ascent`.

In the frame of `certificate.matrices`, user k's matrix is s·eeᵀ + Q, where e = e_k,
s = |b_k|²/ν and Q holds the terms in λ and γ. A step also moves the frame, by the leak
δ = (change of the other entries of b)/b_k. With q = Q·e and g = db_k/b_k, the changes are

    first:   ds·eeᵀ + dQ − δqᴴ − qδᴴ
    second:  2s·|g − dν/ν|²·eeᵀ + d²Q + 2Q_kk·δδᴴ − 2(δ(dq − ḡq)ᴴ + (dq − ḡq)δᴴ).

d²Q and Q_kk are negative, which makes those terms convex. Everything is held in coordinates
R·(…)·Rᴴ, where the matrix is I and its multiplier is diagonal.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from tdisac import interior
from tdisac.arrays import Array, adjoint, energy
from tdisac.beamforming import certificate
from tdisac.beamforming.barrier import Barrier, Point


class NewtonSystem:
    """The factorised equations at one point, for any barrier weight.

    Args:
        barrier: The problem.
        point: Where.
        inverse: R, shape (U, K, K).
        values: (U, K), the diagonal multipliers of the matrices.
        prices: The scalar limits' multipliers, times their slack.
    """

    def __init__(
        self, barrier: Barrier, point: Point, inverse: Array, values: Array, prices: Array
    ) -> None:
        self._barrier, self._point, self._inverse = barrier, point, inverse
        users = barrier.users
        gains, self._grams = certificate.ingredients(barrier.problem, point.w)
        self.gains, self.multipliers = gains[users], point.multipliers[users]
        self.framed = inverse @ certificate.frames(gains)[users]
        self._shares = self.multipliers * barrier.problem.radius[users] ** 2
        self.load = 1 + self._shares.sum(axis=1)
        self._overlaps = barrier.by_ap @ point.w.transpose(1, 2, 0)
        self._gamma = point.gamma[barrier.gamma_at - barrier.gamma_start]
        self._size = barrier.gamma_start + len(point.gamma)
        self._beams, self._each = np.arange(len(barrier.owner)), np.arange(len(users))

        self._matrix_rows, leak_rows, indefinite = self._matrix_derivatives(values)
        self._slack_rows = self._slack_derivatives()
        rows = np.concatenate(
            [
                self._matrix_rows * np.sqrt(interior.pair_means(values)).ravel(),
                self._slack_rows * np.sqrt(prices),
                self._phase_rows(),
                leak_rows,
            ],
            axis=1,
        )
        self._factorise(rows @ rows.T + self._convex_curvature(values, prices), indefinite)
        identity = np.tile(np.eye(len(point.w)).ravel(), len(users))
        self._centring = self._matrix_rows @ identity + self._slack_rows.sum(axis=1)

    def solve(self, weight: float) -> tuple[Array, float]:
        """The step, and the first-order increase of the merit along it."""
        gradient = weight * self._centring
        gradient[self._barrier.gamma_start :] += 1
        step = cho_solve(self._cholesky, gradient, check_finite=False)
        return step, float(gradient @ step)

    def changes(self, step: Array) -> tuple[Array, Array]:
        """The first-order relative changes of the matrices and of the scalar slacks."""
        packed = (step @ self._matrix_rows).reshape(len(self._each), -1)
        return interior.unpack(packed), step @ self._slack_rows

    def _factorise(self, convex: Array, indefinite: Array) -> None:
        """Keep as much of the indefinite part as leaves the Hessian positive definite."""
        diagonal = np.diag_indices_from(convex)
        attempts = [(1, 0), (0.999, 0), (0.99, 0), (0.9, 0), (0.6, 0), (0, 1e-13), (0, 1e-7)]
        for share, damping in attempts:
            hessian = convex - share * indefinite
            hessian[diagonal] *= 1 + damping
            try:
                self._cholesky = cho_factor(hessian.T, overwrite_a=True, check_finite=False)
            except np.linalg.LinAlgError:
                continue
            return
        self._cholesky = (np.diag(np.sqrt(convex[diagonal])), False)

    def _rest_derivatives(self, columns: Array) -> Array:
        """dQ, shape (variables, U, K, K)."""
        barrier, framed, each = self._barrier, self.framed, self._each
        rest = np.zeros((self._size, *framed.shape), complex)
        right = -np.tensordot(1 / self.multipliers, self._overlaps, 1) @ adjoint(framed)
        half = columns[..., None] * right.swapaxes(0, 1)[:, :, None]
        rest[: len(half)] = half + adjoint(half)
        scaled = framed[:, None] @ self._grams @ adjoint(framed)[:, None]
        rest[barrier.lambda_at, each[:, None]] = scaled / self.multipliers[..., None, None]
        target = framed[each, :, barrier.users]
        rest[barrier.gamma_at, each] = -self._gamma[:, None, None] * _outer(target, target)
        return rest

    def _matrix_derivatives(self, values: Array) -> tuple[Array, Array, Array]:
        """The packed first changes, the rows of the δδᴴ term, and the terms that are not convex."""
        barrier, each, beams = self._barrier, self._each, len(self._beams)
        users = barrier.users
        columns = self.framed[:, :, barrier.owner].transpose(2, 0, 1)
        rest = self._rest_derivatives(columns)

        own = self.gains[each, users]
        signal = np.abs(own) ** 2 / self.load
        e = self._inverse[each, :, users]
        dual_e = np.linalg.inv(self._inverse)[each, users].conj()
        q = dual_e - signal[:, None] * e
        relative_reach = barrier.reach.T / own
        g = np.zeros((self._size, len(each)), complex)
        g[:beams] = relative_reach * (barrier.owner[:, None] == users)
        load_change = np.zeros(g.shape)
        load_change[barrier.lambda_at, each[:, None]] = self._shares / self.load[:, None]
        leak = -g[..., None] * e
        leak[:beams] += columns * relative_reach[..., None]

        signal_change = signal * (g.real - load_change / 2)
        half = _outer(signal_change[..., None] * e, e) - _outer(leak, q)
        first = interior.pack(rest + half + adjoint(half)).reshape(self._size, -1)

        corner = self._gamma + (self._grams[:, users, users].real.T / self.multipliers).sum(axis=1)
        leak_rows = _real_rows(leak * np.sqrt(2 * corner[:, None] * values))
        price = energy(e * np.sqrt(values), 1)
        signal_rows = _real_rows((g - load_change) * np.sqrt(2 * price * signal))
        moved = _real_rows(np.einsum("vuij,uj->vui", rest, dual_e) - g.conj()[..., None] * q)
        mixed = -2 * _real_rows(leak * values)
        indefinite = (
            np.hstack([signal_rows, moved, mixed]) @ np.hstack([signal_rows, mixed, moved]).T
        )
        return first, leak_rows, indefinite

    def _slack_derivatives(self) -> Array:
        """(variables, slacks), relative to each slack."""
        barrier, beams, slack = self._barrier, self._beams, self._point.slack
        rows = np.zeros((self._size, len(slack)))
        aps = len(self._grams) if barrier.family else 0
        if barrier.family:
            rows[beams, :aps] = -2 * self._overlaps[:, beams, barrier.owner].real.T / slack[:aps]
            if barrier.family.nonnegative:
                rows[beams, beams - len(beams)] = 1 / slack[-len(beams) :]
        rows[barrier.lambda_at.ravel(), aps + np.arange(barrier.lambda_at.size)] = 1
        return rows

    def _phase_rows(self) -> Array:
        """A beam's common phase changes nothing, so pin it to keep the Hessian definite."""
        barrier, beams, owner = self._barrier, self._beams, self._barrier.owner
        rows = np.zeros((self._size, len(self._point.w)))
        rows[beams, owner] = (barrier.reach[owner, beams] / self.gains[owner, owner]).imag
        return rows

    def _convex_curvature(self, values: Array, prices: Array) -> Array:
        """From d²Q, the power limits and log γ."""
        barrier, beams = self._barrier, len(self._beams)
        dual = (adjoint(self.framed) * values[:, None]) @ self.framed
        hessian = np.zeros((self._size, self._size))
        if barrier.family:
            aps, users = self._grams.shape[:2]
            mix = np.tensordot(1 / self.multipliers.T, dual, 1).conj()
            mix += (prices / self._point.slack)[:aps, None, None] * np.eye(users)
            grams = barrier.grams.reshape(aps, users, -1, users, beams // users)
            block = np.einsum("mjaib,mji->jaib", grams, mix).real
            hessian[:beams, :beams] = 2 * block.reshape(beams, beams)
            cross = np.einsum("mvi,uiv->vum", self._overlaps, dual[:, :, barrier.owner]).real
            cross = (-2 * cross / self.multipliers).reshape(beams, -1)
            hessian[:beams, beams : barrier.gamma_start] = cross
            hessian[beams : barrier.gamma_start, :beams] = cross.T
        own = 2 * np.einsum("uij,mji->um", dual, self._grams).real / self.multipliers
        rest = np.arange(beams, self._size)
        hessian[rest, rest] = np.append(own, np.ones(len(self._point.gamma)))
        return hessian


def _outer(left: Array, right: Array) -> Array:
    return left[..., :, None] * right.conj()[..., None, :]


def _real_rows(rows: Array) -> Array:
    return np.ascontiguousarray(rows).reshape(len(rows), -1).view(float)
