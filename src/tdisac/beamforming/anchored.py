"""Beams for a belief, from its first two moments.

A user tracks its own common phase. So each draw is turned until its link to one anchor AP is in
phase, and the draws then have a mean h̄_k and a covariance C_k, the white part included. A user is
served only by the APs whose links stay coherent with its anchor, since links of random phase
would fade against each other. Every AP still steers its leakage away from every user. The beams
maximise the least

    |h̄_kᴴ·w_k|² / (Σ_{j≠k} w_jᴴ·(h̄_k·h̄_kᴴ + κ·C_k)·w_j + D_k + σ²),

where D_k is the APs' distortion. A receiver's own distortion only bounds that ratio from above.

The anchors start at the strongest APs. One moves whenever that raises the low tail of the SINR. If
each user has a single AP, an early move can bar a better one, so the users also move in reverse.
After an earlier block, they start where they were, and one move is tried in each block.

AP phase errors and motion give C_k a rank of M or more. With many APs, only its strongest
directions are kept whole. The rest keeps its block at each AP, and loses those between APs.
"""

from dataclasses import dataclass
from itertools import cycle

import numpy as np

from tdisac.arrays import Array, adjoint, energy, psd_factor, thin_svd
from tdisac.beamforming.downlink import Downlink
from tdisac.beamforming.duality import Balanced, balanced_uplink
from tdisac.beamforming.outage import Sample
from tdisac.beamforming.reduced import unproject
from tdisac.belief.base import Belief
from tdisac.model.limits import MAX_LINKS, SMALL_NETWORK_APS, is_large_network

_DRAWS = 400  # They give each variance to 7 %, which is 0.3 dB of leakage.
# ‖mean‖ over the RMS of a link, which is a phase spread of 38°. No value is best everywhere. On the
# four layouts of `benchmarks/constants.py coherent`, this one is within 1.1 bit/s/Hz of the best,
# but for one loss of 2.3 under 30° of AP phase error. There 0.7 loses 2.1 on another layout.
_COHERENT = 0.8
# A direction of κ·C is left out if, at full power, it leaks under this amplitude in units of the
# noise's, or under this share of the white error and the distortion that the link has anyway.
_FAINT_LEAK, _FAINT_SHARE = 0.2, 0.2
_FAINTEST_SERVED = 30  # Times weaker in amplitude than an AP's strongest link, for its basis.
_ROUNDS, _WARM_ROUNDS, _TRIAL_ROUNDS = 25, 5, 4  # Of duality: afresh, from a neighbour, for a move.
_TAIL = 0.04  # The lowest share of the draws that is still 16 of them, for a steady mean.
_WORTH_MOVING = 0.02  # In nats: 0.03 bit/s/Hz, about the noise of that mean.
_SETBACK = 0.7  # In nats: a fall by 1 bit/s/Hz since the last block calls for a new search.
_CANDIDATES = 3  # Anchors tried for a user, by strength.
_UNEVEN = 0.05  # Of all that disturbs a user. Evening out less would gain under 0.07 bit/s/Hz.
_MOST_MOVES = 32  # It bounds the time for dozens of users. Many APs get fewer, in proportion.
_MOST_CHANNELS = 256  # Of all the users together, with many APs. A round costs their cube.


def anchored_beams(link: Downlink, belief: Belief, kappa: float, rng: np.random.Generator) -> Array:
    """Beams (K, M, N) in √W."""
    problem = _Problem(link, belief, kappa, rng)
    memory, key = {} if link.memory is None else link.memory, (__name__, belief.mean.shape, kappa)
    earlier, turn = memory.get(key) or (link.next_memory or {}).get(key, (None, 0))
    best = _searched(problem) if earlier is None else _nudged(problem, earlier, turn)
    memory[key] = best, turn + 1
    if belief.plainer:
        w = _searched(_Problem(link, belief.plainer, kappa, rng)).w
        if problem.level(w) > best.level:
            return w
    return problem.evened(best).w


def _nudged(problem: "_Problem", earlier: "_Solution", turn: int) -> "_Solution":
    best = problem.solve(earlier.anchors, _WARM_ROUNDS, earlier.balanced)
    if best.level < earlier.level - _SETBACK:
        return _searched(problem)
    moves = [
        (*best.anchors[:k], candidate, *best.anchors[k + 1 :])
        for k, anchor in enumerate(best.anchors)
        for candidate in problem.ranking[k, :_CANDIDATES]
        if not problem.view(k, anchor).serving[candidate]
    ]
    if not moves or problem.at_the_cap(best):
        return best
    other = problem.solve(moves[turn % len(moves)], _TRIAL_ROUNDS, best.balanced)
    return other if other.level > best.level + _WORTH_MOVING else best


def _searched(problem: "_Problem") -> "_Solution":
    start = problem.solve(tuple(problem.ranking[:, 0]), _ROUNDS, None)
    order = range(len(start.anchors))
    best = _moved(problem, start, order)
    alone = all(problem.view(k, anchor).serving.sum() == 1 for k, anchor in enumerate(best.anchors))
    if alone and best is not start and not problem.at_the_cap(best):
        return max(best, _moved(problem, start, order[::-1]), key=lambda x: x.level)
    return best


def _moved(problem: "_Problem", best: "_Solution", order: range) -> "_Solution":
    """After the moves that help, which the users try in this `order`."""
    most = _MOST_MOVES * min(SMALL_NETWORK_APS / problem.ranking.shape[1], 1)
    settled, tried = 0, 0
    for k in cycle(order):
        if settled >= len(order) or tried >= most or problem.at_the_cap(best):
            break
        settled += 1
        for candidate in problem.ranking[k, :_CANDIDATES]:
            if not problem.view(k, best.anchors[k]).serving[candidate]:
                anchors = (*best.anchors[:k], candidate, *best.anchors[k + 1 :])
                other, tried = problem.solve(anchors, _TRIAL_ROUNDS, best.balanced), tried + 1
                if other.level > best.level + _WORTH_MOVING:
                    best, settled = problem.solve(anchors, _ROUNDS // 2, other.balanced), 1
    return best


@dataclass(frozen=True, eq=False)
class _View:
    """One user from one anchor.

    Attributes:
        channels: (·, M, d), h̄ and then the factor of κ·C.
        local: (M, d, r), at each AP the factor of what that leaves out.
        serving: (M,), its APs.
    """

    channels: Array
    local: Array
    serving: Array


@dataclass(frozen=True, eq=False)
class _Solution:
    anchors: tuple[int, ...]
    balanced: Balanced
    w: Array
    level: float


class _Problem:
    """The draws, in units where noise and power are 1, and in a basis of each AP's links."""

    def __init__(
        self, link: Downlink, belief: Belief, kappa: float, rng: np.random.Generator
    ) -> None:
        self._link, self._kappa, self._counts = link, kappa, belief.counts
        self._sample = Sample(belief, rng, _DRAWS)
        users, aps, antennas, rank = belief.basis.shape
        scale = np.sqrt(link.p_max_w * (1 + link.radio.rx_distortion) / link.noise_w)
        self._white = kappa * scale**2 * belief.white
        self._distortion = None
        if link.radio.tx_distortion:
            self._distortion = (
                link.p_max_w / link.noise_w * link.radio.tx_distortion * self._sample.channel_power
            )
        self._floor = self._white + _FAINT_LEAK**2 / _FAINT_SHARE
        if self._distortion is not None:
            self._floor = self._floor + self._even(self._distortion)[..., 0]
        arrays, links, triangles = belief.frames
        # (K, M, ·, draws), in an orthonormal frame of each link.
        self._draws = scale * triangles @ self._sample.coefficients.reshape(users, aps, rank, -1)
        spread = psd_factor(self._draws @ adjoint(self._draws) / self._draws.shape[3])
        self._power = energy(spread, (2, 3))
        self._along = (adjoint(spread[..., -1:]) @ self._draws)[:, :, 0]
        self.ranking = np.argsort(-self._power, axis=1)

        # Each AP keeps the directions that serve a user, or that leak to one above its floor.
        scales = np.sqrt(kappa / _FAINT_SHARE / self._floor)
        scales = np.maximum(scales, _FAINTEST_SERVED / np.sqrt(self._power.max(axis=0) + 1e-300))
        reach = (links @ spread * scales[..., None, None]).transpose(1, 2, 0, 3)
        reach = reach.reshape(aps, links.shape[2], -1)
        left, singular, _ = thin_svd(reach)
        left = left[..., : max((singular > 1).sum(axis=1).max(), min(users, antennas))]
        self._basis, self._frames = arrays @ left, adjoint(left) @ links
        self._most = (
            min(MAX_LINKS // (users * aps), _MOST_CHANNELS // users - 1)
            if is_large_network(aps)
            else aps * rank
        )
        self._views: dict[tuple[int, int], _View] = {}

    def view(self, user: int, anchor: int) -> _View:
        if (user, anchor) not in self._views:
            self._views[user, anchor] = self._view(user, anchor)
        return self._views[user, anchor]

    def _view(self, user: int, anchor: int) -> _View:
        turned = self._draws[user] * np.sign(self._along[user, anchor].conj())
        mean = turned.mean(axis=2, keepdims=True)
        serving = energy(mean, (1, 2)) >= _COHERENT**2 * self._power[user]
        serving[anchor] = True
        errors = (turned - mean).reshape(-1, turned.shape[2])
        floor = np.sqrt(np.repeat(self._floor[user], mean.shape[1]))[:, None]
        factor = psd_factor(
            self._kappa / errors.shape[1] * (errors @ adjoint(errors)) / floor / floor.T
        )
        factor = (floor * factor[:, energy(factor, 0) > _FAINT_SHARE]).reshape(*mean.shape[:2], -1)
        rest, factor = np.split(factor, [max(factor.shape[2] - self._most, 0)], axis=2)
        columns = self._frames[user] @ np.concatenate([mean, factor], axis=2)
        local = self._frames[user] @ psd_factor(rest @ adjoint(rest))
        return _View(columns.transpose(2, 0, 1), local, serving)

    def solve(self, anchors: tuple[int, ...], rounds: int, start: Balanced | None) -> _Solution:
        """In each AP's basis, with a link's distortion taken as even over the AP's elements."""
        channels, serving, local = self._stacked(anchors)
        distortion = self._distortion
        found = balanced_uplink(
            channels,
            rounds,
            white=self._white,
            distortion=None if distortion is None else self._even(distortion),
            local=local if local.any() else None,
            serving=serving,
            start=start,
        )
        return self._solution(anchors, found, unproject(self._basis, found.w))

    def evened(self, best: _Solution) -> _Solution:
        """With each element's own distortion, where multipath makes that uneven and it matters.

        Elements that reach a user strongly should then send less, which takes the beams out of the
        APs' bases.
        """
        channels, serving, local = self._stacked(best.anchors)
        if self._distortion is None or local.any() or self.at_the_cap(best):
            return best
        powers, distortion = energy(best.w, 0) / self._link.p_max_w, self._distortion
        uneven = np.tensordot(np.abs(distortion - self._even(distortion)), powers, 2)
        signal = np.abs((self._link.channels.conj() * best.w).sum(axis=(1, 2))) ** 2
        if (uneven * np.expm1(best.level) < _UNEVEN * signal / self._link.noise_w).all():
            return best
        elements = unproject(self._basis, channels.reshape(-1, *channels.shape[2:]))
        found = balanced_uplink(
            elements.reshape(*channels.shape[:3], -1),
            _ROUNDS,
            white=self._white,
            distortion=distortion,
            serving=serving,
            start=best.balanced,
        )
        return max(best, self._solution(best.anchors, found, found.w), key=lambda x: x.level)

    def at_the_cap(self, solution: _Solution) -> bool:
        """Whether no other beams could be worth the move."""
        return bool(solution.level > np.log1p(self._link.radio.max_sinr) - _WORTH_MOVING)

    def _even(self, values: Array) -> Array:
        """(K, M, 1): the mean of `values` (K, M, N) over each AP's elements."""
        present = np.arange(values.shape[2]) < np.reshape(self._counts, (-1, 1))
        return values.mean(axis=2, keepdims=True, where=present)

    def _stacked(self, anchors: tuple[int, ...]) -> tuple[Array, Array, Array]:
        """The users' views: their channels, padded with zeros, `serving` and `local`."""
        views = [self.view(user, anchor) for user, anchor in enumerate(anchors)]
        rank = max(len(view.channels) for view in views)
        channels = np.zeros((len(views), rank, *views[0].channels.shape[1:]), complex)
        for rows, view in zip(channels, views, strict=True):
            rows[: len(view.channels)] = view.channels
        return channels, np.array([x.serving for x in views]), np.array([x.local for x in views])

    def _solution(self, anchors: tuple[int, ...], found: Balanced, w: Array) -> _Solution:
        w = self._link.at_full_power(w)
        return _Solution(anchors, found, w, self.level(w))

    def level(self, w: Array) -> float:
        """The mean of log(1 + SINR) over the worst of the draws."""
        levels = np.sort(np.log1p(self._sample.user_sinr(w, self._link.receiver).min(axis=1)))
        return float(levels[: int(_TAIL * _DRAWS)].mean())
