"""Beams that take no solver, for baselines and for starting points."""

import numpy as np

from tdisac.arrays import Array, energy, thin_svd
from tdisac.beamforming.duality import perron


def unit(vectors: Array, axis: int | tuple[int, ...]) -> Array:
    """Scale to norm 1 along `axis`; zero vectors stay zero."""
    return vectors / np.expand_dims(np.sqrt(np.maximum(energy(vectors, axis), 1e-300)), axis)


def regularised_zero_forcing(channels: Array, loading: float) -> Array:
    """The columns of H·(HᴴH + loading·I)⁻¹, each of norm 1, where H = [h_1 … h_K]."""
    left, singular, right = thin_svd(channels.reshape(len(channels), -1))
    beams = (left * (singular / (singular**2 + loading))) @ right
    return unit(beams, 1).reshape(channels.shape)


def best_amplitudes(signal: Array, rest: Array) -> Array:
    """The p ≥ 0 that maximises (signalᵀ·p)²/(pᵀ·rest·p), for each row of `signal` (K, M)."""
    from scipy.optimize import nnls  # It loads slowly, and most runs never need it.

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
        uplink = aps * perron(cost.T / gain[:, None])
    return directions * (amplitudes * np.sqrt(perron(cost / gain[:, None]))[:, None])[..., None]
