"""What a filter knows once it has settled, for the design of a network that follows its users."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from tdisac.arrays import Array
from tdisac.belief.fixes import pilot_fix
from tdisac.belief.located import pilot_fitter
from tdisac.belief.measurements import Location
from tdisac.belief.tracks import Fix
from tdisac.model.seeds import Stream, random_stream
from tdisac.network.following import first_track
from tdisac.network.network import Network
from tdisac.network.radar import Radar
from tdisac.sensing.bodies import centroid_covariance
from tdisac.sensing.fisher import user_blocks


def default_warmup(blocks: int) -> int:
    """The blocks that a filter is given to settle. Walking users' tracks take about five."""
    return min(10, blocks // 2)


def steady_location(network: Network, radar: Radar, eta: float) -> Location:
    """After the warm-up, on exact fixes of users that pass `scenario.users` at `speed_mps`.

    If the filter learns their velocities, they are there at the data phase's first instant.
    """
    scenario, size = network.scenario, network.scenario.coordinates
    places, blocks = scenario.user_positions, default_warmup(network.blocks) + 1
    rng = random_stream(scenario.seed, Stream.PRIOR, 1)
    velocities = network.impairments.travel(rng, places.shape[:1], size)
    fixes = _fixes(network, radar, eta, places)
    track = first_track(network)
    track = replace(track, positions=track.positions - (blocks - 1) * scenario.block_s * velocities)
    for left in reversed(range(blocks)):
        if left < blocks - 1:
            track = network.predicted(track, scenario.block_s)
        for fix in fixes:
            earlier = fix.positions - left * scenario.block_s * velocities
            track = network.updated(track, replace(fix, positions=earlier))
    lead = 0 if track.velocities is None else network.instants(eta)[0] * track.velocities
    location = network.tracked(replace(track, positions=places[:, :size] - lead))
    if network.trusts_echoes and radar.glint:  # What a filter has not averaged away is glint.
        glint = user_blocks(radar.glint.after(network.sensing_slots(eta)), len(places))
        left = np.einsum("kii->k", track.spread - centroid_covariance(size, radar.glint.body_m))
        shares = np.clip(left / np.einsum("kii->k", glint), 0, 1)
        location = replace(location, glint=block_diag(*(shares[:, None, None] * glint)))
    return replace(location, sure=np.any([fix.valid for fix in fixes], axis=0) if fixes else True)


def _fixes(network: Network, radar: Radar, eta: float, places: Array) -> list[Fix]:
    scenario, fixes = network.scenario, []
    if network.follows_pilots:
        pilots = network.exact_pilots(places)
        fitter = pilot_fitter(network.measurements(eta, network.unlocated(), pilots))
        fixes.append(pilot_fix(fitter, fitter.near(places), offset_m=network.pilots_offset_m))
    if network.hears_echoes:
        covariance = user_blocks(radar.slot_crlb, len(places)) / network.sensing_slots(eta)
        _, fresh, lasting = radar.errors(network.sensing_slots(eta))
        fixes.append(
            Fix(
                positions=places[:, : scenario.coordinates],
                covariance=covariance + fresh,
                lasting=lasting,
                valid=np.ones(len(places), bool),
            )
        )
    return fixes
