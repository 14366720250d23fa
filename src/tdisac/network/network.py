"""From measurements to beams and a promise."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tdisac.arrays import Array, check_beams
from tdisac.beamforming.downlink import Beams, Downlink
from tdisac.belief.base import Belief
from tdisac.belief.csi import Csi
from tdisac.belief.located import fitted_location
from tdisac.belief.measurements import Location, Measurements
from tdisac.belief.pilot_plan import PilotPlan
from tdisac.errors import DesignError, InputError
from tdisac.model.budget import Budget
from tdisac.model.impairments import Impairments
from tdisac.model.scenario import Scenario
from tdisac.schemes.base import Scheme, checked, lent
from tdisac.solvers.solver import Solver


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """The APs, with what they are told and the methods that they use.

    Attributes:
        scenario: As the network knows it: its users are where the prior puts them, and it has no
            true channels.
        impairments: Their sizes, as declared.
        chosen_pilot_slots: For a source that leaves the length of its pilots open.
    """

    scenario: Scenario
    budget: Budget
    scheme: Scheme
    solver: Solver
    csi: Csi
    impairments: Impairments
    chosen_pilot_slots: float | None = None

    @cached_property
    def pilots(self) -> PilotPlan | None:
        """The source's."""
        plan, slots = self.csi.pilot_plan(self.scenario), self.chosen_pilot_slots
        return plan.lasting(slots) if plan and slots else plan

    @property
    def senses(self) -> bool:
        """Whether there is a sensing phase: the source needs one, or the threshold asks for it."""
        return self.csi.reads_echoes or self.budget.crlb_th is not None

    @property
    def pilot_slots(self) -> float:
        """They come out of the share 1 − η."""
        return self.pilots.slots if self.pilots else 0.0

    @property
    def eta_cap(self) -> float:
        """The η that leaves no time for sensing."""
        return 1 - self.pilot_slots / self.scenario.slots(0)

    def sensing_slots(self, eta: float) -> float:
        """τ, not rounded."""
        return max(self.scenario.slots(eta) - self.pilot_slots, 1e-100) if self.senses else 0.0

    def instants(self, eta: float) -> Array:
        """(T,) in s, at which the data phase is judged."""
        return self.impairments.instants(eta * self.scenario.block_s)

    def location(self, positions: Array, covariance: Array, bias: Array | float = 0.0) -> Location:
        """Users at `positions` (K, D), with errors of this `covariance` and `bias` (QK, QK)."""
        return Location(
            geometry=self.scenario.geometry,
            positions=positions,
            covariance=covariance,
            seed=self.scenario.seed,
            bias=bias,
        )

    def unlocated(self) -> Location:
        """With no echoes: anywhere in the area, at any heights that are known."""
        scenario, size = self.scenario, self.scenario.coordinates
        corners, positions = scenario.search_area.reshape(2, -1)[:, :size], scenario.user_positions
        positions[:, :size] = corners.mean(axis=0)
        variances = np.ptp(corners, axis=0) ** 2 / 12
        return self.location(positions, np.diag(np.tile(variances, len(positions))))

    def measurements(self, eta: float, location: Location, pilots: Array | None) -> Measurements:
        """The source's input, which it may write to."""
        return Measurements(
            location=replace(location, positions=location.positions.copy()),
            impairments=self.impairments,
            times_s=self.instants(eta),
            pilots=pilots,
            pilot_noise=self.pilots.noise if self.pilots else 0.0,
            area_m=self.scenario.search_area,
        )

    def located(self, seen: Measurements, *, near: bool = False) -> Measurements:
        """`seen`, with the location that its pilots give if the source asks for that."""
        if not self.csi.fits_pilots:
            return seen
        return replace(seen, location=fitted_location(seen, near=near))

    def link(self, seen: Measurements) -> Downlink:
        """The beamforming problem that follows from what the network has `seen`."""
        scenario, belief = self.scenario, self._checked(self.csi.believe(seen))
        return Downlink(
            channels=np.copy(belief.mean),
            error_radius=self.csi.error_balls.radius(belief, seen.location, scenario.error_slope),
            noise_w=scenario.noise_w,
            p_max_w=self.budget.p_max_w,
            solver=self.solver,
            location=seen.location,
            belief=belief,
        )

    def beams(self, link: Downlink) -> Beams:
        """The scheme's answer, with its shape and power checked."""
        return checked(self.scheme, link, self.scheme.beamform(lent(link)))

    def _checked(self, belief: object) -> Belief:
        name = f"{self.csi.name}.believe"
        if not isinstance(belief, Belief):
            raise DesignError(f"{name} gave a {type(belief).__name__}: return a tdisac.Belief.")
        try:
            check_beams(f"The mean from {name}", belief.mean, self.scenario.channel_shape)
        except InputError as error:
            raise DesignError(str(error)) from None
        return belief
