"""One design from start to finish, with every figure recomputed from what is delivered."""

import time
import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from tdisac.allocation.base import TimeAllocation
from tdisac.allocation.pilot_length import Allocation, allocate
from tdisac.allocation.search import Search
from tdisac.allocation.tradeoff import Tradeoff
from tdisac.arrays import Array, adjoint, complex_normal
from tdisac.beamforming.downlink import Downlink, SolverStep, efficiency
from tdisac.beamforming.guarantee import guarantee
from tdisac.beamforming.outage import kept_level
from tdisac.beamforming.sinr import sinr_on, steady_sinr
from tdisac.beamforming.solver_records import verified
from tdisac.belief.base import Belief
from tdisac.belief.csi import Csi, Hybrid, Perfect, Pilots, Sensing
from tdisac.belief.located import Located
from tdisac.errors import (
    DesignError,
    InfeasibleError,
    ModelWarning,
    bad_value,
    check_choice,
    check_number,
)
from tdisac.evaluation.adversary import attack
from tdisac.evaluation.cautions import cautions, poor_probe
from tdisac.model.budget import Budget
from tdisac.model.channels import channels_at
from tdisac.model.scenario import Scenario
from tdisac.model.seeds import Stream, random_stream
from tdisac.network.network import Network
from tdisac.network.radar import Radar
from tdisac.schemes.base import Promise, Scheme, checked, checked_promise, lent
from tdisac.schemes.main import Main
from tdisac.sensing.covariance import Probe
from tdisac.solvers.progress import shown, stage
from tdisac.solvers.solver import Solver
from tdisac.world.base import World

_TOLERANCE = 1e-6
_MISSED_SHARE = 0.1  # Of an outage target, for ghosts. The belief's own draws take three quarters.
_USER_OUTAGES = 50  # Draws that fall below each user's own level.
_CHUNK = 1 << 19
SOURCES = {source.name: source for source in (Sensing, Pilots, Located, Hybrid, Perfect)}


@dataclass(frozen=True)
class Step:
    """One η visited, the efficiency promised there, and the solves that it took."""

    eta: float
    efficiency: float
    history: tuple[SolverStep, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """A verified design. Efficiencies are in bit/s/Hz, CRLBs in m², and SINRs are linear.

    Attributes:
        w: (K, M, N) in √W, so that user k receives Σ_m h_kmᴴ·w_km.
        psi_factor: (M, N, r), with Ψ_m = F_m·F_mᴴ in W.
        eta: Share of the block spent communicating.
        eta_max: η̄, the largest that the CRLB threshold allows.
        sensing_slots: What is left of the rest after the `pilot_slots`.
        pilot_slots: 0 for a source without pilots.
        sensing_energy_j: Of each AP in a block.
        pilot_energy_j: Of each user in a block; None for a source that sends no pilots.
        crlb_bar: CRLB of one sensing slot, summed over the users.
        crlb: The same over the whole sensing phase. Both are infinite if there is none.
        sensing_gap: Proved limit on how far `crlb_bar` is above its optimum, as a fraction; None
            for a probe that makes no claim to be optimal.
        user_sinr: (K,), guaranteed over the error balls.
        attacked_sinr: The lowest that an adversarial search found; never below `sinr`.
        nominal_sinr: Of the weakest user on the line of sight.
        efficiency_bound: Proved upper bound on the relaxation at this η, for beams that
            `Main` or `MRT` made and nothing changed since; otherwise None.
        promised_efficiency: `efficiency`, unless the scheme makes a promise of its own.
        own_promise: That promise before rehearsal, with any outage target at which it was drawn
            from the belief; None for a worst case.
        trajectory: The steps of the time allocation; the last is this design.
        timings: Seconds spent on "sensing", "beamforming", "eta" and "evaluation".
        warnings: Assumptions of the model that are strained.
        scenario: The one that it was made for.
    """

    w: Array
    psi_factor: Array
    eta: float
    eta_max: float
    sensing_slots: float
    pilot_slots: float
    sensing_energy_j: float
    pilot_energy_j: float | None
    crlb_bar: float
    crlb: float
    sensing_gap: float | None
    user_sinr: Array
    attacked_sinr: float
    nominal_sinr: float
    efficiency_bound: float | None
    promised_efficiency: float
    own_promise: Promise | None = None
    trajectory: tuple[Step, ...]
    timings: dict[str, float]
    warnings: tuple[str, ...]
    scenario: Scenario = field(repr=False)
    _tradeoff: Tradeoff = field(repr=False)
    _world: World = field(repr=False)

    @property
    def sinr(self) -> float:
        """The weakest user's guaranteed SINR."""
        return float(self.user_sinr.min())

    @property
    def efficiency(self) -> float:
        """η·log2(1 + sinr)."""
        return efficiency(self.eta, self.sinr)

    @property
    def rate(self) -> float:
        """The paper's R = T·efficiency, in bit/Hz a block."""
        return self.scenario.block_s * self.efficiency

    @property
    def user_rates(self) -> list[float]:
        """Each user's guaranteed rate, in bit/Hz a block."""
        return [self.scenario.block_s * efficiency(self.eta, s) for s in self.user_sinr]

    @cached_property
    def user_promises(self) -> list[float]:
        """Each user's promise in bit/s/Hz, never below `promised_efficiency`.

        It is the user's worst case, or its own level under the belief at the outage target, less
        what rehearsal took off. Any other promise of a scheme's is the same for all.
        """
        promise, common = self.own_promise, self.promised_efficiency
        if promise is None:
            return [efficiency(self.eta, sinr) for sinr in self.user_sinr]
        if not promise.outage:
            return [common] * len(self.w)
        link = self._tradeoff.relied_on(self.eta).link(self.eta)
        levels = _user_levels(link, self.w, promise.outage, self.scenario.seed)
        taken_off = efficiency(self.eta, promise.sinr) - common
        return [max(efficiency(self.eta, sinr) - taken_off, common) for sinr in levels]

    @property
    def seconds(self) -> float:
        """The whole design's time."""
        return sum(self.timings.values())

    def __repr__(self) -> str:
        users, aps, elements = self.w.shape
        rows = {"efficiency": f"{self.efficiency:.4f} bit/s/Hz in the worst case"}
        if self.promised_efficiency != self.efficiency:
            rows["promised_efficiency"] = f"{self.promised_efficiency:.4f} bit/s/Hz"
        rows |= {
            "sinr": f"{self.sinr:.6g}, or {self.nominal_sinr:.6g} with no error",
            "eta": f"{self.eta:.4f}, at most {self.eta_max:.4f}",
            "crlb": f"{self.crlb:.4g} m^2",
        }
        if self.warnings:
            rows["warnings"] = str(len(self.warnings))
        title = f"Design by {self._tradeoff.scheme.name} for K={users}, M={aps}, N={elements}"
        return "\n".join([title, *(f"  {name}: {text}" for name, text in rows.items())])


def design(
    scenario: Scenario,
    scheme: Scheme | None = None,
    *,
    p_s_dbm: float = Budget.p_s_dbm,
    p_max_dbm: float = Budget.p_max_dbm,
    crlb_th: float | None = Budget.crlb_th,
    eta0: float = 0.5,
    time_allocation: TimeAllocation | None = None,
    solver: Solver | str = "scs",
    probe: Probe | str | None = None,
    csi: Csi | str = "sensing",
    world: World | None = None,
    progress: bool = False,
) -> Design:
    """Choose the sensing covariance, η and the beams, and verify them.

    Args:
        scenario: The layout and the radio.
        scheme: `Main()` by default.
        p_s_dbm: Sensing power of each AP.
        p_max_dbm: Communication power of each AP.
        crlb_th: Largest CRLB allowed, in m², summed over the users. With None there is no
            such requirement, and a source that reads no echo has no sensing phase.
        eta0: Where `Margin` starts and `Fixed` stays.
        time_allocation: `Search()` by default.
        solver: "scs", "clarabel" or a `Solver`.
        probe: "optimal" by default, "focused" or "isotropic". Or a `Probe`, such as
            `optimal_probe(scenario)` shared among many designs; its gap is proved afresh.
        csi: "sensing", "pilots", "located", "hybrid", "perfect" or a `Csi`.
        world: Its impairments are known to the design, and drawn in `monte_carlo`.
        progress: Show what it is doing, if it takes over a few seconds.

    Raises:
        InputError: An argument cannot be used, or no probe can locate some user.
        InfeasibleError: The threshold is out of reach.
        DesignError: A solver failed, or the scheme's answer broke a limit.
    """
    scheme, rule, world = scheme or Main(), time_allocation or Search(), world or World()
    csi = csi if isinstance(csi, Csi) else SOURCES[check_choice("csi", csi, SOURCES)]()
    for name, value, kind, example in (
        ("scenario", scenario, Scenario, "paper_scenario()"),
        ("scheme", scheme, Scheme, "Main()"),
        ("world", world, World, "World(speed_mps=1)"),
        ("time_allocation", rule, TimeAllocation, "Search()"),
    ):
        if not isinstance(value, kind):
            raise bad_value(name, value, f"pass a {kind.__name__}, such as tdisac.{example}")
    scheme.check_csi(csi)
    rule.check_csi(csi)
    rule.check_threshold(crlb_th, scheme, csi)
    budget = Budget(p_s_dbm=p_s_dbm, p_max_dbm=p_max_dbm, crlb_th=crlb_th)
    eta0 = check_number("eta0", eta0, 0, 1, strict=True)
    solver = solver if isinstance(solver, Solver) else Solver(name=solver)

    with shown(progress):
        start = time.perf_counter()
        stage("sensing covariance")
        network = Network(
            scenario=replace(scenario, true_channels=None),
            budget=budget,
            scheme=scheme,
            solver=solver,
            csi=csi,
            impairments=world.told(),
        )
        probe = "optimal" if probe is None else probe
        if network.senses:
            radar = Radar.aimed(network.scenario, probe, budget.p_s_w, network.impairments)
        else:
            radar = Radar.silent(scenario)
        tradeoff = Tradeoff(network, radar)
        _require_feasible(tradeoff)
        result = _delivered(tradeoff, rule, eta0, scenario=scenario, world=world, start=start)
    for message in result.warnings:
        warnings.warn(message, ModelWarning, stacklevel=2)
    return result


def _delivered(
    tradeoff: Tradeoff,
    rule: TimeAllocation,
    eta0: float,
    *,
    scenario: Scenario,
    world: World,
    start: float,
) -> Design:
    """Choose η and the beams, and recompute every figure from them."""
    clock = [start, time.perf_counter()]
    allocation = _allocated(tradeoff, rule, eta0)
    (*earlier, chosen), tradeoff = allocation.path, allocation.tradeoff
    if tradeoff.network.budget.crlb_th is None and chosen.eta >= tradeoff.eta_max:
        tradeoff = tradeoff.relied_on(chosen.eta)  # It may do without the echoes altogether.
    if not tradeoff.network.senses:
        tradeoff = replace(tradeoff, radar=Radar.silent(scenario))
    network, radar, scheme = tradeoff.network, tradeoff.radar, tradeoff.scheme
    clock.append(time.perf_counter())
    stage("final beams and their bound")
    eta = chosen.eta
    link = tradeoff.relied_on(eta).link(eta)
    beams = verified(link, checked(scheme, link, scheme.refine(lent(link), chosen.answer)))
    clock.append(time.perf_counter())

    stage("verifying")
    user_sinr, attacked = guarantee(link, beams.w).sinr, attack(link, beams.w)
    if (attacked < user_sinr * (1 - _TOLERANCE)).any():
        raise DesignError(f"An error in the balls gives SINRs {attacked}, below {user_sinr}.")
    if not tradeoff.crlb(eta) <= (network.budget.crlb_th or np.inf) * (1 + _TOLERANCE):
        raise DesignError(f"eta={eta} gives a CRLB of {tradeoff.crlb(eta)}, above the threshold.")
    refined = not np.array_equal(beams.w, chosen.beams.w)
    promise = checked_promise(scheme, link, beams.w) if refined else chosen.promise
    sinr = promise.sinr if promise else float(user_sinr.min())
    if promise and promise.outage:
        sinr = min(sinr, allocation.rehearsed(promise.outage))
    promised = efficiency(eta, sinr)
    drawn = bool(promise and promise.outage)
    found = cautions(scenario, tradeoff, eta, link=link, w=beams.w, sinr=sinr, drawn=drawn)
    clock.append(time.perf_counter())

    direct = channels_at(scenario.geometry, scenario.user_positions)
    sensing, choosing, refining, evaluating = (b - a for a, b in pairwise(clock))
    return Design(
        w=beams.w,
        psi_factor=radar.psi_factor,
        eta=eta,
        eta_max=tradeoff.eta_max,
        sensing_slots=network.sensing_slots(eta),
        pilot_slots=network.pilot_slots,
        sensing_energy_j=network.budget.p_s_w * network.sensing_slots(eta) * scenario.slot_s,
        pilot_energy_j=(network.pilots and network.pilots.energy_j) or None,
        crlb_bar=radar.crlb_bar,
        crlb=tradeoff.crlb(eta),
        sensing_gap=radar.gap,
        user_sinr=user_sinr,
        attacked_sinr=float(attacked.min()),
        nominal_sinr=float(sinr_on(direct, beams.w, link.noise_w).min()),
        efficiency_bound=None if beams.sinr_bound is None else efficiency(eta, beams.sinr_bound),
        promised_efficiency=promised,
        own_promise=promise,
        trajectory=(
            *(Step(step.eta, step.efficiency, step.beams.history) for step in earlier),
            Step(eta, promised, beams.history),
        ),
        timings={
            "sensing": sensing,
            "beamforming": chosen.seconds + refining,
            "eta": choosing - chosen.seconds,
            "evaluation": evaluating,
        },
        warnings=found,
        scenario=scenario,
        _tradeoff=tradeoff,
        _world=world,
    )


def _allocated(tradeoff: Tradeoff, rule: TimeAllocation, eta0: float) -> Allocation:
    """Allocate the block, and again if the echoes that it leaves could be taken for rivals."""
    allocation = allocate(tradeoff, rule, eta0)
    network, chosen = allocation.tradeoff.network, allocation.chosen
    outage = chosen.promise.outage if chosen.promise else None
    if not tradeoff.must_find_users(rough=bool(outage)):
        return allocation
    slots = network.sensing_slots(chosen.eta)
    if slots < tradeoff.radar.locating_slots * (1 - _TOLERANCE):
        return allocation
    stage("rivals of the users' echoes")
    radar = tradeoff.radar.among_rivals(network.scenario, slots, _MISSED_SHARE * (outage or 0.01))
    if radar.telling_slots <= slots * (1 + _TOLERANCE):
        return allocation
    return allocate(replace(tradeoff, radar=radar), rule, eta0)


def _user_levels(link: Downlink, w: Array, outage: float, seed: int) -> list[float]:
    """The SINR that each user keeps in all but the share `outage` of the belief's draws."""
    belief, rng = link.belief or Belief(link.channels), random_stream(seed, Stream.PROMISE, 1)
    # Only the channels' parts in the span of each AP's beams count.
    span, beams = np.linalg.qr(w.transpose(1, 2, 0))
    basis, beams = (adjoint(span) @ belief.basis).swapaxes(2, 3), beams.transpose(2, 0, 1)
    count, sinr = int(np.ceil(_USER_OUTAGES / outage)), []
    batch = min(max(_CHUNK // max(beams.size, belief.basis[:, :, 0].size), 20), count)
    for _ in range(0, count, batch):
        coefficients = belief.coefficients(rng, batch).transpose(1, 2, 3, 0, 4)
        channels = np.moveaxis(coefficients @ basis, 3, 0)
        for level, mix in belief.white_parts:
            if level.any():
                white = mix @ complex_normal(rng, (batch, mix.shape[1], beams.size))
                white = white.reshape(batch, -1, *beams.shape)
                channels = channels + np.sqrt(level)[..., None] * white
        sinr.append(steady_sinr(sinr_on(channels, beams, link.noise_w)))
    return [kept_level(iter([own]), outage, expected=_USER_OUTAGES) for own in np.vstack(sinr).T]


def _require_feasible(tradeoff: Tradeoff) -> None:
    """Raise `InfeasibleError`, naming a poor probe, since the shortfall may be due to that."""
    try:
        tradeoff.require(0)
    except InfeasibleError as error:
        if caution := poor_probe(tradeoff.radar.gap):
            message = f"{error} {caution}"
            raise InfeasibleError(message, error.best_crlb, error.shortfall_db) from None
        raise
