"""What a trial of `sensing` costs with bodies, against the same trial with point users."""

import time
from dataclasses import replace

import common
from stress_cases import TYPICAL

import tdisac


def seconds(scenario: tdisac.Scenario, blocks: int, body_m: float) -> float:
    """Of CPU time for a trial, once the first has built the search's grid."""
    result = tdisac.design(
        scenario,
        tdisac.Statistical(),
        probe="focused",
        crlb_th=None,
        radio="nr",
        world=tdisac.World(**TYPICAL | {"body_m": body_m}),
        blocks=blocks,
    )
    tdisac.monte_carlo(result, 1)
    trials, start = 6 if blocks == 1 else 3, time.process_time()
    tdisac.monte_carlo(result, trials)
    return (time.process_time() - start) / trials


if __name__ == "__main__":
    common.header("layout", "prior (m)", "blocks", "points (s)", "bodies (s)", "ratio")
    for name in ("outdoor", "hall"):
        for prior_m, blocks in ((0, 1), (1, 1), (1, 10)):
            scenario = replace(tdisac.load_scenario(name), prior_m=prior_m)
            points, bodies = (seconds(scenario, blocks, body_m) for body_m in (0, 0.1))
            common.row(
                name, prior_m, blocks, f"{points:.2f}", f"{bodies:.2f}", f"{bodies / points:.1f}"
            )
