"""The SINR of given beams on given channels."""

import numpy as np

from tdisac.arrays import Array


def sinr_on(channels: Array, w: Array, noise_w: float) -> Array:
    """Each user's SINR, (..., K), on known `channels` (..., K, M, N)."""
    flat = channels.reshape(*channels.shape[:-2], -1)
    return sinr_of(flat @ w.reshape(len(w), -1).conj().T, noise_w)


def sinr_of(received: Array, noise_w: float) -> Array:
    """Each user's SINR, (..., K), from the amplitude received[..., k, j] of beam j at user k."""
    gains = received.real**2 + received.imag**2
    interference = (gains * (1 - np.eye(gains.shape[-1]))).sum(axis=-1)
    return np.diagonal(gains, axis1=-2, axis2=-1) / (interference + noise_w)


def steady_sinr(sinr: Array) -> Array:
    """(..., K): the steady SINR with the mean rate of `sinr` (..., T, K) over its T instants."""
    return sinr[..., 0, :] if sinr.shape[-2] == 1 else np.expm1(np.log1p(sinr).mean(axis=-2))
