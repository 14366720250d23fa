"""Pieces that the figures share."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tdisac.pipeline.reports.style import COLUMN_IN, looks

RATE = "worst-user rate (bit/s/Hz)"
_DASHES = ((), (4, 2), (1, 1.5))


def column_figure(height_in: float = 2.6) -> Figure:
    """An empty figure, one IEEE column wide."""
    return Figure(figsize=(COLUMN_IN, height_in), layout="constrained")


def curves(
    axes: Axes,
    data: pd.DataFrame,
    x: str,
    y: str,
    series: str,
    dashed: str | None = None,
    *,
    names: Mapping[str, str] | None = None,
    markevery: int = 1,
) -> list[Line2D]:
    """A colour and an open marker for each `series`, and a dash pattern for each `dashed`.

    `names` has a format for each column's legend entries. Returns the legend's handles.
    """
    names, handles = names or {}, []
    levels = list(data[dashed].unique()) if dashed else []
    dashes = dict(zip(levels, _DASHES, strict=False))
    for index, (level, look) in enumerate(looks(list(data[series].unique())).items()):
        # Sizes differ so that markers stay visible where curves coincide.
        pen: dict[str, Any] = {"color": look.colour, "marker": look.marker}
        pen |= {"markerfacecolor": "none", "markeredgecolor": look.colour, "markeredgewidth": 0.8}
        pen["markersize"] = 6 if look.marker == "o" else 4
        part = data[data[series] == level].dropna(subset=y)
        if len(part):
            style = {"style": dashed, "dashes": dashes} if dashed else {}
            sns.lineplot(
                part,
                x=x,
                y=y,
                estimator=None,
                legend=False,
                ax=axes,
                zorder=3 + index,
                markevery=markevery,
                **pen,
                **style,
            )
        label = names[series].format(level) if series in names else look.label
        handles.append(Line2D([], [], label=label, **pen))
    for level, pattern in dashes.items():
        label = names.get(str(dashed), "{}").format(level)
        handles.append(Line2D([], [], color="0.4", linestyle=(0, pattern), label=label))
    if data[y].isna().all():
        axes.text(0.5, 0.5, "no feasible point", ha="center", transform=axes.transAxes)
    return handles


def array_size(points: pd.DataFrame, antennas: int) -> str:
    """ "16 antennas", or "4 × 16 antennas" if `points` has a column of rows."""
    rows = f"{points['rows'].max():g} × " if "rows" in points else ""
    return f"{rows}{antennas:g} antennas"


def legend_above(figure: Figure, handles: list[Any], columns: int = 5) -> None:
    """A legend outside the axes, where it can hide no data of any scenario."""
    figure.legend(
        handles=handles,
        loc="outside upper center",
        ncols=columns,
        frameon=False,
        columnspacing=1,
        handletextpad=0.4,
    )
