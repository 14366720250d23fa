"""All that the network knows when the data starts."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from tdisac.arrays import Array, psd_root
from tdisac.belief.tracks import Track
from tdisac.model.geometry import Geometry
from tdisac.model.impairments import Impairments
from tdisac.model.radio import IDEAL, Radio
from tdisac.sensing.fisher import user_blocks


@dataclass(frozen=True, eq=False, kw_only=True)
class Location:
    """What the sensing phase knows about the users.

    Attributes:
        geometry: The APs' arrays.
        positions: (K, D), in m, as estimated.
        covariance: (QK, QK) in m², the CRLB of each user's first Q coordinates, as `crlb_matrix`.
        seed: For the network's own random draws.
        bias: (QK, QK) in m², the covariance of a further error that no sensing time removes.
        of_antennas: Whether these are the antennas' own places, which pilots show, and not those of
            the points that echo.
        sure: (K,), whether each position can be relied on. A user without has its pilots alone.
        track: A filter's, with the users' velocities; None in an isolated block.
        glint: (QK, QK) in m², the part of the error's covariance that is a mean over the fading
            of bodies' echoes. A design has it, whereas a block knows how its own have faded.
        doubt: The chance that some user is somewhere else altogether: on another lobe of its
            echoes, or in another user's place.
    """

    geometry: Geometry
    positions: Array
    covariance: Array
    seed: int
    bias: Array | float = 0.0
    of_antennas: bool = False
    sure: Array | bool = True
    track: Track | None = None
    glint: Array | float = 0.0
    doubt: float = 0.0

    def along(self, track: Track) -> "Location":
        """The same users, where `track` has them."""
        positions = self.positions.copy()
        positions[:, : track.positions.shape[1]] = track.positions
        covariance = block_diag(*track.spread)
        return replace(self, positions=positions, covariance=covariance, bias=0.0, track=track)

    def later(self, seconds: float, declared: Impairments) -> "Location":
        """Carried along its track."""
        assert self.track
        track = replace(self.track, positions=self.positions[:, : self.coordinates])
        return self.along(track.later(seconds, declared))

    @property
    def coordinates(self) -> int:
        """Q: 3 if heights are estimated, and otherwise 2."""
        return len(self.covariance) // len(self.positions)

    @property
    def glinting(self) -> bool:
        """Whether it has a `glint`."""
        return bool(np.any(self.glint))

    @property
    def exact(self) -> bool:
        """Whether the antennas' places are given, with no error and no filter."""
        return self.of_antennas and self.track is None and not self.blocks.any()

    @property
    def blocks(self) -> Array:
        """(K, Q, Q), each user's own covariance, the bias included."""
        return user_blocks(self.covariance + self.bias, len(self.positions))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """(count, K, D): the positions, with errors that are Gaussian but for the `glints`."""
        points = np.tile(self.positions, (count, 1, 1))
        errors = rng.standard_normal((count, len(self._root))) @ self._root
        points[..., : self.coordinates] += errors.reshape(count, -1, self.coordinates)
        points[..., : self.coordinates] += self.glints(rng, count)
        return points

    def glints(self, rng: np.random.Generator, count: int) -> Array | float:
        """(count, K, Q): errors of the covariance `glint`, or 0 if there is none.

        A glint's variance is inverse to the power of the paths that fix a direction. For two that
        fade, that gives Student's distribution with four degrees of freedom.
        """
        if not self.glinting:
            return 0.0
        errors = rng.standard_normal((count, len(self.covariance))) @ psd_root(np.array(self.glint))
        errors = errors.reshape(count, -1, self.coordinates)
        return np.asarray(errors / np.sqrt(rng.gamma(2, size=(*errors.shape[:2], 1))))

    @cached_property
    def _root(self) -> Array:
        return psd_root(self.covariance + self.bias - self.glint)


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurements:
    """The input of a source of channel state information (CSI). The true channels are not here.

    Attributes:
        location: The users' `positions` (K, D) in m and their `covariance` (QK, QK) in m², from the
            echoes or from a filter, and the APs' `geometry`. With no sensing phase, it spreads the
            users over the whole area.
        impairments: The declared sizes of the impairments, with the fields of `World`.
        times_s: (T,), the instants at which the data phase is judged, in s after the measurements.
        pilots: (K, M, N), the uplink channels plus noise, written as the h of the downlink's hᴴ·w.
            None if none were sent.
        pilot_noise: The variance of that noise at each antenna, in the channels' units squared.
        area_m: (2·D,), the lowest corner of the area that holds the users, then the highest.
        age_s: The time in s since the trial started, when the users had their declared speed.
        radio: The `Radio`. The pilots hold its receive chains already, and `times_s` its delay.
        noise_floor: σ²/P_max, the variance at each antenna of a channel error that would leak as
            much as the users' noise. A belief need not resolve errors far below it.
    """

    location: Location
    impairments: Impairments
    times_s: Array
    pilots: Array | None = None
    pilot_noise: float = 0.0
    area_m: Array | None = None
    age_s: float = 0.0
    radio: Radio = IDEAL
    noise_floor: float = 0.0
