"""Maximum likelihood with the known waveforms, the gains eliminated by least squares.

The likelihood has a peak for every combination of grating lobes, so the search matters. It
first tries the highest peaks of the echoes' subspace spectrum, looking harder while the fit
leaves more than noise. Failing that, it adds users one by one at the peaks of what is left,
and then swaps the least useful for a better one. That route needs no rank of the echoes.
"""

from dataclasses import dataclass

import numpy as np

from tdisac.arrays import Array, adjoint, energy
from tdisac.estimation.base import Estimator
from tdisac.estimation.heights import assign, free_coordinates, slide
from tdisac.estimation.spectrum import Spectrum, first, moved
from tdisac.sensing.echoes import Observation
from tdisac.sensing.fisher import echo_atoms, echo_slopes, span

_EFFORTS = (1, 8, 50)
_MAX_STEPS = 30
_CANDIDATES = 24
_SHORTLIST = 4


@dataclass(frozen=True, kw_only=True)
class MaximumLikelihood(Estimator):
    """The positions that leave the least energy unexplained."""

    def locate(self, observation: Observation) -> Array:
        search, users = _Search(observation, self.far_field), observation.users
        empty = search.fit(np.zeros((0, observation.geometry.dimensions)))
        starts = []
        for effort in _EFFORTS:
            search.pool = search.candidates(empty, effort)
            starts.append(search.at_heights(search.refine(first(search.pool, users))))
            if search.explains(starts[-1]):
                return starts[-1].positions
        best = min(starts, key=lambda fit: fit.cost)
        grown = empty
        for _ in range(users):
            grown = search.add_one(grown)
        for start in sorted((best, grown), key=lambda fit: fit.cost):
            if not search.explains(best):
                best = min(best, search.swap(start), key=lambda fit: fit.cost)
        return search.at_heights(best).positions


@dataclass(frozen=True, eq=False)
class _Fit:
    """Positions (k, D), the span of their echoes (M, M, N·r, k), and what they leave."""

    positions: Array
    basis: Array
    residual: Array

    @property
    def cost(self) -> float:
        return float(energy(self.residual))


class _Search:
    def __init__(self, observation: Observation, far_field: bool) -> None:
        self._observation, self._far_field = observation, far_field
        self._size = free_coordinates(observation.geometry, observation.heights)
        # Peaks of the whole echo, which a ghost cannot mask.
        self.pool = np.zeros((0, observation.geometry.dimensions))
        # Matched filtering: Z_lm = Y_l·V_m keeps all that AP m's waveform says at AP l.
        left, singular, right = np.linalg.svd(observation.waveforms, full_matrices=False)
        used = singular > 1e-7 * singular[:, :1]
        rank = used.sum(axis=1).max()
        self._factor = (left * (singular * used)[:, None])[..., :rank]
        matched = observation.echoes[:, None] @ adjoint(right * used[..., None])[None, ..., :rank]
        aps, _, antennas, _ = matched.shape
        self._data = matched.reshape(aps, aps, -1, 1)

        # The snapshots' other dimensions hold only noise, and tell its power.
        self._samples = aps * antennas * int(used.sum())
        spare = observation.echoes.size - self._samples
        self._noise = self._noise_ceiling = 0.0
        if spare:
            rest = observation.echoes - (matched @ (right[:, :rank])[None]).sum(axis=1)
            self._noise = float(energy(rest)) / spare
            self._noise_ceiling = self._noise * (1 + 3 * np.sqrt(1 / spare + 1 / self._samples))

    def explains(self, fit: _Fit) -> bool:
        """Whether only noise is left."""
        freedom = self._samples - len(fit.positions) * (len(self._data) ** 2 + 1)
        return fit.cost <= self._noise_ceiling * freedom

    def fit(self, positions: Array) -> _Fit:
        if not len(positions):
            return _Fit(positions, self._data[..., :0], self._data)
        basis = span(self._atoms(positions))
        return _Fit(positions, basis, self._data - basis @ (adjoint(basis) @ self._data))

    def refine(self, positions: Array) -> _Fit:
        """Gauss-Newton on all the positions, with the gains projected out."""
        fit, area = self.fit(positions), self._observation.area_m
        for _ in range(_MAX_STEPS):
            step, predicted = self._step(fit)
            for length in 0.25 ** np.arange(5):
                trial = self.fit(moved(fit.positions, length * step, area))
                if trial.cost < fit.cost:
                    break
            else:
                break
            fit, gained = trial, fit.cost - trial.cost
            if min(predicted, gained) < 0.01 * fit.cost / self._samples:
                break
        return fit

    def at_heights(self, fit: _Fit) -> _Fit:
        """The best fit near this one that uses each known height once."""
        geometry, heights = self._observation.geometry, self._observation.heights
        if heights is None or np.ptp(heights) == 0:
            return fit
        for _ in heights:
            normal, pull = self._normal_equations(fit, 3)
            z = np.arange(len(pull)) % 3 == 2
            follow = _solve(normal[~z][:, ~z], normal[~z][:, z])
            stiffness = np.diag(normal[z][:, z] - normal[z][:, ~z] @ follow)
            chosen = assign(fit.positions, heights, stiffness, pull[z] - pull[~z] @ follow)
            if (chosen == fit.positions[:, 2]).all():
                break
            trial = self.refine(slide(geometry, fit.positions, chosen, self._observation.area_m))
            if trial.cost >= fit.cost and (np.sort(fit.positions[:, 2]) == np.sort(heights)).all():
                break
            fit = trial
        return fit

    def candidates(self, fit: _Fit, effort: int = 2) -> Array:
        """Peaks of the residual's subspace, in which every echo above the noise counts alike."""
        observation = self._observation
        aps, antennas, _ = self._factor.shape
        by_receiver = fit.residual.reshape(aps, aps, antennas, -1).swapaxes(1, 2)
        left, singular, _ = np.linalg.svd(
            by_receiver.reshape(aps, antennas, -1), full_matrices=False
        )
        rank = min(observation.users, antennas - 1)
        power = singular[:, :rank] ** 2
        noise_edge = self._noise * (antennas**0.5 + (self._samples / aps / antennas) ** 0.5) ** 2
        weights = np.sqrt(power / (power + noise_edge + 1e-12 * power[:, :1] + 1e-300))
        vectors = left[..., :rank] * weights[:, None]
        spectrum = Spectrum(
            observation.geometry, vectors, False, self._far_field, observation.heights
        )
        return spectrum.peaks(observation.area_m, effort * observation.users)

    def add_one(self, fit: _Fit) -> _Fit:
        """The fit with the candidate that explains most."""
        most = _CANDIDATES * self._observation.users
        points = np.vstack([self.candidates(fit)[:most], self.pool[:most]])
        gains = []
        for part in np.array_split(points, -(-len(points) // _CANDIDATES)):
            atoms = self._atoms(part)
            whole = energy(atoms, 2)
            fresh = whole - energy(adjoint(fit.basis) @ atoms, 2)
            explained = np.abs(adjoint(atoms) @ fit.residual)[..., 0] ** 2
            gains.append((explained / np.maximum(fresh, 1e-9 * whole + 1e-300)).sum(axis=(0, 1)))
        shortlist = points[np.argsort(-np.concatenate(gains))[:_SHORTLIST]]
        fits = (self.refine(np.vstack([fit.positions, point])) for point in shortlist)
        return min(fits, key=lambda option: option.cost)

    def swap(self, fit: _Fit) -> _Fit:
        """Add a user and drop the least useful, for as long as that helps."""
        for _ in range(2 * len(fit.positions)):
            if self.explains(fit):
                break
            crowd = self.add_one(fit).positions
            options = (self.fit(np.delete(crowd, k, axis=0)) for k in range(len(crowd)))
            trial = self.refine(min(options, key=lambda option: option.cost).positions)
            if trial.cost > fit.cost * (1 - 1 / self._samples):
                break
            fit = trial
        return fit

    def _atoms(self, positions: Array) -> Array:
        steering = self._observation.geometry.steering(positions, far_field=self._far_field)
        return echo_atoms(steering.transpose(1, 2, 0), self._factor)

    def _step(self, fit: _Fit) -> tuple[Array, float]:
        """The step (k, Q) in m, and the fall in cost that it predicts."""
        normal, pull = self._normal_equations(fit, self._size)
        step = _solve(normal, pull[:, None])[:, 0]
        return step.reshape(-1, self._size), float(pull @ step)

    def _normal_equations(self, fit: _Fit, size: int) -> tuple[Array, Array]:
        """H and g: a step δ in each user's first `size` coordinates costs δᵀ·H·δ − 2·gᵀ·δ."""
        geometry = self._observation.geometry
        steering, slope = geometry.steering_slope(fit.positions, far_field=self._far_field)
        steering, slope = steering.transpose(1, 2, 0), slope[..., :size].transpose(1, 2, 0, 3)
        projected = adjoint(fit.basis)
        gains = np.linalg.pinv(projected @ echo_atoms(steering, self._factor), 1e-10)
        gains = gains @ (projected @ self._data)
        slopes = echo_slopes(steering, slope, self._factor) * gains[:, :, None]
        slopes = slopes.reshape(*slopes.shape[:3], -1)
        rows = (slopes - fit.basis @ (projected @ slopes)).reshape(-1, slopes.shape[-1])
        return (adjoint(rows) @ rows).real, (adjoint(rows) @ fit.residual.ravel()).real


def _solve(normal: Array, right: Array) -> Array:
    """Least squares for `right` (n, c), scaled so that a weak user counts like a strong one."""
    scale = 1 / np.sqrt(np.diag(normal) + 1e-300)[:, None]
    return scale * np.linalg.lstsq(scale * normal * scale.T, scale * right, 1e-13)[0]
