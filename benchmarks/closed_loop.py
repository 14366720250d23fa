"""The time of trials, and ML on random layouts: python benchmarks/closed_loop.py."""

import tempfile

import common
import oracles

import tdisac


def limits(summary: dict, name: str) -> str:
    """A figure with its 95 % limits."""
    if summary[f"{name}_low"] is None:
        return "none"
    return "{:.4g} ({:.4g}–{:.4g})".format(*(summary[name + end] for end in ("", "_low", "_high")))


def trials(design: tdisac.Design, count: int) -> dict:
    return tdisac.monte_carlo(design, count, workers=-1).summary()


if __name__ == "__main__":
    common.header("command", "seconds", "peak MB")
    with tempfile.TemporaryDirectory() as folder:
        common.row("`tdisac trials=200`", *common.timed_command("trials=200", cwd=folder))

    common.header("layout", "found all", "MSE/CRLB", "outage of `position`")
    for seed, (aps, users) in enumerate([(3, 4), (3, 4), (2, 2)]):
        scenario = oracles.random_scenario(seed, aps, users, rcs=("unit", "rayleigh")[seed % 2])
        found = trials(tdisac.design(scenario, tdisac.Position(), crlb_th=1e-8), 200)
        label = f"{aps} APs, {users} users, {scenario.rcs} RCS"
        common.row(
            label, found["found_all"], limits(found, "mse_over_crlb"), limits(found, "outage")
        )
