"""The APs' arrays, of any shape, and their response to a point."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tdisac.arrays import Array
from tdisac.errors import InputError, bad_value


@dataclass(frozen=True, eq=False, kw_only=True)
class Geometry:
    """M arrays of up to N elements. It holds nothing about the users.

    Element n of AP m sits at centres[m] + local[m, n]·frames[m]. Methods take `points` of shape
    (..., D) in metres, with D = 2 or 3. A 2-D scenario is the plane z = 0, which an array's rows
    may leave. Every response is 0 after an AP's last element.

    Attributes:
        centres: (M, D) in m, the mean of each array's elements.
        frames: (M, 3, 3), unit vectors along a row, from row to row, and out of their plane. For
            an irregular array they are its principal axes, the longest first.
        local: (M, N, 3) in m, the elements in those frames.
        present: (M, N), False after an AP's last element.
        wavelength_m: Of the carrier.
        gain_at_1m: |β| at a range of 1 m.
        element_path_loss: Whether each element has the amplitude of its own range.
    """

    centres: Array
    frames: Array
    local: Array
    present: Array
    wavelength_m: float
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

    @cached_property
    def counts(self) -> Array:
        """(M,), each AP's elements."""
        return self.present.sum(axis=1)

    @cached_property
    def sides_m(self) -> Array:
        """(M, 3), each array's extent along its frame."""
        return np.ptp(self.local, axis=1)

    @property
    def aperture_m(self) -> float:
        """The length of the longest row."""
        return float(self.sides_m[:, 0].max())

    @property
    def height_m(self) -> float:
        """From the first row to the last, of the tallest array."""
        return float(self.sides_m[:, 1].max())

    @property
    def diagonals_m(self) -> Array:
        """(M,), of each array."""
        return np.linalg.norm(self.sides_m, axis=1)

    @property
    def near_fields_m(self) -> Array:
        """(M,), 2·diagonal²/λ: the Rayleigh distance, where each array's near field ends."""
        return 2 * self.diagonals_m**2 / self.wavelength_m

    @property
    def rayleigh_m(self) -> float:
        """That of the largest array."""
        return float(self.near_fields_m.max())

    @property
    def axes(self) -> Array:
        """(M, D), the first vector of each frame."""
        return self.frames[:, 0, : self.dimensions]

    @property
    def ups(self) -> Array:
        """(M, D), the second."""
        return self.frames[:, 1, : self.dimensions]

    @property
    def offsets(self) -> Array:
        """(N,) in m, the first array's elements along its axis. Regular arrays share them."""
        return self.local[0, :, 0]

    @property
    def row_offsets(self) -> Array:
        """(N,) in m, the same from row to row."""
        return self.local[0, :, 1]

    @cached_property
    def element_offsets(self) -> Array:
        """(M, N, D): each element from its array's centre, in m."""
        return self.local @ self.frames[..., : self.dimensions]

    @property
    def element_positions(self) -> Array:
        """(M, N, 3), in m."""
        centres = np.pad(self.centres, ((0, 0), (0, 3 - self.dimensions)))
        return centres[:, None] + self.local @ self.frames

    @cached_property
    def squared_offsets(self) -> Array:
        """(M, N) in m², each element's squared distance from its array's centre."""
        return (self.local**2).sum(axis=2)

    def masked(self, values: Array) -> Array:
        """`values` (..., M, N), with 0 after each AP's last element."""
        return values if self._full else values * self.present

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
        ranges, cosines = self.cosines(points, 1)
        return ranges, cosines[0]

    def directions(self, points: ArrayLike) -> tuple[Array, Array, Array]:
        """`polar`, and the cosine of the angle from `ups`."""
        ranges, cosines = self.cosines(points, 2)
        return ranges, cosines[0], cosines[1]

    def cosines(self, points: ArrayLike, count: int | None = None) -> tuple[Array, list[Array]]:
        """The range (..., M) in m, and the cosines from the first `count` vectors of each frame.

        By default they are as many as the arrays extend along.
        """
        points = self.check(points)
        rays = [points[..., i, None] - self.centres[:, i] for i in range(self.dimensions)]
        ranges = np.maximum(np.sqrt(sum(ray * ray for ray in rays)), 1e-12)
        units = self.frames.transpose(1, 2, 0)[: count or self._rank, : self.dimensions]
        return ranges, [sum(map(np.multiply, rays, unit)) / ranges for unit in units]

    def element_ranges(self, points: ArrayLike) -> Array:
        """r_n in m, shape (..., M, N)."""
        ranges, cosines = self.cosines(points)
        return ranges[..., None] + self.paths(1 / ranges, cosines)

    def response(self, inverse_range: Array, cosine: Array, up_cosine: ArrayLike = 0.0) -> Array:
        """a_n = exp(−jk(r_n − r)) of the first array, if it is flat, shape (..., N)."""
        paths = self.paths(inverse_range, [cosine, np.asarray(up_cosine)], 0)
        return np.exp(-1j * self.wavenumber * paths)

    def steering(self, points: ArrayLike, *, far_field: bool = False) -> Array:
        """a_n = exp(−jk(r_n − r)), times r/r_n with `element_path_loss`, shape (..., M, N)."""
        ranges, cosines = self.cosines(points)
        paths = self.paths(np.zeros_like(ranges) if far_field else 1 / ranges, cosines)
        steering = np.exp(-1j * self.wavenumber * paths)
        if self.element_path_loss and not far_field:
            steering *= ranges[..., None] / np.maximum(ranges[..., None] + paths, 1e-12)
        return self.masked(steering)

    def steering_slope(self, points: ArrayLike, *, far_field: bool = False) -> tuple[Array, Array]:
        """a, shape (..., M, N), and its derivative by the point in 1/m, shape (..., M, N, D)."""
        ranges, cosines = self.cosines(points)
        outward = (self.check(points)[..., None, :] - self.centres) / ranges[..., None]
        paths = self.paths(np.zeros_like(ranges) if far_field else 1 / ranges, cosines)
        # ∂(r_n − r) = (r·outward − element)/r_n − outward, put so that nothing cancels.
        lengths = np.maximum(ranges[..., None] + (0 if far_field else paths), 1e-12)
        # The long axis stays last until the end, which NumPy loops over much faster.
        path_slope = paths[..., None, :] * outward[..., None] + self.element_offsets.swapaxes(1, 2)
        steering = self.masked(np.exp(-1j * self.wavenumber * paths))
        slope = (steering * (1j * (self.wavenumber / lengths)))[..., None, :] * path_slope
        if self.element_path_loss and not far_field:
            # ∂(r/r_n) = (r·path_slope/r_n + (r_n − r)·outward)/r_n².
            shares = ranges[..., None] / lengths
            swell = shares[..., None, :] * path_slope + paths[..., None, :] * outward[..., None]
            slope = shares[..., None, :] * slope + (steering / lengths**2)[..., None, :] * swell
            steering = steering * shares
        return steering, slope.swapaxes(-1, -2)

    def paths(
        self, inverse_range: Array, cosines: Sequence[Array], aps: int | slice = slice(None)
    ) -> Array:
        """r_n − r in m, for the `cosines` of all the `aps` (..., M), or of one (...).

        It is (r_n² − r²)/(r_n + r), which loses no digits. An inverse range of 0 is the far field.
        """
        inverse = inverse_range[..., None]
        # Stored runs repeat only with this very rounding, which breaks ties in `belief.paths`.
        first, *others = (
            along * (along * inverse - 2 * cosine[..., None])
            for along, cosine in zip(self._by_axis[:, aps], cosines, strict=False)
        )
        excess = sum(others, first)
        return excess / (1 + np.sqrt(np.maximum(1 + excess * inverse, 0)))

    @cached_property
    def _full(self) -> bool:
        return bool(self.present.all())

    @cached_property
    def _rank(self) -> int:
        return 1 + int(np.flatnonzero(self.sides_m.any(axis=0)).max(initial=0))

    @cached_property
    def _by_axis(self) -> Array:
        return np.ascontiguousarray(np.moveaxis(self.local, 2, 0))
