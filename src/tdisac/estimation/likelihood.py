"""Maximum likelihood with the known waveforms, the gains eliminated by least squares.

The likelihood has a peak for every combination of grating lobes, so the search matters. It
first tries the highest peaks of the echoes' subspace spectrum. Unless that settles it, it adds
users at the peaks of what is left and drops as many of the least useful, for as long as that
helps. This needs no rank of the echoes. A user that too few APs bear out is sought anew, alone and
in pairs, even if only noise seems left. While more than noise is left, it starts again from more
peaks, and from users added one by one.

With gates it starts from one peak in each. If they are too narrow for a second lobe, it stops there
once every user is heard, and what is left has no peak that noise would not give.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import gammainccinv

from tdisac.arrays import Array
from tdisac.estimation.base import Estimator
from tdisac.estimation.findings import locate_bodies
from tdisac.estimation.fitting import HEARD, MOST_STRAY, Fit, Fitter
from tdisac.estimation.gates import holds_one_lobe, left_outside
from tdisac.estimation.heights import free_coordinates
from tdisac.estimation.mirrors import lookalikes
from tdisac.estimation.spectrum import EFFORT, first
from tdisac.sensing.echoes import Observation

# Peaks sought for each user.
_EFFORTS = (1, EFFORT, 50)
# A user is faint if its echo is under this many deviations of the energy of the noise.
_FAINT = 100
# A fit passes for noise while it leaves 3 deviations of the noise's energy, and by luck 6. A ghost
# that a third AP gives over three times as much is therefore none.
_DOUBTFUL = 20
_NOISE_PEAK = 1e-7  # The chance of it at one place, of the thousands in the gates.
# These only bound the work: a fit that leaves more than noise is sought again with more effort.
_PAIRED = 100  # Peaks of each user, among which pairs are tried.
_SOUGHT = 4  # Peaks, for one user.
_SHORTLIST = 4  # Candidates or users, which are tried in full.
_MOST_ADDED = 16  # Users, in one exchange.
_ROUGH_STEPS = 6  # Of Gauss-Newton, to rank the starts.
_MAX_ENTRIES = 1 << 23  # Of the factor that choosing among the candidates builds.


@dataclass(frozen=True, kw_only=True)
class MaximumLikelihood(Estimator):
    """The positions that leave the least energy of the echoes unexplained.

    For the echoes Y_l and the known waveforms S_m, it minimises

        Σ_l ‖Y_l − Σ_k Σ_m α_klm·a_l(p_k)·a_m(p_k)ᴴ·S_m‖²

    over the positions p and every path's gain α. It is the default of `monte_carlo`.

    Users with a declared body are no points. It then takes each as a Gaussian cloud of points with
    random gains, and finds the likeliest centres.

    Attributes:
        steering: "near" for spherical wavefronts, or "far" to assume plane ones.
    """

    def locate(self, observation: Observation) -> Array:
        if observation.body_m:
            return locate_bodies(observation, self.far_field)
        return _Search(observation, self.far_field).best().positions


def _cost(fit: Fit) -> float:
    return fit.cost


class _Search:
    def __init__(self, observation: Observation, far_field: bool) -> None:
        self._observation, self._far_field = observation, far_field
        self._fitter = Fitter(observation, far_field)

    def best(self) -> Fit:
        """The first fit that leaves only noise, or else the one that leaves least."""
        fits, fitter = [], self._fitter
        if self._observation.expected is not None:
            # A tight prior rules out the other lobes, so it is enough that every user is heard.
            fits.append(fitter.refine(self._observation.expected))
            if self._explains(fits[0]) and fitter.heard(fits[0]).all():
                return fits[0]
        for attempt in self._attempts():
            fits.append(self._fitter.at_heights(self._best_sides(attempt)))
            if self._explains(fits[-1]):
                break
        return min(fits, key=_cost)

    def _attempts(self) -> Iterator[Fit]:
        """Fits of all the users, the cheapest to find first."""
        fitter, users = self._fitter, self._observation.users
        for effort in _EFFORTS:
            pool = fitter.peaks(fitter.empty.residual, users, effort * users)
            if self._observation.gates is not None and effort == _EFFORTS[0]:
                gated = self._one_in_each(self._observation.gates, pool)
                if self._complete(gated, pool):
                    yield gated
            start = fitter.at_heights(fitter.refine(first(pool, users), _ROUGH_STEPS))
            if not self._settled(start):
                chosen = fitter.choose(fitter.empty, self._affordable(pool), users)
                start = min(start, fitter.refine(chosen, _ROUGH_STEPS), key=_cost)
            yield self._improve(fitter.refine(start.positions), pool)
            if effort == _EFFORTS[0]:
                continue
            grown = fitter.empty
            for _ in range(users):
                peaks = fitter.peaks(grown.residual, users, _SOUGHT * _SHORTLIST)
                grown = self._add_one(grown, self._affordable(peaks, pool))
            yield self._improve(grown, pool)

    def _one_in_each(self, gates: Array, pool: Array) -> Fit:
        """From the peaks of the `pool`, or from the centre of a gate that has none."""
        fitter, size = self._fitter, gates.shape[1] - 1
        centres = first(pool, len(gates))
        centres[:, :size] = gates[:, :size]
        centres = np.clip(centres, *self._observation.area_m.reshape(2, -1))
        candidates = np.vstack([self._affordable(pool), centres])
        chosen = fitter.choose(fitter.empty, candidates, len(gates), gates=gates)
        return fitter.at_heights(fitter.refine(chosen))

    def _complete(self, fit: Fit, pool: Array) -> bool:
        """Whether each gate has a user that is heard, no ghost can be there, and none is left."""
        fitter, gates = self._fitter, self._observation.gates
        if gates is None or left_outside(fit.positions, gates):
            return False
        if not (self._explains(fit) and fitter.heard(fit).all()):
            return False
        alone = holds_one_lobe(self._observation.geometry, fit.positions, gates[:, -1].max())
        alone = np.take_along_axis(alone.T, fit.worth_by_ap.argsort(axis=0)[-2:], axis=0)
        if not alone.all():
            return False
        candidates = self._affordable(fitter.faint_peaks(fit.residual, 1), pool)
        chance = fitter.noise * gammainccinv(len(fit.gains) ** 2, _NOISE_PEAK)
        return fitter.brightest(fit, candidates) < chance + fitter.allowance(fit) / MOST_STRAY

    def _improve(self, fit: Fit, pool: Array) -> Fit:
        """Exchange users while that helps. No ghost masks the `pool`, the whole echo's peaks."""
        for _ in range(2 * len(fit.positions) + 2):
            if self._settled(fit) or self._complete(fit, pool):
                break
            enough = fit.cost * (1 - 1 / self._fitter.samples)
            better = next((x for x in self._exchanges(fit, pool) if x.cost < enough), None)
            if better is None:
                break
            fit = better
        return fit

    def _exchanges(self, fit: Fit, pool: Array) -> Iterator[Fit]:
        """Fits with users added and as many dropped, then with each user sought anew."""
        fitter, users = self._fitter, len(fit.positions)
        candidates = self._affordable(fitter.peaks(fit.residual, users, users), pool)
        # Several at once, because ghosts can hold each other in place.
        added = fitter.choose(fit, candidates, min(users + 1, _MOST_ADDED))
        for count in (len(added), 1):
            crowd = fitter.refine(np.vstack([fit.positions, added[:count]]), _ROUGH_STEPS)
            while len(crowd.positions) > users:
                crowd = fitter.fit(np.delete(crowd.positions, crowd.worth.argmin(), axis=0))
            yield fitter.refine(crowd.positions)
        # Other users' lobes can hide a peak, but not in the spectrum of one echo alone.
        explained = self._explains(fit)
        suspects = self._doubtful(fit) if explained else fitter.suspects(fit)[:_SHORTLIST]
        found = {}
        for user in suspects:
            echo = fitter.echo_of(fit, user)
            found[user] = (
                fitter.faint_peaks(echo, _SOUGHT) if explained else fitter.peaks(echo, 1, _SOUGHT)
            )
            others = fitter.fit(np.delete(fit.positions, user, axis=0))
            yield self._add_one(others, self._affordable(found[user]))
        # Two ghosts can share out two users' lobes between them, and neither then moves alone.
        for pair in combinations(suspects[:_SHORTLIST], 2) if explained else ():
            others = fitter.fit(np.delete(fit.positions, pair, axis=0))
            candidates = np.vstack([found[user][:_PAIRED] for user in pair])
            starts = fitter.best_pairs(others, candidates, _SHORTLIST)
            fits = (fitter.refine(np.vstack([others.positions, x]), _ROUGH_STEPS) for x in starts)
            yield fitter.refine(min(fits, key=_cost).positions)

    def _add_one(self, fit: Fit, candidates: Array) -> Fit:
        """The fit with the candidate that explains most once all have moved."""
        fitter = self._fitter
        shortlist = fitter.choose(fit, candidates, _SHORTLIST, each_alone=True)
        fits = (fitter.refine(np.vstack([fit.positions, new]), _ROUGH_STEPS) for new in shortlist)
        return fitter.refine(min(fits, key=_cost).positions)

    def _best_sides(self, fit: Fit) -> Fit:
        """Try users across the arrays. Near an axis, the two peaks are too close for the grid.

        Of two sides that the echoes cannot tell apart, the one that the gates allow wins.
        """
        gates, margin = self._observation.gates, 1 / self._fitter.samples
        geometry, area = self._observation.geometry, self._observation.area_m
        size = free_coordinates(geometry, self._observation.heights)
        for user, image in zip(*lookalikes(geometry, fit.positions, size, area), strict=True):
            positions = fit.positions.copy()
            positions[user] = image
            gained = left_outside(fit.positions, gates) - left_outside(positions, gates)
            if gained < 0:
                continue
            trial = self._fitter.refine(positions)
            if trial.cost < fit.cost * (1 + HEARD * margin if gained else 1 - margin):
                fit = trial
        return fit

    def _explains(self, fit: Fit) -> bool:
        """Whether only noise is left, to three standard deviations."""
        fitter = self._fitter
        if not fitter.spare:
            return False
        ceiling = fitter.noise * (1 + 3 * np.sqrt(1 / fitter.spare + 1 / fitter.samples))
        noise = ceiling * (fitter.samples - fit.gains.size - len(fit.positions))
        return bool(fit.cost <= noise + fitter.allowance(fit))

    def _settled(self, fit: Fit) -> bool:
        """Whether only noise is left, and no user is so faint that a wrong lobe would do too."""
        faint = _FAINT * self._fitter.noise * np.sqrt(self._fitter.samples)
        return self._explains(fit) and fit.worth.min() > faint and not len(self._doubtful(fit))

    def _doubtful(self, fit: Fit) -> Array:
        """The users that fewer than three APs bear out, or than all there are; the faintest first.

        Lobes of two APs cross at many places. A ghost there has little echo at the third, and what
        it misses of the real one can pass for noise.
        """
        fitter = self._fitter
        third = np.sort(fit.worth_by_ap, axis=0)[-3:][0]
        hidden = fitter.noise * np.sqrt(fitter.samples) + fitter.stray(fit).sum() / MOST_STRAY
        order = np.argsort(third)
        return order[third[order] < _DOUBTFUL * hidden]

    def _affordable(self, *peaks: Array) -> Array:
        """The highest of each list of peaks, as many as memory allows."""
        aps, users = len(self._observation.echoes), self._observation.users
        most = max(_MAX_ENTRIES // (aps**2 * (users + _MOST_ADDED) * len(peaks)), 2 * users)
        return np.vstack([points[:most] for points in peaks])
