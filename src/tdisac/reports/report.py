"""The table and the plots of a sweep."""

import json
import math
import re
from pathlib import Path
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from tdisac.reports import console, style
from tdisac.runs import folders, ownership, writing

_MAX_PANELS = 12
_METRICS = {"promised_efficiency": style.EFFICIENCY, "eta": style.ETA}
_TRIAL_METRICS = {"monte_carlo.efficiency_q01": "efficiency in 99 % of trials (bit/s/Hz)"}
_LABELS = {
    "p_s_dbm": "sensing power $P_s$ (dBm)",
    "p_max_dbm": "communication power $P_\\mathrm{max}$ (dBm)",
    "crlb_th": "threshold CRLB$_\\mathrm{th}$ (m$^2$)",
    "eta0": "$\\eta_0$",
}


def label(key: str) -> str:
    """The axis label of a configuration key."""
    return _LABELS.get(key, style.literal(key))


def current_runs(root: Path, runs: list[folders.Run]) -> list[folders.Run]:
    """One run for each set of parameters: the latest command's, or else the newest."""
    latest = set(folders.latest_points(root))
    ordered = sorted(runs, key=lambda run: run.folder in latest)
    chosen = {json.dumps(run.record["params"], sort_keys=True): run for run in ordered}
    return sorted(chosen.values(), key=lambda run: (len(str(run.folder)), run.folder))


def tidy_table(root: Path, runs: list[folders.Run]) -> tuple[pd.DataFrame, list[str]]:
    """One row a run, and the keys that were swept."""
    params = pd.DataFrame(
        [
            {
                k: json.dumps(v) if isinstance(v, list | dict) else v
                for k, v in run.record["params"].items()
            }
            for run in runs
        ]
    )
    given = dict.fromkeys(folders.override_key(o) for run in runs for o in run.record["overrides"])
    if "scheme._target_" in given:
        given = {"scheme": None} | {key: None for key in given if key != "scheme._target_"}
    axes = [key for key in given if key in params and params[key].nunique(dropna=False) > 1]
    results = pd.DataFrame([folders.flatten(run.result) for run in runs])
    results = results.drop(columns=["format", *results.filter(regex=r"^versions\.")])
    results["warnings"] = [" ".join(run.result.get("warnings", ())) for run in runs]
    results["folder"] = [run.folder.relative_to(root).as_posix() for run in runs]
    table = pd.concat([params[axes], results, params], axis=1)
    return table.loc[:, ~table.columns.duplicated()], axes


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write UTF-8, with an apostrophe before any text that a spreadsheet would run as a formula."""

    def defuse(cell: Any) -> Any:
        return (
            f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell
        )

    text = table.select_dtypes(exclude=["number", "bool"])
    safe = table.assign(**{name: text[name].map(defuse) for name in text})
    writing.write_text(path, safe.to_csv(index=False, lineterminator="\n"))


def write_report(root: Path, runs: list[folders.Run], out: Path) -> list[Path]:
    """Write summary.csv, and each metric along each swept key, into `out`."""
    table, axes = tidy_table(root, current_runs(root, runs))
    written: list[Path] = []

    def is_free(path: Path) -> bool:
        try:
            ownership.require_ours([path], "use tdisac report DIR --out ELSEWHERE")
        except ownership.ForeignFileError as error:
            console.warn(error)
            return False
        written.append(path)
        return True

    if is_free(out / "summary.csv"):
        write_csv(table, written[-1])
    solved = table[table["status"] == "ok"]
    varied = [key for key in axes if key != "seed"] or axes
    numeric = [key for key in varied if pd.api.types.is_numeric_dtype(table[key])]
    for x in (numeric or varied[:1]) if len(solved) else ():
        others = sorted((key for key in varied if key != x), key=lambda key: key != "scheme")
        if is_free(out / f"along_{re.sub(r'[^A-Za-z0-9_.]', '_', x)}.png"):
            style.save(_plot(solved, x, others), written[-1], dpi=130)
    ownership.remove(set(out.glob("along_*.png")) - set(written))
    return written


@style.styled()
def _plot(table: pd.DataFrame, x: str, others: list[str]) -> Figure:
    """Other keys set the colour, the dashes and the panel, so that only seeds are averaged."""
    table = table.assign(**{key: table[key].map(style.literal) for key in others})
    hue, dashes, rest = others[:1], others[1:2], others[2:]
    panels = list(table.groupby(rest, sort=False)) if rest else [((), table)]
    shown = panels[:_MAX_PANELS]
    metrics = _METRICS | {key: name for key, name in _TRIAL_METRICS.items() if key in table}
    columns = min(len(shown), 4)
    rows = math.ceil(len(shown) / columns) * len(metrics)
    width, height = 2.9 * columns + 1.6, 2.1 * rows + 0.3
    figure = Figure(figsize=(width, height))
    margins = {"left": 0.6 / width, "right": 1 - 1.6 / width, "bottom": 0.45 / height}
    margins |= {"top": 1 - 0.5 / height, "wspace": 0.3, "hspace": 0.45}
    grid = figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins)
    options: dict[str, Any] = {"marker": "o", "seed": 0, "errorbar": ("ci", 95)}
    if hue:
        looks = style.looks(list(table[hue[0]].unique()))
        options |= {"hue": hue[0], "palette": {k: v.colour for k, v in looks.items()}}
        options["hue_order"] = list(looks)
    else:
        options["color"] = "black"
    if dashes:
        options |= {"style": dashes[0], "style_order": list(table[dashes[0]].unique())}
    if not pd.api.types.is_numeric_dtype(table[x]):
        table = table.assign(**{x: table[x].map(style.literal)})
        options |= {"err_style": "bars", "linewidth": 0, "err_kws": {"elinewidth": 1}}
    elif table[x].min() > 0 and table[x].max() >= 10 * table[x].min():
        for axes in grid.flat:
            axes.set_xscale("log")

    for index, (values, panel) in enumerate(shown):
        for offset, (metric, name) in enumerate(metrics.items()):
            axes = grid[index // columns * len(metrics) + offset, index % columns]
            first = index == offset == 0
            sns.lineplot(
                table.loc[panel.index], x=x, y=metric, legend=first and "full", ax=axes, **options
            )
            title = ", ".join(f"{key}={value}" for key, value in zip(rest, values, strict=True))
            axes.set(xlabel=label(x), ylabel=name, title="" if offset else title)
    for axes in grid.flat:
        axes.set_visible(axes.has_data())
    if hue:
        handles = grid[0, 0].get_legend_handles_labels()
        figure.legend(*handles, loc="upper right", title=None if dashes else hue[0])
        grid[0, 0].get_legend().remove()
    notes = ["bands: 95 % confidence over seeds"] if table.duplicated([x, *others]).any() else []
    if len(shown) < len(panels):
        notes.append(f"the first {len(shown)} of {len(panels)} panels; summary.csv has all")
    if notes:
        figure.suptitle("; ".join(notes), fontsize=8)
    return figure
