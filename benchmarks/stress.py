"""The stress run: python benchmarks/stress.py [LAYOUTS]. Exits non-zero on any fault."""

import sys

import common
import pandas as pd
from joblib import Parallel, delayed
from stress_cases import case, examine

BANDS = {"under 0.01": 0.01, "0.01 to 0.1": 0.1, "0.1 to 0.5": 0.5, "0.5 to 1": 1.0}
GAPS = (1e-5, 1e-3, 1e-2, 1e-1)


def one(seed: int) -> tuple[list[str], list[dict]]:
    """The faults of one layout, and a row for each design that has a rate and a bound."""
    try:
        scenario, options = case(seed)
        designs, faults = examine(scenario, options)
    except Exception as error:
        designs, faults = {}, [f"{type(error).__name__}: {error}"]
    for fault in faults:
        print(f"layout {seed}: {fault}", flush=True)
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


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    outcomes = Parallel(-1, backend="multiprocessing")(delayed(one)(seed) for seed in range(count))
    faulty = sum(bool(faults) for faults, _ in outcomes)
    without = sum(not (faults or rows) for faults, rows in outcomes)
    print(f"{count} layouts: {faulty} with a fault, {without} whose balls always hold zero.")
    frame = pd.DataFrame([row for _, rows in outcomes for row in rows])
    frame["band"] = pd.cut(frame["error"], [0, *BANDS.values()], labels=list(BANDS))
    within = (f"gap ≤ {100 * gap:g} %" for gap in GAPS)
    common.header("scheme", "ε/‖h‖", "layouts", *within, "largest (%)", "median s", "longest s")
    for labels, group in frame.groupby(["scheme", "band"], observed=True):
        gaps, seconds = group["gap"], group["seconds"]
        counts = (int((gaps <= gap).sum()) for gap in GAPS)
        times = (f"{seconds.median():.1f}", f"{seconds.max():.1f}")
        common.row(*labels, len(group), *counts, f"{100 * gaps.max():.2g}", *times)
    sys.exit(bool(faulty))
