"""One look for every plot: an IEEE column wide, legible in greyscale, the same for each scheme."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure

from tdisac.pipeline.runs.spelling import spelled
from tdisac.pipeline.runs.writing import atomic

COLUMN_IN = 3.5
EFFICIENCY = "efficiency (bit/s/Hz)"
ETA = "time share η"
ACCENT, BLUE = "#D55E00", "#0072B2"

_UNITS = (("m", 1.0), ("mm", 1e-3), ("µm", 1e-6), ("nm", 1e-9))
_SCHEMES = {
    "main": "Main",
    "ei": "EI",
    "mrt": "MRT",
    "rzf": "RZF",
    "position": "Position",
    "statistical": "Statistical",
}
# Each source's place in the colours and markers.
_SOURCES = {"sensing": 1, "pilots": 2, "hybrid": 0, "perfect": 3, "located": 4}
# Okabe and Ito's colours. The markers carry the same information without them.
_COLOURS = ("#000000", ACCENT, BLUE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
_MARKERS = "os^Dv<>pPXh"
_RC: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "legend.title_fontsize": 7,
    "legend.framealpha": 1,
    "legend.edgecolor": "0.85",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "text.usetex": False,
}


class Look(NamedTuple):
    """How one series is drawn."""

    label: str
    colour: str
    marker: str


def looks(levels: Sequence[Any]) -> dict[Any, Look]:
    """A look for each level. A built-in scheme or source always gets its own, shared with none."""
    reserved = {name: i for i, name in enumerate(_SCHEMES) if name in levels}
    reserved = reserved or {name: i for name, i in _SOURCES.items() if name in levels}
    spare = (i for i in count(len(_SCHEMES) if reserved else 0))
    result = {}
    for level in levels:
        i = reserved[level] if level in reserved else next(spare)
        label = _SCHEMES.get(level, literal(level))
        result[level] = Look(label, _COLOURS[i % len(_COLOURS)], _MARKERS[i % len(_MARKERS)])
    return result


def length_unit(length_m: float) -> tuple[str, float]:
    """The name and size of the largest unit that `length_m` fills."""
    return next((unit for unit in _UNITS if length_m >= unit[1]), _UNITS[-1])


def literal(value: object) -> str:
    """A user's value as a label, safe from Matplotlib's mathematics."""
    return spelled(value, digits=6).replace("$", r"\$")


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the project's style. It also works as a decorator."""
    with matplotlib.rc_context(_RC):
        yield


def save(figure: Figure, path: Path, *, dpi: int = 200) -> None:
    """Write a PNG or a PDF atomically, with no date in it."""
    metadata = {"CreationDate": None} if path.suffix.lower() == ".pdf" else {}
    with styled(), atomic(path) as temporary:
        figure.savefig(temporary, format=path.suffix[1:], dpi=dpi, metadata=metadata)
