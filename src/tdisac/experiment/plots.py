"""The plots in a run's folder. Every job draws them, so they avoid seaborn's start-up."""

from functools import cache

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tdisac.evaluation.design import Design
from tdisac.experiment.style import EFFICIENCY, ETA, styled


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
