"""How η trades sensing accuracy against communication time, for one scheme."""

import time
from dataclasses import dataclass

import numpy as np

from tdisac.arrays import Array
from tdisac.beamforming.claims import verified
from tdisac.beamforming.downlink import Beams, Downlink, Location, efficiency
from tdisac.beamforming.guarantee import guarantee
from tdisac.errors import InfeasibleError
from tdisac.model.budget import Budget
from tdisac.model.channels import channels_at
from tdisac.model.scenario import Scenario
from tdisac.schemes.base import Scheme, checked, checked_promise, lent
from tdisac.solvers.solver import Solver


@dataclass(frozen=True, eq=False)
class Candidate:
    """A scheme's beams at one η, the SINR that they promise, and the time taken.

    `beams` holds verified figures only. `answer` is what the scheme said, for its own `refine`.
    """

    eta: float
    beams: Beams
    sinr: float
    seconds: float
    answer: Beams

    @property
    def efficiency(self) -> float:
        """In bit/s/Hz."""
        return efficiency(self.eta, self.sinr)


@dataclass(frozen=True, eq=False, kw_only=True)
class Tradeoff:
    """A network whose sensing covariance is fixed, and whose η is still open.

    Attributes:
        slot_crlb: (QK, QK) in m², the CRLB of one sensing slot.
    """

    scenario: Scenario
    budget: Budget
    scheme: Scheme
    solver: Solver
    slot_crlb: Array

    @property
    def crlb_bar(self) -> float:
        """CRLB̄ in m²: of one slot, summed over the users."""
        return float(np.trace(self.slot_crlb))

    def crlb(self, eta: float) -> float:
        """CRLB̄/τ, in m²."""
        return self.crlb_bar / self.scenario.slots(eta)

    def relative_error(self, eta: float) -> float:
        """ε/‖h‖ = α_e·√CRLB, the same on every link."""
        return float(self.scenario.error_slope * np.sqrt(self.crlb(eta)))

    @property
    def eta_max(self) -> float:
        """η̄, at which the CRLB meets its threshold."""
        eta = 1 - self.crlb(0) / self.budget.crlb_th
        # Round down: near 1, the last digit of η̄ is a large share of 1 − η̄.
        return float(np.nextafter(eta, -np.inf))

    @property
    def own_promise(self) -> bool:
        """Whether the scheme promises something other than the worst case over the balls."""
        return type(self.scheme).promised_sinr is not Scheme.promised_sinr

    @property
    def eta_blind(self) -> float:
        """The η from which the error balls hold the zero channel; 1 if the scheme ignores them."""
        return 1.0 if self.own_promise else 1 - self.relative_error(0) ** 2

    @property
    def eta_useful(self) -> float:
        """The largest η worth trying."""
        return min(self.eta_max, self.eta_blind)

    def require(self, eta: float) -> None:
        """Raise `InfeasibleError` unless the threshold holds at `eta`; 0 asks for any η."""
        best, threshold = self.crlb(eta), self.budget.crlb_th
        if self.eta_max > 0 and best <= threshold * (1 + 1e-9):
            return
        shortfall_db = float(10 * np.log10(best / threshold))
        where, remedy = "with the whole block spent sensing", "raise p_s_dbm by more than that"
        if eta:
            where, remedy = f"at eta0={eta:g}", f"lower eta0 to {self.eta_max:.6g}, {remedy}"
        raise InfeasibleError(
            f"crlb_th={threshold:g} m² is out of reach: the best CRLB possible {where} is "
            f"{best:.4g} m², and {shortfall_db:.2f} dB of sensing power is missing; {remedy}, "
            "or raise crlb_th.",
            best,
            shortfall_db,
        )

    def link(self, eta: float, positions: Array | None = None) -> Downlink:
        """The beamforming problem at `eta`, for the users' positions or for estimates of them."""
        scenario = self.scenario
        positions = scenario.user_positions if positions is None else positions
        channels = channels_at(scenario.geometry, positions)
        return Downlink(
            channels=channels,
            error_radius=self.relative_error(eta) * np.linalg.norm(channels, axis=2),
            noise_w=scenario.noise_w,
            p_max_w=self.budget.p_max_w,
            solver=self.solver,
            location=Location(
                geometry=scenario.geometry,
                positions=positions,
                covariance=self.slot_crlb / scenario.slots(eta),
                seed=scenario.seed,
            ),
        )

    def at(self, eta: float) -> Candidate:
        """Run the scheme at `eta`."""
        start, link = time.perf_counter(), self.link(eta)
        answer = checked(self.scheme, link, self.scheme.beamform(lent(link)))
        beams = verified(link, answer)
        sinr = checked_promise(self.scheme, link, beams.w)
        if sinr is None:
            sinr = beams.sinr
        if sinr is None:
            sinr = float(guarantee(link, beams.w, tolerance=1e-6).sinr.min())
        return Candidate(float(eta), beams, sinr, time.perf_counter() - start, answer)
