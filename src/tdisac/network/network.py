"""From measurements to beams and a promise."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tdisac.arrays import Array, check_beams
from tdisac.beamforming.downlink import Downlink
from tdisac.belief.base import Belief
from tdisac.belief.csi import Csi
from tdisac.belief.located import fitted_location
from tdisac.belief.measurements import Location, Measurements
from tdisac.belief.pilot_plan import PilotPlan
from tdisac.belief.tracks import Filter, Fix, Track
from tdisac.errors import DesignError, InputError, bad_value
from tdisac.model.budget import Budget
from tdisac.model.channels import channels_at
from tdisac.model.impairments import Impairments
from tdisac.model.radio import Radio, with_leakage
from tdisac.model.scenario import Scenario
from tdisac.network.radar import Radar
from tdisac.network.service import Service
from tdisac.schemes.base import Scheme, checked, copied
from tdisac.sensing.covariance import Probe
from tdisac.solvers.solver import Solver


def has_sensing_phase(csi: Csi, crlb_th: float | None) -> bool:
    """Whether the source needs one, or the threshold asks for it."""
    return csi.reads_echoes or crlb_th is not None


def follows_users(blocks: int, prior_m: float, *, spread: bool = False) -> bool:
    """Whether the network has to find and follow the users itself, from a prior.

    Trials that are `spread` along the paths each have a prior of their own.
    """
    return blocks > 1 or prior_m > 0 or spread


def planned_pilots(csi: Csi, scenario: Scenario, radio: Radio) -> PilotPlan | None:
    """The source's pilots on this `radio`. It refuses those that leave no time, with the guard."""
    plan = csi.pilot_plan(scenario)
    plan = plan and plan.on(radio, scenario)
    pilots_s = (plan.slots if plan else 0) * scenario.slot_s
    if radio.guard_s + pilots_s < scenario.block_s:
        return plan
    if pilots_s >= scenario.block_s:
        raise InputError(
            f"radio.subband_hz={radio.subband_hz}: the pilots for so many sub-bands take "
            f"{pilots_s:g} s; widen them, or use a scenario.block_s above {scenario.block_s:g}."
        )
    with_pilots = f"with {pilots_s:g} s of pilots, " * bool(pilots_s)
    remedy = f"use less than {scenario.block_s - pilots_s:g}, or a longer scenario.block_s"
    cause = f"{with_pilots}it leaves nothing of a block of {scenario.block_s:g} s"
    raise bad_value("radio.guard_s", radio.guard_s, f"{cause}; {remedy}")


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """The APs, with what they are told and the methods that they use.

    Attributes:
        scenario: As the network knows it: its users are where the prior puts them, and it has no
            true channels and no trajectories.
        probe: A name, or a `Probe` that is sent as it is.
        blocks: In a trial.
        follows: Whether it has to find and follow the users itself.
        moving: Whether the users move, so that a data phase is judged at several instants.
        impairments: Their sizes, as declared.
        chosen_pilot_slots: For a source that leaves the length of its pilots open.
    """

    scenario: Scenario
    budget: Budget
    scheme: Scheme
    solver: Solver
    probe: Probe | str
    csi: Csi
    filter: Filter
    blocks: int
    follows: bool
    moving: bool
    impairments: Impairments
    radio: Radio
    chosen_pilot_slots: float | None = None

    @cached_property
    def pilots(self) -> PilotPlan | None:
        """The source's."""
        plan, slots = planned_pilots(self.csi, self.scenario, self.radio), self.chosen_pilot_slots
        return plan.lasting(slots) if plan and slots else plan

    @cached_property
    def echo_scenario(self) -> Scenario:
        """The `scenario`, with the noise that its echoes have."""
        return with_leakage(self.radio, self.scenario, self.budget.p_s_w)

    @property
    def senses(self) -> bool:
        """Whether there is a sensing phase."""
        return has_sensing_phase(self.csi, self.budget.crlb_th)

    @property
    def hears_echoes(self) -> bool:
        """Whether it locates the users by their echoes, for the source or for the threshold."""
        return self.senses and not self.csi.fits_pilots

    @property
    def trusts_echoes(self) -> bool:
        """Whether its beams rest on the echoes, with no pilots to name and check the users."""
        return self.csi.reads_echoes and self.hears_echoes and not self.pilots

    @property
    def follows_pilots(self) -> bool:
        """Whether a fit to the pilots feeds the filter, as it does if the source uses positions."""
        return bool(self.pilots) and (self.csi.fits_pilots or self.csi.reads_echoes)

    @property
    def pilots_offset_m(self) -> float:
        """From the antennas to the points that are followed, in each coordinate."""
        return 0.0 if self.csi.fits_pilots else self.impairments.antenna_offset_m

    @property
    def pilot_slots(self) -> float:
        """They come out of the share 1 − η."""
        return self.pilots.slots if self.pilots else 0.0

    @property
    def guard_slots(self) -> float:
        """So does the radio's guard time."""
        return self.radio.guard_s / self.scenario.slot_s

    @property
    def eta_cap(self) -> float:
        """The η that leaves no time for sensing."""
        return 1 - (self.pilot_slots + self.guard_slots) / self.scenario.slots(0)

    def sensing_slots(self, eta: float) -> float:
        """τ, not rounded."""
        left = self.scenario.slots(eta) - self.pilot_slots - self.guard_slots
        return max(left, 1e-100) if self.senses else 0.0

    def instants(self, eta: float) -> Array:
        """(T,) in s after the measurements, at which the data phase is judged."""
        data_s = eta * self.scenario.block_s
        return self.radio.delay_s + self.impairments.instants(data_s, moving=self.moving)

    def location(self, positions: Array, covariance: Array, bias: Array | float = 0.0) -> Location:
        """Users at `positions` (K, D), with errors of this `covariance` and `bias` (QK, QK)."""
        return Location(
            geometry=self.scenario.geometry,
            positions=positions,
            covariance=covariance,
            seed=self.scenario.seed,
            bias=bias,
        )

    def echoed(self, positions: Array, radar: Radar, eta: float) -> Location:
        """Users at `positions` (K, D), with the errors that the `radar` expects at this `eta`."""
        slots = self.sensing_slots(eta)
        location = self.location(positions, radar.slot_crlb / slots, radar.errors(slots).joint)
        return replace(location, glint=radar.glint.after(slots)) if radar.glint else location

    def unlocated(self) -> Location:
        """With no echoes: anywhere in the area, at any heights that are known."""
        scenario, size = self.scenario, self.scenario.coordinates
        corners, positions = scenario.search_area.reshape(2, -1)[:, :size], scenario.user_positions
        positions[:, :size] = corners.mean(axis=0)
        variances = np.ptp(corners, axis=0) ** 2 / 12
        return self.location(positions, np.diag(np.tile(variances, len(positions))))

    def tracked(self, track: Track) -> Location:
        """The users where `track` has them, at any heights that are known."""
        location = self.location(self.scenario.user_positions, np.zeros((0, 0)))
        return replace(location, of_antennas=self.csi.fits_pilots).along(track)

    def predicted(self, track: Track, seconds: float) -> Track:
        """The filter's prediction, checked."""
        return self._checked_track(
            "predict", track, self.filter.predict(track, seconds, self.impairments)
        )

    def updated(self, track: Track, fix: Fix) -> Track:
        """The filter's update, checked."""
        return self._checked_track("update", track, self.filter.update(track, fix))

    def exact_pilots(self, positions: Array) -> Array | None:
        """(K, M, N): the source's pilots, with no noise, from antennas at `positions` (K, D)."""
        if not self.pilots:
            return None
        return self.pilots.received(
            self.scenario.geometry, channels_at(self.scenario.geometry, positions)
        )

    def measurements(
        self, eta: float, location: Location, pilots: Array | None, age_s: float = 0.0
    ) -> Measurements:
        """The source's input, which it may write to."""
        return Measurements(
            location=replace(location, positions=location.positions.copy()),
            impairments=self.impairments,
            times_s=self.instants(eta),
            pilots=pilots,
            pilot_noise=self.pilots.noise if self.pilots else 0.0,
            area_m=self.scenario.search_area,
            age_s=age_s,
            noise_floor=self.scenario.noise_w / self.budget.p_max_w,
            radio=self.radio,
        )

    def located(self, seen: Measurements, *, near: bool = False) -> Measurements:
        """`seen`, with the location that its pilots give if the source asks for that."""
        if not self.csi.fits_pilots:
            return seen
        return replace(seen, location=fitted_location(seen, near=near))

    def link(self, seen: Measurements) -> Downlink:
        """The beamforming problem that follows from what the network has `seen`."""
        return self._link(self._checked(self.csi.believe(seen)), seen.location)

    def serve(
        self,
        seen: Measurements,
        *,
        memories: dict[int, dict[Any, Any]] | None = None,
    ) -> Service:
        """The scheme's beams, for each instant if the belief follows a track.

        `memories` pass from block to block.
        """
        belief, location = self._checked(self.csi.believe(seen)), seen.location
        parts = {
            i: (part, location.later(time_s, self.impairments))
            for i, (time_s, part) in enumerate(belief.instants(), 1)
        }
        memories = {} if parts and memories is None else memories
        steps, answers, neighbour = [], [], None
        # The last instant is the hardest to serve, so the others can start from its answer.
        for i, part in reversed((parts or {0: (belief, location)}).items()):
            memory = None if memories is None else memories.setdefault(i, {})
            steps.append(replace(self._link(*part), memory=memory, next_memory=neighbour))
            answers.append(checked(self.scheme, steps[-1], self.scheme.beamform(copied(steps[-1]))))
            neighbour = memory
        return Service(belief, tuple(steps[::-1]), tuple(answers[::-1]))

    def _link(self, belief: Belief, location: Location) -> Downlink:
        return Downlink(
            channels=np.copy(belief.mean),
            error_radius=self.csi.error_balls.radius(belief, location, self.scenario.error_slope),
            noise_w=self.scenario.noise_w,
            p_max_w=self.budget.p_max_w,
            radio=self.radio,
            solver=self.solver,
            location=location,
            belief=belief,
        )

    def _checked_track(self, method: str, before: Track, track: object) -> Track:
        if isinstance(track, Track):
            velocities = track.positions if track.velocities is None else track.velocities
            pairs = zip(
                (track.positions, velocities, track.covariance),
                (before.positions, before.positions, before.covariance),
                strict=True,
            )
            if all(np.shape(x) == y.shape and np.isfinite(x).all() for x, y in pairs):
                return track
        raise DesignError(
            f"{type(self.filter).__name__}.{method} gave no usable track: return a tdisac.Track "
            f"with finite positions of shape {before.positions.shape}, velocities of that shape or "
            f"None, and a covariance of shape {before.covariance.shape}."
        )

    def _checked(self, belief: object) -> Belief:
        name = f"{self.csi.name}.believe"
        if not isinstance(belief, Belief):
            raise DesignError(f"{name} gave a {type(belief).__name__}: return a tdisac.Belief.")
        try:
            check_beams(f"The mean from {name}", belief.mean, self.scenario.channel_shape)
        except InputError as error:
            raise DesignError(str(error)) from None
        return belief
