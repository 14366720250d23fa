"""Where each beam puts its power: a map of the area, and a close-up at its user."""

import math
import textwrap
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from tdisac.arrays import Array
from tdisac.model.scenario import Scenario
from tdisac.model.units import w_to_dbm
from tdisac.pipeline.reports.beam_power import PowerMap, area_maps, close_ups
from tdisac.pipeline.reports.style import length_unit

_RANGE_DB = 40
_MOST_WITH_AXES = 12  # Users. More get small panels without ticks.
_HEAD_IN, _FOOT_IN = 0.6, 0.55
_OWN = "#00B4F0"


class BeamMaps:
    """The maps of the beams `w` (K, M, N) between `corners` (2, 2), in m.

    They are laid out in inches, since Matplotlib's own layout is slow for so many axes.

    Attributes:
        size_in: The least width, and the height, that `draw` needs.
    """

    def __init__(self, scenario: Scenario, w: Array, corners: Array) -> None:
        self._scenario, users = scenario, scenario.user_positions
        self._areas, self._samples = area_maps(scenario.geometry, w, users, corners)
        self._close_ups = close_ups(scenario.geometry, w, users)
        self._ticked = len(users) <= _MOST_WITH_AXES
        self._across = max(math.ceil(math.sqrt(len(users) / 2)), min(len(users), 2))
        self._sides, self._gap = ((2.3, 1.4), 0.6) if self._ticked else ((1.5, 1.1), 0.1)
        across, up = corners[1] - corners[0]
        self._wide = sum(self._sides) + 2 * self._gap
        self._high = self._sides[0] * float(np.clip(up / across, 0.75, 1))
        self._tall = self._high + (0.65 if self._ticked else 0.27)
        self.size_in = (
            max(self._across, 2) * self._wide + 0.15,
            math.ceil(len(users) / self._across) * self._tall + _HEAD_IN + _FOOT_IN,
        )

    def draw(self, figure: SubFigure, width: float) -> None:
        """On a figure `width` inches wide. The areas share a scale, which saturates beside APs."""
        height, left = self.size_in[1], (width - self.size_in[0]) / 2
        at_users = max(found.power_w.max() for found in self._close_ups)
        in_areas = max(np.quantile(found.power_w, 0.999) for found in self._areas)
        top = math.ceil(_dbm(min(at_users, in_areas)))
        scales = (
            ScalarMappable(Normalize(top - _RANGE_DB, top), "inferno"),
            ScalarMappable(Normalize(0, 1), "gray"),
        )
        for k, maps in enumerate(zip(self._areas, self._close_ups, strict=True)):
            row, column = divmod(k, self._across)
            y = height - _HEAD_IN - row * self._tall - 0.2 - self._high
            for i, draw in enumerate((self._draw_area, self._draw_close_up)):
                x = left + column * self._wide + i * (self._sides[0] + self._gap) + self._gap
                place = (x / width, y / height, self._sides[i] / width, self._high / height)
                axes = figure.add_axes(place)
                draw(axes, k, maps[i], scales[i])
                axes.grid(False)
                for axis in (axes.xaxis, axes.yaxis):
                    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
                    axis.set_visible(self._ticked)
        noise = f"{w_to_dbm(self._scenario.noise_w):.0f}".replace("-", "−")
        titles = (
            f"areas: mean received power (dBm); the noise is {noise} dBm",
            "close-ups: $|h(p)^H w_k|^2$, as a share of each one's peak",
        )
        for i, extend in enumerate(("both", "neither")):
            bar = figure.add_axes((0.1 + 0.45 * i, 1 - 0.36 / height, 0.35, 0.1 / height))
            figure.colorbar(scales[i], bar, orientation="horizontal", extend=extend)
            bar.set_title(titles[i], y=1)
        lines = textwrap.fill(self._note(), int((width - 0.3) / 0.043))
        figure.text(0.15 / width, 0.08 / height, lines, size=7.5, color="0.25", va="bottom")

    def _note(self) -> str:
        scenario, found = self._scenario, self._areas[0]
        pixel_m = (found.edges[1] - found.edges[0]) / found.power_w.shape[1]
        samples = f"the mean of {self._samples} random points"
        note = (
            f"Each pixel of an area is {pixel_m:.2g} m wide and is "
            f"{samples if self._samples > 1 else 'one random point'} in it, so finer lobes show as "
            "grain. "
        )
        if len(scenario.geometry.centres) > 1:
            note += (
                "Areas add the APs' powers, which averages out the fringes between APs and hides "
                "their joint peaks and nulls. "
            )
        return note + (
            "Close-ups are not averaged. The circle is the beam's user, dots are the others, and "
            "triangles are APs. These are the design's beams on the exact line of sight, without "
            "impairments, motion or true channels"
            + ", each in its user's level plane" * (scenario.geometry.dimensions == 3)
            + "."
        )

    def _draw_area(self, axes: Axes, k: int, found: PowerMap, colours: ScalarMappable) -> None:
        users, aps = self._scenario.user_positions, self._scenario.geometry.centres
        _draw_image(axes, _dbm(found.power_w), found.edges, colours)
        size = 5 if len(aps) <= 16 and self._ticked else 2
        axes.plot(*aps[:, :2].T, "^", color="white", mec="black", ms=size + 1, mew=0.3)
        self._draw_users(axes, k, users[:, :2])
        title = f"beam {k}" + "".join(f" at z = {z:.3g} m" for z in users[k, 2:])
        axes.set(xlabel="x (m)", ylabel="y (m)")
        axes.set_title(title, y=1, pad=3)

    def _draw_close_up(self, axes: Axes, k: int, found: PowerMap, colours: ScalarMappable) -> None:
        users, half_m = self._scenario.user_positions[:, :2], found.edges[1]
        unit, metres = length_unit(2 * half_m)
        shares = found.power_w / (found.power_w.max() or 1)
        _draw_image(axes, shares, np.divide(found.edges, metres), colours)
        self._draw_users(axes, k, (users - users[k]) / metres)
        middle = len(found.power_w) // 2
        title = f"{_dbm(found.power_w[middle, middle]):.1f} dBm".replace("-", "−")
        title += f" at user {k}" if self._ticked else f", ±{half_m / metres:.3g} {unit}"
        axes.set(xlabel=f"Δx ({unit})", ylabel=f"Δy ({unit})")
        axes.set_title(title, y=1, pad=3)

    def _draw_users(self, axes: Axes, k: int, places: Array) -> None:
        size = 3 if self._ticked else 1.3
        axes.plot(*np.delete(places, k, axis=0).T, "o", color=_OWN, ms=size, mew=0)
        axes.plot(*places[k], "o", color=_OWN, fillstyle="none", ms=8, mew=0.9)


def _draw_image(axes: Axes, values: Array, edges: Iterable[float], colours: ScalarMappable) -> None:
    left, right, bottom, top = edges
    axes.imshow(
        colours.to_rgba(values, bytes=True),
        extent=(left, right, bottom, top),
        origin="lower",
        interpolation="nearest",
    )
    axes.set(xlim=(left, right), ylim=(bottom, top))


def _dbm(power_w: Array) -> Array:
    return 10 * np.log10(np.maximum(power_w, 1e-40)) + 30
