"""A promise that holds over the blocks, when each block's pilots give it other beams.

A scheme's own promise holds for the pilots that it was shown. In another block the channel, and
so the SINR within reach, is different. So the network rehearses on its own model of the world:
it draws pilots, designs on them, and draws the true channels given those pilots.

Designs are too costly to rehearse by the thousand. The scatter of their mean levels is extended
by Student's prediction interval, widened because a minimum over users has a long lower tail.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from tdisac.allocation.tradeoff import Tradeoff
from tdisac.arrays import Array, complex_normal
from tdisac.beamforming.outage import Sample, kept_level
from tdisac.belief.posterior import Posterior
from tdisac.belief.sources import Perfect
from tdisac.model.channels import path_gains
from tdisac.model.seeds import Stream, random_stream

_BLOCKS = 20
_EXPECTED_OUTAGES = 100
_MOST_DRAWS = 5000
_WIDER = 1.6


def rehearsed_sinr(tradeoff: Tradeoff, eta: float, outage: float) -> float:
    """The SINR that the weakest user keeps in all but the share `outage` of blocks."""
    nominal, rng = (
        tradeoff.measurements(eta),
        random_stream(tradeoff.scenario.seed, Stream.REHEARSAL),
    )
    location, told = nominal.location, nominal.impairments
    still = replace(told, speed_mps=0, phase_error_deg=0)
    prior = Posterior(replace(nominal, pilots=None, impairments=still), geometric=True)
    gains = np.abs(path_gains(location.geometry, location.positions))
    spread = np.sqrt(told.diffuse_share * gains**2 + nominal.pilot_noise)[..., None]
    draws, levels = int(min(_EXPECTED_OUTAGES / outage / _BLOCKS + 1, _MOST_DRAWS)), []
    for direct in prior.draws(rng, _BLOCKS)[:, 0]:
        seen = replace(nominal, pilots=direct + spread * complex_normal(rng, direct.shape))
        link = tradeoff.link(eta, seen)
        # The hybrid belief is the model's own posterior, whatever the source made of the pilots.
        best = link.belief if isinstance(tradeoff.csi, Perfect) else Posterior(seen, geometric=True)
        assert best is not None
        sinr = Sample(best, rng, draws).weakest_sinr(tradeoff.beams(link).w, link.noise_w)
        levels.append(np.log(np.maximum(sinr, 1e-300)))
    means = np.mean(levels, axis=1, keepdims=True)
    within = (levels - means).ravel()
    scatter = _WIDER * means.std(ddof=1) * np.sqrt(1 + 1 / _BLOCKS)

    def blocks() -> Iterator[Array]:
        while True:
            between = stdtrit(_BLOCKS - 1, (rng.permutation(within.size) + 0.5) / within.size)
            yield np.exp(means.mean() + scatter * between + within)

    return kept_level(blocks(), outage, expected=_EXPECTED_OUTAGES)
