"""The beams of one data phase, and what they promise."""

from dataclasses import dataclass, replace

import numpy as np

from tdisac.arrays import Array
from tdisac.beamforming.downlink import Beams, Downlink
from tdisac.beamforming.guarantee import guarantee
from tdisac.beamforming.sinr import steady_sinr
from tdisac.beamforming.solver_records import verified
from tdisac.belief.base import Belief
from tdisac.schemes.base import Promise, Scheme, checked_promise


@dataclass(frozen=True, eq=False)
class Service:
    """A scheme's answers for one data phase.

    Attributes:
        belief: About the whole phase.
        steps: The link of each instant where the beams follow a track, and otherwise just one.
        answers: For each step, as the scheme gave them.
    """

    belief: Belief
    steps: tuple[Downlink, ...]
    answers: tuple[Beams, ...]

    @property
    def w(self) -> Array:
        """(S, K, M, N), for the S steps."""
        return np.array([answer.w for answer in self.answers])

    @property
    def beams(self) -> list[Beams]:
        """The answers, with verified figures only."""
        return list(map(verified, self.steps, self.answers))

    def own_promise(self, scheme: Scheme, *, bounded: bool = True) -> Promise | None:
        """The scheme's, if it makes one. If `bounded`, one that cannot be true is refused."""
        outage, levels = scheme.belief_outage, []
        for step, answer in zip(self.steps, self.answers, strict=True):
            if outage and len(self.steps) > 1:  # Draws of whole tracks judge all the steps at once.
                whole = replace(step, belief=self.belief)
                return Promise(whole.kept_sinr(self.w, outage_target=outage), outage)
            promise = checked_promise(scheme, step, answer.w, bounded=bounded)
            if promise is None or len(self.steps) == 1:
                return promise
            outage = promise.outage
            levels.append([promise.sinr])
        return Promise(float(steady_sinr(np.array(levels))[0]), None)

    def promised_sinr(self, scheme: Scheme) -> float:
        """What a block in a trial promises. One that promises too much is simply an outage."""
        promise = self.own_promise(scheme, bounded=False)
        return promise.sinr if promise else self.worst_case()

    def worst_case(self) -> float:
        """The SINR that every user gets over the phase while its channels stay in the balls."""
        levels = [
            [guarantee(step, x.w, tolerance=1e-6).sinr.min() if x.sinr is None else x.sinr]
            for step, x in zip(self.steps, self.beams, strict=True)
        ]
        return float(steady_sinr(np.array(levels))[0])
