"""The line of sight from where each user's antenna may be.

Over the few centimetres in doubt, a link's channel stays in a subspace of low rank r. Its values
at r well-chosen elements then give all the others. So a draw is exact at those elements, and costs
the same whatever N is. The rank is only as high as the noise and the multipath let it matter.
"""

from dataclasses import replace

import numpy as np

from tdisac.arrays import Array, adjoint, energy, phasors, psd_root
from tdisac.belief.interpolation import interpolation
from tdisac.belief.measurements import Measurements
from tdisac.belief.tracks import Track
from tdisac.model.channels import channels_at
from tdisac.model.radio import chain_errors
from tdisac.model.seeds import Stream, random_stream
from tdisac.sensing.fisher import user_blocks

_WIDER = 2.0  # The subspace is fitted to errors this many times their size, to hold the tails.
_FIRST_SAMPLES = 24  # They grow until they are three times the rank.
# Of the variance at one antenna that is there anyway. Even if all that a basis leaves out ran
# straight into another user's beam, it would cost 0.04 bit/s/Hz.
_NEGLIGIBLE = 0.03
_SINGLE_ROUNDING = 1e-6  # Of a phase that is worked out in single precision.


class Paths:
    """Draws of the line of sight under the position error, the antenna offset and the motion.

    A draw is each chosen element's channel over that from the estimated position.

    Attributes:
        nominal: (K, M, N), the line of sight from the estimated positions.
        basis: (K, M, N, r), which gives a link's channel from a draw.
        counts: (M,), each AP's elements.
        fitted: Whether the positions were fitted to the pilots.
    """

    def __init__(self, seen: Measurements) -> None:
        self._seen, location, self.fitted = seen, seen.location, seen.location.of_antennas
        self._moving = seen.impairments.moving or bool(location.track and _moves(location.track))
        offset_m = 0 if location.of_antennas else seen.impairments.antenna_offset_m
        offset = offset_m**2 * np.eye(len(location.covariance))
        self._antennas = replace(location, covariance=location.covariance + offset)
        if location.track:
            covariance, size = location.track.covariance.copy(), location.coordinates
            covariance[:, :size, :size] += offset[:size, :size]
            if location.glinting:
                glints = user_blocks(np.array(location.glint), len(covariance))
                covariance[:, :size, :size] -= glints
            self._root = psd_root(covariance)
        geometry, self.counts = location.geometry, location.geometry.counts
        self.nominal = channels_at(geometry, location.positions)
        self._centre_rays = location.positions[:, None] - geometry.centres
        self._rays = self._centre_rays[:, :, None] - geometry.element_offsets
        self._ranges = geometry.element_ranges(location.positions)
        power = energy(self.nominal, 2) / self.counts
        self._tolerance = tolerance(seen, power, seen.noise_floor)
        elements, weights = self._fitted(power)
        self.basis = self.nominal[..., None] * weights
        self._rays = np.take_along_axis(self._rays, elements[..., None], axis=2)
        self._ranges = np.take_along_axis(self._ranges, elements, axis=2)

    def draw(
        self, rng: np.random.Generator, count: int, times_s: Array | None = None
    ) -> tuple[Array, Array]:
        """Draws (K, M, r, 1, count) when measured, and (K, M, r, T, count) at the `times_s`."""
        declared, (start, velocity) = self._seen.impairments, self._errors(rng, count)
        if times_s is None or not self._moving:
            values = self._at(start[None])
            return values, values
        moves = start + np.append(0, times_s)[:, None, None, None] * velocity
        if declared.acceleration_psd:
            moves[1:] += declared.wander(rng, start.shape, times_s)[0]
        values = self._at(moves)
        return values[:, :, :, :1], values[:, :, :, 1:]

    def turn(self, change: Array) -> Array:
        """(K, M, 1, T, count): the factor on each whole link that is nearest to the `change`."""
        weights = adjoint(self.nominal[..., None]) @ self.basis
        weights = (weights / weights.sum(axis=3, keepdims=True)).astype(change.dtype)
        turns = weights @ change.reshape(*change.shape[:3], -1)
        return turns.reshape(*turns.shape[:3], *change.shape[3:])

    def _fitted(self, power: Array) -> tuple[Array, Array]:
        """The `interpolation` of the links. It must also hold what the pilots can tell apart."""
        seen, count = self._seen, _FIRST_SAMPLES
        rng, present = (
            random_stream(seen.location.seed, Stream.BELIEF),
            seen.location.geometry.present,
        )
        if self._antennas.exact and not self._moving:
            return np.zeros((*power.shape, 1), int), np.ones((*self.nominal.shape, 1))
        floor = seen.noise_floor if seen.pilots is None else min(seen.noise_floor, seen.pilot_noise)
        tolerances = np.stack([tolerance(seen, power, floor), self._tolerance], axis=2)
        while True:
            start, velocity = self._errors(rng, count)
            later = np.arange(count) % 3 > 0
            travel = rng.uniform(0, 1.2 * seen.times_s[-1], (count, 1, 1)) * velocity
            travel += _WIDER * seen.impairments.wander(rng, start.shape, seen.times_s[-1:])[0][0]
            moves = _WIDER * start + later[:, None, None] * travel
            samples = self._at(moves[None], np.float64)[:, :, :, 0] * present[..., None]
            elements, weights = interpolation(samples / tolerances[:, :, None, 1 * later])
            if 3 * elements.shape[2] <= count or elements.shape[2] == present.shape[1]:
                return elements, weights
            count *= 3

    def _at(self, moves: Array, real: type | None = None) -> Array:
        """(K, M, ·, T, count), for antennas that are `moves` (T, count, K, D) from the estimates.

        A range r0 grows by x/(r + r0), where x = r² − r0² takes no large numbers. Single precision
        is then enough, unless the moves are long.
        """
        geometry, (users, aps, rank) = self._seen.location.geometry, self._ranges.shape
        rounding = _SINGLE_ROUNDING * geometry.wavenumber * np.abs(moves).max()
        result = np.complex64 if real is None else np.complex128
        real = real or (np.float32 if rounding < self._tolerance.min() else np.float64)
        columns = moves.reshape(-1, *moves.shape[2:]).transpose(1, 2, 0)
        columns = np.concatenate([columns, (columns**2).sum(axis=1, keepdims=True)], axis=1)

        def grown(rays: Array, before: Array) -> tuple[Array, Array]:
            """x and r, for (K, M, ·) rays from the arrays and their lengths `before`."""
            rows = np.concatenate([2 * rays, np.ones((*before.shape, 1))], axis=3)
            excess: Array = rows.astype(real) @ columns[:, None].astype(real, order="C")
            squared = excess + before[..., None].astype(real) ** 2
            return excess, np.sqrt(np.maximum(squared, 1e-24, out=squared), out=squared)

        before: Array = self._ranges[..., None].astype(real)
        turns, ranges = grown(self._rays, self._ranges)
        turns /= ranges + before
        turns *= -1 / geometry.wavelength_m
        if not geometry.element_path_loss:
            centres = np.linalg.norm(self._centre_rays, axis=2, keepdims=True)
            before, ranges = centres[..., None], grown(self._centre_rays[:, :, None], centres)[1]
        values = phasors(turns, result, amplitudes=before.astype(real) / ranges)
        return values.reshape(users, aps, rank, *moves.shape[:2])

    def _errors(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        """The antennas' places less the estimates, and their velocities, (count, K, D) each."""
        location, declared = self._antennas, self._seen.impairments
        (users, dimensions), track = location.positions.shape, location.track
        if track is None:
            places = location.draw(rng, count) - location.positions
            return places, declared.travel(rng, (count, users), dimensions)
        size, places = location.coordinates, np.zeros((count, users, dimensions))
        errors = (rng.standard_normal((users, count, 2 * size)) @ self._root).swapaxes(0, 1)
        if track.velocities is None:
            velocities = declared.travel(rng, (count, users), dimensions)
        else:
            velocities = np.zeros_like(places)
            velocities[..., :size] = track.velocities
        places[..., :size] = errors[..., :size] + location.glints(rng, count)
        velocities[..., :size] += errors[..., size:]
        return places, velocities


def tolerance(seen: Measurements, power: Array, floor: float) -> Array:
    """(K, M): the share of its amplitude that a basis may leave out of a link of this `power`.

    That is hidden by the noise `floor`, and by the white errors that no pilots remove.
    """
    declared, counts = seen.impairments, seen.location.geometry.counts
    white = declared.diffuse_share + chain_errors(seen.radio).calibration_share
    white += declared.calibration_share * (seen.pilots is None)
    return np.sqrt(_NEGLIGIBLE * (white + floor / power) / counts + 1e-20)


def _moves(track: Track) -> bool:
    return track.velocities is not None and bool(track.velocities.any())
