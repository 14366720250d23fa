"""What the network decides before a block, and what it learns from the block's echoes."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from tdisac.arrays import Array
from tdisac.belief.measurements import Location
from tdisac.errors import DesignError
from tdisac.estimation.base import Estimator
from tdisac.network.network import Network
from tdisac.network.radar import Radar
from tdisac.sensing.echoes import Observation, waveforms


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """What is settled before a block starts: η, the probe, and its waveforms `sent` (M, N, L).

    Those are None if the echoes go unused.
    """

    eta: float
    radar: Radar
    sent: Array | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Policy:
    """A design put to work. Its prior is the design's own: the users are at `scenario.users`."""

    network: Network
    radar: Radar
    eta: float
    estimator: Estimator
    snapshots: int | None

    def first_prior(self) -> Location:
        """What the network knows before the first block."""
        positions = self.network.scenario.user_positions
        return self.network.location(positions, np.zeros_like(self.radar.slot_crlb))

    def plan(self, prior: Location) -> Plan:
        """From the `prior` alone."""
        network, sent = self.network, None
        if network.senses and not network.csi.fits_pilots:
            samples = network.scenario.samples(network.sensing_slots(self.eta))
            sent = waveforms(self.radar.psi_factor, samples, self.snapshots)
        return Plan(eta=self.eta, radar=self.radar, sent=sent)

    def update(self, prior: Location, plan: Plan, observation: Observation | None) -> Location:
        """The posterior. Each estimate goes to the user whose prior is nearest."""
        if observation is None:
            return self.network.unlocated()
        share = self.network.impairments.calibration_share
        observation = replace(observation, calibration_share=share)
        found = _located(self.estimator, observation, prior)
        distances = np.linalg.norm(prior.positions[:, None, : found.shape[1]] - found, axis=2)
        found, size = found[linear_sum_assignment(np.sqrt(distances))[1]], prior.coordinates
        positions = np.hstack([found[:, :size], prior.positions[:, size:]])
        covariance = plan.radar.slot_crlb / self.network.sensing_slots(plan.eta)
        return self.network.location(positions, covariance, plan.radar.bias)


def _located(estimator: Estimator, observation: Observation, prior: Location) -> Array:
    shape, found = prior.positions.shape, np.asarray(estimator.locate(observation), float)
    if found.shape not in (shape, (shape[0], prior.coordinates)) or not np.isfinite(found).all():
        raise DesignError(
            f"{type(estimator).__name__}.locate gave shape {found.shape}: return finite positions "
            f"of shape {shape}."
        )
    return found
