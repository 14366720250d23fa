"""The likelihood of users with bodies, in the model of `sensing.cloud`, and its peak.

A path has the log-likelihood −zᴴ·C⁻¹·z − ln det C. Its C may be scaled up by a factor of its own,
which is fitted, so a path on which some body is missing counts for less.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tdisac.arrays import Array, adjoint, energy
from tdisac.estimation.descent import moved
from tdisac.estimation.fitting import HEARD, Fitter
from tdisac.estimation.heights import free_coordinates
from tdisac.sensing.cloud import (
    MOST_NODES,
    Cloud,
    CloudEchoes,
    coordinates_of,
    grouped_echoes,
    leak_share,
    nearest_paths,
    noise_floor,
)
from tdisac.sensing.echoes import Observation, second_best

ROUGH_STEPS, _MAX_STEPS = 3, 12  # Of Newton's method: to rank peaks, and to reach one.
_FAVOURED = 64  # Nodes of a body that has too many, which is several for each bright point.
_SETTLED = 0.3  # Of a body's deviation. Newton's method leaves little after so short a step.
_STRIDE, _STRIDE_RAD = 2.0, 0.7  # A step's limit is the longer: in deviations, or in RMS phase.


@dataclass(frozen=True, eq=False, kw_only=True)
class CloudFit:
    """Bodies at `positions` (k, D), on P paths.

    Attributes:
        likelihood: Its logarithm, less that of noise alone.
        excess: By how many deviations the worst path leaves more than noise.
        residual: (P, N, r), what their likeliest echoes leave.
        worth: (k, P), each body's echo in noise powers, beyond what it would draw from noise.
        score: (Qk,) in 1/m, the gradient of the `likelihood`.
        curvature: (Qk, Qk) in 1/m², less its Hessian.
    """

    positions: Array
    clouds: Sequence[Cloud]
    likelihood: float
    excess: float
    residual: Array
    worth: Array
    score: Array
    curvature: Array

    @property
    def covariance(self) -> Array:
        """(Qk, Qk) in m². Away from the peak a direction may bend upward, and counts alike."""
        values, vectors = np.linalg.eigh(self.curvature)
        return (vectors / (np.abs(values) + 1e-12 * np.abs(values).max() + 1e-300)) @ vectors.T

    @property
    def step(self) -> Array:
        """(k, Q) in m, Newton's."""
        return (self.covariance @ self.score).reshape(len(self.positions), -1)


class _Solved(NamedTuple):
    """A group's n nodes on P paths, with B = I + Vᴴ·V and z in units of the noise.

    Attributes:
        gains: (P, n), their likeliest: c = B⁻¹·Vᴴ·z.
        explained: (P, n), each one's part of the energy ‖V·c‖².
        freedom: (P, n), the diagonal of I − B⁻¹: what each would explain of noise alone.
        turned: (P, Qk, Qk), Re (X·c)ᴴ·B⁻¹·(X·c) for the nodes' pulls X.
        volume: Σ ln det B.
    """

    gains: Array
    explained: Array
    freedom: Array
    turned: Array
    volume: float


class CloudFitter:
    """The paths of one observation that matter for its users, and fits of bodies to them.

    Attributes:
        paths: (2, P), each one's receiver and transmitter.
        data: (P, N, r), after matched filtering.
        samples: (P,), the entries of each.
    """

    def __init__(self, observation: Observation, fitter: Fitter, far_field: bool) -> None:
        geometry, gates = observation.geometry, observation.gates
        self.observation, self._fitter, self.far_field = observation, fitter, far_field
        self.size = free_coordinates(geometry, observation.heights)
        self.paths = nearest_paths(geometry, geometry.centres if gates is None else gates[:, :-1])
        self.data = fitter.empty.residual[tuple(self.paths)]
        self.samples = geometry.counts[self.paths[0]] * np.maximum(fitter.streams[self.paths[1]], 1)
        # It is the same wherever the bodies are tried, so that their likelihoods compare.
        leak = leak_share(geometry, likely_places(observation), self.size, observation.body_m)
        per_sample, share = energy(self.data, (1, 2)) / self.samples, observation.calibration_share
        self._floor = noise_floor(fitter.noise, per_sample, share, leak) + 1e-300

    def cloud(self, place: Array, data: Array | None = None) -> Cloud:
        """The nodes of a body at `place` (D,). Of too many, those that meet most of the `data`."""
        cloud = Cloud.at(self.observation.geometry, place, self.size, self.observation.body_m)
        if len(cloud.weights) <= MOST_NODES:
            return cloud
        ((_, echoes),) = self._echoes(place[None], [cloud])
        shares = self._shares(echoes.heard, echoes.sent, self.data if data is None else data)
        return cloud.only(np.argsort(-shares.sum(axis=0) * cloud.weights**0.25)[:_FAVOURED])

    def brightness(self, points: Array, data: Array) -> Array:
        """(·,): how well the `data` bear out an echo from each of `points` (·, D) on every path."""
        steering = self.observation.geometry.steering(points, far_field=self.far_field)
        heard = np.ascontiguousarray(steering.transpose(1, 2, 0))
        shares = self._shares(heard, self._fitter.factor.swapaxes(1, 2) @ heard.conj(), data)
        return np.log1p(shares * self.samples[:, None]).sum(axis=0)

    def fit(
        self,
        positions: Array,
        clouds: Sequence[Cloud] | None = None,
        data: Array | None = None,
        *,
        among_others: bool = False,
    ) -> CloudFit:
        """For the observation, or for other `data`. `among_others`, all of those count as noise."""
        data = self.data if data is None else data
        clouds = clouds or [self.cloud(place, data) for place in positions]
        parts = self._echoes(positions, clouds)
        per_sample, noise_w = energy(data, (1, 2)) / self.samples, self._fitter.noise
        floor = np.maximum(self._floor, among_others * per_sample)
        # One cross-section serves all the users. The likelihood hardly depends on it.
        echo_w = np.maximum(per_sample - noise_w, noise_w / np.sqrt(self.samples)) * self.samples
        modelled = sum(echoes.energies(self.paths) for _, echoes in parts)
        gain = np.exp(np.log((echo_w + 1e-300) / (modelled + 1e-300)).mean())

        # Each group is fitted to what the others leave, and twice if there are others.
        residual, solved = data, dict[int, _Solved]()
        for index, (_, echoes) in [*enumerate(parts)] * min(len(parts), 2):
            if index in solved:
                residual = residual + self._echo(echoes, np.sqrt(gain) * solved[index].gains)
            solved[index] = self._solved(echoes, residual, gain, floor)
            residual = residual - self._echo(echoes, np.sqrt(gain) * solved[index].gains)
        drawn = sum(energy(x.gains, 1) for x in solved.values())
        misfit = (energy(residual, (1, 2)) / floor + drawn) / self.samples
        trust, volume = 1 / np.maximum(misfit, 1), sum(x.volume for x in solved.values())

        count = len(positions) * self.size
        worth, score = np.empty((len(positions), len(floor))), np.empty(count)
        curvature = np.zeros((count, count))
        for (users, echoes), part in zip(parts, solved.values(), strict=True):
            own, pulls, owners = coordinates_of(users, self.size), echoes.pulls, echoes.owners
            powers = trust @ np.abs(part.gains) ** 2
            # Nodes that were left out would balance the others' share of the determinant's slope.
            whole = owners @ [clouds[k].whole for k in users]
            score[own] = (powers - whole * part.freedom.sum(axis=0)) @ pulls
            bends = (pulls.T * powers) @ pulls - 2 * np.tensordot(trust, part.turned, 1)
            bends += np.diag((powers @ owners).repeat(self.size)) / self.observation.body_m**2
            curvature[np.ix_(own, own)] = bends
            worth[users] = ((trust[:, None] * part.explained - part.freedom) @ owners).T
        return CloudFit(
            positions=positions,
            clouds=clouds,
            likelihood=float(self.samples @ (_cost(per_sample / floor) - _cost(misfit)) - volume),
            excess=float(((misfit - 1) * np.sqrt(self.samples)).max()),
            residual=residual,
            worth=worth,
            score=score,
            curvature=curvature,
        )

    def refine(self, positions: Array, *, steps: int = _MAX_STEPS) -> CloudFit:
        """Newton's method on all the `positions` (k, D), to within a short step of the peak."""
        return self.climbed(self.fit(positions), self.data, steps=steps)

    def climbed(
        self, fit: CloudFit, data: Array, *, steps: int = _MAX_STEPS, among_others: bool = False
    ) -> CloudFit:
        """The same from a `fit` to these `data`."""
        pace = 1.0
        for _ in range(steps):
            places = self._stepped(fit, pace)
            longest = np.abs(places - fit.positions).max() / self.observation.body_m
            if longest < _SETTLED or pace * fit.score @ fit.step.ravel() < _SETTLED**2:
                break
            # Other nodes would change the likelihood by more than a short step does.
            clouds = fit.clouds if all(x.whole for x in fit.clouds) else None
            trial = self.fit(places, clouds, data, among_others=among_others)
            # The likelihood ripples as the nodes pass a body's points, and the score does not.
            along = (places - fit.positions)[:, : self.size].ravel()
            rising = trial.likelihood > fit.likelihood or (fit.score + trial.score) @ along > 0
            fit, pace = (trial, 1.0) if rising else (fit, pace / 3)
        return fit

    def peak(self, fit: CloudFit) -> Array:
        """(k, D): the positions after the last step of a refined `fit`."""
        longest = np.abs(fit.step).max() / self.observation.body_m
        return self._stepped(fit, _SETTLED / max(longest, _SETTLED))

    def _stepped(self, fit: CloudFit, pace: float) -> Array:
        step, body_m = fit.step / self.observation.body_m, self.observation.body_m
        turns = np.einsum("ki,kij,kj->k", step, [x.spread for x in fit.clouds], step)
        excess = np.minimum(energy(step, 1) / _STRIDE**2, turns / _STRIDE_RAD**2)
        step *= pace / np.sqrt(np.maximum(excess, 1))[:, None]
        return moved(fit.positions, body_m * step, self.observation.area_m)

    def heard(self, fit: CloudFit) -> Array:
        """(k,): whether each user's echo stands clear of the noise, at its two best APs."""
        return second_best(self.worth_by_ap(fit)) > HEARD

    def worth_by_ap(self, fit: CloudFit) -> Array:
        """(k, M): the `fit`'s worth at each receiver."""
        return np.asarray(fit.worth @ np.eye(len(self._fitter.factor))[self.paths[0]])

    def _echoes(self, positions: Array, clouds: Sequence[Cloud]) -> list[tuple[Array, CloudEchoes]]:
        geometry, body_m = self.observation.geometry, self.observation.body_m
        return grouped_echoes(
            geometry, self._fitter.factor, positions, clouds, body_m, far_field=self.far_field
        )

    def _solved(self, echoes: CloudEchoes, data: Array, gain: float, floor: Array) -> _Solved:
        matched = self._matched(echoes.heard, echoes.sent, data) * (np.sqrt(gain) / floor)[:, None]
        gains, freedom, volume = np.empty_like(matched), np.empty(matched.shape), 0.0
        turned = np.empty((len(floor), *(echoes.pulls.shape[1],) * 2))
        for paths, whitener in echoes.whiteners(self.paths, gain / floor):
            gains[paths] = (adjoint(whitener @ matched[paths, :, None]) @ whitener)[:, 0].conj()
            freedom[paths] = 1 - energy(whitener, 1)
            volume -= 2 * np.log(np.einsum("pii->pi", whitener).real).sum()
            pulled = whitener @ (gains[paths, :, None] * echoes.pulls)
            turned[paths] = (adjoint(pulled) @ pulled).real
        explained = (gains.conj() * matched).real - np.abs(gains) ** 2
        return _Solved(gains, explained, freedom, turned, volume)

    def _echo(self, echoes: CloudEchoes, amplitudes: Array) -> Array:
        """(P, N, r), of nodes with these `amplitudes` (P, n)."""
        to, by = self.paths
        return (echoes.heard[to] * amplitudes[:, None]) @ echoes.sent[by].swapaxes(1, 2)

    def _matched(self, heard: Array, sent: Array, data: Array) -> Array:
        """(P, n): the inner product of each a ⊗ s with the `data`."""
        heard, sent = heard.conj(), sent.conj()
        return np.array(
            [
                (heard[to] * (z @ sent[by])).sum(axis=0)
                for to, by, z in zip(*self.paths, data, strict=True)
            ]
        )

    def _shares(self, heard: Array, sent: Array, data: Array) -> Array:
        """(P, n): the share of each path's energy that one a ⊗ s explains."""
        norms = energy(heard, 1)[self.paths[0]] * energy(sent, 1)[self.paths[1]]
        whole = norms * energy(data, (1, 2))[:, None]
        return np.abs(self._matched(heard, sent, data)) ** 2 / (whole + 1e-300)


def likely_places(observation: Observation) -> Array:
    """(·, D): the centres of the gates, or else that of the area."""
    places = observation.area_m.reshape(2, -1).mean(axis=0)[None]
    if (gates := observation.gates) is None:
        return places
    return np.hstack([gates[:, :-1], places[:, gates.shape[1] - 1 :].repeat(len(gates), axis=0)])


def _cost(misfit: Array) -> Array:
    """For each sample of a path whose zᴴ·C⁻¹·z is `misfit` a sample, once C is scaled to suit."""
    return np.asarray(np.minimum(misfit, 1) + np.log(np.maximum(misfit, 1)))
