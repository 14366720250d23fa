"""Writes a run's convergence plot. Every job draws one, so the parts that repeat are kept."""

from pathlib import Path
from typing import Any

from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imsave

from tdisac.evaluation.design import Design
from tdisac.pipeline.reports.plots import convergence_plot
from tdisac.pipeline.reports.style import styled
from tdisac.pipeline.runs.writing import atomic

DPI = 100
_backgrounds: dict[int, Any] = {}  # By the number of steps, which fixes the horizontal axes.


@styled()
def save_convergence(design: Design, path: Path) -> None:
    """The pixels that `style.save` would give `convergence_plot`."""
    figure, steps = convergence_plot(design), len(design.trajectory)
    figure.set_dpi(DPI)
    canvas = (
        figure.canvas if isinstance(figure.canvas, FigureCanvasAgg) else FigureCanvasAgg(figure)
    )
    artist: Artist
    if steps in _backgrounds:
        canvas.restore_region(_backgrounds[steps])
    else:
        for artist in (
            figure.patch,
            *(a for axes in figure.axes for a in (axes.patch, axes.xaxis)),
        ):
            artist.draw(canvas.get_renderer())
        _backgrounds[steps] = canvas.copy_from_bbox(figure.bbox)
    for axes in figure.axes:
        for artist in (axes.yaxis, *axes.lines, *axes.spines.values()):
            artist.draw(canvas.get_renderer())
    with atomic(path) as temporary:
        imsave(temporary, canvas.buffer_rgba(), format="png", dpi=DPI)
