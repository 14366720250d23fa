"""Warnings about what happened in the trials."""

import numpy as np

from tdisac.arrays import Array
from tdisac.belief.csi import Hybrid, Pilots
from tdisac.errors import Caution
from tdisac.estimation.base import Estimator
from tdisac.evaluation.cautions import remedies
from tdisac.evaluation.cautions.low_rates import NEAR_ZERO
from tdisac.evaluation.routes import coverage
from tdisac.model.scenario import Scenario, is_spread
from tdisac.network.network import Network

_ASTRAY_M = 0.2  # Beyond an antenna's offset, and within the closest that two people pass.
_ASTRAY_DEVIATIONS = 10  # A filter that is merely too sure of the right place errs by a few.
_SMALL_PART = 0.25  # Of a route.
_SHORTEST_ROUTE_M = 1  # Along a shorter one, the layout hardly changes.


def trial_cautions(
    scenario: Scenario, network: Network, places: Array, lost: Array
) -> tuple[Caution, ...]:
    """For the users' true `places` (n, B, K, D), and the blocks in which one was `lost`."""
    found = (
        [] if places.shape[1] == 1 else [_outside(scenario, places), _on_array(scenario, places)]
    )
    if lost.any():
        remedy = remedies.any_of(
            *remedies.stronger_echoes(network) * network.hears_echoes,
            *remedies.stronger_pilots(network) * network.follows_pilots,
            *remedies.shorter_blocks(network),
        )
        found.append(
            Caution(
                "lost_users",
                f"The network lacked some user in {lost.sum()} of {lost.size} blocks, and searched "
                f"again. {remedy}.",
            )
        )
    return tuple(message for message in found if message)


def doubted_blocks(network: Network, doubted: Array) -> Caution | None:
    """For the blocks (n, B) that promised nothing, since a user may have been mistaken."""
    if not doubted.any():
        return None
    remedy = remedies.any_of(*remedies.surer_users(network))
    return Caution(
        "mistaken_users",
        f"{doubted.sum()} of {doubted.size} blocks promise nothing, which lowers the goodput: the "
        f"echoes may have taken a user for another, or for a grating lobe. {remedy}.",
    )


def short_stretch(scenario: Scenario, start_s: Array, blocks: int) -> Caution | None:
    """For trials that all run on one small part of the paths. True channels allow no other."""
    covered = coverage(scenario, start_s, blocks)
    if not covered or covered.starts > 1 or scenario.true_channels is not None:
        return None
    if covered.route_m < _SHORTEST_ROUTE_M or covered.travelled_m > _SMALL_PART * covered.route_m:
        return None
    remedy = "Use more trials with" if is_spread(scenario) else "Set"
    return Caution(
        "short_stretch",
        f"The {covered}, so they say little of the rest. {remedy} scenario.start_s=spread.",
    )


def astray(
    network: Network, places: Array, track: Array, spread: Array, aware: Array
) -> Caution | None:
    """For the last blocks (n, …) of trials in which the network may have been wrong, yet sure."""
    reach = np.maximum(_ASTRAY_M, _ASTRAY_DEVIATIONS * np.sqrt(np.einsum("nkii->nk", spread)))
    wrong = (np.linalg.norm(track - places, axis=2) > reach).any(axis=1) & ~aware
    if not wrong.any():
        return None
    remedy = remedies.any_of(
        *["lower scenario.prior_m"] * (network.scenario.prior_m > 0),
        *remedies.shorter_blocks(network),
        *remedies.stronger_pilots(network) * network.follows_pilots,
        *remedies.other_sources(network, Hybrid) * (not network.follows_pilots),
    )
    return Caution(
        "wrong_track",
        f"In {wrong.sum()} of {len(wrong)} trials the network follows a wrong place or the wrong "
        f"user, unawares. {remedy}.",
    )


def undelivered(
    network: Network, promised: float, delivered: float, found: float, estimator: Estimator | None
) -> Caution | None:
    """For mean efficiencies in bit/s/Hz, and the share of blocks that `found` all the users."""
    if delivered >= NEAR_ZERO or promised < NEAR_ZERO:
        return None
    cause = "the true channels are far from what the network believes"
    remedy = remedies.any_of(
        remedies.declaring(network),
        *remedies.other_sources(network, Pilots, Hybrid) * (not network.pilots),
    )
    if found < 0.5 and not network.pilots:  # In most blocks, each of which is then lost.
        cause = f"the estimator misses a user in {100 * (1 - found):.0f} % of the blocks"
        remedy = remedies.any_of(*remedies.better_search(network, estimator))
    return Caution("low_delivery", f"The delivered rate is near zero, since {cause}. {remedy}.")


def _outside(scenario: Scenario, places: Array) -> Caution | None:
    if scenario.area_m is None:
        return None
    low, high = np.reshape(scenario.area_m, (2, -1))[:, :2]
    outside = ((places[..., :2] < low) | (places[..., :2] > high)).any(axis=3)
    if not outside.any():
        return None
    return Caution(
        "outside_area",
        f"{_first(outside)} leaves scenario.area_m, where no estimator looks. Widen the area, or "
        "set it to null, and it follows the users.",
    )


def _on_array(scenario: Scenario, places: Array) -> Caution | None:
    geometry = scenario.geometry
    reach = np.linalg.norm(geometry.element_offsets, axis=2).max(axis=1) + geometry.wavelength_m
    near = np.array([(geometry.polar(trial)[0] < reach).any(axis=2) for trial in places])
    if not near.any():
        return None
    return Caution(
        "user_on_array",
        f"{_first(near)} meets an AP's antennas, where the channel model fails. Use fewer blocks, "
        "or raise the APs above the users.",
    )


def _first(hits: Array) -> str:
    trial, block, user = np.argwhere(hits)[0]
    return f"In block {block} of trial {trial}, users[{user}]"
