"""What real estimation achieves: position errors, and the rate delivered."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from tdisac.figures.drawing import column_figure, curves, legend_above
from tdisac.figures.rates import ALL_SCHEMES
from tdisac.figures.study import NEVER_BINDS, Study, table
from tdisac.reports.report import label
from tdisac.reports.style import EFFICIENCY, looks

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
    fields = [f"monte_carlo.{name}" for name in ("trials", "rmse_m", "found_all", "mse_over_crlb")]
    return _short_names(table(runs, ["estimator", "p_s_dbm"], ["crlb", *fields]))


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
    fields = ["eta", "promised_efficiency", *(f"monte_carlo.{name}" for name in names)]
    return _short_names(table(runs, ["scheme", "crlb_th"], fields))


def delivered_plot(points: pd.DataFrame) -> Figure:
    """Open bars for the promise, and filled ones for the level met in 99 % of trials."""
    thresholds, styles = points["crlb_th"].unique(), looks(list(points["scheme"].unique()))
    figure = column_figure(0.5 + 1.4 * len(thresholds))
    palette = {look.label: look.colour for look in styles.values()}
    points = points.assign(name=[styles[scheme].label for scheme in points["scheme"]])
    for axes, threshold in zip(
        figure.subplots(len(thresholds), squeeze=False)[:, 0], thresholds, strict=True
    ):
        part = points[points["crlb_th"] == threshold].fillna(0)
        for field, shift, filled in (
            ("promised_efficiency", -0.2, False),
            ("efficiency_q01", 0.2, True),
        ):
            sns.barplot(
                part,
                x=np.arange(len(part)) + shift,
                y=field,
                hue="name",
                palette=palette,
                native_scale=True,
                width=0.36,
                fill=filled,
                saturation=1,
                legend=False,
                ax=axes,
            )
        for bars in axes.containers:
            axes.bar_label(bars, fmt="%.2f", fontsize=6, padding=1)
        axes.set_xticks(range(len(part)), part["name"])
        axes.margins(y=0.14)
        axes.grid(axis="x", visible=False)
        axes.set(xlabel="", ylabel=EFFICIENCY, title=f"CRLB$_\\mathrm{{th}}$ = {threshold:g} m$^2$")
    delivered = f"delivered in 99 % of {points['trials'].fillna(0).max():.0f} trials"
    legend_above(figure, [Patch(fill=False, label="promised"), Patch(color="0.4", label=delivered)])
    return figure


def _short_names(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.rename(columns=lambda name: name.removeprefix("monte_carlo."))
