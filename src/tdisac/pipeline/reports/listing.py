"""The table that a sweep prints."""

import math
from pathlib import Path

from tdisac.pipeline.reports.means import has_trials, is_scored, mean_of
from tdisac.pipeline.reports.points import Point, group, over_seeds, spelled_cell
from tdisac.pipeline.runs.basis import basis_of
from tdisac.pipeline.runs.folders import Run

_MAX_ROWS = 40
_PROMISED = "promised efficiency (bit/s/Hz)"
_DELIVERED = {"delivered_q01": "delivered in 99 %", "delivered": "on average"}


def listing(root: Path, runs: list[Run]) -> str:
    """A row for each run, or for each point's means if the runs have several seeds."""
    trials = _DELIVERED if any(map(has_trials, runs)) else {}
    if is_scored(runs, "goodput"):
        trials = trials | {"goodput": "goodput"}
    points = group(root, runs) if over_seeds(runs) else []
    if averaged := any(len(point.runs) > 1 for point in points):
        heading = ["", "feasible", "failed", _PROMISED]
        rows = [_means(point) for point in points[:_MAX_ROWS]]
    else:
        heading, points = ["", "eta", _PROMISED], [Point({}, [run]) for run in runs]
        rows = [_single(run) for run in runs[:_MAX_ROWS]]
    bases = [{basis_of(run).summary for run in point.having("ok")} for point in points]
    mixed = len(set().union(*bases)) > 1
    for row, point, basis in zip(rows, points, bases, strict=False):
        row += [", ".join(sorted(basis))] * mixed
        shown = averaged or point.having("ok")
        row += [_number(mean_of(point, metric).mean) if shown else "" for metric in trials]
    rows.insert(0, [*heading, *["holds for"] * mixed, *trials.values()])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if len(points) > _MAX_ROWS:
        lines.append(f"... and {len(points) - _MAX_ROWS} more")
    if averaged:
        lines.append("Means over seeds (95 % limits). Infeasible counts as 0; failed is left out.")
    return "\n".join(lines)


def _single(run: Run) -> list[str]:
    result = run.result
    if result["status"] != "ok":
        return [run.name, "", result["status"]]
    return [run.name, f"{result['eta']:.4f}", _number(result["promised_efficiency"])]


def _means(point: Point) -> list[str]:
    settings = [
        f"{k}={spelled_cell(v)}" for k, v in point.values.items() if k != "scheme" and v is not None
    ]
    name = " ".join([str(point.runs[0].result["scheme"]), *settings])
    failed = len(point.having("failed"))
    mean, low, high = mean_of(point, "promised_efficiency")
    limits = "" if math.isnan(low) else f" ({low:.2f} to {high:.2f})"
    feasible = f"{len(point.having('ok'))} of {len(point.runs) - failed}"
    return [name, feasible, str(failed), _number(mean) + limits]


def _number(value: float) -> str:
    return "" if math.isnan(value) else f"{value:7.4f}"
