"""The picture of `tdisac show`: a whole layout, and below it any beams."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from tdisac.arrays import Array
from tdisac.figures import layout_map
from tdisac.model.scenario import Scenario
from tdisac.pipeline.reports import style
from tdisac.pipeline.reports.beam_maps import BeamMaps

_WIDTH_IN, _CROWDED_WIDTH_IN, _CROWD = 9.0, 14.0, 40
_AREA = "#009E73"


@style.styled()
def overview(scenario: Scenario, title: str, w: Array | None = None) -> Figure:
    """The layout under a plain-text `title`, and where the beams `w` (K, M, N) put their power."""
    corners = _corners(scenario)
    beams = None if w is None else BeamMaps(scenario, w, corners)
    width, below = beams.size_in if beams else (_WIDTH_IN, 0)
    if sum(scenario.channel_shape[:2]) > _CROWD:
        width = max(width, _CROWDED_WIDTH_IN)
    across, up = corners[1] - corners[0]
    above = 0.66 * width * float(np.clip(up / across, 0.55, 0.9)) + 0.7
    figure = Figure(figsize=(width, above + below), layout="constrained")
    heights = [above, below] if beams else [above]
    parts = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights, hspace=0)[:, 0]
    parts[0].suptitle(style.literal(title))
    _draw_layout(parts[0], scenario, corners)
    if beams:
        beams.draw(parts[1], width)
    return figure


def _corners(scenario: Scenario) -> Array:
    """(2, 2) in m, around everything that is drawn from above."""
    geometry, paths = scenario.geometry, scenario.paths.points if scenario.paths else ()
    parts = (scenario.search_area.reshape(2, -1), geometry.element_positions[geometry.present])
    xy = np.vstack([points[:, :2] for points in (*parts, *paths)])
    margin = 0.09 * np.ptp(xy, axis=0).max()
    return np.stack([xy.min(axis=0) - margin, xy.max(axis=0) + margin])


def _draw_layout(figure: SubFigure, scenario: Scenario, corners: Array) -> None:
    geometry = scenario.geometry
    beside = [_draw_side] * (geometry.dimensions == 3) + [_draw_array] * (scenario.elements > 1)
    grid = figure.add_gridspec(max(len(beside), 1), 2, width_ratios=(2.4, 1))
    axes = figure.add_subplot(grid[:, 0] if beside else grid[:, :])
    half = 0.4 * (corners[1] - corners[0]).max()
    handles = layout_map.draw(axes, layout_map.table(scenario), half, numbered=True)
    axes.set(xlim=corners[:, 0], ylim=corners[:, 1], title="from above")
    if scenario.element_positions is None and geometry.diagonals_m.max() > 0.1 * half:
        places = geometry.element_positions[..., :2].reshape(-1, 2)
        handles += axes.plot(*places.T, ".", color=style.BLUE, ms=2, label="element", zorder=2.5)
    handles += _draw_area_and_paths(axes, scenario, [0, 1])
    figure.legend(handles=handles, loc="outside lower center", ncols=8, frameon=False)
    for row, draw in enumerate(beside):
        draw(figure.add_subplot(grid[row, 1]), scenario)


def _draw_area_and_paths(axes: Axes, scenario: Scenario, plane: list[int]) -> list[object]:
    """On two of the coordinates. Returns the legend's handles."""
    low, high = scenario.search_area.reshape(2, -1)[:, plane]
    area = Rectangle(tuple(low), *(high - low), label="search area", zorder=0.6)
    area.set(facecolor=(_AREA, 0.05), edgecolor=_AREA, linewidth=0.8)
    handles: list[object] = [axes.add_patch(area)]
    if scenario.paths:
        gap = np.full((1, 2), np.nan)
        line = np.vstack([x for path in scenario.paths.points for x in (path[:, plane], gap)])
        ends = np.array([path[-1, plane] for path in scenario.paths.points])
        handles += axes.plot(*line.T, color=style.ACCENT, alpha=0.6, lw=0.8, label="path", zorder=1)
        handles += axes.plot(*ends.T, "x", color=style.ACCENT, ms=3.5, label="its end", zorder=1)
    return handles


def _draw_side(axes: Axes, scenario: Scenario) -> None:
    """The heights, along the longer side of the search area."""
    geometry, (low, high) = scenario.geometry, scenario.search_area.reshape(2, -1)
    plane = [int(np.argmax((high - low)[:2])), 2]
    _draw_area_and_paths(axes, scenario, plane)
    elements = geometry.element_positions[geometry.present]
    axes.plot(*elements[:, plane].T, ".", color=style.BLUE, ms=1.5)
    axes.plot(*geometry.centres[:, plane].T, "k^")
    axes.plot(*scenario.user_positions[:, plane].T, "o", color=style.ACCENT, mec="white", mew=0.4)
    axes.set(xlabel=f"{'xy'[plane[0]]} (m)", ylabel="z (m)", title="from the side, not to scale")


def _draw_array(axes: Axes, scenario: Scenario) -> None:
    """The AP with the most elements, along its two longest sides."""
    geometry = scenario.geometry
    m = int(geometry.counts.argmax())
    unit, metres = style.length_unit(geometry.diagonals_m[m] or 1)
    places = geometry.local[m, geometry.present[m], :2] / metres
    axes.plot(*places.T, ".", color=style.BLUE, ms=float(np.clip(60 / len(places) ** 0.5, 1, 4)))
    whose = "each AP" if scenario.element_positions is None else f"AP {m}"
    axes.set(xlabel=f"along ({unit})", ylabel=f"across ({unit})")
    axes.set_title(f"the {len(places):,} elements of {whose}, face on")
    reach = 1.1 * np.abs(places).max() or 1
    up = max(1.1 * np.abs(places[:, 1]).max(), 0.4 * reach)
    axes.set(xlim=(-reach, reach), ylim=(-up, up), aspect="equal")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
