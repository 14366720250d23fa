"""How η trades sensing accuracy against communication time, for one scheme."""

import time
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tdisac.arrays import Array, check_beams
from tdisac.beamforming.downlink import Beams, Downlink, efficiency
from tdisac.beamforming.guarantee import guarantee
from tdisac.beamforming.solver_records import verified
from tdisac.belief.base import Belief
from tdisac.belief.csi import Csi, Hybrid, Perfect, Pilots, Sensing
from tdisac.belief.measurements import Location, Measurements
from tdisac.errors import DesignError, InfeasibleError, InputError
from tdisac.model.budget import Budget
from tdisac.model.channels import channels_at
from tdisac.model.impairments import Impairments
from tdisac.model.scenario import Scenario
from tdisac.model.seeds import Stream, random_stream
from tdisac.schemes.base import Scheme, checked, checked_promise, lent
from tdisac.solvers import progress
from tdisac.solvers.solver import Solver

_BALLS_MISS = 0.01
# Below this echo SNR at a user's second-best AP, maximum likelihood starts to pick noise peaks.
_LOCATING_SNR = 80


@dataclass(frozen=True, eq=False)
class Candidate:
    """A scheme's beams at one η, the SINR that they promise, and the time taken.

    `beams` holds verified figures only. `answer` is what the scheme said, for its own `refine`.
    `promise` is `sinr` if that is a promise of the scheme's own, and otherwise None.
    """

    eta: float
    beams: Beams
    sinr: float
    seconds: float
    answer: Beams
    promise: float | None

    @property
    def efficiency(self) -> float:
        """In bit/s/Hz."""
        return efficiency(self.eta, self.sinr)


@dataclass(frozen=True, eq=False, kw_only=True)
class Tradeoff:
    """A network whose sensing covariance is fixed, and whose η is still open.

    Attributes:
        slot_crlb: (QK, QK) in m², the CRLB of one sensing slot.
        slot_snr: (K, M), of each user's echo at each AP in one slot.
        impairments: What the network is told about the world.
    """

    scenario: Scenario
    budget: Budget
    scheme: Scheme
    solver: Solver
    slot_crlb: Array
    slot_snr: Array
    csi: Csi
    impairments: Impairments

    @cached_property
    def pilot_slots(self) -> float:
        """They come out of the share 1 − η."""
        return self.csi.slots(self.scenario) if isinstance(self.csi, Pilots) else 0.0

    @property
    def eta_cap(self) -> float:
        """The η that leaves no time for sensing."""
        return 1 - self.pilot_slots / self.scenario.slots(0)

    def sensing_slots(self, eta: float) -> float:
        """τ, not rounded."""
        return max(self.scenario.slots(eta) - self.pilot_slots, 1e-100)

    @property
    def papers_balls(self) -> bool:
        """Whether the error balls are the paper's, which grow as the CRLB's root."""
        return isinstance(self.csi, Sensing)

    @property
    def crlb_bar(self) -> float:
        """CRLB̄ in m²: of one slot, summed over the users."""
        return float(np.trace(self.slot_crlb))

    def crlb(self, eta: float) -> float:
        """CRLB̄/τ, in m²."""
        return self.crlb_bar / self.sensing_slots(eta)

    def relative_error(self, eta: float) -> float:
        """ε/‖h‖ = α_e·√CRLB, the same on every link."""
        return float(self.scenario.error_slope * np.sqrt(self.crlb(eta)))

    @property
    def eta_max(self) -> float:
        """η̄, at which the CRLB meets its threshold."""
        eta = self.eta_cap * (1 - self.crlb(0) / self.budget.crlb_th)
        # Round down: near 1, the last digit of η̄ is a large share of 1 − η̄.
        return float(np.nextafter(eta, -np.inf)) - 4e-16 * bool(self.pilot_slots)

    @property
    def own_promise(self) -> bool:
        """Whether the scheme promises something other than the worst case over the balls."""
        return type(self.scheme).promised_sinr is not Scheme.promised_sinr

    @property
    def eta_blind(self) -> float:
        """The η from which the paper's balls hold the zero channel; 1 if they do not count."""
        return (
            1 - self.relative_error(0) ** 2 if self.papers_balls and not self.own_promise else 1.0
        )

    @property
    def eta_useful(self) -> float:
        """The largest η worth trying."""
        return min(self.eta_max, self.eta_blind)

    @property
    def eta_located(self) -> float:
        """The largest η at which every echo stands clear of the noise, whatever the CRLB."""
        faintest = float(np.sort(self.slot_snr, axis=1)[:, -2:].min())
        return self.eta_cap - _LOCATING_SNR / max(faintest, 1e-100) / self.scenario.slots(0)

    def relied_on(self, eta: float) -> "Tradeoff":
        """What a promise at `eta` may rest on: for `Hybrid` with faint echoes, its pilots alone."""
        csi = self.csi
        if type(csi) is not Hybrid or eta <= self.eta_located:
            return self
        return replace(self, csi=Pilots(pilot_dbm=csi.pilot_dbm, pilot_slots=csi.pilot_slots))

    def require(self, eta: float) -> None:
        """Raise `InfeasibleError` unless the threshold holds at `eta`; 0 asks for any η."""
        best, threshold = self.crlb(eta), self.budget.crlb_th
        if self.eta_max > 0 and best <= threshold * (1 + 1e-9):
            return
        if self.eta_max > 0 and eta >= self.eta_cap - 1e-12:
            raise InfeasibleError(
                f"eta0={eta:g} leaves no time for sensing after {self.pilot_slots:g} slots of "
                f"pilots, and crlb_th holds for every source: lower eta0 to {self.eta_max:.9g}.",
                np.inf,
                np.inf,
            )
        shortfall_db = float(10 * np.log10(best / threshold))
        where, remedy = "with the whole block spent sensing", "raise p_s_dbm by more than that"
        if eta and self.eta_max > 0:
            where, remedy = f"at eta0={eta:g}", f"lower eta0 to {self.eta_max:.6g}, {remedy}"
        raise InfeasibleError(
            f"crlb_th={threshold:g} m² is out of reach: the best CRLB possible {where} is "
            f"{best:.4g} m², and {shortfall_db:.2f} dB of sensing power is missing; {remedy}, "
            "or raise crlb_th.",
            best,
            shortfall_db,
        )

    def measurements(
        self, eta: float, positions: Array | None = None, pilots: Array | None = None
    ) -> Measurements:
        """What the network sees in a trial, or by default with no noise on the line of sight."""
        scenario, csi = self.scenario, self.csi
        if pilots is None and isinstance(csi, Pilots | Perfect):
            pilots = channels_at(scenario.geometry, scenario.user_positions)
        return Measurements(
            location=Location(
                geometry=scenario.geometry,
                positions=scenario.user_positions if positions is None else positions,
                covariance=self.slot_crlb / self.sensing_slots(eta),
                seed=scenario.seed,
            ),
            impairments=self.impairments,
            times_s=self.impairments.instants(eta * scenario.block_s),
            pilots=pilots,
            pilot_noise=csi.noise(scenario) if isinstance(csi, Pilots) else 0.0,
        )

    def link(self, eta: float, seen: Measurements | None = None) -> Downlink:
        """The beamforming problem at `eta`, from what the network has `seen`."""
        scenario, seen = self.scenario, seen or self.measurements(eta)
        belief = self._checked(self.csi.believe(seen))
        if self.papers_balls:
            radius = self.relative_error(eta) * np.linalg.norm(belief.mean, axis=2)
        else:
            radius = belief.radius(random_stream(scenario.seed, Stream.BELIEF, 2), _BALLS_MISS)
        return Downlink(
            channels=np.copy(belief.mean),
            error_radius=radius,
            noise_w=scenario.noise_w,
            p_max_w=self.budget.p_max_w,
            solver=self.solver,
            location=seen.location,
            belief=belief,
        )

    def _checked(self, belief: object) -> Belief:
        scenario, name = self.scenario, f"{self.csi.name}.believe"
        if not isinstance(belief, Belief):
            raise DesignError(f"{name} gave a {type(belief).__name__}: return a tdisac.Belief.")
        shape = (len(scenario.user_positions), len(scenario.geometry.centres), scenario.elements)
        try:
            check_beams(f"The mean from {name}", belief.mean, shape)
        except InputError as error:
            raise DesignError(str(error)) from None
        return belief

    def beams(self, link: Downlink) -> Beams:
        """The scheme's answer, with its shape and power checked."""
        return checked(self.scheme, link, self.scheme.beamform(lent(link)))

    def at(self, eta: float) -> Candidate:
        """Run the scheme at `eta`."""
        progress.stage(f"beams at eta={eta:.4f}")
        start, link = time.perf_counter(), self.relied_on(eta).link(eta)
        answer = self.beams(link)
        beams = verified(link, answer)
        if not self.papers_balls:  # The search knows how the paper's radii alone grow with η.
            beams = replace(beams, sinr_elasticity=None)
        sinr = promise = checked_promise(self.scheme, link, beams.w)
        if sinr is None:
            sinr = beams.sinr
        if sinr is None:
            sinr = float(guarantee(link, beams.w, tolerance=1e-6).sinr.min())
        return Candidate(float(eta), beams, sinr, time.perf_counter() - start, answer, promise)
