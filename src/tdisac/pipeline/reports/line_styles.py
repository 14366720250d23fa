"""How a report's plot tells points apart: by colour, then by dashes, then by panel."""

from collections.abc import Iterable
from itertools import islice, product
from typing import Any

from matplotlib.lines import Line2D

from tdisac.pipeline.reports import labels, style
from tdisac.pipeline.reports.points import Point

_DASHES = ((), (4, 2), (1, 1.5), (5, 1.5, 1, 1.5))
_MAX_COLOURS = 8
_MAX_LEVELS = 12


def is_number(value: object) -> bool:
    """True and false are words here."""
    return type(value) in (int, float)


def levels(points: Iterable[Point], key: str) -> list[Any]:
    """The key's values: the numbers in order, and then any text as it came."""
    found = dict.fromkeys(point.values[key] for point in points)
    numbers = sorted(filter(is_number, found))
    return numbers + [value for value in found if value is not None and not is_number(value)]


class Series:
    """The looks and the panels for `keys`. A point that lacks a panel's key is in every panel.

    Attributes:
        panels: Each one's title and points.
        notes: What the plot leaves out.
    """

    def __init__(self, points: list[Point], keys: list[str], max_panels: int) -> None:
        found = {key: levels(points, key) for key in keys}
        crowded = [key for key in keys if len(found[key]) > _MAX_LEVELS]
        self.notes = [f"Values of {style.literal(key)} share one look." for key in crowded]
        rest = [key for key in keys if key not in crowded]
        rest.sort(key=lambda key: (key != "scheme", key != "csi"))
        every = {
            key: [None] * any(point.values[key] is None for point in points) + found[key]
            for key in rest
        }
        self._hue = next((key for key in rest if len(every[key]) <= _MAX_COLOURS), "")
        rest = [key for key in rest if key != self._hue]
        self._dashed = next((key for key in rest if len(every[key]) <= len(_DASHES)), "")
        rest = [key for key in rest if key != self._dashed]
        self._looks = style.looks(every.get(self._hue, [None]))
        self._dashes = dict(zip(every.get(self._dashed, [None]), _DASHES, strict=False))

        places = (dict(zip(rest, at, strict=True)) for at in product(*(found[k] for k in rest)))
        filled = (
            (at, [p for p in points if all(p.values[k] in (v, None) for k, v in at.items())])
            for at in places
        )
        shown = list(islice((panel for panel in filled if panel[1]), max_panels + 1))
        if len(shown) > max_panels:
            self.notes.append(f"These are the first {max_panels} panels; the tables have all.")
        self.panels = [
            (", ".join(labels.setting(key, value) for key, value in at.items()), members)
            for at, members in shown[:max_panels]
        ]

    @property
    def has_dashes(self) -> bool:
        """Whether markers alone would not tell the curves apart."""
        return bool(self._dashed)

    def pen(self, point: Point) -> dict[str, Any]:
        """Matplotlib's options for the point's line."""
        pattern = self._dashes[point.values.get(self._dashed)]
        return _pen(self._looks[point.values.get(self._hue)]) | _line(pattern)

    def handles(self) -> list[Line2D]:
        """The legend's entries."""
        found = []
        for level, look in self._looks.items() if self._hue else ():
            found.append(Line2D([], [], label=labels.setting(self._hue, level), **_pen(look)))
        for level, pattern in self._dashes.items() if self._dashed else ():
            text = labels.setting(self._dashed, level)
            found.append(Line2D([], [], label=text, color="0.4", **_line(pattern)))
        return found


def _pen(look: style.Look) -> dict[str, Any]:
    """Open markers of two sizes stay visible where curves coincide."""
    size = 6 if look.marker == "o" else 4
    pen = {"color": look.colour, "marker": look.marker, "markersize": size}
    return pen | {"markerfacecolor": "none", "markeredgewidth": 0.8}


def _line(pattern: tuple[float, ...]) -> dict[str, Any]:
    return {"linestyle": (0, pattern) if pattern else "-"}
