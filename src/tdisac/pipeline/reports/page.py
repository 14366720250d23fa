"""A report's figure: a legend, blocks of axes, and notes.

It is laid out in inches, since Matplotlib's own layout would double the time to draw it.
"""

import math
import re
import textwrap
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from tdisac.pipeline.reports.style import COLUMN_IN

TALL_IN, SHORT_IN = 1.9, 0.75
_CELL_IN, _LEFT_IN, _RIGHT_IN = 2.4, 0.57, 0.12
_GAP_IN, _LINE_IN, _LETTER_IN = 0.12, 0.14, 0.05
_MAX_COLUMNS = 3

# Rows of axes that share an x axis, each with its height and its axes' names.
Block = Sequence[tuple[float, Sequence[str]]]


def page(
    block: Block, titles: list[str], handles: list[Line2D], notes: list[str], *, below: float
) -> tuple[Figure, list[dict[str, Axes]]]:
    """A figure with a block for each title, and each block's axes by name.

    `below` is the room under a block beyond one line each of ticks and label.
    """
    inside = max(len(names) for _, names in block)
    across = min(len(titles), max(_MAX_COLUMNS // inside, 1))
    width = max(COLUMN_IN, _CELL_IN * inside * across)
    cell = width / (inside * across)
    titles = ["\n".join(_wrapped(title, cell * inside - _LEFT_IN)) for title in titles]
    above = 0.06 + _LINE_IN * max(len(title.splitlines()) for title in titles)
    tall = above + sum(height + _GAP_IN for height, _ in block) - _GAP_IN + 0.47 + below
    columns = _legend_columns(handles, width)
    top = 0.06 + 1.1 * _LINE_IN * math.ceil(len(handles) / columns)
    lines = textwrap.wrap(" ".join(notes), int((width - 0.15) / 0.042))
    height = top + tall * math.ceil(len(titles) / across) + 0.115 * len(lines) + 0.05

    figure = Figure(figsize=(width, height))
    blocks = []
    for index, title in enumerate(titles):
        left, y = index % across * inside * cell, height - top - index // across * tall - above
        if title:
            centre = left + (inside * cell + _LEFT_IN - _RIGHT_IN) / 2
            figure.text(centre / width, (y + 0.04) / height, title, ha="center", va="bottom")
        found = {}
        for size, names in block:
            for column, name in enumerate(names):
                x, wide = left + column * cell + _LEFT_IN, cell - _LEFT_IN - _RIGHT_IN
                place = (x / width, (y - size) / height, wide / width, size / height)
                found[name] = axes = figure.add_axes(place)
                axes.yaxis.set_major_locator(MaxNLocator(6 if size > 1 else 3, steps=[1, 2, 5, 10]))
                axes.yaxis.set_label_coords(-0.38 / wide, 0.5)
                axes.ticklabel_format(axis="y", useMathText=False)
            y -= size + _GAP_IN
        blocks.append(found)
    if handles:
        figure.legend(
            handles,
            [str(handle.get_label()) for handle in handles],
            loc="upper center",
            ncols=columns,
            frameon=False,
            borderaxespad=0.1,
            columnspacing=1,
            handletextpad=0.4,
        )
    figure.text(0.08 / width, 0.04 / height, "\n".join(lines), size=6.5, color="0.3", va="bottom")
    return figure, blocks


def _letters(text: str) -> int:
    """About how many are printed."""
    return len(re.sub(r"\\[a-z]+|[$_^{}]", "", text))


def _wrapped(title: str, width: float) -> list[str]:
    """Breaks only between settings, which may hold mathematics."""
    lines: list[str] = []
    for part in title.split(", "):
        if lines and _letters(f"{lines[-1]}, {part}") * 1.1 * _LETTER_IN < width:
            lines[-1] += f", {part}"
        else:
            lines.append(part)
    return lines


def _legend_columns(handles: list[Line2D], width: float) -> int:
    """The most that fit. Matplotlib fills them in turn, and the first get any extra entries."""
    sizes = [0.35 + _LETTER_IN * _letters(str(handle.get_label())) for handle in handles]
    for rows in range(1, len(sizes)):
        columns = math.ceil(len(sizes) / rows)
        each, extra = divmod(len(sizes), columns)
        starts = [i * each + min(i, extra) for i in range(columns + 1)]
        if sum(max(sizes[starts[i] : starts[i + 1]]) for i in range(columns)) <= width:
            return columns
    return 1
