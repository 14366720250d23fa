"""What real estimation achieves: position errors, and the rate delivered."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tdisac.figures.bars import promise_bars
from tdisac.figures.drawing import column_figure, curves, legend_above
from tdisac.figures.rates import ALL_SCHEMES
from tdisac.figures.study import NEVER_BINDS, Study, trial_table
from tdisac.pipeline.reports.report import label

_ESTIMATORS = {"ml": "ML", "music": "per-AP MUSIC", "music_stacked": "stacked MUSIC"}


def sensing_powers(study: Study) -> list[int]:
    """Eight powers in dBm, up to 40. At the lowest, √CRLB is near 1 cm, where estimators fail."""
    span_db = 10 * np.log10(0.01**2 / study.crlb(40, 0.95))
    step = 5 * int(np.clip(round(span_db / 35), 1, 4))
    return list(range(40 - 7 * step, 41, step))


def rmse_data(study: Study) -> pd.DataFrame:
    """Each estimator along the sensing power, at η = 0.95."""
    runs = study.sweep(
        "estimator_rmse",
        estimator=list(_ESTIMATORS),
        p_s_dbm=study.grid(sensing_powers(study), [40]),
        scheme="rzf",
        time_allocation="fixed",
        eta0=0.95,
        crlb_th=NEVER_BINDS,
        trials=study.settings.trials or study.grid(40, 2),
    )
    names = ("trials", "rmse_m", "found_all", "mse_over_crlb")
    return trial_table(runs, ["estimator", "p_s_dbm"], names, ["crlb"])


def rmse_plot(points: pd.DataFrame) -> Figure:
    """The RMSE of all trials, misses included, summed over the users like the CRLB."""
    figure = column_figure()
    axes = figure.subplots()
    handles = curves(
        axes, points.replace({"estimator": _ESTIMATORS}), "p_s_dbm", "rmse_m", "estimator"
    )
    bound = points[points["estimator"] == "ml"]
    handles += axes.plot(
        bound["p_s_dbm"], np.sqrt(bound["crlb"]), ":", color="0.3", label=r"$\sqrt{\mathrm{CRLB}}$"
    )
    axes.set(xlabel=label("p_s_dbm"), ylabel="position RMSE (m)", yscale="log")
    legend_above(figure, handles)
    return figure


def delivered_data(study: Study) -> pd.DataFrame:
    """All five schemes, at the threshold and at ten times it."""
    runs = study.sweep(
        "delivered_rate",
        scheme=ALL_SCHEMES,
        crlb_th=study.scaled(study.grid([1e-11, 1e-10], [1e-11])),
        trials=study.settings.trials or study.grid(200, 2),
    )
    names = ("trials", "efficiency_q01", "efficiency_mean", "coverage", "outage")
    return trial_table(runs, ["scheme", "crlb_th"], names)


def delivered_plot(points: pd.DataFrame) -> Figure:
    """One panel for each threshold."""
    title = "CRLB$_\\mathrm{{th}}$ = {:g} m$^2$"
    panels = points.groupby("crlb_th", sort=False)
    return promise_bars({title.format(level): (part, "scheme") for level, part in panels})
