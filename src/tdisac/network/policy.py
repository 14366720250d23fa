"""What the network decides before a block, and what it learns from the block's measurements."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linear_sum_assignment

from tdisac.arrays import Array
from tdisac.belief.fixes import echo_fix
from tdisac.belief.measurements import Location
from tdisac.belief.tracks import Fix, Track
from tdisac.errors import DesignError
from tdisac.estimation.base import Estimator
from tdisac.estimation.findings import finding_at
from tdisac.estimation.gates import gates_for_bodies
from tdisac.network.network import Network
from tdisac.network.radar import Radar
from tdisac.sensing.bias import stray_share
from tdisac.sensing.echoes import Observation, waveforms


@dataclass(frozen=True, eq=False, kw_only=True)
class Knowledge:
    """What the network carries from block to block.

    Attributes:
        location: Of the users, when the last data phase started.
        track: The filter's, if it follows them.
        blocks: How many have passed.
        eta: Of the last one.
        losses: (K,), for how many blocks in a row each user has not been found.
        swapped: The chance that two users' tracks were each other's from their start.
        suspected: As in `Observation`.
        memories: What the scheme keeps for each instant of the data phase.
    """

    location: Location
    track: Track | None = None
    blocks: int = 0
    eta: float = 0.0
    losses: Array
    swapped: float = 0.0
    suspected: tuple[Array, ...] = ()
    memories: dict[int, dict[str, Any]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """What is settled before a block starts.

    Attributes:
        eta: Its share for data.
        sent: (M, N, L), the probing waveforms; None if no echo is read.
        expected: Where the users should be when its data starts.
    """

    eta: float
    sent: Array | None
    expected: Location


@dataclass(frozen=True, eq=False, kw_only=True)
class Policy(ABC):
    """A design put to work, with its probe `radar` and its `eta`."""

    network: Network
    radar: Radar
    eta: float
    estimator: Estimator
    snapshots: int | None

    @abstractmethod
    def started_at(self, positions: Array) -> tuple["Policy", Knowledge]:
        """The policy and its first prior, in a trial whose users are said to be at `positions`."""

    @abstractmethod
    def plan(self, prior: Knowledge) -> Plan:
        """From the `prior` alone."""

    @abstractmethod
    def update(
        self, prior: Knowledge, plan: Plan, echoes: Observation | None, pilots: Array | None
    ) -> Knowledge:
        """The posterior."""

    @abstractmethod
    def first_search(self, echoes: Observation, prior: Knowledge) -> Observation:
        """The `echoes` of a trial's first block, with all that the estimator is told."""

    def _sent(self, psi_factor: Array, eta: float) -> Array:
        samples = self.network.scenario.samples(self.network.sensing_slots(eta))
        return waveforms(psi_factor, samples, self.snapshots)

    def _costs(self, distances: Array, expected: Location) -> Array:
        """(K, K), of giving each user each estimate. The root lets one stray move no others."""
        return np.sqrt(distances)

    def _declared(self, echoes: Observation) -> Observation:
        """With the sizes of what is known to disturb them."""
        declared = self.network.impairments
        share = stray_share(declared, self.network.radio)
        return replace(echoes, calibration_share=share, body_m=declared.body_m)

    def _fix(self, echoes: Observation, positions: Array, size: int) -> Fix:
        """The `positions` (K, D), with the errors that the `echoes` show in `size` coordinates."""
        network, noise_w = self.network, self.network.echo_scenario.noise_w
        return echo_fix(echoes, positions, size, noise_w, network.impairments, network.radio)

    def _lobe_doubt(self, echoes: Observation, positions: Array) -> float:
        """The chance that a body is not at its estimate, if the beams rest on that."""
        doubtful = echoes.body_m and self.network.trusts_echoes
        return float(finding_at(echoes, positions).doubts.sum()) if doubtful else 0.0

    def _estimates(self, echoes: Observation, expected: Location) -> Array:
        """(K, D). Each estimate goes to the user that is expected nearest, at its known height."""
        found, shape = self.estimator.locate(echoes), expected.positions.shape
        found, size = np.asarray(found, float), expected.coordinates
        if found.shape not in (shape, (shape[0], size)) or not np.isfinite(found).all():
            raise DesignError(
                f"{type(self.estimator).__name__}.locate gave shape {found.shape}: return finite "
                f"positions of shape {shape}."
            )
        distances = np.linalg.norm(expected.positions[:, None, : found.shape[1]] - found, axis=2)
        found = found[linear_sum_assignment(self._costs(distances, expected))[1]]
        return np.hstack([found[:, :size], expected.positions[:, size:]])


class SingleBlock(Policy):
    """The paper's single block. Its prior is exact, and sets the probe's aim, the users' identities
    and the CRLB. The positions themselves come from the block's measurements alone.

    A body blurs the small differences that tell a user from its grating lobes. The prior then also
    gives the estimator each user's place to the nearest metre, as a gate. A body's echoes fade, so
    its error is taken from the block's own echoes.
    """

    def started_at(self, positions: Array) -> tuple[Policy, Knowledge]:
        location = self.network.location(positions, np.zeros_like(self.radar.bias))
        return self, Knowledge(location=location, losses=np.zeros(len(positions), int))

    def plan(self, prior: Knowledge) -> Plan:
        sent = self._sent(self.radar.psi_factor, self.eta) if self.network.hears_echoes else None
        return Plan(eta=self.eta, sent=sent, expected=prior.location)

    def update(
        self, prior: Knowledge, plan: Plan, echoes: Observation | None, pilots: Array | None
    ) -> Knowledge:
        network, location = self.network, self.network.unlocated()
        if echoes is not None:
            echoes = self.first_search(echoes, prior)
            positions = self._estimates(echoes, plan.expected)
            if echoes.body_m:
                fix = self._fix(echoes, positions, plan.expected.coordinates)
                location = network.location(positions, block_diag(*fix.spread))
                location = replace(location, doubt=self._lobe_doubt(echoes, positions))
            else:
                location = network.echoed(positions, self.radar, plan.eta)
        location = network.located(network.measurements(plan.eta, location, pilots)).location
        return replace(prior, location=location, blocks=1, eta=plan.eta)

    def first_search(self, echoes: Observation, prior: Knowledge) -> Observation:
        said, size = prior.location.positions, prior.location.coordinates
        if body_m := self.network.impairments.body_m:
            heights = None if echoes.heights is None else said[:, 2]
            gates = gates_for_bodies(said[:, :size], body_m)
            echoes = replace(echoes, gates=gates, gate_heights=heights)
        return self._declared(echoes)
