"""Closed-form beam directions, shape (K, M, N) like the channels."""

import numpy as np

from tdisac.arrays import Array, energy


def unit(vectors: Array, axis: int | tuple[int, ...]) -> Array:
    """Scale to norm 1 along `axis`; zero vectors stay zero."""
    return vectors / np.expand_dims(np.sqrt(np.maximum(energy(vectors, axis), 1e-300)), axis)


def regularised_zero_forcing(channels: Array, loading: float) -> Array:
    """The columns of H·(HᴴH + loading·I)⁻¹, each of norm 1, where H = [h_1 … h_K]."""
    left, singular, right = np.linalg.svd(channels.reshape(len(channels), -1), full_matrices=False)
    beams = (left * (singular / (singular**2 + loading))) @ right
    return unit(beams, 1).reshape(channels.shape)
