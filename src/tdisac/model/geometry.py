"""The APs' uniform planar arrays, and their response to a point."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tdisac.arrays import Array
from tdisac.errors import InputError, bad_value


@dataclass(frozen=True, eq=False)
class Geometry:
    """M arrays of N elements. It holds nothing about the users.

    Element n of AP m sits at centres[m] + offsets[n]·axes[m] + row_offsets[n]·ups[m]. Methods take
    `points` of shape (..., D) in metres, with D = 2 or 3. A 2-D scenario is the plane z = 0, so
    its vectors leave out z, which no product with a point there needs.

    Attributes:
        centres: (M, D), in m.
        axes: (M, D), unit vectors along a row.
        offsets: (N,), in m, symmetric about 0.
        wavelength_m: Of the carrier.
        ups: (M, D), unit vectors from row to row.
        row_offsets: (N,), in m; all 0 for a linear array.
        gain_at_1m: |β| at a range of 1 m.
        element_path_loss: Whether each element has the amplitude of its own range.
    """

    centres: Array
    axes: Array
    offsets: Array
    wavelength_m: float
    ups: Array
    row_offsets: Array
    gain_at_1m: float
    element_path_loss: bool = False

    @property
    def dimensions(self) -> int:
        """D."""
        return int(self.centres.shape[1])

    @property
    def wavenumber(self) -> float:
        """k = 2π/λ, in rad/m."""
        return 2 * np.pi / self.wavelength_m

    @property
    def aperture_m(self) -> float:
        """The length of each row."""
        return float(self.offsets[-1] - self.offsets[0])

    @property
    def height_m(self) -> float:
        """From the first row to the last."""
        return float(self.row_offsets[-1] - self.row_offsets[0])

    @property
    def rayleigh_m(self) -> float:
        """2·diagonal²/λ, where the near field ends."""
        return 2 * (self.aperture_m**2 + self.height_m**2) / self.wavelength_m

    @property
    def element_offsets(self) -> Array:
        """(M, N, D): each element from its array's centre, in m."""
        along = self.offsets[:, None] * self.axes[:, None]
        return along + self.row_offsets[:, None] * self.ups[:, None]

    def check(self, points: ArrayLike) -> Array:
        """`points` as an array (..., D). A coordinate is never dropped or made up."""
        form = f"[{', '.join('xyz'[: self.dimensions])}]"
        try:
            array = np.asarray(points, dtype=float)
        except (TypeError, ValueError):
            raise bad_value("points", points, f"give every point as {form} in metres") from None
        if array.shape[-1:] != (self.dimensions,):
            raise InputError(
                f"points has shape {array.shape}: the scenario is {self.dimensions}-D, so give "
                f"every point as {form}."
            )
        return array

    def polar(self, points: ArrayLike) -> tuple[Array, Array]:
        """Range in m, and cosine of the angle from the axis, at each AP: (..., M) each."""
        return self.directions(points)[:2]

    def directions(self, points: ArrayLike) -> tuple[Array, Array, Array]:
        """`polar`, and the cosine of the angle from `ups`."""
        points = self.check(points)
        rays = [points[..., i, None] - self.centres[:, i] for i in range(self.dimensions)]
        ranges = np.maximum(np.sqrt(sum(ray * ray for ray in rays)), 1e-12)
        along, up = (sum(map(np.multiply, rays, unit.T)) / ranges for unit in (self.axes, self.ups))
        return ranges, along, up

    def element_ranges(self, points: ArrayLike) -> Array:
        """r_n in m, shape (..., M, N)."""
        ranges, *cosines = self.directions(points)
        return ranges[..., None] + self._paths(1 / ranges, *cosines)

    def response(self, inverse_range: Array, cosine: Array, up_cosine: ArrayLike = 0.0) -> Array:
        """a_n = exp(−jk(r_n − r)), shape (..., N). An inverse range of 0 is the far field."""
        return np.exp(-1j * self.wavenumber * self._paths(inverse_range, cosine, up_cosine))

    def steering(self, points: ArrayLike, *, far_field: bool = False) -> Array:
        """The `response` (..., M, N) to `points`, times r/r_n with `element_path_loss`."""
        ranges, *cosines = self.directions(points)
        paths = self._paths(np.zeros_like(ranges) if far_field else 1 / ranges, *cosines)
        steering = np.exp(-1j * self.wavenumber * paths)
        if self.element_path_loss and not far_field:
            steering *= ranges[..., None] / np.maximum(ranges[..., None] + paths, 1e-12)
        return steering

    def steering_slope(self, points: ArrayLike, *, far_field: bool = False) -> tuple[Array, Array]:
        """a, shape (..., M, N), and its derivative by the point in 1/m, shape (..., M, N, D)."""
        ranges, cosine, up_cosine = self.directions(points)
        outward = (self.check(points)[..., None, :] - self.centres) / ranges[..., None]
        paths = self._paths(np.zeros_like(ranges) if far_field else 1 / ranges, cosine, up_cosine)
        # ∂(r_n − r) = (r·outward − element)/r_n − outward, put so that nothing cancels.
        lengths = np.maximum(ranges[..., None] + (0 if far_field else paths), 1e-12)
        # The long axis stays last until the end, which NumPy loops over much faster.
        path_slope = paths[..., None, :] * outward[..., None] + self.element_offsets.swapaxes(1, 2)
        steering = np.exp(-1j * self.wavenumber * paths)
        slope = (steering * (1j * (self.wavenumber / lengths)))[..., None, :] * path_slope
        if self.element_path_loss and not far_field:
            # ∂(r/r_n) = (r·path_slope/r_n + (r_n − r)·outward)/r_n².
            shares = ranges[..., None] / lengths
            swell = shares[..., None, :] * path_slope + paths[..., None, :] * outward[..., None]
            slope = shares[..., None, :] * slope + (steering / lengths**2)[..., None, :] * swell
            steering = steering * shares
        return steering, slope.swapaxes(-1, -2)

    def _paths(self, inverse_range: Array, cosine: Array, up_cosine: ArrayLike) -> Array:
        """r_n − r = (r_n² − r²)/(r_n + r), which loses no digits and has a limit as r → ∞."""
        inverse = inverse_range[..., None]
        excess = self.offsets * (self.offsets * inverse - 2 * cosine[..., None])
        if self.row_offsets.any():
            rise = self.row_offsets
            excess += rise * (rise * inverse - 2 * np.asarray(up_cosine)[..., None])
        return excess / (1 + np.sqrt(np.maximum(1 + excess * inverse, 0)))
