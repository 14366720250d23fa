"""Max-min SINR on known channels, as a short sequence of second-order cone programs.

At a target γ, user k needs Re(h_kᴴ·w_k)/√γ ≥ ‖(its interference, 1)‖. Bisection on γ would
take twenty solves. Here each solve maximises the margin t in

    Re(h_kᴴ·w_k)/√γ − t·d_k ≥ ‖(interference, 1)‖,

with d_k the present right-hand side, and γ then moves to the SINR of the answer. This is
Dinkelbach's method for the least of several ratios (Crouzeix, Ferland and Schaible). Every
problem is feasible, and convergence is superlinear. The variables are whitened by `whiteners`.
"""

import numpy as np

from tdisac.arrays import Array, energy
from tdisac.beamforming.downlink import Beams, Downlink, SolverStep, ap_powers
from tdisac.beamforming.linear import regularised_zero_forcing
from tdisac.beamforming.reduced import project, whiteners
from tdisac.beamforming.solver import Solver

_MAX_SOLVES = 25
# A leak weaker than this, in units of the noise amplitude, is not worth a coordinate to null it.
_FAINT_LEAK = 0.03


def max_min_nominal(link: Downlink, leaks: Array | None = None, *, settled: float = 1e-5) -> Beams:
    """Maximise the least SINR, taking `link.channels` as exact.

    Args:
        link: The problem; its error radii are ignored.
        leaks: (K, r, M, N), further channels through which the other users' beams reach user k.
        settled: Stop when a solve raises the SINR by less than this fraction.
    """
    scale = np.sqrt(link.p_max_w / link.noise_w)
    victims = scale * link.channels[:, None]
    basis, _ = np.linalg.qr(link.channels.transpose(1, 2, 0))
    if leaks is not None:
        victims = np.concatenate([victims, scale * leaks], axis=1)
    users, rank, aps, antennas = victims.shape
    vectors = victims.reshape(-1, aps, antennas)
    if leaks is not None:
        left, singular, _ = np.linalg.svd(vectors.transpose(1, 2, 0), full_matrices=False)
        basis = left[..., : max(basis.shape[2], (singular > _FAINT_LEAK).sum(axis=1).max())]
    victims = project(basis, vectors).reshape(users, rank, aps, -1)

    w, sinr, burden = _assess(victims, regularised_zero_forcing(victims[:, 0], users / aps))
    history = []
    for _ in range(_MAX_SOLVES):
        step, margin, iterations, converged = _improve(victims, sinr, burden, link.solver)
        better = _assess(victims, step)
        history.append(SolverStep(link.solver.name, iterations, better[1]))
        gain = better[1] / sinr - 1
        if gain > 0:
            w, sinr, burden = better
        if gain < settled:
            # The solver's margin says how much is left; the recomputed SINR must agree.
            if (
                abs(gain) > 1e-2
                or margin > max(settled, 1e-3)
                or not (converged or abs(gain) < 1e-3)
            ):
                raise link.solver.failure("did not converge")
            break
    full = (basis @ w.transpose(1, 2, 0)).transpose(2, 0, 1)
    return Beams(link.at_full_power(full), history=tuple(history))


def _assess(victims: Array, w: Array) -> tuple[Array, float, Array]:
    """`w` at full power, its least SINR, and each user's d_k."""
    w = w / np.sqrt(max(ap_powers(w).max(), 1e-300))
    received = np.einsum("krmd,jmd->kjr", victims.conj(), w)
    burden = np.sqrt(1 + (energy(received, 2) * (1 - np.eye(len(w)))).sum(axis=1))
    return w, float((np.abs(np.diagonal(received[..., 0])) / burden).min() ** 2), burden


def _improve(
    victims: Array, gamma: float, burden: Array, solver: Solver
) -> tuple[Array, float, int, bool]:
    """One cone program: the beams, the margin, the iterations and whether it converged."""
    import cvxpy as cp
    from scipy.sparse import block_diag

    users, rank, aps, depth = victims.shape
    rows = victims.reshape(users, rank, -1) / burden[:, None, None]
    lift = whiteners(rows)
    x, margin = cp.Variable(2 * users * aps * depth), cp.Variable()

    def linear(blocks: Array) -> cp.Expression:
        """Real and imaginary parts of blocks[j]·x_j, for every j."""
        real = [np.block([[b.real, -b.imag], [b.imag, b.real]]) for b in blocks]
        return block_diag(real, format="csr") @ x

    signal = np.einsum("kn,knp->kp", rows[:, 0].conj(), lift) / np.sqrt(gamma)
    room = linear(signal[:, None])[::2] - margin
    # One row of `heard` a victim k: the other users' beams through its channels, then its noise.
    reach = np.einsum("krn,jnp,jk->jkrp", rows.conj(), lift, 1 - np.eye(users))
    order = np.arange(2 * users * users * rank).reshape(2 * users, users, rank).swapaxes(0, 1)
    heard = linear(reach.reshape(users, users * rank, -1))[order.ravel()]
    heard = cp.hstack([cp.reshape(heard, (users, -1), order="C"), 1 / burden[:, None]])
    order = np.arange(x.size).reshape(2 * users, aps, depth).swapaxes(0, 1)
    sent = cp.reshape(linear(lift)[order.ravel()], (aps, -1), order="C")

    problem = cp.Problem(
        cp.Maximize(margin), [cp.SOC(room, heard, axis=1), cp.SOC(np.ones(aps), sent, axis=1)]
    )
    converged = solver.solve(problem)
    parts = np.reshape(np.asarray(x.value), (users, 2, -1, 1))
    w = (lift @ (parts[:, 0] + 1j * parts[:, 1])).reshape(users, aps, depth)
    return w, float(problem.value), problem.solver_stats.num_iters or 0, converged
