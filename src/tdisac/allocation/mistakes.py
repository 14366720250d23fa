"""How often a design's trials start with a user in the wrong place, as `belief.doubts` has it.

The network rehearses its first search on bodies of its own drawing.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tdisac.allocation.tradeoff import Tradeoff
from tdisac.arrays import Array
from tdisac.belief.doubts import swap_chances
from tdisac.errors import InputError
from tdisac.estimation.findings import finding_at
from tdisac.estimation.likelihood import MaximumLikelihood
from tdisac.model.impairments import BODY_POINTS, point_shares
from tdisac.model.radio import chain_errors
from tdisac.model.seeds import Stream, random_stream
from tdisac.network.following import policy_of
from tdisac.sensing.echoes import observe, point_echoes

_SEARCHES = 3


class Mistakes(NamedTuple):
    """The chances that a trial starts wrong.

    Attributes:
        swaps: (K, K), above the diagonal: that two users are taken for each other.
        lobes: (K,), that each is put on another peak of its body's echoes.
    """

    swaps: Array
    lobes: Array

    @property
    def chance(self) -> float:
        """Of any of them, at most."""
        return min(float(self.swaps.sum() + self.lobes.sum()), 1.0)


def first_mistakes(tradeoff: Tradeoff, eta: float) -> Mistakes:
    """For users at `scenario.users`. There are none if the source has pilots."""
    network, scenario = tradeoff.network, tradeoff.network.echo_scenario
    places, size, declared = scenario.user_positions, scenario.coordinates, network.impairments
    swaps = swap_chances(places[:, :size], scenario.prior_m * network.trusts_echoes)
    lobes = np.zeros(len(places))
    if not (network.trusts_echoes and declared.body_m):
        return Mistakes(swaps, lobes)
    policy = policy_of(network, tradeoff.radar, eta, MaximumLikelihood(), None)
    policy, prior = policy.started_at(places)
    sent, rng = policy.plan(prior).sent, random_stream(scenario.seed, Stream.REHEARSAL, 1)
    assert sent is not None
    counts = np.full(len(places), BODY_POINTS)
    shares = point_shares(counts, scenario.geometry.wavenumber, declared.body_m)
    for _ in range(_SEARCHES):
        points = places.repeat(BODY_POINTS, axis=0)
        points[:, :size] += declared.body_m * rng.standard_normal((len(points), size))
        factors = declared.element_factors(rng, sent.shape[:2])
        factors = factors * chain_errors(network.radio).element_factors(rng, sent.shape[:2])
        echoes = point_echoes(scenario.with_users(points), sent, calibration=factors, shares=shares)
        seen = policy.first_search(observe(scenario, sent, rng, echoes=echoes), prior)
        with suppress(InputError):  # The area is too large to search, which a trial will say.
            lobes += finding_at(seen, places).doubts / _SEARCHES
    return Mistakes(swaps, lobes)
