"""What a network promises its weakest user.

A promise is the worst case over the error balls, unless the scheme makes its own. One that rests
on `kept_sinr` is a quantile of the belief, missed at an outage target. A design lowers such a
promise by a rehearsal, since other blocks have other beliefs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from itertools import islice

import numpy as np
from scipy.special import stdtrit

from tdisac.arrays import Array
from tdisac.beamforming.downlink import Downlink
from tdisac.beamforming.guarantee import guarantee
from tdisac.beamforming.outage import Sampling, design_sampling, under_belief
from tdisac.beamforming.sinr import Receiver, steady_sinr
from tdisac.belief.doubts import voids
from tdisac.errors import DesignError, bad_value, check_number
from tdisac.model.seeds import Stream, random_stream
from tdisac.network.service import Service
from tdisac.schemes.base import Scheme, copied

# Each block has draws of its own, so their errors average out over the blocks. Its promise is the
# seventh lowest of ten expected outages, which misses 0.7 times the target on average.
_IN_A_BLOCK = Sampling(outages=10, confidence=0.85)
# A search compares promises on the same draws, so their errors mostly cancel.
_IN_A_SEARCH = Sampling(outages=15, confidence=0.85)
_FOR_EACH_USER = Sampling(outages=50)
# An error can weaken the interference, so a mean or a quantile may be a little above the nominal.
_MOST_ABOVE_NOMINAL = 2.0
# A minimum over the users has a long lower tail, of which a few rehearsed blocks may show little.
# `benchmarks/constants.py wider` counts the outages against this factor on their scatter.
_WIDER = 1.5


@dataclass(frozen=True)
class Promise:
    """A scheme's own promise: an SINR, and the `outage` at which it was drawn from the belief."""

    sinr: float
    outage: float | None


def worst_case(service: Service) -> float:
    """The SINR that every user gets over the data phase while its channels stay in the balls."""
    levels = [
        [guarantee(step, x.w, tolerance=1e-6).sinr.min() if x.sinr is None else x.sinr]
        for step, x in zip(service.steps, service.beams, strict=True)
    ]
    return float(steady_sinr(np.array(levels))[0])


def own_promise(
    scheme: Scheme, service: Service, *, block: int | None = None, rough: bool = False
) -> Promise | None:
    """The scheme's, if it makes one: for a design, or for the `block` of that number in trials.

    A design's promise that cannot be true is refused. A block's is simply missed. A `rough`
    quantile takes few draws, for a search.
    """
    outage, levels = scheme.belief_outage, []
    for step, w in zip(service.steps, service.w, strict=True):
        if outage and len(service.steps) > 1:  # Draws of whole tracks judge all the steps at once.
            whole = _Question.on(replace(step, belief=service.belief), block, rough)
            return Promise(whole.kept_sinr(service.w, outage_target=outage), outage)
        promise = _ask(scheme, _Question.on(copied(step), block, rough), step, w)
        if promise is None or len(service.steps) == 1:
            return promise
        outage = promise.outage
        levels.append([promise.sinr])
    return Promise(float(steady_sinr(np.array(levels))[0]), None)


def block_promise(scheme: Scheme, service: Service, block: int) -> float:
    """The SINR that the `block` of this number promises, from its own belief."""
    promise = own_promise(scheme, service, block=block)
    return promise.sinr if promise else worst_case(service)


def user_quantiles(link: Downlink, w: Array, outage: float) -> list[float]:
    """The SINR that each user alone keeps at the `outage`, for beams (S, K, M, N) of S steps."""
    assert link.belief and link.location
    rng, count = random_stream(link.location.seed, Stream.PROMISE, 1), _FOR_EACH_USER.draws(outage)
    batches = under_belief(link.belief, w, link.receiver, rng, count)
    first = next(batches)
    sinr = np.vstack([first, *islice(batches, count // len(first))])
    return [_FOR_EACH_USER.level(iter([own]), outage) for own in sinr.T]


def over_blocks(
    sinr: Array, receiver: Receiver, outage: float, sampling: Sampling, rng: np.random.Generator
) -> float:
    """The weakest user's SINR at the `outage`, from draws (B, ·, T, K) in B rehearsed blocks.

    The cap hides how near those blocks came to falling short, so they also count without it.
    """
    kinds = (receiver.capped(sinr), sinr) if receiver.radio.max_bits else (sinr,)
    return min(_predicted(steady_sinr(x).min(axis=2), outage, sampling, rng) for x in kinds)


def _predicted(sinr: Array, outage: float, sampling: Sampling, rng: np.random.Generator) -> float:
    """The level of further blocks, from draws `sinr` (B, ·).

    log SINR is a block's mean level plus a part that varies within a block. The means of further
    blocks follow Student's prediction interval.
    """
    levels, (blocks, draws) = np.log(np.maximum(sinr, 1e-300)), sinr.shape
    means = levels.mean(axis=1, keepdims=True)
    within = (levels - means).ravel()
    variance = max(means.var(ddof=1) - within.var() / draws, 0)
    scatter = _WIDER * np.sqrt(variance * (1 + 1 / blocks))
    between = scatter * stdtrit(blocks - 1, (np.arange(within.size) + 0.5) / within.size)

    def batches() -> Iterator[Array]:
        while True:
            yield np.exp(means.mean() + rng.permutation(between) + within)

    return sampling.level(batches(), outage)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Question(Downlink):
    """A link on which a scheme is asked for its promise.

    A scheme need not declare that its promise rests on `kept_sinr`, so the `quantiles` that it
    took are noted here.
    """

    block: int | None
    rough: bool
    quantiles: list[Promise] = field(default_factory=list)

    @classmethod
    def on(cls, link: Downlink, block: int | None, rough: bool) -> "_Question":
        return cls(
            **{x.name: getattr(link, x.name) for x in fields(link)}, block=block, rough=rough
        )

    def kept_sinr(self, w: Array, *, outage_target: float) -> float:
        assert self.belief and self.location
        check_number("outage_target", outage_target, 1e-4, 0.5)
        belief, rng = self.belief, random_stream(self.location.seed, Stream.PROMISE)
        sampling = _IN_A_SEARCH if self.rough else design_sampling(self.channels.shape)
        if self.block is not None:
            belief, sampling = belief.sharpened(), _IN_A_BLOCK
            rng = random_stream(self.location.seed, Stream.BLOCK_PROMISE, self.block)
        sinr = sampling.kept_sinr(belief, w, self.receiver, outage_target, rng)
        sinr *= not voids(self.location.doubt, outage_target)
        self.quantiles.append(Promise(sinr, outage_target))
        return sinr


def _ask(scheme: Scheme, question: _Question, link: Downlink, w: Array) -> Promise | None:
    """The scheme may write to the `question`, so its answer is checked on the `link`."""
    answer = scheme.promised_sinr(question, np.copy(w))
    if answer is None:
        return None
    value = np.asarray(answer)
    sinr = float(value.item()) if value.size == 1 and value.dtype.kind in "fiu" else np.nan
    nominal = float(link.receiver.sinr_on(link.channels, w).min())
    # The belief's mean may be far from every draw, so a level that the draws keep may exceed it.
    most = max([_MOST_ABOVE_NOMINAL * nominal, *(x.sinr for x in question.quantiles)])
    if not 0 <= sinr <= (most if question.block is None else np.inf):
        remedy = (
            f"return None, or one linear SINR from 0 to about {nominal:.4g}, "
            "which the weakest user gets with no error"
        )
        raise DesignError(str(bad_value(f"{scheme.name}.promised_sinr", answer, remedy)))
    outages = [x.outage for x in question.quantiles if x.outage]
    return Promise(min(sinr, link.radio.max_sinr), max(outages, default=scheme.belief_outage))
