"""Max-min SINR on known channels, as a short sequence of second-order cone programs.

At a target γ, user k needs Re(h_kᴴ·w_k)/√γ ≥ ‖(its interference, 1)‖, the paper's (22). Its
Algorithm 3 bisects γ on problem (23), which would take twenty solves. Here each solve maximises
the margin t in

    Re(h_kᴴ·w_k)/√γ − t·d_k ≥ ‖(interference, 1)‖,

with d_k the present right-hand side, and γ then moves to the SINR of the answer. This is
Dinkelbach's method for the least of several ratios (Crouzeix, Ferland and Schaible). Every
problem is feasible, and convergence is superlinear. The variables are whitened by `whiteners`.
From the start that uplink-downlink duality gives, one solve is mostly enough. Programs too large
to hold are left out, and that fixed point runs on until it settles.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse

from tdisac.arrays import Array, energy, thin_svd
from tdisac.beamforming.downlink import Beams, Downlink, SolverStep, at_power
from tdisac.beamforming.duality import balanced_uplink
from tdisac.beamforming.linear import regularised_zero_forcing
from tdisac.beamforming.reduced import project, unproject, whiteners
from tdisac.beamforming.solver_records import recorded
from tdisac.solvers.cones import Cones, maximise_last
from tdisac.solvers.interrupts import interruptible
from tdisac.solvers.solver import Solver

_MAX_SOLVES = 25
_MOST_ENTRIES = 60_000  # K·(M·d)², in the whiteners.
_MOST_ROUNDS = 400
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
    channels = scale * link.channels[:, None]
    basis, _ = np.linalg.qr(link.channels.transpose(1, 2, 0))
    if leaks is not None:
        channels = np.concatenate([channels, scale * leaks], axis=1)
    users, rank, aps, antennas = channels.shape
    vectors = channels.reshape(-1, aps, antennas)
    if leaks is not None:
        left, singular, _ = thin_svd(vectors.transpose(1, 2, 0))
        basis = left[..., : max(basis.shape[2], (singular > _FAINT_LEAK).sum(axis=1).max())]
    channels = project(basis, vectors).reshape(users, rank, aps, -1)

    w, sinr, denominator = _assess(channels, regularised_zero_forcing(channels[:, 0], users / aps))
    small = users * channels[0, 0].size ** 2 <= _MOST_ENTRIES
    # If rounding spoils the better start, zero forcing stands.
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        dual = (
            balanced_uplink(channels)
            if small
            else balanced_uplink(channels, _MOST_ROUNDS, settled=settled)
        )
        if (start := _assess(channels, dual.w))[1] > sinr:
            w, sinr, denominator = start
    history = []
    for _ in range(_MAX_SOLVES if small else 0):
        step, margin, iterations, converged = _improve(channels, sinr, denominator, link.solver)
        better = _assess(channels, step)
        history.append(SolverStep(link.solver.name, iterations, better[1]))
        gain = better[1] / sinr - 1
        if gain > 0:
            w, sinr, denominator = better
        if gain < settled:
            # The solver's margin says how much is left; the recomputed SINR must agree.
            if (
                abs(gain) > 1e-2
                or margin > max(settled, 1e-3)
                or not (converged or abs(gain) < 1e-3)
            ):
                raise link.solver.failure("did not converge")
            break
    beams = Beams(link.at_full_power(unproject(basis, w)), history=tuple(history))
    return recorded(link, beams, "nominal")


def _assess(channels: Array, w: Array) -> tuple[Array, float, Array]:
    """`w` at full power, its least SINR, and each user's interference-plus-noise amplitude d_k."""
    w = at_power(w, 1.0)
    received = np.tensordot(channels.conj(), w, ((2, 3), (1, 2))).swapaxes(1, 2)
    denominator = np.sqrt(1 + (energy(received, 2) * (1 - np.eye(len(w)))).sum(axis=1))
    return w, float((np.abs(np.diagonal(received[..., 0])) / denominator).min() ** 2), denominator


@interruptible
def _improve(
    channels: Array, gamma: float, denominator: Array, solver: Solver
) -> tuple[Array, float, int, bool]:
    """One cone program: the beams, the margin, the iterations and whether it converged."""
    users, rank, aps, depth = channels.shape
    rows = channels.reshape(users, rank, -1) / denominator[:, None, None]
    lift = whiteners(rows)

    # Each cone is (a bound, then a vector), as rows over the real x and the margin.
    signal = np.einsum("kn,knp->kp", rows[:, 0].conj(), lift) / np.sqrt(gamma)
    room = _on_beams(signal[:, None, None])[::2]
    reach = np.einsum("krn,jnp,jk->jkrp", rows.conj(), lift, 1 - np.eye(users))
    heard, sent = _on_beams(reach), _on_beams(lift.reshape(users, aps, depth, -1))
    blank = sparse.csr_array((1, room.shape[1]))
    a, b = 2 * users * rank, 2 * users * depth
    cones = [sparse.vstack([room[[k]], blank, heard[k * a : (k + 1) * a]]) for k in range(users)]
    cones += [sparse.vstack([blank, sent[m * b : (m + 1) * b]]) for m in range(aps)]
    sizes = [cone.shape[0] for cone in cones]
    starts = np.cumsum(sizes) - sizes
    by_margin, constant = np.zeros((2, sum(sizes)))
    by_margin[starts[:users]] = -1
    constant[starts[:users] + 1], constant[starts[users:]] = 1 / denominator, 1
    matrix = sparse.hstack([sparse.vstack(cones), by_margin[:, None]])

    found = maximise_last(matrix, constant, Cones(second_order=sizes), solver)
    parts = found.x[:-1].reshape(users, 2, -1, 1)
    w = (lift @ (parts[:, 0] + 1j * parts[:, 1])).reshape(users, aps, depth)
    return w, float(found.x[-1]), found.iterations, found.converged


def _on_beams(blocks: Array) -> sparse.csr_array:
    """Real rows for blocks[j, g]·x_j, from `blocks` (K, G, r, n), ordered by g, j, r, and part."""
    users, _, _, size = blocks.shape
    parts = np.stack([blocks.conj(), 1j * blocks.conj()], axis=3).swapaxes(0, 1)
    values = np.concatenate([parts.real, parts.imag], axis=-1)
    columns = np.broadcast_to(np.arange(2 * users * size).reshape(users, 1, 1, -1), values.shape)
    starts = np.arange(0, values.size + 1, 2 * size)
    return sparse.csr_array((values.ravel(), columns.ravel(), starts))
