"""An upper bound on the relaxation's SINR that needs no trust in any solver.

Take for each user a weighted set of channels whose mean squared error lies in the balls, with
second moment R_k and total weight q_k. The S-procedure's LMI implies tr(R_k·M_k) ≥ q_k. Sum
over the users and add the power limits with Lagrange multipliers μ, where Σμ = Σq. Then some
user j must have

    γ ≤ λ_max(R_j, Σ_{k≠j} R_k + diag μ),

its SINR in a virtual uplink. Any such set gives a valid bound; the dual optimum gives the
relaxation's value.
"""

import numpy as np
from scipy.linalg import qr

from tdisac.arrays import Array, adjoint, energy, thin_svd
from tdisac.beamforming.linear import best_amplitudes
from tdisac.beamforming.reduced import Reduced
from tdisac.beamforming.worst_case.adversary import Adversary

_BALANCING_ROUNDS = 8  # Fewer would only loosen the bound, which holds after any round.


def sinr_bound(
    problem: Reduced,
    adversary: Adversary,
    amplitudes: Array | None = None,
    *,
    rounds: int = _BALANCING_ROUNDS,
) -> float:
    """The bound for free beams, or for maximum-ratio beams if `amplitudes` (K, M) is given.

    The amplitudes, at best the optimal ones, only choose multipliers for the sign limits. The
    users' weights are balanced for up to `rounds` rounds.
    """
    weights = energy(adversary.nominal, 1)
    if not (np.isfinite(adversary.errors).all() and weights.min() > 0):
        return np.inf
    spent = np.sqrt(energy(adversary.errors, (1, 3)) / weights[:, None])
    shrink = problem.radius / np.maximum(spent, problem.radius)
    channels = adversary.nominal[..., None, None] * problem.channels[:, None]
    channels = channels + adversary.errors * shrink[:, None, :, None]
    channels /= np.sqrt(weights)[:, None, None, None]
    power_duals = np.maximum(adversary.power_duals, 1e-14 * weights.sum())
    bound = _balanced(problem, channels, weights, power_duals, amplitudes, rounds)
    # Where a ball holds zero and the beams avoid the link, the multipliers say nothing about it.
    if not problem.usable.all():
        others = channels * problem.usable[:, None, :, None]
        bound = min(bound, _balanced(problem, others, weights, power_duals, amplitudes, rounds))
    return bound


def _balanced(
    problem: Reduced,
    channels: Array,
    weights: Array,
    power_duals: Array,
    amplitudes: Array | None,
    rounds: int,
) -> float:
    """The highest uplink SINR on `channels` (K, r, M, d), at the best weights tried."""
    (users, aps, size), best = problem.channels.shape, np.inf
    for _ in range(rounds):
        weights = weights * power_duals.sum() / weights.sum()
        weighted = channels * np.sqrt(weights)[:, None, None, None]
        if amplitudes is None:
            uplink = _free_uplink(
                weighted.reshape(users, -1, aps * size), np.repeat(power_duals, size)
            )
        else:
            uplink = _ratio_uplink(problem, weighted, power_duals, amplitudes)
        settled = abs(uplink.max() - best) < 1e-7 * uplink.max()
        best = min(best, float(uplink.max()))
        if settled or not uplink.max() > uplink.min() * (1 + 1e-7) > 0:
            break
        weights = weights / uplink
    return best


def _free_uplink(channels: Array, power_duals: Array) -> Array:
    """User j's rows Q_j of one shared QR factor have ‖Q_j‖² = γ/(1 + γ)."""
    users, columns, size = channels.shape
    stack = np.concatenate([channels.reshape(-1, size), np.diag(np.sqrt(power_duals))])
    frame = qr(stack, mode="economic", overwrite_a=True, check_finite=False)[0]
    own = frame[:-size].reshape(users, columns, size)
    _, singular, right = thin_svd(own)
    # The other rows give 1 − ‖Q_j‖² with no cancellation.
    heard = np.abs(frame @ adjoint(right[:, 0])) ** 2
    heard[np.arange(users * columns), np.repeat(np.arange(users), columns)] = 0
    return singular[:, 0] ** 2 / np.maximum(heard.sum(axis=0), 1e-300)


def _ratio_uplink(
    problem: Reduced, channels: Array, power_duals: Array, amplitudes: Array
) -> Array:
    """Amplitudes are non-negative, so any non-negative matrix may be added to the signal's."""
    users = len(amplitudes)
    norms = np.sqrt(np.maximum(energy(problem.channels, 2), 1e-300))
    seen = np.einsum("krmd,jmd->jkrm", channels, (problem.channels / norms[..., None]).conj())
    moments = (adjoint(seen) @ seen).real
    signal = moments[np.arange(users), np.arange(users)]
    rest = np.einsum("jk,jkab->jab", 1 - np.eye(users), moments) + np.diag(power_duals)
    signal_pull, rest_pull = (np.einsum("jab,jb->ja", x, amplitudes) for x in (signal, rest))
    level = (signal_pull * amplitudes).sum(axis=1, keepdims=True)
    ratio = level / (rest_pull * amplitudes).sum(axis=1, keepdims=True)
    root = np.sqrt(np.maximum(level, 1e-300))
    base = np.maximum(signal_pull, 0) / root
    lifted = base + np.maximum(ratio * rest_pull - signal_pull, 0) / root
    peaks = np.sqrt(np.einsum("jaa->ja", signal))
    signal = signal + lifted[:, :, None] * lifted[:, None] - base[:, :, None] * base[:, None]
    inverse = np.linalg.inv(np.linalg.cholesky(rest))
    by_lifting = np.linalg.eigvalsh(inverse @ signal @ inverse.swapaxes(1, 2))[:, -1]
    # Alternatively, any v ≥ √diag(signal) has v·vᵀ ≥ signal in every entry.
    cover = np.maximum((rest @ best_amplitudes(peaks, rest)[..., None])[..., 0], peaks)
    return np.minimum(by_lifting, energy(inverse @ cover[..., None], (1, 2)))
