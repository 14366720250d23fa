"""One trial: echoes → positions → a belief → beams → the SINR in the world."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from tdisac.allocation.tradeoff import Tradeoff
from tdisac.arrays import Array, check_beams, complex_normal, energy
from tdisac.beamforming.downlink import Downlink, sinr_on, steady_sinr
from tdisac.belief.base import squared_errors
from tdisac.belief.csi import Perfect, Pilots
from tdisac.errors import DesignError, InputError
from tdisac.estimation.base import Estimator
from tdisac.model.scenario import Scenario
from tdisac.model.seeds import Stream, random_stream
from tdisac.sensing.echoes import Observation, observe
from tdisac.sensing.fisher import user_blocks
from tdisac.world.base import Truth, World

_FOUND_WITHIN_M = 0.1
_FOUND_WITHIN_DEVIATIONS = 5


class Outcome(NamedTuple):
    """Estimates (K, D), whether the balls held the truth, and each user's efficiency (K,)."""

    estimates: Array
    covered: bool
    efficiency: Array


def run_trial(
    tradeoff: Tradeoff, world: World, eta: float, sent: Array, estimator: Estimator, index: int
) -> Outcome:
    """Trial number `index`, with the probing waveforms `sent`."""
    scenario, csi = tradeoff.scenario, tradeoff.csi
    echoes, block, noise = (
        random_stream(scenario.seed, stream, index)
        for stream in (Stream.ECHOES, Stream.WORLD, Stream.PILOTS)
    )
    estimates = _matched(estimator, observe(scenario, sent, echoes), scenario)
    nominal = tradeoff.measurements(eta)
    truth = _drawn(world, scenario, nominal.times_s, block)

    # Only pilots carry anything of the truth to the network. A genie's are new at each instant.
    shown: list[tuple[Array | None, Array]] = [(None, truth.downlink)]
    if isinstance(csi, Perfect):
        shown = [(channels.copy(), channels[None]) for channels in truth.downlink]
    elif isinstance(csi, Pilots):
        error = np.sqrt(nominal.pilot_noise) * complex_normal(noise, truth.uplink.shape)
        shown = [(truth.uplink + error, truth.downlink)]
    links = [
        (tradeoff.link(eta, tradeoff.measurements(eta, estimates.copy(), y)), h) for y, h in shown
    ]
    covered = all(_covered(tradeoff, link, h) for link, h in links)
    found = all_found(estimates, scenario.user_positions, nominal.location.covariance)
    if needs_positions(tradeoff) and not found:
        return Outcome(estimates, covered, np.zeros(len(estimates)))
    sinr = np.vstack([sinr_on(h, tradeoff.beams(link).w, link.noise_w) for link, h in links])
    return Outcome(estimates, covered, eta * np.log1p(steady_sinr(sinr)) / np.log(2))


def needs_positions(tradeoff: Tradeoff) -> bool:
    """Whether a missed user loses the block, as it does unless pilots carry it."""
    return not isinstance(tradeoff.csi, Pilots | Perfect)


def _drawn(world: World, scenario: Scenario, times_s: Array, rng: np.random.Generator) -> Truth:
    truth, name = world.draw(scenario, times_s, rng), f"{type(world).__name__}.draw"
    if not isinstance(truth, Truth):
        raise DesignError(f"{name} gave a {type(truth).__name__}: return a tdisac.Truth.")
    shape = (len(scenario.user_positions), len(scenario.geometry.centres), scenario.elements)
    downlink = [truth.downlink] if np.ndim(truth.downlink) < 4 else truth.downlink
    try:
        channels = [
            check_beams(f"A channel from {name}", h, shape) for h in (truth.uplink, *downlink)
        ]
    except InputError as error:
        raise DesignError(str(error)) from None
    return Truth(channels[0], np.array(channels[1:]))


def _covered(tradeoff: Tradeoff, link: Downlink, channels: Array) -> bool:
    if tradeoff.papers_balls:
        return bool((energy(channels - link.channels, -1) <= link.error_radius**2).all())
    allowed = link.error_radius**2 + 1e-24 * energy(link.channels, 2)
    return bool((squared_errors(channels, link.channels) <= allowed).all())


def _matched(estimator: Estimator, observation: Observation, scenario: Scenario) -> Array:
    """The estimates (K, D) in the users' order, with the heights that the network knows."""
    positions, size = scenario.user_positions, scenario.coordinates
    found = np.asarray(estimator.locate(observation), float)
    if found.shape not in (positions.shape, (len(positions), size)) or not np.isfinite(found).all():
        raise DesignError(
            f"{type(estimator).__name__}.locate gave shape {found.shape}: return finite positions "
            f"of shape {positions.shape}."
        )
    distances = np.linalg.norm(positions[:, None, : found.shape[1]] - found, axis=2)
    found = found[linear_sum_assignment(np.sqrt(distances))[1]]
    return np.hstack([found[:, :size], positions[:, size:]])


def all_found(estimates: Array, positions: Array, covariance: Array) -> Array:
    """An error that the CRLB itself predicts is no miss."""
    deviations = np.sqrt(np.einsum("kii->k", user_blocks(covariance, len(positions))))
    reach = np.maximum(_FOUND_WITHIN_M, _FOUND_WITHIN_DEVIATIONS * deviations)
    return (np.linalg.norm(estimates - positions, axis=-1) <= reach).all(axis=-1)
