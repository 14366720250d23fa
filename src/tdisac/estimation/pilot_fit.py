"""Each user's position, from its own pilots.

AP m hears y_m = g_m·a_m(p) + noise, with g_m unknown. That is the echoes' problem for one user
and one snapshot, so it shares their grid and their climb. Pilots come from the antenna itself and
carry the user's identity, so there is nothing to match.

A link's noise is the declared one, unless the fit leaves more. It is then what is left, so a
blocked or reflected link counts for little.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaincc

from tdisac.arrays import Array, energy
from tdisac.estimation.grid import grid_for
from tdisac.estimation.heights import free_coordinates, slide
from tdisac.estimation.spectrum import Spectrum
from tdisac.model.geometry import Geometry
from tdisac.model.impairments import Impairments

_STARTS = 24  # Tiles, before the wider search that a poor fit calls for.
_EFFORT = 8  # Of that search, as for MUSIC.
_FINALISTS = 3
_FALSE_ALARM = 1e-4  # That a link which is as declared is taken for one that is not.


@dataclass(frozen=True, eq=False)
class PilotFit:
    """One user's fit.

    Attributes:
        position: (D,), in m.
        noise: (M,), the variance at each antenna of all that is not the line of sight.
        as_declared: Whether that is the declared variance on every link.
        cost: The negative log-likelihood, less a constant.
    """

    position: Array
    noise: Array
    as_declared: bool
    cost: float


@dataclass(frozen=True, eq=False, kw_only=True)
class PilotFitter:
    """The pilots of one block.

    Attributes:
        pilots: (K, M, N).
        noise: Their variance at each antenna.
        told: The declared impairments.
        area_m: (2·D,), the lowest corner of the area to search, then the highest.
        heights: (K,) in m, each user's, if they are known.
    """

    geometry: Geometry
    pilots: Array
    noise: float
    told: Impairments
    area_m: Array
    heights: Array | None

    def search(self) -> list[PilotFit]:
        """Each user's best fit in the area."""
        grid = grid_for(self.geometry, self.area_m, False, self.heights)
        vectors = _unit(self.pilots).transpose(1, 2, 0)
        fits = []
        for user, starts in enumerate(grid.best_points_of_each(vectors, _STARTS)):
            fit = self.near(user, starts)
            if not fit.as_declared:
                peaks = self._spectrum(user, self.heights).peaks(self.area_m, _EFFORT)
                fit = min(fit, self.near(user, peaks[:_STARTS]), key=lambda x: x.cost)
            fits.append(fit)
        return fits

    def near(self, user: int, starts: Array) -> PilotFit:
        """The best fit that a climb from one of `starts` (P, D) reaches."""
        own = None if self.heights is None else self.heights[[user]]
        if own is not None and (starts[:, 2] != own).any():
            starts = slide(self.geometry, starts, np.repeat(own, len(starts)), self.area_m)
        spectrum = self._spectrum(user, own)
        peaks = spectrum.climbed(starts, self.area_m, _FINALISTS)
        fit = min((self._judged(user, peak) for peak in peaks), key=lambda x: x.cost)
        for _ in range(1 if fit.as_declared else 3):
            weighted = replace(spectrum, weights=energy(self.pilots[user], 1) / fit.noise)
            fit = self._judged(user, weighted.settled(fit.position[None], self.area_m)[0])
        return fit

    def errors(self, user: int, fit: PilotFit) -> tuple[Array, Array, Array]:
        """Covariances (Q, Q) in m² of the `fit`, from the noise, the multipath and the calibration.

        The first two make up the CRLB, which is taken no wider than the area. A phase error is all
        in the direction that moves the fit, and a gain error not at all.
        """
        size, steering = free_coordinates(self.geometry, self.heights), self._steering(fit.position)
        power = np.abs((steering.conj() * self.pilots[user]).sum(axis=1)) ** 2
        exact = Spectrum(self.geometry, steering[..., None], False, False)

        def information(variance: Array | float) -> Array:
            weighted = replace(exact, weights=power * variance / fit.noise**2)
            return 2 * weighted.curvature(fit.position, size)

        area = np.diag(12 / np.ptp(self.area_m.reshape(2, -1), axis=0)[:size] ** 2)
        inverse, level = np.linalg.inv(information(fit.noise) + area), power / steering.shape[1]
        multipath = np.maximum(fit.noise - self.noise - self.told.calibration_share * level, 0)
        phases = 2 * self.told.element_deviations[1] ** 2 * level
        parts = (information(self.noise) + area, information(multipath), information(phases))
        by_noise, by_multipath, by_calibration = (inverse @ part @ inverse for part in parts)
        return by_noise, by_multipath, by_calibration

    def _judged(self, user: int, position: Array) -> PilotFit:
        steering, pilots = self._steering(position), self.pilots[user]
        gains = (steering.conj() * pilots).sum(axis=1, keepdims=True)
        left, free = energy(pilots - gains * steering, 1), pilots.shape[1] - 1
        stray = self.told.diffuse_share + self.told.calibration_share
        told = self.noise + stray * energy(gains, 1) / pilots.shape[1]
        odd = gammaincc(free, left / told) < _FALSE_ALARM
        likeliest = np.maximum(left / free, told) if odd.any() else told
        cost = float((left / likeliest + free * np.log(likeliest)).sum())
        return PilotFit(position, np.where(odd, left / free, told), not odd.any(), cost)

    def _steering(self, position: Array) -> Array:
        return _unit(self.geometry.steering(position))

    def _spectrum(self, user: int, heights: Array | None) -> Spectrum:
        return Spectrum(self.geometry, _unit(self.pilots[user])[..., None], False, False, heights)


def _unit(vectors: Array) -> Array:
    return vectors / np.sqrt(energy(vectors, -1) + 1e-300)[..., None]
