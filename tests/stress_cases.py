"""Seeded hard layouts, and what must hold on each. benchmarks/stress.py has 1,000.

Seeds below `FLAT` are in the paper's world, and the others are deployments.
"""

import dataclasses

import numpy as np
import oracles
from scipy.stats import binom

import tdisac

FLAT = 300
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
    phrases = ("mirror images", "all are found", "missed more often")
    return any(phrase in text for text in design.warnings for phrase in phrases)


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
