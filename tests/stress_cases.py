"""Seeded hard layouts, and what must hold on each. benchmarks/stress.py has 1,000.

Seeds below `FLAT` are in the paper's world, and the others are deployments. `promise_case` has
seeds of its own, for benchmarks/promises.py.
"""

import dataclasses
from collections import Counter

import numpy as np
import oracles
from scipy.stats import beta, binom

import tdisac

FLAT = 300
TYPICAL = {
    **{"antenna_offset_m": 0.02, "phase_error_deg": 5, "rician_k_db": 9, "body_m": 0.1},
    **{"speed_mps": 1, "acceleration_psd": 0.1, "element_phase_deg": 1, "element_gain_db": 0.2},
}
_TRIALS, _DRAWS = 10, 600
# A promise that is kept passes this test on all of 1,000 layouts with 99 % probability.
_SIGNIFICANT = 1e-5
_WITH_PILOTS = {kind.name: kind for kind in (tdisac.Pilots, tdisac.Hybrid, tdisac.Located)}


def case(seed):
    """A scenario, and the arguments of `design` for it."""
    rng = np.random.default_rng([seed, 99])
    aps, users = int(rng.integers(1, 5)), int(rng.integers(1, 9))
    antennas = int(rng.choice([4, 8, 21, 32, 64] if aps > 1 else [21, 32, 64]))
    scenario = oracles.random_scenario(
        seed, aps, users, antennas=antennas, rcs=str(rng.choice(["unit", "rayleigh"]))
    )
    positions = scenario.user_positions
    if users > 1 and rng.random() < 0.3:  # A close pair, 2 cm to 1 m apart.
        angle = rng.uniform(0, 2 * np.pi)
        positions[-1] = positions[-2] + 0.02 * 50 ** rng.random() * np.array(
            [np.cos(angle), np.sin(angle)]
        )
    if aps > 1 and users != 2 and rng.random() < 0.3:  # A user on an array's axis.
        positions[0] = scenario.geometry.centres[0] + rng.uniform(3, 30) * scenario.geometry.axes[0]
    scenario = dataclasses.replace(scenario, users=positions)

    try:
        probe = tdisac.optimal_probe(scenario)
    except tdisac.InputError:  # No probe can locate these users, so there is nothing to design.
        return case(seed + 10_000)
    whole_block = np.trace(tdisac.crlb_matrix(scenario, np.sqrt(10) * probe.factor)) / 100
    relative_error = 10 ** rng.uniform(-5, 0.7)  # At η = 0.9.
    scenario = dataclasses.replace(scenario, alpha_e=relative_error / np.sqrt(10 * whole_block))
    crlb_th = whole_block * 10 ** rng.uniform(0.3, 3)
    return scenario, {"p_max_dbm": rng.uniform(0, 50), "crlb_th": crlb_th, "probe": probe}


def examine(scenario, options):
    """Design with four schemes. Returns the designs and the faults found."""
    h, designs, faults = oracles.channels(scenario), {}, []
    for scheme in (tdisac.Main(), tdisac.EI(), tdisac.MRT(), tdisac.RZF()):
        result = designs[scheme.name] = tdisac.design(scenario, scheme, **options)
        share = scenario.alpha_e * np.sqrt(result.crlb)
        power = (abs(result.w) ** 2).sum(axis=(0, 2)).max() / 10 ** (options["p_max_dbm"] / 10 - 3)
        checks = {
            "power above the limit": power <= 1 + 1e-6,
            "CRLB above the threshold": result.crlb <= options["crlb_th"] * (1 + 1e-6),
            "a rate although the ball holds zero": share < 1 or result.rate == 0,
            "no rate although the ball leaves out zero": share >= 1
            or scheme.name != "main"
            or result.rate > 0,
            "above Main": result.efficiency <= designs["main"].efficiency * (1 + 1e-5),
            "above its bound": result.efficiency
            <= (result.efficiency_bound or np.inf) * (1 + 1e-6),
        }
        if result.sinr > 0:
            found = oracles.worst_found(
                h, result.w, share * np.linalg.norm(h, axis=2), 1e-10, starts=1
            )
            checks["promise broken"] = (found >= result.user_sinr * (1 - 1e-6)).all()
        faults += [f"{scheme.name}: {name}" for name, holds in checks.items() if not holds]
    return designs, faults


def deployment(seed):
    """A 2-D or 3-D scenario with a world and a source, and the arguments of `design` for it."""
    rng, crowded = np.random.default_rng([seed, 98]), seed % 100 == 99
    faint = seed % 4 == 0
    aps, users = (
        int(rng.integers(3, 5)),
        int(rng.integers(17, 23) if crowded else rng.integers(1, 6)),
    )
    if rng.random() < 0.5 and not crowded:
        known = bool(rng.random() < 0.3)
        scenario = oracles.random_room(seed, aps, users, antennas=8, estimate_height=not known)
        scenario = dataclasses.replace(
            scenario, element_path_loss=seed % 3 == 0, rcs_dbsm=-45 if faint else 0
        )
    else:
        gain_db = 84 if crowded else rng.uniform(*(-5, 10) if faint else (10, 84))
        rcs = str(rng.choice(["unit", "rayleigh"]))
        scenario = oracles.random_scenario(seed, aps, users, echo_gain_db=gain_db, rcs=rcs)
    sizes = {
        "antenna_offset_m": 10 ** rng.uniform(-4, -1.3),
        "phase_error_deg": rng.uniform(0, 20),
        "rician_k_db": rng.uniform(0, 40),
        "speed_mps": 10 ** rng.uniform(-2, 0.5),
        "element_phase_deg": 10 ** rng.uniform(-1, 0.7),
        "element_gain_db": 10 ** rng.uniform(-2, -0.3),
    }
    chances = (0.5, 0.5, 0.5, 0.25 * (not crowded), 0.3, 0.2)
    impairments = {
        k: v for (k, v), p in zip(sizes.items(), chances, strict=True) if rng.random() < p
    }
    csi = ("sensing", "pilots", "hybrid", "sensing", "perfect", "hybrid", "located")[seed % 7]
    if csi in _WITH_PILOTS:
        csi = _WITH_PILOTS[csi](pilot_dbm=rng.uniform(-25 if faint else 0, 25))
    threshold = None if rng.random() < 0.4 else 1e4 if faint else 1.0
    options = {
        "p_max_dbm": rng.uniform(10, 40),
        "crlb_th": threshold,
        "probe": "focused",
        "csi": csi,
    }
    return scenario, options, impairments, float(rng.choice([0.01, 0.05, 0.1]))


def warned(design):
    """Whether it says that an estimator may break its promise."""
    codes = {"mirror_images", "probe_nulls", *["faint_echoes"] * (not design.pilot_slots)}
    return bool(codes & set(design.warning_codes))


def examine_deployment(scenario, options, impairments, target):
    """Design with `Statistical` and Main. Returns the designs, the outages and the faults."""
    options = options | {"world": tdisac.World(**impairments)}
    result = tdisac.design(scenario, tdisac.Statistical(outage_target=target), **options)
    promise = result.promised_efficiency * (1 - 1e-6)
    missed = tdisac.monte_carlo(result, 2 if len(result.w) > 16 else _TRIALS).efficiency < promise
    samples = [missed[:0] if warned(result) else missed]
    calibrated = not any(name.startswith("element") for name in impairments)
    if options["csi"] == "sensing" and calibrated:
        samples.append(oracles.delivered(scenario, result, _DRAWS, **impairments) < promise)
    chance = min(binom.sf(sample.sum() - 1, len(sample), target) for sample in samples)
    faults = ["statistical: outage above its target"] * bool(chance < _SIGNIFICANT)

    if source := result.pilot_slots and options["csi"]:
        options["csi"] = type(source)(pilot_dbm=source.pilot_dbm, pilot_slots=result.pilot_slots)
    main = tdisac.design(
        scenario, **options, eta0=min(result.eta, 1 - 1e-9), time_allocation=tdisac.Fixed()
    )
    designs = {"statistical": result, "main": main}
    for name, design in designs.items():
        power = (abs(design.w) ** 2).sum(axis=(0, 2)).max() / 10 ** (options["p_max_dbm"] / 10 - 3)
        vague = design.crlb > (options["crlb_th"] or np.inf) * (1 + 1e-6)
        faults += [f"{name}: a limit broken"] * bool(power > 1 + 1e-6 or vague)
    if main.sinr > 0:
        link = main._tradeoff.relied_on(main.eta).link(main.eta)
        found = oracles.worst_found(
            link.channels, main.w, link.error_radius, link.noise_w, starts=1
        )
        faults += ["main: promise broken"] * bool((found < main.user_sinr * (1 - 1e-6)).any())
        faults += ["main: above its bound"] * (main.efficiency > main.efficiency_bound * (1 + 1e-6))
    return designs, missed, faults


SOURCES = ("sensing", "pilots", "located", "hybrid")
PROMISE_TARGET = 0.01
FOLLOWED_BLOCKS, WARMUP_BLOCKS = 12, 4
_WEAK_PILOT_DBM = {"flat": 3, "poles": -15, "room": -25, "outdoor": -15}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Shadowed(tdisac.World):
    """Undeclared: some `links` fall to the amplitude `left`, from `first_block` of each trial.

    `draw` is not given the block's number, so it counts its calls with each trial's generator.
    """

    first_block: int = 0
    links: tuple = np.s_[:, 0]  # Those of the first AP.
    left: float = 0.1
    calls: Counter = dataclasses.field(default_factory=Counter, compare=False, repr=False)

    def draw(self, scenario, times_s, rng):
        truth = super().draw(scenario, times_s, rng)
        self.calls[rng] += 1
        if self.calls[rng] <= self.first_block:
            return truth
        gains = np.ones((*truth.uplink.shape[:2], 1))
        gains[self.links] = self.left
        return dataclasses.replace(
            truth, uplink=gains * truth.uplink, downlink=gains * truth.downlink
        )


@dataclasses.dataclass(frozen=True, kw_only=True)
class PromiseCase:
    """A layout and a world, on which every source is tried.

    Attributes:
        blocks: Of a trial; 1 for isolated blocks.
        blocked_from: The first block of an undeclared blockage; None in a declared world.
    """

    layout: str
    in_line: bool
    scenario: tdisac.Scenario
    impairments: dict
    pilot_dbm: float
    blocks: int
    blocked_from: int | None

    def __str__(self):
        scenario = self.scenario
        values = self.impairments | {
            "pilot_dbm": self.pilot_dbm,
            "block_s": scenario.block_s,
            "prior_m": scenario.prior_m,
            "blocks": self.blocks,
            "blocked_from": self.blocked_from,
        }
        words = [self.layout, f"{len(scenario.users)} users" + ", two in line" * self.in_line]
        return ", ".join(words + [f"{k}={v}" for k, v in values.items() if v is not None])


def promise_case(seed):
    """Odd seeds are followed, and every third has a blockage.

    The declared cases of 48 seeds have each pair of a speed and a Rician K once in each mode.
    """
    rng = np.random.default_rng([seed, 97])
    followed, blocked = seed % 2 == 1, seed % 3 == 2
    pair = int(rng.integers(16)) if blocked else (2 * (seed // 6) + seed % 3) % 16
    multipath, speed = divmod(pair, 4)
    layout = list(_WEAK_PILOT_DBM)[(multipath + speed + followed + seed // 48) % 4]
    scenario = _promise_layout(layout, seed, users=int(rng.integers(2, 4)))
    in_line = bool(rng.random() < 0.4) and layout != "outdoor"
    users = scenario.user_positions
    if in_line:  # The second user stands between the first and an AP.
        size, ap = scenario.coordinates, scenario.aps[rng.integers(len(scenario.aps))]
        users[1, :size] = (users[0] + rng.uniform(0.15, 0.4) * (ap - users[0]))[:size]
    scenario = dataclasses.replace(
        scenario,
        users=users,
        block_s=float(rng.choice([0.0005, 0.01])),
        slot_s=1e-5,
        prior_m=float(rng.choice([0, 0.3])) * followed,
        seed=seed,
    )
    impairments = {
        "speed_mps": (0, 0.1, 1, 3)[speed],
        "rician_k_db": (None, 20, 10, 3)[multipath],
    }
    if rng.random() < 0.5:  # As in `impairments=static`.
        impairments |= {"antenna_offset_m": 0.02, "phase_error_deg": 5}
    if followed and impairments["speed_mps"] and rng.random() < 0.5:
        impairments["acceleration_psd"] = 0.1
    midway = followed and seed // 6 % 2 == 1
    return PromiseCase(
        layout=layout,
        in_line=in_line,
        scenario=scenario,
        impairments=impairments,
        pilot_dbm=23 if rng.random() < 0.6 else _WEAK_PILOT_DBM[layout],
        blocks=FOLLOWED_BLOCKS if followed else 1,
        blocked_from=midway * FOLLOWED_BLOCKS // 2 if blocked else None,
    )


def typical_case(seed):
    """With the sizes of `impairments=typical`, and priors of up to 1 m. Odd seeds are followed.

    Half of every eight seeds have the layout of `promise_case`. The others are drops of users in
    `outdoor` and `hall`, and rooms whose sparse arrays have many lobes within a prior.
    """
    case, rng = promise_case(seed), np.random.default_rng([seed, 96])
    scenario, layout = case.scenario, {2: "sparse", 3: ("drop", "hall")[seed // 8 % 2]}
    if name := layout.get(seed // 2 % 4):
        other = sparse_room(seed) if name == "sparse" else _drop(name, seed)
        scenario = dataclasses.replace(other, block_s=scenario.block_s, seed=seed)
        case = dataclasses.replace(case, layout=name, in_line=False, pilot_dbm=23)
    return dataclasses.replace(
        case,
        scenario=dataclasses.replace(scenario, prior_m=float(rng.choice([0, 0.3, 1, 1]))),
        impairments=TYPICAL | {"speed_mps": case.impairments["speed_mps"] or 1},
        blocked_from=None,
    )


def sparse_room(seed):
    """Two to four APs on the walls, with elements up to seven wavelengths apart."""
    rng = np.random.default_rng([seed, 95])
    (width, depth), along = rng.uniform(14, 30, 2), rng.uniform(0.3, 0.7, 4)
    walls = [[along[0], 0], [0, along[1]], [1, along[2]], [along[3], 1]] * np.array([width, depth])
    aps = walls[: rng.choice([2, 3, 3, 3, 4])]
    area = [2, 2, width - 2, depth - 2]
    return tdisac.Scenario(
        aps=aps,
        ap_axis_deg=[0, 90, 90, 0][: len(aps)],
        users=tdisac.random_users(aps, int(rng.integers(2, 5)), area_m=area, seed=seed),
        antennas=int(rng.choice([8, 12, 16, 21])),
        aperture_m=float(rng.choice([0.12, 0.2, 0.3, 0.53])),
        **{"element_path_loss": True, "link_budget": "physical", "block_s": 0.01, "slot_s": 1e-5},
    )


def _drop(name, seed):
    site = tdisac.load_scenario("hall" if name == "hall" else "outdoor")
    area = site.area_m or [15, 22, 1.5, 55, 65, 1.5]
    users = tdisac.random_users(np.array(site.aps), len(site.users), area_m=area, seed=seed)
    return dataclasses.replace(site, users=users)


def _promise_layout(layout, seed, users):
    if layout == "room":
        return oracles.random_room(seed, 3, users, antennas=8, element_path_loss=True)
    if layout == "outdoor":
        return tdisac.load_scenario("outdoor")
    flat = oracles.random_scenario(seed, 3, users)
    if layout == "flat":
        return flat
    return dataclasses.replace(
        tdisac.load_scenario("outdoor"),
        aps=[(*point, 6) for point in flat.aps],
        ap_axis_deg=flat.ap_axis_deg,
        users=[(*point, 1.5) for point in flat.users],
    )


def missed_promises(case, source, blocks, **options):
    """Which of about `blocks` blocks miss each kind of promise, as booleans (trials, ·).

    Every block answers for its own promise, and those after the warm-up for the design's.
    `options` go to `design`.
    """
    world = tdisac.World(**case.impairments)
    if case.blocked_from is not None:
        world = Shadowed(**case.impairments, first_block=case.blocked_from)
    result = tdisac.design(
        case.scenario,
        tdisac.Statistical(outage_target=PROMISE_TARGET),
        probe="focused",
        crlb_th=None,
        csi=source if source == "sensing" else _WITH_PILOTS[source](pilot_dbm=case.pilot_dbm),
        world=world,
        blocks=case.blocks,
        **options,
    )
    warmup = min(WARMUP_BLOCKS, case.blocks - 1)
    trials = tdisac.monte_carlo(result, -(-blocks // case.blocks), warmup_blocks=warmup)
    if case.blocked_from:
        assert case.blocks in world.calls.values(), "the blockage could not count a trial's blocks"
    delivered = trials.block_efficiency * (1 + 1e-6)
    return {
        "block": delivered < trials.block_promise,
        "design": delivered[:, warmup:] < result.promised_efficiency,
    }


def outage_limits(missed, tail):
    """Clopper and Pearson's limits on the share of `missed` (trials, blocks), each at this `tail`.

    Misses come in bursts within a trial. With m_i in trial i, their sum has a variance of about
    Σm_i², so both counts are divided by the size of a burst, Σm_i²/Σm_i.
    """
    counts = missed.sum(axis=1)
    burst = (counts**2).sum() / counts.sum() if counts.any() else 1
    misses, kept = missed.sum() / burst, (~missed).sum() / burst
    low = beta.ppf(tail, misses, kept + 1) if misses else 0.0
    return low, beta.isf(tail, misses + 1, kept) if kept else 1.0
