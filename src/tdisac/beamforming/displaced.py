"""What fixed beams deliver to users who stand a random position error away."""

from collections.abc import Iterator

import numpy as np

from tdisac.arrays import Array
from tdisac.beamforming.downlink import Location, sinr_of
from tdisac.model.channels import path_gains


def weakest_sinrs(
    location: Location, w: Array, noise_w: float, rng: np.random.Generator, draws: int
) -> Iterator[Array]:
    """Endless batches (draws,) of the weakest user's SINR, for errors δp ~ N(0, CRLB).

    The path gains are exact and the steering is linear in δp, so a draw costs the same for any N.
    """
    # The symmetric root has no free signs, so the draws move smoothly with η.
    values, vectors = np.linalg.eigh(location.covariance)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    steering, slope = location.geometry.steering_slope(location.positions)
    size = location.coordinates
    # The steering vectors barely move within the CRLB, unlike the carrier's phase.
    basis = np.concatenate([steering[..., None], slope[..., :size]], axis=-1)
    response = np.einsum("kmnq,jmn->kmqj", basis, w.conj()).reshape(len(w), -1, len(w))
    while True:
        errors = (rng.standard_normal((draws, len(root))) @ root).reshape(draws, -1, size)
        points = np.tile(location.positions, (draws, 1, 1))
        points[..., :size] += errors
        gains = path_gains(location.geometry, points)
        terms = gains[..., None] * np.insert(errors, 0, 1, axis=2)[:, :, None]
        received = terms.reshape(draws, len(w), -1).swapaxes(0, 1) @ response
        yield sinr_of(received.swapaxes(0, 1), noise_w).min(axis=1)
