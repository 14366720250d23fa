"""The paper's semidefinite relaxation, scaled so that conic solvers can solve it.

M_k = W_k/γ − Σ_{j≠k} W_j spans many orders of magnitude, and solvers call wrong answers to
the printed form optimal. Three changes of variables bring every entry near 1:

- T takes zero-forcing coordinates, in which user k's channel is a multiple of e_k.
- W_k = T·D_k·Z_k·D_k·Tᴴ, where the diagonal D_k is small at the other users' coordinates.
- User k's LMI is divided by u_k, the interference and noise that the user tolerates, and
  its error is measured in units of the RMS radius.

For a fixed γ the problem maximises the noise that the design tolerates. γ is within reach
when that is at least 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from tdisac.arrays import Array, adjoint, energy, psd_factor
from tdisac.beamforming.linear import unit
from tdisac.beamforming.reduced import Reduced
from tdisac.beamforming.worst_case.barrier import Family
from tdisac.beamforming.worst_case.bound import Adversary
from tdisac.solvers.solver import Solver


@dataclass(frozen=True, eq=False)
class Relaxed:
    """One solve: the noise tolerated, factors (K, M·d, r) of each W_k, and the dual solution."""

    noise: float
    factors: Array
    adversary: Adversary
    iterations: int


class Relaxation:
    """The relaxation in CVXPY, compiled once for all γ.

    Args:
        problem: The normalised channels and radii.
        tolerated: (K,), a rough u_k, the interference-plus-noise power. It affects the speed alone.
        ratio_family: Maximum-ratio directions, to relax the amplitudes instead of free beams.
    """

    def __init__(self, problem: Reduced, tolerated: Array, ratio_family: Family | None) -> None:
        import cvxpy as cp

        users, aps, depth = problem.channels.shape
        size = aps * depth
        self._problem, self._unit = problem, tolerated.min()
        transform = np.eye(size) if ratio_family else _zero_forcing_coordinates(problem.flat)
        channels = problem.flat @ transform.conj()
        channels[np.abs(channels) < 1e-9 * np.abs(channels).max(axis=1, keepdims=True)] = 0
        inverse = np.linalg.inv(transform)

        if ratio_family:
            self._lift = ratio_family.directions
            self._z = [cp.Variable((aps, aps), symmetric=True) for _ in range(users)]
            beams = [a @ z @ adjoint(a) for a, z in zip(self._lift, self._z, strict=True)]
            limits = [z >= 0 for z in self._z]
        else:
            harm = (1 - np.eye(users)) @ (np.abs(channels) ** 2 / tolerated[:, None])
            scales = 1 / np.sqrt(np.maximum(harm, 1))
            self._lift = transform * scales[:, None]
            self._z = [cp.Variable((size, size), hermitian=True) for _ in range(users)]
            beams = [cp.multiply(np.outer(d, d), z) for d, z in zip(scales, self._z, strict=True)]
            limits = []
        limits += [z >> 0 for z in self._z]
        total = sum(beams)
        self._powers = [
            cp.real(cp.sum(cp.multiply((adjoint(rows) @ rows).T, total))) <= 1
            for rows in transform.reshape(aps, depth, size)
        ]
        metrics = [block @ adjoint(block) for block in np.split(inverse, aps, axis=1)]

        self._inverse_gamma, self._noise = cp.Parameter(nonneg=True), cp.Variable()
        multipliers = cp.Variable((users, aps), nonneg=True)
        typical = np.sqrt(energy(problem.radius, 1) / aps)
        corner = np.diag(np.append(np.zeros(size), 1.0))
        self._lmis = []
        for k in range(users):
            embed = np.column_stack([typical[k] * np.eye(size), channels[k]]) / tolerated[k] ** 0.5
            margin = self._inverse_gamma * beams[k] - sum(beams[:k] + beams[k + 1 :])
            lmi = (
                adjoint(embed) @ margin @ embed - self._noise * (self._unit / tolerated[k]) * corner
            )
            for m, metric in enumerate(metrics):
                ball = np.pad(metric * (typical[k] / problem.radius[k, m]) ** 2, (0, 1)) - corner
                lmi += multipliers[k, m] * ball
            # The real form is written out so that its dual can be read back exactly.
            real, imag = cp.real(lmi), cp.imag(lmi)
            self._lmis.append(cp.bmat([[real, -imag], [imag, real]]) >> 0)
        self._error_map = typical[:, None, None] * inverse.conj()
        self._tolerated = tolerated
        self._model = cp.Problem(cp.Maximize(self._noise), limits + self._powers + self._lmis)

    def solve(self, gamma: float, solver: Solver) -> Relaxed:
        """Maximise the noise under which every user is guaranteed `gamma`."""
        self._inverse_gamma.value = 1 / gamma
        solver.solve(self._model, loosen=100)
        users, aps, depth = self._problem.channels.shape
        half = aps * depth + 1
        dual = np.array([lmi.dual_value for lmi in self._lmis]) / self._tolerated[:, None, None]
        top, bottom = dual[:, :half], dual[:, half:]
        moments = top[..., :half] + bottom[..., half:] + 1j * (bottom[..., :half] - top[..., half:])
        rows = psd_factor(moments).swapaxes(1, 2)
        adversary = Adversary(
            nominal=rows[..., -1],
            errors=(rows[..., :-1] @ self._error_map).reshape(users, half, aps, depth),
            power_duals=np.array([limit.dual_value for limit in self._powers]).ravel(),
        )
        return Relaxed(
            noise=float(self._model.value) * self._unit,
            factors=self._lift @ psd_factor(np.array([z.value for z in self._z])),
            adversary=adversary,
            iterations=self._model.solver_stats.num_iters or 0,
        )


def _zero_forcing_coordinates(channels: Array) -> Array:
    """[unit zero-forcing beams, a basis of the rest], or I if the channels are nearly dependent."""
    users, size = channels.shape
    if users > size or np.linalg.cond(unit(channels, 1)) > 30:
        return np.eye(size)
    beams = unit(np.linalg.pinv(channels.conj()), 0)
    return np.column_stack([beams, null_space(channels.conj())])
