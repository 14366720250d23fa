"""A first-order descent of the upper bound in `bound`, over the adversary and the power duals.

User k's adversary is a shift of its channel and further error columns, scaled onto the balls. One
evaluation factorises the virtual uplink's covariance, which all users share, finds each user's best
receiver, and balances the uplink powers by Newton's method. The balanced log SINR then has its
gradient by the envelope theorem. It is smooth wherever the relaxation has rank one.
"""

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.linalg.blas import zherk

from tdisac.arrays import Array, adjoint, energy
from tdisac.beamforming.reduced import Reduced
from tdisac.beamforming.worst_case.bound import Adversary
from tdisac.solvers.quasi_newton import descend

_SHIFT_STEP = 0.3  # Of the mean, against 1 for the other columns.
_BALANCED = 3e-3  # In log SINR. The value errs by about its square.
_MAX_PASSES = 10
_FLOOR = 0.1  # No link's curvature is taken to be under this share of the mean.


class Descent:
    """The descent from the `start`, one stage at a time.

    Attributes:
        passes: How many factorisations it has made.
    """

    def __init__(self, problem: Reduced, start: Adversary) -> None:
        self._problem, self.passes = problem, 0
        users, columns, aps, _ = start.errors.shape
        # Turn the columns until only the first holds the nominal channel.
        turn, length = np.linalg.qr(start.nominal[..., None], mode="complete")
        errors = adjoint(turn) @ start.errors.reshape(users, columns, -1) / length[:, :1]
        self._errors = self._on_spheres(errors.reshape(start.errors.shape))
        self._uplink = _shares(_shares(energy(start.nominal, 1)) + 1e-3 / users)
        self._duals = _shares(_shares(start.power_duals + 1e-300) + 1e-3 / aps)

    @property
    def adversary(self) -> Adversary:
        """Where it stands, for `sinr_bound` to prove."""
        weights = np.sqrt(self._uplink)[:, None]
        nominal = weights * (np.arange(self._errors.shape[1]) == 0)
        return Adversary(nominal, weights[..., None, None] * self._errors, self._duals)

    def stage(self, iterations: int, enough: float) -> None:
        """Descend, at most until the bound is the SINR `enough`."""
        errors, duals, radius = self._errors, self._duals, self._problem.radius[:, None, :, None]
        _, by_errors, by_duals = self.evaluate(errors, duals)
        # On a sphere the curvature is the radial slope, so each link's vector gets that length.
        slopes = np.abs(_radial(by_errors, errors))
        lengths = np.sqrt(slopes + _FLOOR * slopes.mean() + 1e-100)
        steps = 1 / np.sqrt(-by_duals * duals - _FLOOR * np.mean(by_duals * duals) + 1e-12)
        columns = np.where(np.arange(errors.shape[1]) == 0, _SHIFT_STEP, 1)[:, None, None]

        def point(x: Array) -> tuple[Array, Array]:
            vectors = x[: -len(duals)].view(complex).reshape(errors.shape) * columns
            return vectors, _shares(duals * np.exp(np.clip(steps * x[-len(duals) :], -12, 12)))

        def function(x: Array) -> tuple[float, Array]:
            vectors, prices = point(x)
            value, by_errors, by_duals = self.evaluate(self._on_spheres(vectors), prices)
            squares = _radial(vectors, vectors)
            by_errors -= vectors * (_radial(by_errors, vectors) / squares)
            by_errors *= radius / np.sqrt(squares) * columns
            by_duals = steps * prices * (by_duals - by_duals @ prices)
            return value, np.append(by_errors.view(float), by_duals)

        start = np.append((errors * (lengths / radius / columns)).view(float), 0 * duals)
        vectors, self._duals = point(descend(function, start, iterations, enough=np.log(enough)))
        self._errors = self._on_spheres(vectors)
        self.evaluate(self._errors, self._duals, balanced=_BALANCED / 30)

    def evaluate(
        self, errors: Array, duals: Array, *, balanced: float = _BALANCED
    ) -> tuple[float, Array, Array]:
        """The balanced log SINR, and its derivatives by the errors (as 2·∂/∂Ē) and the duals."""
        users, columns, aps, size = errors.shape
        channels, each = errors.copy(), np.arange(users)
        channels[:, 0] += self._problem.channels
        for _ in range(_MAX_PASSES):
            uplink, self.passes = self._uplink, self.passes + 1
            rows = (channels * np.sqrt(uplink)[:, None, None, None]).reshape(-1, aps * size)
            w = _receivers(rows, np.repeat(duals, size), users)
            received = (rows @ adjoint(w)).reshape(users, columns, users)
            heard, sent = energy(received, 1), energy(w.reshape(users, aps, size), 2)
            signal = np.diagonal(heard).copy()
            heard[each, each] = 0
            rest = heard.sum(axis=0) + sent @ duals
            levels = np.log(signal / rest)
            # The levels' slopes in the log powers, with the noise held to the powers' sum.
            slopes = np.eye(users) - (heard.T + np.outer(sent @ duals, uplink)) / rest[:, None]
            inverse = -np.linalg.inv(np.block([[slopes, -np.ones((users, 1))], [uplink, 0]]))[
                :, :-1
            ]
            (*step, value), weights = inverse @ levels, inverse[-1]
            self._uplink = _shares(uplink * np.exp(np.clip(step, -2, 2)))
            off = np.abs(levels - value)
            if weights @ off**2 < balanced**2 and off.max() < 100 * balanced:
                break
        mix = np.tile(-weights / rest, (users, 1))
        mix[each, each] = weights / signal
        by_errors = (2 * np.sqrt(uplink)[:, None] * mix)[:, None] * received @ w
        return float(value), by_errors.reshape(errors.shape), -(weights / rest) @ sent

    def _on_spheres(self, vectors: Array) -> Array:
        norms = np.sqrt(_radial(vectors, vectors) + 1e-300)
        return vectors * (self._problem.radius[:, None, :, None] / norms)


def _receivers(rows: Array, noise: Array, users: int) -> Array:
    """(K, n): each user's best receiver, for its weighted channels among `rows` (K·r, n)."""
    root = cholesky(zherk(1.0, rows.T) + np.diag(noise), check_finite=False)
    white = solve_triangular(root, rows.T, trans="C", check_finite=False).T
    white = white.reshape(users, -1, len(noise))
    mix = np.linalg.eigh(white.conj() @ white.swapaxes(1, 2))[1][:, None, :, -1]
    return solve_triangular(root, (mix @ white)[:, 0].T, check_finite=False).T


def _radial(left: Array, right: Array) -> Array:
    """Re⟨left, right⟩ on each link, (K, 1, M, 1)."""
    return np.einsum("krmd,krmd->km", left.view(float), right.view(float))[:, None, :, None]


def _shares(values: Array) -> Array:
    return values / values.sum()
