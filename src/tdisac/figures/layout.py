"""The layout: APs with their axes, users, and near-field ranges."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from tdisac.figures.drawing import column_figure, legend_above
from tdisac.figures.study import Study


def data(study: Study) -> pd.DataFrame:
    """One row for each AP and user."""
    scenario = study.scenario
    aps = pd.DataFrame(scenario.geometry.centres, columns=["x_m", "y_m"])
    aps = aps.assign(
        kind="AP", axis_deg=scenario.ap_axis_deg, near_field_m=scenario.geometry.rayleigh_m
    )
    users = pd.DataFrame(scenario.user_positions, columns=["x_m", "y_m"]).assign(kind="user")
    users["farthest_ap_m"] = scenario.geometry.polar(scenario.user_positions)[0].max(axis=1)
    return pd.concat([aps, users]).reset_index(names="number")


def plot(points: pd.DataFrame) -> Figure:
    """The arrays are drawn far longer than they are."""
    figure = column_figure(3.5)
    axes = figure.subplots()
    xy = points[["x_m", "y_m"]].to_numpy()
    centre, half = (xy.min(axis=0) + xy.max(axis=0)) / 2, 0.85 * np.ptp(xy, axis=0).max()
    for ap in points[points["kind"] == "AP"].itertuples():
        along = 0.09 * half * np.exp(1j * np.deg2rad(ap.axis_deg)) * np.array([-1, 1])
        axes.plot(ap.x_m + along.real, ap.y_m + along.imag, "k", linewidth=2)
        axes.add_patch(
            Circle((ap.x_m, ap.y_m), ap.near_field_m, fill=False, color="0.4", ls="--", lw=0.7)
        )
    sns.scatterplot(
        points,
        x="x_m",
        y="y_m",
        hue="kind",
        style="kind",
        palette=["black", "#D55E00"],
        markers=["^", "o"],
        s=36,
        zorder=3,
        ax=axes,
    )
    for point in points.itertuples():
        label = f"{point.kind} {point.number}"
        axes.annotate(label, (point.x_m, point.y_m), xytext=(4, 4), textcoords="offset points")
    limits = centre[:, None] + half * np.array([-1, 1])
    axes.set(xlabel="x (m)", ylabel="y (m)", xlim=limits[0], ylim=limits[1], aspect="equal")
    near = f"near field ({points['near_field_m'].max():.3g} m)"
    handles = axes.get_legend_handles_labels()[0]
    handles += [
        Line2D([], [], color="k", lw=2, label="array axis"),
        Line2D([], [], color="0.4", ls="--", label=near),
    ]
    axes.legend().remove()
    legend_above(figure, handles)
    return figure
