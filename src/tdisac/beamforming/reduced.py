"""The problem in units where noise and power are 1, in at most K coordinates an AP.

Power outside the span of an AP's K channels reaches no nominal channel, and only gives the
error more to work with. Dropping it is therefore exact, and the size no longer depends on N.
"""

from dataclasses import dataclass

import numpy as np

from tdisac.arrays import Array, adjoint, energy, thin_svd
from tdisac.beamforming.downlink import Downlink

# A radius of zero would need an infinite multiplier. A larger radius only weakens a guarantee.
_SMALLEST_RADIUS = 1e-12


@dataclass(frozen=True, eq=False)
class Reduced:
    """A normalised `Downlink`.

    Attributes:
        channels: (K, M, d).
        radius: (K, M), positive.
        basis: (M, N, d), orthonormal.
        amplitude: √P_max.
    """

    channels: Array
    radius: Array
    basis: Array
    amplitude: float

    @classmethod
    def of(cls, link: Downlink, spanning: Array | None = None) -> "Reduced":
        """Reduce to the span of the channels, or of the vectors `spanning` (·, M, N)."""
        vectors = link.channels if spanning is None else spanning
        basis, _ = np.linalg.qr(vectors.transpose(1, 2, 0))
        scale = np.sqrt(link.p_max_w / link.noise_w)
        radius = np.maximum(scale * link.error_radius, _SMALLEST_RADIUS)
        return cls(scale * project(basis, link.channels), radius, basis, link.p_max_w**0.5)

    @property
    def flat(self) -> Array:
        """The channels as (K, M·d)."""
        return self.channels.reshape(len(self.channels), -1)

    @property
    def usable(self) -> Array:
        """(K, M): whether a link's error ball leaves out the zero channel."""
        return np.sqrt(energy(self.channels, 2)) > self.radius * (1 + 1e-9)

    def reduce(self, w: Array) -> Array:
        """(K, M, d) from (K, M, N) in √W."""
        return project(self.basis, w) / self.amplitude

    def expand(self, w: Array) -> Array:
        """(K, M, N) in √W from (K, M, d)."""
        return self.amplitude * unproject(self.basis, w)


def project(basis: Array, vectors: Array) -> Array:
    """Coordinates (·, M, d) of `vectors` (·, M, N)."""
    return unproject(adjoint(basis), vectors)


def unproject(basis: Array, coordinates: Array) -> Array:
    """The vectors (·, M, N) with these `coordinates` (·, M, d)."""
    return (basis @ coordinates.transpose(1, 2, 0)).transpose(2, 0, 1)


def whiteners(interference: Array) -> Array:
    """T_j = (I + Σ_{k≠j} V_kᵀ·conj(V_k))^(−1/2), shape (K, n, n), from V (K, r, n).

    The rows of V_k are the interference channels, by which other beams reach user k. With
    w_j = T_j·x_j, unit x_j costs at most unit power and unit interference. This removes the
    many orders of magnitude between a beam's gain and its nulls.
    """
    users, _, size = interference.shape
    result = np.empty((users, size, size), complex)
    for j in range(users):
        others = np.delete(interference, j, axis=0).reshape(-1, size)
        vectors, singular, _ = thin_svd(others.T)
        shrink = 1 - 1 / np.sqrt(1 + singular**2)
        result[j] = np.eye(size) - (vectors * shrink) @ adjoint(vectors)
    return result
