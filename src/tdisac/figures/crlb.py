"""The CRLB against sensing power and the number of APs, and over the area."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from tdisac.arrays import Array
from tdisac.errors import InputError
from tdisac.figures.drawing import column_figure, curves, legend_above
from tdisac.figures.study import Study, area_points
from tdisac.model.scenario import MAX_ANTENNAS, Scenario
from tdisac.model.units import dbm_to_w
from tdisac.reports.report import label
from tdisac.sensing.covariance import optimal_probe
from tdisac.sensing.fisher import Targets, check_identifiable, crlb_matrix


def power_data(study: Study) -> pd.DataFrame:
    """The first 1, 2 and 3 APs share the antennas and the power of three. The aperture stays."""
    whole, rows = study.scenario, []
    most = min(len(whole.geometry.centres), 3)
    for count in range(1, most + 1):
        antennas = min(math.ceil(most * whole.antennas / count), MAX_ANTENNAS)
        axes = np.asarray(whole.ap_axis_deg)[:count]
        scenario = replace(
            whole, aps=whole.geometry.centres[:count], ap_axis_deg=axes, antennas=antennas
        )
        try:
            at_one_watt = np.trace(crlb_matrix(scenario, optimal_probe(scenario).factor))
        except InputError:
            at_one_watt = np.nan  # These APs alone cannot locate the users.
        for p_s_dbm in np.linspace(25, 40, study.grid(7, 2)):
            rows.append(
                {
                    "aps": count,
                    "antennas": antennas,
                    "aperture_m": scenario.aperture_m,
                    "p_s_dbm": p_s_dbm,
                    "root_crlb_bar_m": np.sqrt(at_one_watt / (dbm_to_w(p_s_dbm) * most / count)),
                }
            )
    return pd.DataFrame(rows)


def power_plot(bounds: pd.DataFrame) -> Figure:
    """√CRLB̄ on a logarithmic axis."""
    figure = column_figure()
    axes = figure.subplots()
    names = [
        f"AP {', '.join(map(str, range(m)))}: {n} antennas"
        for m, n in bounds[["aps", "antennas"]].to_numpy()
    ]
    legend_above(
        figure, curves(axes, bounds.assign(name=names), "p_s_dbm", "root_crlb_bar_m", "name"), 2
    )
    axes.set(xlabel=label("p_s_dbm"), ylabel=r"$\sqrt{\overline{\mathrm{CRLB}}}$ (m)", yscale="log")
    axes.set_title(f"equal total power; every aperture {bounds['aperture_m'].iloc[0]:g} m")
    return figure


def map_data(study: Study) -> pd.DataFrame:
    """One user under an isotropic probe for one slot. A singular point has no value."""
    area, side = study.scenario.search_area, study.grid(71, 8)
    base = replace(study.scenario, rcs="unit")
    points = area_points(area, side)
    rows = [
        ("grid", *point, _root_crlb(base, point, study.settings.budget.p_s_w)) for point in points
    ]
    rows += [("AP", *centre, np.nan) for centre in base.geometry.centres]
    return pd.DataFrame(rows, columns=["kind", "x_m", "y_m", "root_crlb_bar_m"])


def _root_crlb(base: Scenario, point: Array, power_w: float) -> float:
    try:
        scenario = replace(base, users=[point])
        targets = Targets.of(scenario)
        check_identifiable(scenario, targets)
    except InputError:
        return np.nan
    # Outside the targets' basis, an isotropic probe's power reaches nobody.
    bound = np.trace(crlb_matrix(scenario, targets.basis * np.sqrt(power_w / scenario.antennas)))
    return float(np.sqrt(bound)) if np.isfinite(bound) else np.nan


def map_plot(points: pd.DataFrame) -> Figure:
    """Singular points stay white."""
    figure = column_figure(2.9)
    axes = figure.subplots()
    grid = points[points["kind"] == "grid"].pivot(
        index="y_m", columns="x_m", values="root_crlb_bar_m"
    )
    mesh = axes.pcolormesh(
        grid.columns,
        grid.index,
        grid,
        norm=LogNorm(),
        rasterized=True,
        cmap=sns.color_palette("viridis", as_cmap=True),
    )
    aps = points[points["kind"] == "AP"]
    sns.scatterplot(
        aps, x="x_m", y="y_m", marker="^", color="white", edgecolor="black", label="AP", ax=axes
    )
    figure.colorbar(mesh, shrink=0.85, label=r"$\sqrt{\overline{\mathrm{CRLB}}}$ (m)")
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", title="one user, isotropic probe")
    return figure
