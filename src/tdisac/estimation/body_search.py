"""The search for users with bodies, on the likelihood of `cloud_fit`.

It places the bodies one by one, each where it explains most of what is left. It then seeks each
anew, in what the others leave, and takes any place that is likelier. Two ghosts can share out two
users' lobes between them, and neither then moves alone. So it also follows each close rival by a
move of the user that the rival displaces. While more than noise is left, it starts anew elsewhere.

The rivals that are left say how far the answer can be trusted.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import expit

from tdisac.arrays import Array
from tdisac.estimation.body_peaks import BodyPeaks
from tdisac.estimation.cloud_fit import ROUGH_STEPS, CloudFit, CloudFitter, likely_places
from tdisac.estimation.fitting import HEARD, Fitter
from tdisac.estimation.gates import gaps, holds_one_lobe
from tdisac.estimation.heights import slide
from tdisac.sensing.cloud import phase_spread
from tdisac.sensing.echoes import Observation
from tdisac.sensing.fisher import user_blocks

# In nats below the fit's own odds: a rival that is worth following by a second move, and one that
# is worth moving all the users for.
_NEAR, _CLOSE = 25, 10
# Of a rival's lead, to allow for peaks that the search has missed. In sparse rooms and on
# `outdoor`, 19 of 1,040 searches were wrong, and this doubts 18 of them. It doubts a quarter
# of all searches with two APs or eight elements, and under 0.5 % of the others.
_TRUSTED = 0.6
_UNEXPLAINED = 4  # Deviations by which a path leaves more than noise, if some user is misplaced.
_LEAST_BLUR = 0.02  # In rad². A smaller body's peak is too sharp to climb from the grid.
_ROUNDS, _FOLLOWED, _RESTARTS = 6, 2, 4  # These only bound the work.


class Finding(NamedTuple):
    """What the echoes say of K bodies.

    Attributes:
        positions: (K, D) in m, of their centres.
        covariance: (K, Q, Q) in m², the inverse of the likelihood's curvature there.
        step: (K, Q) in m, from there to the likelihood's peak.
        heard: (K,), whether each stands clear of the noise at two APs.
        doubts: (K,), the chance that each is on another peak.
    """

    positions: Array
    covariance: Array
    step: Array
    heard: Array
    doubts: Array


class _Rival(NamedTuple):
    """A `fit` with a `user` on another peak, and the logarithm of its odds against the best."""

    lead: float
    user: int
    fit: CloudFit


class BodySearch:
    """For an observation with a `body_m`. Very small bodies are sought as larger ones."""

    def __init__(self, observation: Observation, far_field: bool) -> None:
        self._points = Fitter(observation, far_field)
        self._exact = self._fitter = CloudFitter(observation, self._points, far_field)
        self._observation = _widened(observation)
        if self._observation is not observation:
            self._fitter = CloudFitter(self._observation, self._points, far_field)
        self._peaks = BodyPeaks(self._fitter)
        self._merit, self._away = self._peaks.merit, self._peaks.away

    def best(self) -> Finding:
        """The likeliest centres that it finds."""
        observation, fitter = self._observation, self._fitter
        if observation.expected is not None:
            fit = self._polished(observation.expected)
            if fitter.heard(fit).all():
                return self._at_peak(fit, [])
        tried = np.zeros((0, observation.geometry.dimensions))
        found = [self._searched(self._one_by_one(tried, hasty=True))]
        for start in observation.suspected:
            if all(self._away(start, fit.positions).any() for fit, _ in found):
                found.append(self._searched(start))
        while len(found) <= _RESTARTS and min(fit.excess for fit, _ in found) > _UNEXPLAINED:
            found.append(self._searched(self._one_by_one(tried)))
            tried = np.vstack([fit.positions for fit, _ in found])
        fit, rivals = max(found, key=lambda x: self._merit(x[0]))
        rivals += self._other_ends(fit, [other for other, _ in found])
        return self._at_peak(
            fit if fitter is self._exact else self._polished(fit.positions), rivals
        )

    def at(self, positions: Array) -> Finding:
        """For these `positions` (K, D). Rivals are sought unless the users are `expected`."""
        rivals = []
        if self._observation.expected is None:
            peak = self._fitter.refine(positions, steps=ROUGH_STEPS)
            rivals = [x for user in range(len(positions)) for x in self._rivals(peak, user)]
            rivals += self._other_ends(peak, map(self._fitter.refine, self._observation.suspected))
        return self._finding(self._exact.fit(positions), rivals)

    def _other_ends(self, fit: CloudFit, others: Iterable[CloudFit]) -> list[_Rival]:
        """Those of the `others` that differ from the `fit`, as its rivals."""
        return [
            _Rival(self._merit(other) - self._merit(fit), user, other)
            for other in others
            for user in np.flatnonzero(self._away(fit.positions, other.positions))[:1]
        ]

    def _polished(self, positions: Array) -> CloudFit:
        """The nearest peak for the bodies' true size. Points lead to that of a small one."""
        exact, starts = self._exact, [positions]
        if exact is not self._fitter:
            starts.append(self._points.refine(positions).positions)
        return exact.climbed(max(map(exact.fit, starts), key=lambda x: x.likelihood), exact.data)

    def _finding(self, fit: CloudFit, rivals: list[_Rival]) -> Finding:
        doubts = np.zeros(len(fit.positions))
        # A fit that leaves more than noise may be a ghost's, so its lead counts for that much less.
        discount = fit.excess if fit.excess > _UNEXPLAINED else 1
        for lead, user, _ in rivals:
            doubts[user] += expit(_TRUSTED * lead / discount)
        covariance, heard = user_blocks(fit.covariance, len(doubts)), self._fitter.heard(fit)
        return Finding(fit.positions, covariance, fit.step, heard, np.minimum(doubts, 1))

    def _at_peak(self, fit: CloudFit, rivals: list[_Rival]) -> Finding:
        peak = self._exact.peak(fit)
        return self._finding(fit, rivals)._replace(positions=peak, step=0 * fit.step)

    def _searched(self, start: Array) -> tuple[CloudFit, list[_Rival]]:
        """A fit that no move improves, with its rivals."""
        fit = self._settled(start)
        for left in reversed(range(_ROUNDS)):
            better, rivals = self._improved(fit)
            if not left or self._merit(better) <= self._merit(fit):
                break
            fit = better
        return fit, rivals

    def _improved(self, fit: CloudFit) -> tuple[CloudFit, list[_Rival]]:
        """After each user's move to a likelier place, or else a move of two. With the rivals."""
        first, rivals = fit, []
        for user in np.argsort(fit.worth.sum(axis=1)):
            for rival in self._rivals(fit, user):
                rivals.append(rival)
                if rival.lead > 0:
                    fit = self._settled(rival.fit.positions)
                    break
        if fit is not first:
            return fit, rivals
        for lead, user, moved in sorted(rivals, key=lambda x: -x.lead)[:_FOLLOWED]:
            kept = moved.worth.sum(axis=1) / np.maximum(fit.worth.sum(axis=1), 1)
            kept[user] = np.inf
            for second in self._rivals(moved, int(kept.argmin())) if lead > -_NEAR else ():
                if self._away(second.fit.positions, fit.positions).any():
                    rivals.append(_Rival(lead + second.lead, user, second.fit))
                    if rivals[-1].lead > 0:
                        return self._settled(second.fit.positions), rivals
        return fit, rivals

    def _rivals(self, fit: CloudFit, user: int) -> Iterator[_Rival]:
        """Fits with this user on other peaks of what the rest leave, the highest first."""
        fitter, place, clouds = self._fitter, fit.positions[user], list(fit.clouds)
        if fit.excess < _UNEXPLAINED and self._has_no_rival(fit, user):
            return
        others, own = np.delete(fit.positions, user, axis=0), clouds.pop(user)
        data = fitter.fit(others, clouds).residual if clouds else fitter.data
        alone, taken = fitter.fit(place[None], [own], data), [place]
        for peak in self._peaks.beside(alone, data, others):
            rival = fitter.fit(
                np.insert(others, user, peak.positions[0], axis=0),
                [*clouds[:user], *peak.clouds, *clouds[user:]],
            )
            if abs(self._merit(rival) - self._merit(fit)) < _CLOSE:
                rival = fitter.refine(rival.positions, steps=ROUGH_STEPS)
            if self._away(rival.positions[[user]], np.array(taken))[0]:
                taken.append(rival.positions[user])
                yield _Rival(self._merit(rival) - self._merit(fit), user, rival)

    def _has_no_rival(self, fit: CloudFit, user: int) -> bool:
        """Whether three APs bear it out, and it is alone in a gate that holds no second lobe."""
        geometry, gates = self._observation.geometry, self._observation.gates
        worth = self._fitter.worth_by_ap(fit)[user]
        if gates is None or np.sort(worth)[-3:][0] < HEARD:
            return False
        holding = gates[gaps(fit.positions[user], gates) == 0]
        if len(holding) != 1 or (gaps(fit.positions, holding) == 0).sum() > 1:
            return False
        alone = holds_one_lobe(geometry, fit.positions[[user]], holding[0, -1])[0]
        return bool(alone[worth.argsort()[-2:]].all())

    def _one_by_one(self, tried: Array, *, hasty: bool = False) -> Array:
        """(K, D), each the likeliest in what is left. The first avoids the places `tried`."""
        taken, data = tried[:0], self._fitter.data
        for left in range(self._observation.users, 0, -1):
            fit = self._peaks.likeliest(data, taken, left, tried=tried, hasty=hasty)
            taken, data, tried = np.vstack([taken, fit.positions]), fit.residual, tried[:0]
        return taken

    def _settled(self, positions: Array) -> CloudFit:
        """The nearest peak, with any known heights given to their users."""
        observation = self._observation
        if (heights := observation.heights) is not None and np.ptp(heights):
            if observation.gate_heights is None:
                positions = self._points.at_heights(self._points.fit(positions)).positions
            else:
                gates = linear_sum_assignment(self._peaks.costs(positions))[1]
                heights = observation.gate_heights[gates]
                positions = slide(observation.geometry, positions, heights, observation.area_m)
        return self._fitter.refine(positions)


def _widened(observation: Observation) -> Observation:
    """With bodies that are large enough to search for."""
    geometry, body_m = observation.geometry, observation.body_m
    places = likely_places(observation)
    blur = np.median([phase_spread(geometry, x, 2, body_m)[0].sum() for x in places])
    if blur >= _LEAST_BLUR:
        return observation
    return replace(observation, body_m=body_m * float(np.sqrt(_LEAST_BLUR / blur)))
