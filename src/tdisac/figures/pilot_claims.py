"""The paper's claim that channels built from positions beat pilots, along each comparison."""

from itertools import groupby, pairwise

import pandas as pd

from tdisac.figures import csi
from tdisac.figures.claim import Claim, Finding, UntestedError

_RIVAL = "`pilots` fits no geometry, which a stronger rival could."
_LEADS = {1: "sensing leads", 0: "level", -1: "pilots lead"}


def _sensing_leads(points: pd.DataFrame) -> Finding:
    """Where each leads, where the means cross, and whether sensing leads at each point."""
    quantity = csi.varied(points)
    wide = points.pivot(index=quantity.column, columns="csi").sort_index()
    sensing, pilots = (wide.xs(source, axis=1, level="csi") for source in ("sensing", "pilots"))
    lead = (sensing["efficiency_mean"] - pilots["efficiency_mean"]).dropna()
    ahead = sensing["efficiency_mean_low"] > pilots["efficiency_mean_high"]
    behind = sensing["efficiency_mean_high"] < pilots["efficiency_mean_low"]
    signs = (ahead.astype(int) - behind.astype(int))[lead.index]
    if len(signs) and not signs.any():
        raise UntestedError("the bands overlap at every point; raise trials")
    parts = []
    for sign, group in groupby(lead.index, signs.get):
        values = list(group)
        first, last = quantity.amount(values[0]), quantity.amount(values[-1])
        where = f"at {last}" if first == last else f"from {first.split()[0]} to {last}"
        most = f" by up to {lead[values].abs().max():.1f} bit/s/Hz" if sign else ""
        parts.append(f"{_LEADS[sign]} {where}{most}")
    if crossings := _crossings(lead, quantity):
        parts.append(f"they cross near {' and '.join(map(quantity.amount, crossings))}")
    return "; ".join(parts), signs > 0


def _crossings(lead: pd.Series, quantity: csi.Quantity) -> list[float]:
    """Where the figure's straight lines cross, to two digits."""
    found = []
    for (a, before), (b, after) in pairwise(lead.items()):
        if (before > 0) != (after > 0):
            share = before / (before - after)
            place = a * (b / a) ** share if quantity.logarithmic else a + share * (b - a)
            found.append(float(f"{place:.2g}"))
    return found


def _along(figure: str, text: str, cause: str, *, fitted: bool = True) -> Claim:
    test = "the mean rate is higher at every point, with the 95 % bands apart"
    return Claim((figure,), text, test, cause, fitted, lambda _: "", _sensing_leads, _RIVAL)


PILOT_CLAIMS = [
    _along(
        "csi_vs_echo_gain",
        "Channels built from positions beat pilots, whose overhead they save.",
        "A weak echo places a user too coarsely to give each link's phase.",
        fitted=False,
    ),
    _along(
        "csi_vs_offset",
        "Positions beat pilots, here with an antenna offset, which the paper leaves out.",
        "Echoes locate the body; pilots come from the antenna itself.",
    ),
    _along(
        "csi_vs_rician",
        "Positions beat pilots, here with multipath, which the paper leaves out.",
        "A position says nothing of the diffuse paths, which pilots measure.",
    ),
    _along(
        "csi_vs_speed",
        "Positions beat pilots, here with motion, which the paper leaves out.",
        "Both age within the block, and pilots may start from the better estimate.",
    ),
]
