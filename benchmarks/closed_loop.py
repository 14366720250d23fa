"""ML in the closed loop: python benchmarks/closed_loop.py [trials|lobes|rooms|crowds] [COUNT].

trials: the time of trials, and COUNT trials on each of three random layouts.
lobes: one trial on each of COUNT layouts with two APs and five or six users.
rooms: five trials on each of COUNT 3-D layouts.
crowds: COUNT trials on each of three layouts with 16 users.
"""

import tempfile
import time

import common
import numpy as np
import oracles

import tdisac


def limits(summary: dict, name: str) -> str:
    """A figure with its 95 % limits."""
    if summary[f"{name}_low"] is None:
        return "none"
    return "{:.4g} ({:.4g}–{:.4g})".format(*(summary[name + end] for end in ("", "_low", "_high")))


def trials(design: tdisac.Design, count: int) -> dict:
    return tdisac.monte_carlo(design, count, workers=-1).summary()


def many_trials(count: int = 200) -> None:
    common.header("command", "seconds", "peak MB")
    with tempfile.TemporaryDirectory() as folder:
        common.row("`tdisac trials=200`", *common.timed_command("trials=200", cwd=folder))

    common.header("layout", "found all", "MSE/CRLB", "outage of `position`")
    for seed, (aps, users) in enumerate([(3, 4), (3, 4), (2, 2)]):
        scenario = oracles.random_scenario(seed, aps, users, rcs=("unit", "rayleigh")[seed % 2])
        found = trials(tdisac.design(scenario, tdisac.Position(), crlb_th=1e-8), count)
        label = f"{aps} APs, {users} users, {scenario.rcs} RCS"
        common.row(
            label, found["found_all"], limits(found, "mse_over_crlb"), limits(found, "outage")
        )


def survey(label: str, scenarios: dict, count: int, probe: str = "optimal") -> None:
    """One row for `count` trials on each of the `scenarios`, by seed, at η = 0.95."""
    found, strays, ratios, seconds = 0, [], [], 0.0
    for seed, scenario in scenarios.items():
        design = tdisac.design(
            scenario,
            tdisac.RZF(),
            probe=probe,
            crlb_th=1.0,
            time_allocation=tdisac.Fixed(),
            eta0=0.95,
        )
        start = time.process_time()
        result = tdisac.monte_carlo(design, count)
        seconds += time.process_time() - start
        squared = ((result.estimates - result.positions) ** 2).sum(axis=(1, 2))
        ratio = squared / np.trace(result.covariance)
        found += int(result.found.sum())
        ratios += list(ratio[ratio <= 25])
        strays += [seed] * int((ratio > 25).sum())
    total = count * len(scenarios)
    mean = float(np.mean(ratios)) if ratios else "none"
    common.row(label, f"{found} of {total}", strays or "none", mean, seconds / total)


def survey_header() -> None:
    common.header(
        "layouts", "found all", "seeds over 5·√CRLB off", "MSE/CRLB of the rest", "CPU s a trial"
    )


def lobes(count: int = 300) -> None:
    survey_header()
    scenarios = {seed: oracles.random_scenario(seed, 2, 5 + seed % 2) for seed in range(count)}
    survey("2 APs, 5 or 6 users", scenarios, 1)


def rooms(count: int = 12) -> None:
    survey_header()
    for label, estimate in (("estimated", True), ("known", False)):
        scenarios = {
            seed: oracles.random_room(seed, 3 + seed % 2, 2 + seed % 3, estimate_height=estimate)
            for seed in range(count)
        }
        survey(f"3 or 4 APs, 2 to 4 users, heights {label}", scenarios, 5)


def crowds(count: int = 3) -> None:
    survey_header()
    for aps, users in [(2, 16), (3, 16), (6, 16)]:
        scenario = oracles.random_scenario(0, aps, users)
        survey(f"{aps} APs, {users} users", {0: scenario}, count, "focused")


if __name__ == "__main__":
    modes = {"trials": many_trials, "lobes": lobes, "rooms": rooms, "crowds": crowds}
    common.run_mode(modes, __doc__)
