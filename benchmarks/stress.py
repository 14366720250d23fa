"""The stress run: python benchmarks/stress.py [LAYOUTS]. Exits non-zero on any fault."""

import sys

import common
import numpy as np
from joblib import Parallel, delayed
from stress_cases import examine


def one(seed: int) -> tuple[list[str], dict[str, tuple[float, float]]]:
    """The faults of one layout, and the gap and the time of the schemes that have a bound."""
    try:
        designs, faults = examine(seed)
    except Exception as error:
        designs, faults = {}, [f"{type(error).__name__}: {error}"]
    for fault in faults:
        print(f"layout {seed}: {fault}", flush=True)
    return faults, {
        name: (1 - design.efficiency / design.efficiency_bound, design.seconds)
        for name, design in designs.items()
        if design.efficiency_bound
    }


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    outcomes = Parallel(-1, backend="multiprocessing")(delayed(one)(seed) for seed in range(count))
    faulty = sum(bool(faults) for faults, _ in outcomes)
    print(f"{count} layouts, {faulty} with a fault.")
    limits = (1e-5, 1e-3, 1e-2, 1e-1)
    common.header(
        "scheme",
        "layouts with a rate",
        *(f"gap ≤ {x:g}" for x in limits),
        "largest gap",
        "median s",
        "longest s",
    )
    for name in ("main", "mrt"):
        gaps, seconds = np.array([found[name] for _, found in outcomes if name in found]).T
        within = [int((gaps <= limit).sum()) for limit in limits]
        common.row(name, len(gaps), *within, gaps.max(), np.median(seconds), seconds.max())
    sys.exit(bool(faulty))
