"""Following the users from block to block, with nothing of the truth but a first prior.

In each block the filter predicts, the probe is aimed at the prediction, and the fits search the
gates round it. A fix is dropped if its user was not heard, or if it lies where the user cannot be.
That user counts as lost: its prior widens with every such block, until a search finds it again.

A fix that may be on another lobe serves its own block, but the filter does not keep it, so the next
block searches again. A doubt of which user is which stays with the tracks.

An exact first prior only aims the first probe and names the users, as in an isolated block.
"""

from dataclasses import dataclass, replace

import numpy as np

from tdisac.arrays import Array
from tdisac.belief.balls import BALL_OUTAGE
from tdisac.belief.doubts import swap_chance, voids
from tdisac.belief.fixes import pilot_fix
from tdisac.belief.located import pilot_fitter
from tdisac.belief.measurements import Location
from tdisac.belief.tracks import Fix, Track
from tdisac.errors import DesignError, InputError
from tdisac.estimation.base import Estimator
from tdisac.estimation.gates import MANOEUVRE_MPS, gate_threshold, gates_round
from tdisac.model.scenario import Scenario
from tdisac.network.network import Network
from tdisac.network.policy import Knowledge, Plan, Policy, SingleBlock
from tdisac.network.radar import SEARCH_MARGIN, Radar, locating_slots
from tdisac.sensing.covariance import Probe
from tdisac.sensing.echoes import Observation, echo_snr
from tdisac.sensing.probes import beams_spanned, covering_probe, named_probe

_REACH = 4  # Deviations of the prior, for the area of a search. The probe covers as many.
_AREA_STEPS_M = (10.0, 10.0, 1.0)
# A lost user's deviation starts at a body's width. It doubles with each block, up to a large cell.
_FIRST_DOUBT_M, _MOST_DOUBT_M = 0.25, 16.0
_ONE_LOBE = 0.25  # In beams: a fit from the centre of such a prior stays on the true lobe.
_ON_BODY = 1.5  # In a body's deviations: a fit that starts so far off still starts on the body.
_SUSPECTED = 3  # Doubtful fixes that later searches must beat, so that none passes by a lucky miss.
_MOST_SENSING = 0.9  # Of a block, so that the users who are not lost keep some data.


@dataclass(frozen=True, eq=False, kw_only=True)
class Follower(Policy):
    """The policy of several blocks, or of a prior that is not exact."""

    def started_at(self, positions: Array) -> tuple[Policy, Knowledge]:
        network = replace(self.network, scenario=self.network.scenario.with_users(positions))
        track, losses = first_track(network), np.zeros(len(positions), int)
        location = network.tracked(_said_track(network.scenario))
        knowledge = Knowledge(location=location, track=track, losses=losses)
        return replace(self, network=network), knowledge

    def plan(self, prior: Knowledge) -> Plan:
        network, expected = self.network, self._expected(prior, self.eta)
        if not network.hears_echoes:
            return Plan(eta=self.eta, sent=None, expected=expected)
        scenario, eta = network.echo_scenario.with_users(expected.positions), self.eta
        wide = bool(self._wide(expected).any())
        psi_factor = np.sqrt(network.budget.p_s_w) * self._probe(scenario, expected, wide).factor
        if wide and network.csi.reads_echoes and not self._planned_for_search:
            needed = locating_slots(scenario.samples(1) * echo_snr(scenario, psi_factor))
            needed *= SEARCH_MARGIN * 2.0 ** min(prior.losses.max(), 4)
            share = min(needed / scenario.slots(0), _MOST_SENSING * network.eta_cap)
            if (eta := min(eta, network.eta_cap - share)) != self.eta:
                expected = self._expected(prior, eta)
        return Plan(eta=eta, sent=self._sent(psi_factor, eta), expected=expected)

    def update(
        self, prior: Knowledge, plan: Plan, echoes: Observation | None, pilots: Array | None
    ) -> Knowledge:
        network, track = self.network, self._predicted(prior, plan.eta)
        losses, doubt, swap = prior.losses, 0.0, 0.0
        found = np.full(len(losses), not (network.hears_echoes or network.follows_pilots))
        confirmed = None  # The track without the fixes that are in doubt, if there are any.
        # The pilots come first, since they carry the users' identities.
        for source in ("pilots",) * network.follows_pilots + ("echoes",) * (echoes is not None):
            expected = network.tracked(_doubted(track, losses * ~found))
            if source == "pilots":
                fix = self._pilot_fix(plan.eta, expected, pilots)
            else:
                assert echoes is not None
                named = plan.expected if self._exact(prior) and not found.all() else expected
                echoes = replace(self._gated(echoes, expected), suspected=prior.suspected)
                fix, doubt, swap = self._echo_fix(echoes, named)
            fix = replace(fix, valid=fix.valid & self._plausible(fix, expected))
            if voids(doubt, network.scheme.belief_outage or BALL_OUTAGE):
                narrow = replace(fix, valid=fix.valid & ~self._wide(expected))
                confirmed = network.updated(track, narrow)
            track = network.updated(track, fix)
            found |= fix.valid
        # One miss may be chance, so the beams coast along the track for that block.
        location = network.tracked(_doubted(track, losses * ~found))
        swapped = max(swap, prior.swapped)
        sure = found | ((losses == 0) & (prior.blocks > 0))
        return replace(
            prior,
            location=replace(location, sure=sure, doubt=min(doubt + swapped, 1)),
            track=confirmed or track,
            blocks=prior.blocks + 1,
            eta=plan.eta,
            losses=(losses + 1) * ~found,
            swapped=prior.swapped if confirmed else swapped,
            suspected=(*prior.suspected, location.positions)[-_SUSPECTED:] if confirmed else (),
        )

    def first_search(self, echoes: Observation, prior: Knowledge) -> Observation:
        return self._gated(echoes, self.network.tracked(self._predicted(prior, self.eta)))

    @property
    def _planned_for_search(self) -> bool:
        """Whether a trial's only block keeps the η on which the design's promise rests."""
        network = self.network
        if network.blocks > 1:
            return False
        enough = network.sensing_slots(self.eta) >= self.radar.locating_slots * (1 - 1e-6)
        return bool(network.pilots or (enough and network.scenario.prior_m))

    def _predicted(self, prior: Knowledge, eta: float) -> Track:
        """The filter's track when the data of a block with this `eta` starts."""
        track = prior.track
        assert track is not None
        seconds = (1 + prior.eta - eta) * self.network.scenario.block_s
        return self.network.predicted(track, seconds) if prior.blocks else track

    def _exact(self, prior: Knowledge) -> bool:
        return not (prior.blocks or self.network.scenario.prior_m)

    def _expected(self, prior: Knowledge, eta: float) -> Location:
        """Where to aim."""
        if self._exact(prior):
            return prior.location
        return self.network.tracked(_doubted(self._predicted(prior, eta), prior.losses))

    def _wide(self, expected: Location) -> Array:
        """(K,): who may be on another lobe. Doubt within its own body does not count."""
        body = (_ON_BODY * self.network.impairments.body_m) ** 2 * np.eye(expected.coordinates)
        spanned = beams_spanned(expected.geometry, expected.positions, expected.blocks - body)
        return spanned > _ONE_LOBE

    def _probe(self, scenario: Scenario, expected: Location, wide: bool) -> Probe:
        """A `Probe` of the user's is sent as it is. The optimal one needs well-known points."""
        probe, body_m = self.network.probe, self.network.impairments.body_m
        if isinstance(probe, Probe):
            return probe
        if probe == "isotropic" or (probe == "optimal" and not (wide or body_m)):
            try:
                return named_probe(scenario, probe)
            except (InputError, DesignError):  # Predictions may coincide, as true users cannot.
                pass
        return covering_probe(scenario.geometry, expected.positions, expected.blocks, body_m)

    def _gated(self, echoes: Observation, expected: Location) -> Observation:
        """With a search that keeps to where the users are `expected`."""
        network, known = self.network, expected.coordinates < expected.geometry.dimensions
        return replace(
            self._declared(echoes),
            area_m=_area(network, expected),
            heights=np.sort(expected.positions[:, 2]) if known else None,
            expected=None if self._wide(expected).any() else expected.positions.copy(),
            gates=gates_round(expected.positions, expected.blocks, network.scenario.block_s),
            gate_heights=expected.positions[:, 2].copy() if known else None,
        )

    def _echo_fix(self, echoes: Observation, named: Location) -> tuple[Fix, float, float]:
        """For the users of `named`, with the chances of a wrong lobe and of a swap of two users."""
        network, size = self.network, named.coordinates
        positions, swap = self._estimates(echoes, named), 0.0
        fix = self._fix(echoes, positions, size)
        if network.trusts_echoes and echoes.expected is None:
            parts = fix.positions, fix.spread, named.positions[:, :size], named.blocks
            swap = swap_chance(*(part[fix.valid] for part in parts))
        return fix, self._lobe_doubt(echoes, positions), swap

    def _pilot_fix(self, eta: float, expected: Location, pilots: Array | None) -> Fix:
        network, offset_m = self.network, self.network.pilots_offset_m
        seen = replace(network.measurements(eta, expected, pilots), area_m=_area(network, expected))
        spread = expected.blocks + offset_m**2 * np.eye(expected.coordinates)
        gates = gates_round(expected.positions, spread, network.scenario.block_s)
        fitter = replace(pilot_fitter(seen), gates=gates)
        fit = fitter.near(expected.positions)
        wide = beams_spanned(expected.geometry, expected.positions, spread) > _ONE_LOBE
        if len(sought := np.flatnonzero(wide | (network.csi.fits_pilots & ~fit.as_declared))):
            fit = fit.or_better(sought, fitter.of(sought).search(fitter.heights))
        return pilot_fix(fitter, fitter.polished(fit), offset_m=offset_m)

    def _costs(self, distances: Array, expected: Location) -> Array:
        """The prior's own, up to its gate. Beyond that a stray estimate is as bad for any user."""
        variances = np.linalg.eigvalsh(expected.blocks)[:, -1:] + 1e-12
        likely = np.minimum(distances**2 / variances, gate_threshold(expected.coordinates))
        return likely + np.sqrt(distances)

    def _plausible(self, fix: Fix, expected: Location) -> Array:
        size = expected.coordinates
        jump = (fix.positions - expected.positions[:, :size])[..., None]
        weights = np.linalg.pinv(expected.blocks + fix.spread, hermitian=True)
        inside = (jump.swapaxes(1, 2) @ weights @ jump)[:, 0, 0] < gate_threshold(size)
        reach = MANOEUVRE_MPS * self.network.scenario.block_s
        return inside | (np.linalg.norm(jump[..., 0], axis=1) < reach)


def policy_of(
    network: Network, radar: Radar, eta: float, estimator: Estimator, snapshots: int | None
) -> Policy:
    """The `network`'s way through a trial."""
    kind = Follower if network.follows else SingleBlock
    return kind(network=network, radar=radar, eta=eta, estimator=estimator, snapshots=snapshots)


def first_track(network: Network) -> Track:
    """The filter's prior. An exact one is withheld, and the users may be anywhere in the area.

    Bodies that are sought by their echoes are known to the nearest metre, as in an isolated block.
    """
    if network.scenario.prior_m:
        return _said_track(network.scenario)
    anywhere = network.unlocated()
    if network.impairments.body_m and network.hears_echoes:
        rounding = 0 * anywhere.blocks + np.eye(anywhere.coordinates) / 12
        return _track_at(network.scenario.user_positions.round(), rounding)
    return _track_at(anywhere.positions, anywhere.blocks)


def _said_track(scenario: Scenario) -> Track:
    """Each user within `prior_m` of `scenario.users`."""
    places, spread = scenario.user_positions, scenario.prior_m**2 * np.eye(scenario.coordinates)
    return _track_at(places, np.tile(spread, (len(places), 1, 1)))


def _track_at(positions: Array, spread: Array) -> Track:
    """Users at `positions` (K, D) with the covariances `spread` (K, Q, Q), of unknown heading."""
    size = spread.shape[1]
    covariance = np.pad(spread, ((0, 0), (0, size), (0, size)))
    return Track(positions=positions[:, :size], velocities=None, covariance=covariance)


def _doubted(track: Track, losses: Array) -> Track:
    """The `track`, wider for the users that have been lost for `losses` (K,) blocks."""
    doubt = (losses > 0) * np.minimum(
        _FIRST_DOUBT_M * 2.0 ** np.minimum(losses - 1, 20), _MOST_DOUBT_M
    )
    covariance = track.covariance.copy()
    covariance[:, :2, :2] += doubt[:, None, None] ** 2 * np.eye(2)
    return replace(track, covariance=covariance)


def _area(network: Network, expected: Location) -> Array:
    """`scenario.area_m`, with what it lacks filled in round the APs and the prior."""
    scenario, reach = network.scenario, np.zeros_like(expected.positions)
    reach[:, : expected.coordinates] = _REACH * np.sqrt(np.einsum("kii->ki", expected.blocks))
    first = scenario.search_area.reshape(2, -1)
    if not scenario.prior_m:  # A user that was never heard is in the first area, and not beyond.
        reach = np.minimum(reach, np.ptp(first, axis=0) / 2)
    reach[:, :2] = np.maximum(reach[:, :2] - 5, 0)  # The area has such a margin anyway.
    reach[:, 2:] = np.clip(reach[:, 2:] - 1, 0, 3)
    corners = np.vstack([expected.positions - reach, expected.positions + reach])
    areas = np.vstack([first, scenario.with_users(corners).search_area.reshape(2, -1)])
    low, high = areas.min(axis=0), areas.max(axis=0)
    if scenario.prior_m:  # Each new area costs a new grid, so sides that are not given are rounded.
        given = 0 if scenario.area_m is None else np.size(scenario.area_m) // 2
        steps = np.array(_AREA_STEPS_M[given : len(low)])
        low[given:], high[given:] = low[given:] // steps * steps, -(-high[given:] // steps) * steps
    return np.concatenate([low, high])
