"""The drawing of a comparison of CSI sources."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from tdisac.figures import csi
from tdisac.figures.drawing import RATE, column_figure, curves, legend_above
from tdisac.model.scenario import Scenario
from tdisac.pipeline.reports.style import looks

_GAINS = {0: "as in the paper", Scenario.echo_gain_db: "fitted"}


def plot(points: pd.DataFrame) -> Figure:
    """Each source's mean, in its 95 % confidence band."""
    quantity, figure = csi.varied(points), column_figure(2.7)
    axes = figure.subplots()
    points = points.assign(x=points[quantity.column] * quantity.scale).sort_values(
        "x", kind="stable"
    )
    handles = curves(axes, points, "x", "efficiency_mean", "csi")
    for source, look in looks(csi.SOURCES).items():
        part = points[points["csi"] == source]
        band = part["x"], part["efficiency_mean_low"], part["efficiency_mean_high"]
        axes.fill_between(*band, color=look.colour, alpha=0.2, linewidth=0)
    trials = points["trials"].fillna(0).max()
    band_key = Patch(color="0.4", alpha=0.25, linewidth=0, label=f"95 % CI, {trials:.0f} trials")
    legend_above(figure, [*handles, band_key])
    axes.set(xlabel=f"{quantity.name} ({quantity.unit})", ylabel=f"mean {RATE}")
    axes.margins(y=0.09)
    axes.set_title(_world(points, quantity))
    if quantity.logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    if quantity == csi.ECHO_GAIN:
        _mark_gains(axes, set(points["x"]))
    return figure


def _mark_gains(axes: Axes, shown: set[float]) -> None:
    gains = [gain for gain in _GAINS if gain in shown]
    for gain in gains:
        axes.axvline(gain, color="0.4", linestyle=":", linewidth=0.7)
        axes.annotate(
            _GAINS[gain],
            (gain, 0.02),
            (-3 if gain else 3, 0),
            xycoords=axes.get_xaxis_transform(),
            textcoords="offset points",
            ha="right" if gain else "left",
            color="0.3",
            fontsize=7,
        )


def _world(points: pd.DataFrame, varied: csi.Quantity) -> str:
    """What stays fixed, leaving out the impairments that are off."""
    first, parts = points.iloc[0], []
    for column, quantity in csi.QUANTITIES.items():
        value = first.get(column)
        if quantity != varied and pd.notna(value) and (value or "dB" in quantity.unit):
            fitted = quantity == csi.ECHO_GAIN and value == Scenario.echo_gain_db
            parts.append(f"{quantity.name} {quantity.amount(value)}{' (fitted)' if fitted else ''}")
    if "channels" in points:
        parts.insert(0, f"{first['channels']} channels")
    parts = [*(parts or ["line of sight"]), f"{first['probe']} probe"]
    return ",\n".join(", ".join(parts[i : i + 2]) for i in range(0, len(parts), 2))
