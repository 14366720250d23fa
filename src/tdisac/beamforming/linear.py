"""Beams that take no solver, for baselines and for starting points."""

import numpy as np
from scipy.optimize import nnls

from tdisac.arrays import Array, energy


def unit(vectors: Array, axis: int | tuple[int, ...]) -> Array:
    """Scale to norm 1 along `axis`; zero vectors stay zero."""
    return vectors / np.expand_dims(np.sqrt(np.maximum(energy(vectors, axis), 1e-300)), axis)


def regularised_zero_forcing(channels: Array, loading: float) -> Array:
    """The columns of H·(HᴴH + loading·I)⁻¹, each of norm 1, where H = [h_1 … h_K]."""
    left, singular, right = np.linalg.svd(channels.reshape(len(channels), -1), full_matrices=False)
    beams = (left * (singular / (singular**2 + loading))) @ right
    return unit(beams, 1).reshape(channels.shape)


def best_amplitudes(signal: Array, rest: Array) -> Array:
    """The p ≥ 0 that maximises (signalᵀ·p)²/(pᵀ·rest·p), for each row of `signal` (K, M)."""
    roots = np.linalg.cholesky(rest)
    targets = np.linalg.solve(roots, signal[..., None])[..., 0]
    return np.array(
        [nnls(root.T, t, maxiter=999)[0] for root, t in zip(roots, targets, strict=True)]
    )


def balanced_maximum_ratio(channels: Array, radius: Array, rounds: int = 6) -> Array:
    """Maximum-ratio beams (K, M, N) with nearly max-min amplitudes, at unit noise and power.

    It is the uplink-downlink fixed point under a sum power, with the error as extra interference.
    """
    users, aps, _ = channels.shape
    directions, others = unit(channels, 2), 1 - np.eye(users)
    signal = np.maximum(np.sqrt(energy(channels, 2)) - radius, 1e-9 * radius)
    leak = np.einsum("kmn,jmn->jkm", channels.conj(), directions)
    harm = (leak[..., None] * leak[:, :, None].conj()).real + radius[..., None] ** 2 * np.eye(aps)
    harm *= others[..., None, None]
    uplink = np.full(users, aps / users)
    for _ in range(rounds):
        rest = np.einsum("k,jkab->jab", uplink, harm) + np.eye(aps)
        amplitudes = unit(best_amplitudes(signal, rest), 1)
        gain = (signal * amplitudes).sum(axis=1) ** 2
        # Row k: what each beam's power costs user k, with the noise as a share of the total.
        cost = np.einsum("ja,jkab,jb->kj", amplitudes, harm, amplitudes) + 1 / aps
        uplink = aps * _perron(cost.T / gain[:, None])
    return directions * (amplitudes * np.sqrt(_perron(cost / gain[:, None]))[:, None])[..., None]


def balanced_uplink(channels: Array, rounds: int = 30) -> Array:
    """Nearly max-min beams (K, M, N) at unit noise and power, by uplink-downlink duality.

    `channels` (K, r, M, N) holds each user's channel, then further channels that only leak to it.
    The beams are MMSE receivers in a virtual uplink, whose noise at each AP is the Lagrange
    multiplier of its power limit. That rises while the AP sends more than the others.
    """
    users, rank, aps, _ = channels.shape
    rows, others = channels.reshape(users * rank, aps, -1), 1 - np.eye(users)
    grams = rows.swapaxes(0, 1).conj() @ rows.transpose(1, 2, 0)
    identity = np.eye(len(rows))
    uplink, power_duals = np.full(users, 1 / users), np.full(aps, 1 / aps)
    for _ in range(rounds):
        gram = np.tensordot(1 / power_duals, grams, 1)
        loads = np.repeat(others * uplink, rank, axis=1)[..., None]
        mix = np.linalg.solve(identity + loads * gram, identity[::rank, :, None])[..., 0]
        w = np.tensordot(mix, rows, 1) / power_duals[:, None]
        w /= np.sqrt(energy(w, 2) @ power_duals)[:, None, None]
        received = np.einsum("krmn,jmn->kjr", channels.conj(), w)
        gain, cost = np.abs(np.diagonal(received[..., 0])) ** 2, energy(received, 2) * others + 1
        uplink = _perron(cost.T / gain[:, None])
        w *= np.sqrt(_perron(cost / gain[:, None]))[:, None, None]
        power_duals *= np.sqrt(energy(w, (0, 2)))
        power_duals = np.maximum(power_duals / power_duals.sum(), 1e-6)
    return w


def _perron(matrix: Array) -> Array:
    values, vectors = np.linalg.eig(matrix)
    leading = np.abs(vectors[:, values.real.argmax()])
    return leading / leading.sum()
