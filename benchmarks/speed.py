"""Speed and scale against the paper's method: python benchmarks/speed.py [--algorithm-2 N].

Every design runs in a fresh process, with nothing cached. The growth plot goes to docs/images.
"""

import argparse
import multiprocessing
import resource
import tempfile
from pathlib import Path

import baseline
import common
import numpy as np
import oracles
import pandas as pd
from matplotlib.figure import Figure

import tdisac
from tdisac.experiment import style
from tdisac.figures.drawing import curves, legend_above

SCHEMES = {s.name: s for s in (tdisac.Main, tdisac.EI, tdisac.MRT, tdisac.RZF, tdisac.Position)}
GROWTH = {"antennas": (21, 65, 257, 1025), "users": (2, 4, 8, 16), "aps": (1, 2, 4, 8)}


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def design(name: str, antennas: int = 21, aps: int = 0, users: int = 0) -> dict[str, float]:
    """The paper's layout, or a random one of this size. The SNRs are those of 21 antennas."""
    scenario = (
        oracles.random_scenario(0, aps, users, antennas=antennas)
        if aps
        else tdisac.paper_scenario(antennas=antennas)
    )
    gain_db = 10 * np.log10(antennas / 21)
    result = tdisac.design(
        scenario, SCHEMES[name](), p_s_dbm=40 - 2 * gain_db, p_max_dbm=30 - gain_db, crlb_th=1.0
    )
    return result.timings | {"seconds": result.seconds, "peak MB": peak_mb()}


def one_baseline_solve() -> tuple[float, str, float, float]:
    return *baseline.one_solve(), peak_mb()


def fresh(function, *arguments):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(function, arguments)


def median_design(*arguments, repeats: int) -> dict[str, float]:
    runs = sorted(
        (fresh(design, *arguments) for _ in range(repeats)), key=lambda run: run["seconds"]
    )
    return runs[repeats // 2]


def plot_growth(growth: pd.DataFrame, unit: float) -> None:
    with style.styled():
        figure = Figure(figsize=(7, 2.5), layout="constrained")
        for axes, (axis, sizes) in zip(
            figure.subplots(1, 3, sharey=True), GROWTH.items(), strict=True
        ):
            handles = curves(axes, growth[growth["axis"] == axis], "size", "seconds", "scheme")
            handles.append(
                axes.axhline(unit, color="0.4", ls=":", label="one baseline solve, paper's size")
            )
            axes.set(
                xscale="log",
                yscale="log",
                xlabel=axis.replace("aps", "APs"),
                ylabel="whole design (s)",
            )
            axes.set_xticks(sizes, list(map(str, sizes)))
            axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        legend_above(figure, handles, 6)
    style.save(figure, Path(__file__).parents[1] / "docs" / "images" / "growth.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithm-2", type=int, metavar="N", help="also run it, with N antennas")
    antennas = parser.parse_args().algorithm_2

    unit, *rest = fresh(one_baseline_solve)
    common.header("baseline solve (s)", "status", "SINR delivered of 1.5e5", "peak MB")
    common.row(unit, *rest)

    common.header(
        "size",
        "scheme",
        "sensing",
        "beamforming",
        "η",
        "evaluation",
        "total (s)",
        "peak MB",
        "× baseline",
    )
    for label, size, names, repeats in (
        ("3 × 21, 4 users", (21,), SCHEMES, 5),
        ("3 × 1025, 4 users", (1025,), ["main"], 5),
        ("6 × 129, 8 users", (129, 6, 8), ["main", "ei", "position"], 1),
    ):
        for name in names:
            run = median_design(name, *size, repeats=repeats)
            common.row(
                label,
                name,
                *(round(value, 2) for value in run.values()),
                round(run["seconds"] / unit, 3),
            )

    common.header("command", "seconds")
    with tempfile.TemporaryDirectory() as folder:
        for argument in ("--help", "p_max_dbm=nan"):
            common.row(
                f"`tdisac {argument}`",
                min(common.timed_command(argument, cwd=folder)[0] for _ in range(3)),
            )

    common.header("growth in", "size", "scheme", "seconds", "peak MB")
    rows = []
    for axis, sizes in GROWTH.items():
        for size in sizes:
            shape = {"antennas": (size,), "users": (21, 3, size), "aps": (21, size, 4)}[axis]
            for name in ("main", "ei", "mrt"):
                run = fresh(design, name, *shape)
                rows.append((axis, size, name, run["seconds"], run["peak MB"]))
                common.row(*rows[-1])
    plot_growth(pd.DataFrame(rows, columns=["axis", "size", "scheme", "seconds", "peak"]), unit)

    if antennas:
        print(
            f"\nAlgorithm 2, {antennas} antennas:",
            baseline.algorithm_2(antennas, 600) or "over 600 s",
        )


if __name__ == "__main__":
    main()
