"""The APs' uniform linear arrays and their response to a point in the plane."""

from dataclasses import dataclass

import numpy as np

from tdisac.arrays import Array


@dataclass(frozen=True, eq=False)
class Geometry:
    """M arrays of N elements. It holds nothing about the users.

    Element n of AP m sits at centres[m] + offsets[n]·axes[m]. Methods take `points` of
    shape (..., 2), in metres.

    Attributes:
        centres: (M, 2), in m.
        axes: (M, 2), unit vectors.
        offsets: (N,), in m, symmetric about 0.
        wavelength_m: Of the carrier.
    """

    centres: Array
    axes: Array
    offsets: Array
    wavelength_m: float

    @property
    def wavenumber(self) -> float:
        """k = 2π/λ, in rad/m."""
        return 2 * np.pi / self.wavelength_m

    @property
    def aperture_m(self) -> float:
        """The length D of each array."""
        return float(self.offsets[-1] - self.offsets[0])

    @property
    def rayleigh_m(self) -> float:
        """2D²/λ, where the near field ends."""
        return 2 * self.aperture_m**2 / self.wavelength_m

    def polar(self, points: Array) -> tuple[Array, Array]:
        """Range in m, and cosine of the angle from the axis, at each AP: (..., M) each."""
        x, y = (points[..., i, None] - self.centres[:, i] for i in (0, 1))
        ranges = np.maximum(np.sqrt(x * x + y * y), 1e-12)
        return ranges, (x * self.axes[:, 0] + y * self.axes[:, 1]) / ranges

    def response(self, inverse_range: Array, cosine: Array) -> Array:
        """a_n = exp(−jk(r_n − r)), shape (..., N). An inverse range of 0 is the far field."""
        inverse = inverse_range[..., None]
        # r_n − r = (r_n² − r²)/(r_n + r) loses no digits, and has a limit as r → ∞.
        excess = self.offsets * (self.offsets * inverse - 2 * cosine[..., None])
        path = excess / (1 + np.sqrt(np.maximum(1 + excess * inverse, 0)))
        return np.exp(-1j * self.wavenumber * path)

    def steering(self, points: Array, *, far_field: bool = False) -> Array:
        """Steering vectors of unit-modulus entries, shape (..., M, N)."""
        ranges, cosine = self.polar(points)
        return self.response(np.zeros_like(ranges) if far_field else 1 / ranges, cosine)

    def steering_slope(self, points: Array, *, far_field: bool = False) -> tuple[Array, Array]:
        """a, shape (..., M, N), and ∂a/∂(x, y) in 1/m, shape (..., M, N, 2)."""
        ranges, cosine = self.polar(points)
        outward = (points[..., None, :] - self.centres) / ranges[..., None]
        shifts = self.offsets[:, None] / ranges[..., None, None]
        if far_field:
            path_slope = shifts * (cosine[..., None] * outward - self.axes)[..., None, :]
        else:
            rays = outward[..., None, :] - shifts * self.axes[:, None, :]
            lengths = np.maximum(np.linalg.norm(rays, axis=-1, keepdims=True), 1e-12)
            path_slope = rays / lengths - outward[..., None, :]
        steering = self.steering(points, far_field=far_field)
        return steering, -1j * self.wavenumber * path_slope * steering[..., None]
