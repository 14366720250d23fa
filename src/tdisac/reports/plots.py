"""The plots in a run's folder. Every job draws them, so they avoid seaborn's start-up."""

import math
from functools import cache

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tdisac.arrays import psd_factor
from tdisac.evaluation.design import Design
from tdisac.evaluation.monte_carlo import Trials
from tdisac.model.scenario import Scenario
from tdisac.reports.style import COLUMN_IN, EFFICIENCY, ETA, styled

_ACCENT = "#D55E00"


@styled()
def convergence_plot(design: Design) -> Figure:
    """η and the promised efficiency at each step. The next call redraws the same figure."""
    figure = _blank_convergence_plot()
    for axes, name in zip(figure.axes, ("eta", "efficiency"), strict=True):
        values = [getattr(step, name) for step in design.trajectory]
        axes.lines[0].set_data(range(len(values)), values)
        axes.relim()
        axes.autoscale_view()
    return figure


@cache
def _blank_convergence_plot() -> Figure:
    """Building the axes takes longer than many a design, so a worker does it once."""
    figure = Figure(figsize=(6, 2.4))
    figure.subplots_adjust(left=0.1, right=0.98, bottom=0.17, top=0.95, wspace=0.32)
    for axes, label in zip(figure.subplots(1, 2), (ETA, EFFICIENCY), strict=True):
        axes.plot([], [], "ko-")
        axes.set(xlabel="step", ylabel=label)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axes.yaxis.set_major_locator(MaxNLocator(4))
        axes.ticklabel_format(useMathText=False)
    return figure


@styled()
def rate_plot(trials: Trials) -> Figure:
    """The distribution of the delivered efficiency, against the promise."""
    figure = Figure(figsize=(COLUMN_IN, 2.4), layout="constrained")
    axes = figure.subplots()
    axes.ecdf(trials.efficiency, color="black", label="delivered to the weakest user")
    axes.axvline(trials.promised_efficiency, color=_ACCENT, linestyle="--", label="promised")
    axes.set(xlabel=EFFICIENCY, ylabel="share of trials below", yscale="log")
    axes.set_ylim(0.5 / len(trials.efficiency), 1.3)
    axes.legend(loc="lower right")
    return figure


@styled()
def estimates_plot(trials: Trials, scenario: Scenario) -> Figure:
    """A map of the estimates, and a close-up of each user with the CRLB's 95 % ellipse."""
    users = len(trials.positions)
    columns = math.ceil(users**0.5)
    figure = Figure(figsize=(3.4 + 1.8 * columns, max(3.2, 1.7 * columns)), layout="constrained")
    halves = figure.add_gridspec(1, 2, width_ratios=(3.4, 1.8 * columns))
    left, right = (figure.add_subfigure(halves[i]) for i in range(2))
    axes = left.subplots()
    axes.plot(*scenario.geometry.centres.T, "k^", label="APs")
    axes.plot(
        *trials.positions.T, "o", color=_ACCENT, fillstyle="none", markersize=8, label="users"
    )
    axes.plot(*trials.estimates.reshape(-1, 2).T, "k.", markersize=2, label="estimates")
    area = scenario.search_area
    axes.set(xlabel="x (m)", ylabel="y (m)", xlim=area[::2], ylim=area[1::2], aspect="equal")
    left.legend(loc="outside lower center", ncols=3)

    angles = np.linspace(0, 2 * np.pi, 100)
    circle = np.sqrt(-2 * np.log(0.05)) * np.stack([np.cos(angles), np.sin(angles)])
    for k, position in enumerate(trials.positions):
        axes.annotate(f"  {k}", position, xytext=(2, 2), textcoords="offset points")
        ellipse = psd_factor(trials.covariance[2 * k : 2 * k + 2, 2 * k : 2 * k + 2]) @ circle
        unit, metres = ("µm", 1e-6) if ellipse.max() < 1e-3 else ("mm", 1e-3)
        close = right.add_subplot(math.ceil(users / columns), columns, k + 1)
        close.plot(*(trials.estimates[:, k] - position).T / metres, "k.", markersize=1.5)
        close.plot(*ellipse / metres, color=_ACCENT)
        reach = 1.8 * np.array([-1, 1]) * ellipse.max() / metres
        close.set(xlim=reach, ylim=reach, aspect="equal", title=f"user {k}")
        close.set(xlabel=f"x error ({unit})", ylabel=f"y error ({unit})")
    return figure
