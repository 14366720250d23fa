"""The guaranteed rate against power, against the threshold, and against η."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tdisac.figures.drawing import RATE, column_figure, curves, legend_above
from tdisac.figures.study import NEVER_BINDS, Study, table
from tdisac.pipeline.reports.report import label
from tdisac.pipeline.reports.style import ETA

ALL_SCHEMES = ["main", "ei", "mrt", "rzf", "position"]
KEYS = ["scheme", "p_s_dbm", "p_max_dbm", "crlb_th"]
VALUES = ["eta", "eta_max", "efficiency", "rate"]
NAMES = {"p_s_dbm": "$P_s$ = {:g} dBm", "p_max_dbm": "$P_\\mathrm{{max}}$ = {:g} dBm"}


def power_data(study: Study) -> pd.DataFrame:
    """Three schemes and two sensing powers, along P_max."""
    grid = study.preset("p_max", p_max_dbm=[30, 35])
    return table(study.sweep("rate_vs_power", **grid, crlb_th=study.threshold), KEYS, VALUES)


def power_plot(points: pd.DataFrame) -> Figure:
    """The rate against P_max."""
    return scheme_plot(points, "p_max_dbm", "efficiency", "p_s_dbm", RATE)


def threshold_data(study: Study) -> pd.DataFrame:
    """Three schemes and two sensing powers, along one decade of the threshold."""
    grid = study.preset("crlb_th", crlb_th=[1e-11, 2e-11, 1e-10])
    grid["crlb_th"] = study.scaled(grid["crlb_th"])
    return table(study.sweep("rate_vs_threshold", **grid), KEYS, VALUES)


def threshold_plot(points: pd.DataFrame) -> Figure:
    """The rate against CRLB_th."""
    return scheme_plot(points, "crlb_th", "efficiency", "p_s_dbm", RATE)


def scheme_plot(points: pd.DataFrame, x: str, y: str, dashed: str, y_label: str) -> Figure:
    """`y` along `x` for each scheme, titled with the setting that stays fixed."""
    figure = column_figure(2.8)
    axes = figure.subplots()
    legend_above(figure, curves(axes, points, x, y, "scheme", dashed, names=NAMES))
    (fixed,) = set(KEYS) - {"scheme", x, dashed}
    title = NAMES.get(fixed, "CRLB$_\\mathrm{{th}}$ = {:g} m$^2$").format(points[fixed].iloc[0])
    axes.set(xlabel=label(x), ylabel=y_label, title=title)
    return figure


def eta_data(study: Study) -> pd.DataFrame:
    """Each scheme's promise at fixed η, with no threshold."""
    shares = np.round(1 - np.geomspace(0.3, 0.001, study.grid(14, 3)), 5).tolist()
    schemes = study.grid(ALL_SCHEMES, ["main"])
    runs = study.sweep(
        "efficiency_vs_eta",
        scheme=schemes,
        time_allocation="fixed",
        eta0=shares,
        crlb_th=NEVER_BINDS,
    )
    return table(runs, KEYS[:3], ["eta", "promised_efficiency"])


def eta_plot(points: pd.DataFrame) -> Figure:
    """The axis is logarithmic in 1 − η, where the optimum is."""
    figure = column_figure(2.8)
    axes = figure.subplots()
    legend_above(figure, curves(axes, points, "eta", "promised_efficiency", "scheme"))
    axes.set(
        xscale="logit", xlabel=ETA, ylabel="promised efficiency (bit/s/Hz)", xlim=(0.65, 0.9992)
    )
    ticks = [0.7, 0.9, 0.97, 0.99, 0.997, 0.999]
    axes.set_xticks(ticks, list(map(str, ticks)))
    axes.minorticks_off()
    return figure
