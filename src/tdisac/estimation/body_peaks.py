"""Where one more body could be: the peaks of its likelihood, weighed by the gates' prior.

The grid gives the places that lie in each AP's strongest directions. Those that every path bears
out are tried in the likelihood of `cloud_fit`, and the best of them climb to their peaks.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from tdisac.arrays import Array, adjoint, energy, psd_factor, thin_svd
from tdisac.estimation.cloud_fit import ROUGH_STEPS, CloudFit, CloudFitter
from tdisac.estimation.gates import BODY_REACH, gate_threshold
from tdisac.estimation.grid import grid_for
from tdisac.estimation.mirrors import LOBE_RAD

# The likelihood takes the paths as independent, though all meet the same few points, and a path
# fades alike in both senses. Its logarithm is divided by this, to give odds that can be relied on.
_OVERSTATED = 7.0
_FAR = 45  # In nats of those odds. A peak so far below the known one is no rival beside the others.
# In nats, for a user outside its gate. Two that hold each other's gates can then part one by one.
_BARRED = 10
_RANK = 3  # Directions that hold most of a body's echo at one AP.
# These only bound the work.
_TILES, _MORE = 60, 150  # Candidates: the best point of tiles for each body, and other points.
_DIM = 1.5  # In nats a path below the best candidate's brightness, beyond which none is tried.
_WORTH_CLIMBING = 0.6  # Of the known peak's likelihood, for a candidate on the slope of another.
_SHORTLIST, _CLIMBED = 16, 4  # Candidates whose likelihood is taken, and that move to their peaks.


class BodyPeaks:
    """For the observation of a `fitter`. `others` are the places (·, D) of the other users."""

    def __init__(self, fitter: CloudFitter) -> None:
        self._fitter, self._observation = fitter, fitter.observation

    def likeliest(
        self, data: Array, others: Array, bodies: int, *, tried: Array, hasty: bool
    ) -> CloudFit:
        """One of so many `bodies` in the `data`, away from the places `tried` if it can be.

        A `hasty` answer is the brightest place, whatever the likelihood says of the next ones.
        """
        points = self._brightest(data, others, bodies)
        if (fresh := self.away(points, tried)).any():
            points = points[fresh]
        fit = self._shortlist(points[: 1 if hasty else None], data, others, bodies > 1)[0]
        return self._fitter.climbed(fit, data, steps=ROUGH_STEPS, among_others=bodies > 1)

    def beside(self, known: CloudFit, data: Array, others: Array) -> list[CloudFit]:
        """Other peaks than the `known` fit of one body to the `data`, the likeliest first."""
        points = self._brightest(data, others, 1)
        least, peaks = _WORTH_CLIMBING * known.likelihood - _OVERSTATED * _FAR, [known]
        fits = self._shortlist(points[self._off_peak(points, known)], data, others, False)
        for fit in fits[:_CLIMBED]:
            if fit.likelihood > least:
                peak = self._fitter.climbed(fit, data, steps=ROUGH_STEPS)
                if self.away(peak.positions, np.vstack([x.positions for x in peaks]))[0]:
                    peaks.append(peak)
        near = (x for x in peaks[1:] if self.merit(x, others) > self.merit(known, others) - _FAR)
        return sorted(near, key=lambda x: -self.merit(x, others))

    def merit(self, fit: CloudFit, others: Array | None = None) -> float:
        """The logarithm of its odds, with each user in a gate of its own."""
        places = fit.positions if others is None else np.vstack([fit.positions, others])
        return fit.likelihood / _OVERSTATED - _least(self.costs(places))

    def costs(self, points: Array) -> Array:
        """(P, K): minus the logarithm of each user's prior at the `points` (P, D).

        A gate is read as the Gaussian that it would hold.
        """
        if (gates := self._observation.gates) is None:
            return np.zeros((len(points), self._observation.users))
        size = gates.shape[1] - 1
        radii = np.sqrt(energy(points[:, None, :size] - gates[:, :size], 2)) / gates[:, -1]
        return gate_threshold(size) / 2 * np.minimum(radii, 1) ** 2 + _BARRED * (radii > 1)

    def away(self, points: Array, places: Array) -> Array:
        """(P,): which of the `points` lie on none of the bodies at these `places`."""
        reach_m = BODY_REACH * self._observation.body_m
        return np.asarray(
            energy(points[:, None] - places, 2).min(axis=1, initial=np.inf) > reach_m**2
        )

    def _off_peak(self, points: Array, known: CloudFit) -> Array:
        """(P,): which `points` lie off the `known` body, and off its main lobe at some AP."""
        moves = (points - known.positions)[:, : self._fitter.size] / self._observation.body_m
        turned = np.einsum("pi,ij,pj->p", moves, known.clouds[0].spread, moves) > LOBE_RAD**2
        return np.asarray(turned & self.away(points, known.positions))

    def _shortlist(
        self, points: Array, data: Array, others: Array, among_others: bool
    ) -> list[CloudFit]:
        """Fits at the first few of the `points` that lie apart, the likeliest first."""
        fits: list[CloudFit] = []
        while len(points) and len(fits) < _SHORTLIST:
            fits.append(self._fitter.fit(points[:1], None, data, among_others=among_others))
            points = points[self.away(points, points[:1])]
        return sorted(fits, key=lambda x: -self.merit(x, others))

    def _brightest(self, data: Array, others: Array, bodies: int) -> Array:
        """(·, D), the best first, for `data` that hold so many `bodies`."""
        points, taken = self._candidates(data, bodies), self.costs(others)
        rest = [np.delete(taken, gate, axis=1) for gate in range(taken.shape[1])]
        costs = (self.costs(points) + [_least(x) for x in rest]).min(axis=1)
        brightness = self._fitter.brightness(points, data)
        order = np.argsort(costs - brightness)
        brightness /= len(data)
        return points[order[brightness[order] >= brightness[order[0]] - _DIM]]

    def _candidates(self, data: Array, bodies: int) -> Array:
        """(·, D): the grid's best points for each AP's strongest directions. Paths count alike."""
        observation, receivers = self._observation, self._fitter.paths[0]
        rank = min(_RANK * bodies, data.shape[1])
        vectors = np.zeros((len(observation.echoes), data.shape[1], rank), complex)
        data = data / np.sqrt(energy(data, (1, 2)) + 1e-300)[:, None, None]
        for ap in np.unique(receivers):
            heard = np.hstack(data[receivers == ap])
            if heard.shape[1] > len(heard):  # The same directions in fewer columns.
                heard = psd_factor(heard @ adjoint(heard))[:, -rank:]
            left, singular, _ = thin_svd(heard)
            strongest = (left * np.sqrt(singular / (singular[0] + 1e-300)))[:, :rank]
            vectors[ap, :, : strongest.shape[1]] = strongest
        area, gates = observation.area_m, observation.gates
        grid = grid_for(observation.geometry, area, self._fitter.far_field, observation.heights)
        return grid.best_points(vectors, _TILES * bodies, gates, stacked=False, more=_MORE)


def _least(costs: Array) -> float:
    """Of giving each row a column of its own."""
    return float(costs[linear_sum_assignment(costs)].sum())
