"""The stress run: python benchmarks/stress.py [[FIRST] END]. Exits non-zero on any fault."""

import sys
from statistics import median

import baseline
import common
import pandas as pd
from joblib import Parallel, cpu_count, delayed
from stress_cases import FLAT, case, deployment, examine, examine_deployment, warned

BANDS = {"under 0.01": 0.01, "0.01 to 0.1": 0.1, "0.1 to 0.5": 0.5, "0.5 to 1": 1.0}
GAPS = (1e-5, 1e-3, 1e-2, 1e-1)


def flat(seed: int) -> tuple[list[str], list[dict]]:
    """The faults of one layout, and a row for each design that has a rate and a bound."""
    scenario, options = case(seed)
    designs, faults = examine(scenario, options)
    return faults, [
        {
            "scheme": name,
            "error": scenario.alpha_e * design.crlb**0.5,
            "gap": 1 - design.efficiency / design.efficiency_bound,
            "seconds": design.seconds,
        }
        for name, design in designs.items()
        if design.efficiency_bound
    ]


def deployed(seed: int) -> tuple[list[str], list[dict]]:
    """The faults of one deployment, and a row of its trials."""
    scenario, options, impairments, target = deployment(seed)
    designs, missed, faults = examine_deployment(scenario, options, impairments, target)
    source = getattr(options["csi"], "name", options["csi"])
    row = {
        "source": source + ", warned" * warned(designs["statistical"]),
        "layouts": 1,
        "in 3-D": scenario.geometry.dimensions == 3,
        "over 16 users": len(scenario.users) > 16,
        "trials": len(missed),
        "outages allowed": target * len(missed),
        "outages": missed.sum(),
        "longest s": max(design.seconds for design in designs.values()),
    }
    return faults, [row]


def one(seed: int) -> tuple[list[str], list[dict]]:
    try:
        faults, rows = flat(seed) if seed < FLAT else deployed(seed)
    except Exception as error:
        faults, rows = [f"{type(error).__name__}: {error}"], []
    for fault in faults:
        print(f"layout {seed}: {fault}", flush=True)
    return faults, [row | {"seed": seed} for row in rows]


def show_gaps(frame: pd.DataFrame) -> None:
    frame["band"] = pd.cut(frame["error"], [0, *BANDS.values()], labels=list(BANDS))
    within = (f"gap ≤ {100 * gap:g} %" for gap in GAPS)
    common.header("scheme", "ε/‖h‖", "layouts", *within, "largest (%)", "median s", "longest s")
    for labels, group in frame.groupby(["scheme", "band"], observed=True):
        gaps, seconds = group["gap"], group["seconds"]
        counts = (int((gaps <= gap).sum()) for gap in GAPS)
        times = (f"{seconds.median():.1f}", f"{seconds.max():.1f}")
        common.row(*labels, len(group), *counts, f"{100 * gaps.max():.2g}", *times)
    print("\nSlowest seeds:", *frame.nlargest(5, "seconds")["seed"])


def show_outages(frame: pd.DataFrame) -> None:
    groups = frame.drop(columns="seed").groupby("source")
    table = groups.sum().assign(**{"longest s": groups["longest s"].max()})
    common.header("source", *table)
    for source, row in table.iterrows():
        common.row(source, *(round(value) for value in row))
    print("\nSlowest seeds:", *frame.nlargest(5, "longest s")["seed"])


if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1:] or [1000]))
    pool = Parallel(-1, backend="multiprocessing", batch_size=1)
    solves = pool(delayed(baseline.one_solve)() for _ in range(2 * cpu_count()))
    print(f"With all cores busy, one baseline solve takes {median(s[0] for s in solves):.1f} s.")
    outcomes = pool(map(delayed(one), seeds))
    faulty = sum(bool(faults) for faults, _ in outcomes)
    without = sum(not (faults or rows) for faults, rows in outcomes)
    print(f"{len(seeds)} layouts: {faulty} with a fault, {without} whose balls always hold zero.")
    for key, show in (("gap", show_gaps), ("source", show_outages)):
        if rows := [row for _, rows in outcomes for row in rows if key in row]:
            show(pd.DataFrame(rows))
    sys.exit(bool(faulty))
