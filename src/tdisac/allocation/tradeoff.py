"""How η trades sensing accuracy against communication time, for one scheme."""

import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tdisac.beamforming.downlink import Beams, Downlink, efficiency
from tdisac.belief.measurements import Measurements
from tdisac.errors import InfeasibleError
from tdisac.model.scenario import Scenario, with_block
from tdisac.network.network import Network
from tdisac.network.promises import Promise, own_promise, worst_case
from tdisac.network.radar import Radar
from tdisac.network.service import Service
from tdisac.network.steady import steady_location
from tdisac.schemes.base import Scheme, makes_own_promise
from tdisac.sensing.reach import more_sensing
from tdisac.solvers import progress

_LEAST_SENSING = 1e-9  # With no threshold, the share of the block that keeps the CRLB finite.


@dataclass(frozen=True, eq=False)
class Candidate:
    """A scheme's beams at one η, the SINR that they promise, and the time taken.

    `beams` holds verified figures only. `service` has what the scheme said, for its `refine`.
    `promise` is None unless `sinr` is a promise of the scheme's own. A quantile is a rough one.
    """

    eta: float
    beams: Beams
    sinr: float
    seconds: float
    service: Service
    promise: Promise | None

    @property
    def efficiency(self) -> float:
        """In bit/s/Hz."""
        return efficiency(self.eta, self.sinr)

    @property
    def capped(self) -> bool:
        """Whether a higher SINR would carry no more."""
        return self.sinr >= self.service.steps[0].radio.max_sinr * (1 - 1e-9)


@dataclass(frozen=True, eq=False)
class Tradeoff:
    """A network whose probe is fixed, and whose η is still open.

    If it follows its users, the scheme keeps `memories` from one design of a search to the next, as
    it does from block to block.
    """

    network: Network
    radar: Radar
    memories: dict[Any, Any] = field(default_factory=dict, repr=False)

    @property
    def scenario(self) -> Scenario:
        """The network's."""
        return self.network.scenario

    @property
    def scheme(self) -> Scheme:
        """The network's."""
        return self.network.scheme

    @property
    def papers_balls(self) -> bool:
        """Whether the error balls are the paper's, which grow as the CRLB's root."""
        return self.network.csi.error_balls.follow_crlb

    @property
    def kept_memories(self) -> dict[int, dict[Any, Any]] | None:
        """The `memories` for this source and this block; None for an isolated block."""
        kind = self.network.csi.name, self.scenario.block_s
        return self.memories.setdefault(kind, {}) if self.network.follows else None

    def crlb(self, eta: float) -> float:
        """CRLB̄/τ, in m²."""
        return self.radar.crlb_bar / (self.network.sensing_slots(eta) or 1)

    def with_pilot_slots(self, slots: float | None) -> "Tradeoff":
        """For a source that leaves their length open. None opens it again."""
        return replace(self, network=replace(self.network, chosen_pilot_slots=slots))

    def with_block(self, block_s: float) -> "Tradeoff":
        """For a block of this length in s. The probe stays the same."""
        if block_s == self.scenario.block_s:
            return self
        return replace(
            self, network=replace(self.network, scenario=with_block(self.scenario, block_s))
        )

    def eta_for(self, sensing_slots: float) -> float:
        """The η that leaves these `sensing_slots`, or η̄ if that leaves no fewer."""
        eta = self.network.eta_cap - sensing_slots / self.scenario.slots(0)
        return eta if eta < self.eta_max - 2 * _LEAST_SENSING else self.eta_max

    def relative_error(self, eta: float) -> float:
        """ε/‖h‖ = α_e·√CRLB, the same on every link: the paper's (4)."""
        return float(self.scenario.error_slope * np.sqrt(self.crlb(eta)))

    @property
    def eta_max(self) -> float:
        """η̄, at which the CRLB meets its threshold: the paper's (17)."""
        threshold = self.network.budget.crlb_th
        if threshold is None:
            return self.network.eta_cap * (1 - _LEAST_SENSING * self.network.senses)
        eta = self.network.eta_cap * (1 - self.crlb(0) / threshold)
        # Round down: near 1, the last digit of η̄ is a large share of 1 − η̄.
        return float(np.nextafter(eta, -np.inf)) - 4e-16 * (self.network.eta_cap < 1)

    @property
    def required_slots(self) -> float:
        """The sensing that η̄ leaves."""
        return self.network.sensing_slots(self.eta_max)

    @property
    def eta_blind(self) -> float:
        """The η from which the paper's balls hold the zero channel; 1 if they do not count."""
        worst_case = self.papers_balls and not makes_own_promise(self.scheme)
        return self.network.eta_cap * (1 - self.relative_error(0) ** 2) if worst_case else 1.0

    @property
    def eta_useful(self) -> float:
        """The largest η worth trying."""
        return min(self.eta_max, self.eta_blind)

    @property
    def eta_located(self) -> float:
        """The largest η at which every echo stands clear of the noise, whatever the CRLB."""
        return self.network.eta_cap - self.radar.locating_slots / self.scenario.slots(0)

    def finds_users(self, eta: float) -> bool:
        """Whether `eta` is at most `eta_located`, but for rounding."""
        return eta <= self.eta_located + 1e-12

    def must_find_users(self, *, rough: bool) -> bool:
        """The paper's designs trust the CRLB. Others, such as `rough` ones from draws, do not."""
        return self.network.csi.reads_echoes and (rough or not self.papers_balls)

    def relied_on(self, eta: float) -> "Tradeoff":
        """What a promise at `eta` may rest on: with faint echoes, what else the source has."""
        other = None if self.finds_users(eta) else self.network.csi.without_echoes()
        return self if other is None else replace(self, network=replace(self.network, csi=other))

    def require(self, eta: float) -> None:
        """Raise `InfeasibleError` unless the threshold holds at `eta`; 0 asks for any η."""
        best, threshold = self.crlb(eta), self.network.budget.crlb_th
        if threshold is None:
            if eta <= self.eta_max + 1e-12:
                return
            needs = ["the sensing"] * self.network.senses + self._overheads
            raise InfeasibleError(
                f"eta0={eta:g} leaves too little time for {' and '.join(needs)}: "
                f"lower eta0 to {self.eta_max:.10g}.",
                np.inf,
                np.inf,
            )
        if self.eta_max > 0 and best <= threshold * (1 + 1e-9):
            return
        if self.eta_max > 0 and eta >= self.network.eta_cap - 1e-12:
            raise InfeasibleError(
                f"eta0={eta:g} leaves no time for sensing after "
                f"{' and '.join(self._overheads)}, and crlb_th holds for every source: "
                f"lower eta0 to {self.eta_max:.9g}.",
                np.inf,
                np.inf,
            )
        shortfall_db = float(10 * np.log10(best / threshold))
        where, remedy = (
            "with the whole block spent sensing",
            more_sensing(self.scenario, self.network.echo_scenario),
        )
        if eta and self.eta_max > 0:
            where, remedy = f"at eta0={eta:g}", f"lower eta0 to {self.eta_max:.6g}, {remedy}"
        raise InfeasibleError(
            f"crlb_th={threshold:g} m² is out of reach: the best CRLB possible {where} is "
            f"{best:.4g} m², and {shortfall_db:.2f} dB of sensing power is missing; {remedy}, "
            "or raise crlb_th.",
            best,
            shortfall_db,
        )

    @property
    def _overheads(self) -> list[str]:
        """What else takes time from the data, in words."""
        slots, guard_s = self.network.pilot_slots, self.network.radio.guard_s
        return [f"{slots:g} slots of pilots"] * bool(slots) + [f"a guard of {guard_s:g} s"] * bool(
            guard_s
        )

    def measurements(self, eta: float) -> Measurements:
        """What the network would see with no noise, on the line of sight."""
        network, positions = self.network, self.scenario.user_positions
        if network.follows:
            location = steady_location(network, self.radar, eta)
            age_s = (network.blocks - 1) * self.scenario.block_s / 2
            pilots = network.exact_pilots(location.positions)
            return network.measurements(eta, location, pilots, age_s)
        location = network.unlocated()
        if network.hears_echoes:
            location = network.echoed(positions, self.radar, eta)
        if network.csi.fits_pilots:  # With no noise, the search would end at these places.
            location = replace(location, positions=positions)
        seen = network.measurements(eta, location, network.exact_pilots(positions))
        return network.located(seen, near=True)

    def link(self, eta: float) -> Downlink:
        """The beamforming problem that follows from those measurements."""
        return self.network.link(self.measurements(eta))

    def at(self, eta: float) -> Candidate:
        """Run the scheme at `eta`."""
        progress.stage(f"beams at eta={eta:.4f}")
        start, relied_on = time.perf_counter(), self.relied_on(eta)
        service = relied_on.network.serve(
            relied_on.measurements(eta), memories=relied_on.kept_memories
        )
        beams, promise = service.beams[0], own_promise(self.scheme, service, rough=True)
        # The search knows only how the paper's radii grow with η in the paper's block.
        if self.network.follows or not self.papers_balls or self.network.eta_cap < 1:
            beams = replace(beams, sinr_elasticity=None)
        sinr = promise.sinr if promise else worst_case(service)
        return Candidate(float(eta), beams, sinr, time.perf_counter() - start, service, promise)
