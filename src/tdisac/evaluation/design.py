"""One design from start to finish, with every figure recomputed from what is delivered."""

import time
import warnings
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tdisac.allocation.base import TimeAllocation
from tdisac.allocation.block_length import allocate
from tdisac.allocation.mistakes import first_mistakes
from tdisac.allocation.search import Search
from tdisac.allocation.tradeoff import Tradeoff
from tdisac.beamforming.downlink import efficiency
from tdisac.beamforming.guarantee import guarantee
from tdisac.beamforming.sinr import steady_sinr
from tdisac.belief.csi import Csi, Hybrid, Perfect, Pilots, Sensing
from tdisac.belief.doubts import voids
from tdisac.belief.kalman import Kalman
from tdisac.belief.located import Located
from tdisac.belief.tracks import Filter, LastEstimate
from tdisac.errors import (
    DesignError,
    InfeasibleError,
    ModelWarning,
    bad_value,
    check_choice,
    check_count,
    check_number,
)
from tdisac.evaluation.adversary import attack
from tdisac.evaluation.bottleneck import limited_by
from tdisac.evaluation.cautions.designs import design_cautions
from tdisac.evaluation.cautions.motion import long_blocks
from tdisac.evaluation.cautions.sensing import mistaken_users, poor_probe
from tdisac.evaluation.result import Design, Step
from tdisac.evaluation.sizes import check_size
from tdisac.model.budget import Budget
from tdisac.model.channels import channels_at
from tdisac.model.radio import IDEAL, RADIOS, Radio
from tdisac.model.scenario import Scenario, block_lengths_s, is_spread, with_block
from tdisac.network.network import Network, follows_users, has_sensing_phase, planned_pilots
from tdisac.network.promises import own_promise
from tdisac.network.radar import Radar
from tdisac.schemes.base import Scheme, checked, copied
from tdisac.schemes.main import Main
from tdisac.sensing.covariance import Probe
from tdisac.sensing.fisher import check_arrays
from tdisac.sensing.probes import PROBES, check_probe_size
from tdisac.sensing.reach import require_reach
from tdisac.solvers.progress import shown, stage
from tdisac.solvers.solver import Solver
from tdisac.world.base import World

_TOLERANCE = 1e-6  # Relative: far above rounding, and below the digits that are reported.
MAX_BLOCKS = 100_000  # Hours of work for one trial, so more is taken for a slip.
FILTERS = {"kalman": Kalman, "none": LastEstimate}
SOURCES = {source.name: source for source in (Sensing, Pilots, Located, Hybrid, Perfect)}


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
    radio: Radio | str = "ideal",
    blocks: int = 1,
    filter: Filter | str = "kalman",
    progress: bool = False,
) -> Design:
    """Choose the sensing covariance, the share η of a block for data, and the beams. Verify them.

    Args:
        scenario: The layout and its link budget.
        scheme: What makes the beams and the promise; `Main()` by default.
        p_s_dbm: Sensing power of each AP, in dBm.
        p_max_dbm: Communication power of each AP, in dBm.
        crlb_th: Largest CRLB allowed, in m², summed over the users. With None there is no
            such requirement, and a source that reads no echo has no sensing phase.
        eta0: The η at which `Margin` starts and `Fixed` stays.
        time_allocation: The rule that chooses η: `Search()` by default, `Margin()` or `Fixed()`.
        solver: The conic solver: "scs", "clarabel" or a `Solver`.
        probe: What the APs send to sense: "optimal" by default, "focused" or "isotropic". Or a
            `Probe`, such as `optimal_probe(scenario)` shared among many designs.
        csi: The source of channels: "sensing", "pilots", "located", "hybrid", "perfect" or a `Csi`.
        world: The impairments, whose sizes the design knows and which `monte_carlo` draws; none by
            default.
        radio: The limits of the hardware: "ideal", "nr" or a `Radio`.
        blocks: The number of consecutive blocks in a trial. With more than one, or with a
            `scenario.prior_m`, the network finds and follows the users itself.
        filter: What follows the users then: "kalman", "none" or a `Filter`.
        progress: Whether to print the design's stage, once it has taken 5 s.

    Returns:
        The design, with beams `w` (K, M, N) in √W, of which user k receives Σ_m h_kmᴴ·w_km.

    Raises:
        InputError: An argument cannot be used, or no probe can locate some user.
        InfeasibleError: The threshold is out of reach.
        DesignError: A solver failed, or the scheme's answer broke a limit.

    Examples:
        >>> import tdisac
        >>> result = tdisac.design(tdisac.paper_scenario(), tdisac.Main(), p_max_dbm=30)
        >>> print(f"{result.efficiency:.1f} bit/s/Hz at eta = {result.eta:.2f}", result.w.shape)
        17.4 bit/s/Hz at eta = 0.96 (4, 3, 21)
    """
    scheme, rule, world = scheme or Main(), time_allocation or Search(), world or World()
    csi = csi if isinstance(csi, Csi) else SOURCES[check_choice("csi", csi, SOURCES)]()
    if isinstance(radio, str):
        radio = RADIOS[check_choice("radio", radio, RADIOS)]
    if not isinstance(filter, Filter):
        filter = FILTERS[check_choice("filter", filter, FILTERS)]()
    for name, value, kind, example in (
        ("scenario", scenario, Scenario, "paper_scenario()"),
        ("scheme", scheme, Scheme, "Main()"),
        ("world", world, World, "World(speed_mps=1)"),
        ("radio", radio, Radio, "Radio(max_bits=8)"),
        ("time_allocation", rule, TimeAllocation, "Search()"),
    ):
        if not isinstance(value, kind):
            raise bad_value(name, value, f"pass a {kind.__name__}, such as tdisac.{example}")
    probe = "optimal" if probe is None else probe
    check_together(
        scenario, scheme, rule, csi, probe=probe, crlb_th=crlb_th, blocks=blocks, radio=radio
    )
    budget = Budget(p_s_dbm=p_s_dbm, p_max_dbm=p_max_dbm, crlb_th=crlb_th)
    eta0 = check_number("eta0", eta0, 0, 1, strict=True)
    solver = solver if isinstance(solver, Solver) else Solver(name=solver)

    with shown(progress):
        start = time.perf_counter()
        stage("sensing covariance")
        known = replace(scenario, true_channels=None, trajectories=None)
        if follows := follows_users(blocks, scenario.prior_m, spread=is_spread(scenario)):
            known = replace(known, rcs="unit")  # It learns each path's gain from the echoes alone.
        network = Network(
            scenario=known,
            budget=budget,
            scheme=scheme,
            solver=solver,
            probe=check_choice("probe", probe, PROBES) if isinstance(probe, str) else probe,
            csi=csi,
            filter=filter,
            blocks=blocks,
            follows=follows,
            moving=world.moving or bool(scenario.paths),
            impairments=world.told(),
            radio=radio,
        )
        tradeoff = Tradeoff(network, _radar(network))
        _require_feasible(tradeoff)
        result = _delivered(tradeoff, rule, eta0, scenario=scenario, world=world, start=start)
    for message in result.warnings:
        warnings.warn(message, ModelWarning, stacklevel=2)
    return result


def check_together(
    scenario: Scenario,
    scheme: Scheme,
    rule: TimeAllocation,
    csi: Csi,
    *,
    probe: Probe | str,
    crlb_th: float | None,
    blocks: int,
    radio: Radio = IDEAL,
) -> None:
    """Refuse settings that cannot work with one another, before any work is done."""
    check_count("blocks", blocks, 1, MAX_BLOCKS)
    senses = has_sensing_phase(csi, crlb_th)
    if senses or csi.fits_pilots:
        check_arrays(scenario.geometry)
    check_size(scenario, scheme, csi, crlb_th=crlb_th)
    scheme.check_csi(csi)
    rule.check_csi(csi)
    rule.check_threshold(crlb_th, scheme, csi)
    planned_pilots(csi, scenario, radio)
    if isinstance(probe, str) and senses:
        covering = probe == "optimal" and scenario.prior_m and blocks == 1  # The prior shapes it.
        if not covering:
            check_probe_size(scenario, probe)
    if follows_users(blocks, scenario.prior_m, spread=is_spread(scenario)):
        rule.check_following()
    _block_lengths_s(scenario, blocks, radio)


def _block_lengths_s(scenario: Scenario, blocks: int, radio: Radio) -> list[float]:
    """Those of the scenario's that its paths are long enough for. It refuses if there are none."""
    lengths_s, start_s = block_lengths_s(scenario), scenario.first_start_s
    if not (paths := scenario.paths):
        return list(lengths_s)
    shortest = min(x for x in lengths_s if x >= scenario.slot_s)
    paths.require(blocks, shortest, start_s=start_s, delay_s=radio.delay_s)
    return [x for x in lengths_s if paths.holds(start_s, blocks * x + radio.delay_s)]


def _radar(network: Network) -> Radar:
    """The network's probe, aimed at where it takes the users to be, if it senses at all."""
    known, budget = network.scenario, network.budget
    if not network.senses:
        return Radar.silent(known)
    prior_m = known.prior_m * (network.blocks == 1)
    if isinstance(network.probe, str) and network.probe == "optimal" and not prior_m:
        require_reach(known, budget, network.radio)
    radar = Radar.aimed(
        network.echo_scenario,
        network.probe,
        budget.p_s_w,
        network.impairments,
        radio=network.radio,
        prior_m=prior_m,
    )
    return radar.without_pilots(searching=prior_m > 0) if network.trusts_echoes else radar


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
    division = allocate(
        tradeoff,
        rule,
        eta0,
        _block_lengths_s(scenario, tradeoff.network.blocks, tradeoff.network.radio),
    )
    (*earlier, chosen), tradeoff = division.path, division.tradeoff
    open_block = len(block_lengths_s(scenario)) > 1
    if open_block:
        scenario = with_block(scenario, tradeoff.scenario.block_s)
    asked = tradeoff.network.csi
    if tradeoff.network.budget.crlb_th is None and chosen.eta >= tradeoff.eta_max:
        tradeoff = tradeoff.relied_on(chosen.eta)  # It may do without the echoes altogether.
    if asked.reads_echoes and not tradeoff.network.senses:
        tradeoff = replace(tradeoff, radar=_radar(tradeoff.network))
    network, radar, scheme = tradeoff.network, tradeoff.radar, tradeoff.scheme
    clock.append(time.perf_counter())
    stage("final beams and their bound")
    eta = chosen.eta
    steps, answers = chosen.service.steps, chosen.service.answers
    answers = tuple(
        checked(scheme, link, scheme.refine(copied(link), answer))
        for link, answer in zip(steps, answers, strict=True)
    )
    service = replace(chosen.service, answers=answers)
    link, beams = steps[0], service.beams[0]
    clock.append(time.perf_counter())

    stage("verifying")
    user_sinr = steady_sinr(
        np.array([guarantee(*x).sinr for x in zip(steps, service.w, strict=True)])
    )
    attacked = steady_sinr(np.array(list(map(attack, steps, service.w))))
    if (attacked < user_sinr * (1 - _TOLERANCE)).any():
        raise DesignError(f"An error in the balls gives SINRs {attacked}, below {user_sinr}.")
    if not tradeoff.crlb(eta) <= (network.budget.crlb_th or np.inf) * (1 + _TOLERANCE):
        raise DesignError(f"eta={eta} gives a CRLB of {tradeoff.crlb(eta)}, above the threshold.")
    refined = not np.array_equal(service.w, chosen.service.w)
    drawn = bool(chosen.promise and chosen.promise.outage)
    promise = own_promise(scheme, service) if refined or drawn else chosen.promise
    sinr = division.kept(promise, float(user_sinr.min()))
    found = design_cautions(
        scenario, world, tradeoff, eta, link=link, w=beams.w, sinr=sinr, drawn=drawn, asked=asked
    )
    if promise and promise.outage:
        mistakes = first_mistakes(tradeoff, eta)
        if voids(mistakes.chance, promise.outage):
            sinr, found = 0.0, (*found, mistaken_users(network, mistakes))
    promised = efficiency(eta, sinr)
    if not open_block and (long_block := long_blocks(division)):
        found += (long_block,)
    clock.append(time.perf_counter())

    direct = channels_at(scenario.geometry, scenario.user_positions)
    bounds = np.array([[x.sinr_bound] for x in service.beams], float)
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
        nominal_sinr=float(link.receiver.sinr_on(direct, beams.w).min()),
        efficiency_bound=efficiency(eta, steady_sinr(bounds)[0])
        if np.isfinite(bounds).all()
        else None,
        promised_efficiency=promised,
        own_promise=promise,
        limited_by=limited_by(link, beams.w, sinr),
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
        _steps_w=service.w,
        _tradeoff=replace(tradeoff, memories={}),
        _world=world,
    )


def _require_feasible(tradeoff: Tradeoff) -> None:
    """Raise `InfeasibleError`, naming a poor probe, since the shortfall may be due to that."""
    try:
        tradeoff.require(0)
    except InfeasibleError as error:
        if caution := poor_probe(tradeoff.radar.gap):
            message = f"{error} {caution}"
            raise InfeasibleError(message, error.best_crlb, error.shortfall_db) from None
        raise
