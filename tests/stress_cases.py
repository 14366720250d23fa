"""Seeded hard layouts, and what must hold on each. benchmarks/stress.py runs 300."""

import dataclasses

import numpy as np
import oracles

import tdisac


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
