"""Cell-free sizes, in CPU seconds: python benchmarks/many_aps.py [CASE ...].

Each case runs in a fresh process.
"""

import sys
import time

import baseline
import common
import numpy as np
from speed import fresh, peak_mb

import tdisac

TRIALS = 2
IMPAIRED = tdisac.World(antenna_offset_m=0.02, phase_error_deg=5, rician_k_db=15)
PILOTS = {"csi": "pilots", "crlb_th": None}
# Users, APs and antennas, the scheme, and the options of `design`.
CASES = {
    "pilots": ((40, 100, 4), tdisac.Statistical(), PILOTS),
    "impaired": ((40, 100, 4), tdisac.Statistical(), PILOTS | {"world": IMPAIRED}),
    "rzf": ((40, 100, 4), tdisac.RZF(), PILOTS),
}


def layout(users: int, aps: int, antennas: int) -> tdisac.Scenario:
    """Uniform in a square of 200 m, at 3.5 GHz, with APs 10 m high."""
    rng = np.random.default_rng(1)
    return tdisac.Scenario(
        aps=np.insert(rng.uniform(0, 200, (aps, 2)), 2, 10, axis=1),
        users=np.insert(rng.uniform(0, 200, (users, 2)), 2, 1.5, axis=1),
        ap_axis_deg=rng.uniform(0, 180, aps),
        antennas=antennas,
        spacing_wavelengths=0.5,
        estimate_height=False,
        carrier_hz=3.5e9,
        link_budget="physical",
        bandwidth_hz=2e7,
        block_s=0.01,
        slot_s=1e-5,
    )


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def one_baseline_solve() -> float:
    return timed(baseline.one_solve)[1]


def measured(name: str) -> tuple[float, ...]:
    size, scheme, options = CASES[name]
    result, designing = timed(tdisac.design, layout(*size), scheme, **options)
    trials, trying = timed(tdisac.monte_carlo, result, TRIALS)
    rates = result.promised_efficiency, float(trials.efficiency.mean())
    return designing, trying / TRIALS, peak_mb(), *rates


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(CASES):
        sys.exit(f"{', '.join(unknown)}: choose from {', '.join(CASES)}")
    unit = fresh(one_baseline_solve)
    print(f"One baseline solve takes {unit:.2f} s.")
    costs = "Design (s)", "× baseline", "Trial (s)", "× baseline", "Peak MB"
    common.header("Case", *costs, "Promised", "Delivered")
    for name in sys.argv[1:] or CASES:
        design_s, trial_s, *rest = fresh(measured, name)
        common.row(name, design_s, design_s / unit, trial_s, trial_s / unit, *rest)
