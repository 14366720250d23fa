"""The block step: a plan → echoes and pilots → a belief → beams → the SINR in the world."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tdisac.arrays import Array, check_beams
from tdisac.beamforming.sinr import sinr_on, steady_sinr
from tdisac.belief.measurements import Location
from tdisac.errors import DesignError, InputError
from tdisac.model.scenario import Scenario
from tdisac.model.seeds import Stream, random_stream
from tdisac.network.policy import Policy
from tdisac.sensing.echoes import observe
from tdisac.sensing.fisher import user_blocks
from tdisac.world.base import Truth, World

_FOUND_WITHIN_M = 0.1  # Well under the distance to the next lobe, and less than a user's own size.
_FOUND_WITHIN_DEVIATIONS = 5  # An efficient estimator errs that far in under 1e-6 of trials.


class Generators(NamedTuple):
    """The random streams of a trial."""

    echoes: np.random.Generator
    world: np.random.Generator
    pilots: np.random.Generator


class Outcome(NamedTuple):
    """One block's estimates (K, D), the true `places` that they are of, whether the balls held the
    truth, and each user's efficiency (K,)."""

    estimates: Array
    places: Array
    covered: bool
    efficiency: Array


def run_trial(scenario: Scenario, world: World, policy: Policy, index: int) -> Outcome:
    """Trial number `index`. The `scenario` and the `world` are the truth, which `policy` lacks."""
    streams = (Stream.ECHOES, Stream.WORLD, Stream.PILOTS)
    generators = Generators(*(random_stream(scenario.seed, stream, index) for stream in streams))
    return step(scenario, world, policy.first_prior(), policy, generators)[1]


def step(
    scenario: Scenario, world: World, prior: Location, policy: Policy, rng: Generators
) -> tuple[Location, Outcome]:
    """One block: the network's posterior, and the outcome."""
    network, plan = policy.network, policy.plan(prior)
    truth = _drawn(world, scenario, network.instants(plan.eta), rng.world)
    echoes = None
    if plan.sent is not None:
        echoes = observe(scenario, plan.sent, rng.echoes, calibration=truth.calibration)
    posterior = policy.update(prior, plan, echoes)
    heard: list[Array | None] = [None]
    if network.pilots:
        heard = list(network.pilots.heard(truth.uplink, truth.downlink, rng.pilots))
    seen = [network.located(network.measurements(plan.eta, posterior, y)) for y in heard]
    estimates, places = posterior.positions, scenario.user_positions
    if network.csi.fits_pilots:
        estimates = seen[0].location.positions.copy()
        places = places if truth.antennas is None else truth.antennas
    elif echoes is None:
        estimates = np.full(places.shape, np.nan)
    links = list(map(network.link, seen))
    served = list(zip(links, np.split(truth.downlink, len(links)), strict=True))
    balls = network.csi.error_balls
    covered = all(balls.hold(h, link.channels, link.error_radius) for link, h in served)
    found = all_found(estimates, places, posterior.covariance + posterior.bias)
    if not (found or network.pilots):
        return posterior, Outcome(estimates, places, covered, np.zeros(len(estimates)))
    sinr = np.vstack([sinr_on(h, network.beams(link).w, link.noise_w) for link, h in served])
    rates = plan.eta * np.log1p(steady_sinr(sinr)) / np.log(2)
    return posterior, Outcome(estimates, places, covered, rates)


def _drawn(world: World, scenario: Scenario, times_s: Array, rng: np.random.Generator) -> Truth:
    truth, name = world.draw(scenario, times_s, rng), f"{type(world).__name__}.draw"
    if not isinstance(truth, Truth):
        raise DesignError(f"{name} gave a {type(truth).__name__}: return a tdisac.Truth.")
    shape = scenario.channel_shape
    downlink = [truth.downlink] if np.ndim(truth.downlink) < 4 else truth.downlink
    try:
        channels = [
            check_beams(f"A channel from {name}", h, shape) for h in (truth.uplink, *downlink)
        ]
    except InputError as error:
        raise DesignError(str(error)) from None
    return replace(truth, uplink=channels[0], downlink=np.array(channels[1:]))


def all_found(estimates: Array, positions: Array, covariance: Array) -> Array:
    """An error that the CRLB itself predicts is no miss."""
    deviations = np.sqrt(np.einsum("kii->k", user_blocks(covariance, positions.shape[-2])))
    reach = np.maximum(_FOUND_WITHIN_M, _FOUND_WITHIN_DEVIATIONS * deviations)
    return (np.linalg.norm(estimates - positions, axis=-1) <= reach).all(axis=-1)
