"""The layout: APs with their axes or elements, heights and tilts, users, and near-field ranges."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from tdisac.figures.drawing import array_size, column_figure, legend_above
from tdisac.figures.point_columns import point_table
from tdisac.figures.study import Study
from tdisac.model.scenario import Scenario

_TILT = "#0072B2"
_COLOURS = {"AP": "black", "user": "#D55E00"}
_MOST_LABELS = 16  # Of one kind. More would hide the map.


def data(study: Study) -> pd.DataFrame:
    """The `table` of the study's scenario."""
    return table(study.scenario)


def table(scenario: Scenario) -> pd.DataFrame:
    """One row for each AP and user, and for each listed element under its AP's number."""
    geometry = scenario.geometry
    aps, elements = point_table(geometry.centres).assign(kind="AP"), []
    if scenario.element_positions is None:
        aps = aps.assign(axis_deg=scenario.ap_axis_deg, near_field_m=geometry.rayleigh_m)
        if "z_m" in aps or scenario.rows > 1:
            aps = aps.assign(
                tilt_deg=scenario.ap_tilt_deg, rows=scenario.rows, antennas=scenario.antennas
            )
    else:
        aps["near_field_m"] = geometry.near_fields_m
        points = point_table(np.vstack(scenario.element_positions)).assign(kind="element")
        elements.append(points.set_axis(np.nonzero(geometry.present)[0]))
    users = point_table(scenario.user_positions).assign(kind="user")
    users["farthest_ap_m"] = scenario.geometry.polar(scenario.user_positions)[0].max(axis=1)
    return pd.concat([aps, users, *elements]).reset_index(names="number")


def plot(points: pd.DataFrame) -> Figure:
    """From above, a column wide."""
    figure = column_figure(3.5)
    axes = figure.subplots()
    xy = points[["x_m", "y_m"]].to_numpy()
    centre, half = (xy.min(axis=0) + xy.max(axis=0)) / 2, 0.85 * np.ptp(xy, axis=0).max()
    handles = draw(axes, points, half)
    if "antennas" in points:
        axes.set_title(f"from above; {array_size(points, points['antennas'].max())} an AP")
    limits = centre[:, None] + half * np.array([-1, 1])
    axes.set(xlim=limits[0], ylim=limits[1])
    counts, tilted = (
        points["kind"].value_counts(),
        "tilt_deg" in points and points["tilt_deg"].any(),
    )
    legend_above(
        figure, handles, 2 if counts.get("element", 0) > counts["AP"] else 3 if tilted else 5
    )
    return figure


def draw(axes: Axes, points: pd.DataFrame, half: float, *, numbered: bool = False) -> list[Any]:
    """A `table` from above, for a frame about 2·`half` metres wide. Returns the legend's handles.

    Regular arrays are drawn far longer than they are, and small listed ones too. Where there are
    too many points for labels, `numbered` still gives each its number.
    """
    tilts = points.reindex(columns=["tilt_deg"])["tilt_deg"].fillna(0)
    elements, points = (points[(points["kind"] == "element") == listed] for listed in (True, False))
    aps = points[points["kind"] == "AP"]
    half *= min(1, (_MOST_LABELS / 2 / len(aps)) ** 0.5)  # Many arrays must not overlap.
    has_axes = elements.empty and aps["near_field_m"].any()  # A single antenna has none.
    for ap in aps.itertuples() if has_axes else ():
        along = 0.09 * half * np.exp(1j * np.deg2rad(ap.axis_deg)) * np.array([-1, 1])
        axes.plot(
            ap.x_m + along.real,
            ap.y_m + along.imag,
            "k",
            linewidth=2 if len(aps) <= _MOST_LABELS else 1,
        )
        if down := np.sign(np.sin(np.deg2rad(tilts[ap.Index])).round(9)):
            front = 1.3j * down * along[1]
            axes.arrow(
                ap.x_m,
                ap.y_m,
                front.real,
                front.imag,
                width=0.004 * half,
                head_width=0.035 * half,
                color=_TILT,
                linewidth=0,
                zorder=2,
            )
    ringed = aps if len(aps) <= _MOST_LABELS else aps.nlargest(1, "near_field_m")
    for ap in ringed.itertuples():
        axes.add_patch(
            Circle((ap.x_m, ap.y_m), ap.near_field_m, fill=False, color="0.4", ls="--", lw=0.7)
        )
    sns.scatterplot(
        points,
        x="x_m",
        y="y_m",
        hue="kind",
        style="kind",
        palette=_COLOURS,
        markers=["^", "o"],
        s=36 if len(aps) <= _MOST_LABELS else 18,
        zorder=3,
        ax=axes,
    )
    few = points.groupby("kind")["kind"].transform("size") <= _MOST_LABELS
    for point in points[few].itertuples():
        lines = [f"{point.kind} {point.number}"]
        lines += [f"z = {point.z_m:.3g} m"] if "z_m" in points else []
        lines += [f"tilt {tilts[point.Index]:g}°"] if tilts[point.Index] else []
        axes.annotate(
            "\n".join(lines),
            (point.x_m, point.y_m),
            xytext=(4, 4),
            textcoords="offset points",
            fontsize=8 if len(lines) == 1 else 6.5,
            linespacing=1 if len(lines) > 1 else None,
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.3},
            zorder=1.5,
        )
    for point in points[~few].itertuples() if numbered else ():
        axes.annotate(
            point.number,
            (point.x_m, point.y_m),
            xytext=(2.5, 2),
            textcoords="offset points",
            fontsize=6,
            color=_COLOURS[point.kind],
            in_layout=False,
        )
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    handles = axes.get_legend_handles_labels()[0]
    if has_axes:
        handles.append(Line2D([], [], color="k", lw=2, label="array axis"))
    elif len(elements) > len(aps):
        handles.append(_draw_elements(axes, elements, aps, half))
    if near := aps["near_field_m"].max():
        near_m = float(f"{near:.3g}")
        whose = f" of AP {ringed['number'].iloc[0]}" * (len(ringed) < len(aps))
        label = (
            f"near field{whose} ({'up to ' * (ringed['near_field_m'].nunique() > 1)}{near_m:,g} m)"
        )
        handles.append(Line2D([], [], color="0.4", ls="--", label=label))
    if tilts.any():
        handles.append(Line2D([], [], color=_TILT, marker=">", label="side that faces down"))
    axes.legend().remove()
    return handles


def _draw_elements(axes: Axes, elements: pd.DataFrame, aps: pd.DataFrame, half: float) -> Line2D:
    """Around their APs' centres, all enlarged alike until the largest array can be seen."""
    centres = aps.set_index("number").loc[elements["number"], ["x_m", "y_m"]].to_numpy()
    offsets = elements[["x_m", "y_m"]].to_numpy() - centres
    reach = np.abs(offsets).max()
    zoom = max(int(float(f"{0.15 * half / reach:.0e}")), 1) if reach > 1e-9 else 1
    label = "element" + f", {zoom} times as far out" * (zoom > 1)
    shown = (centres + zoom * offsets).T
    return axes.plot(*shown, ".", color=_TILT, markersize=3, label=label, zorder=4)[0]
