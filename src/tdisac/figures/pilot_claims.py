"""The paper's claim that channels built from positions beat pilots, along each comparison."""

from itertools import groupby, pairwise

import pandas as pd

from tdisac.figures import csi
from tdisac.figures.claim import Claim, Finding, UntestedError
from tdisac.figures.contest import RIVALS

_RIVAL = "The rival is the better of `pilots` and `located` at each point."
_TIE = 0.05  # In bit/s/Hz. The searches for η and the pilots' length are no finer.
_LEADS = {1: "sensing leads", 0: "level", -1: "pilots lead"}


def _sensing_leads(points: pd.DataFrame) -> Finding:
    """Where sensing or its best rival leads, where they cross, and whether sensing leads."""
    quantity = csi.varied(points)
    means = points.set_index(["csi", quantity.column]).filter(like="efficiency_mean").sort_index()
    sensing, rival = means.loc["sensing"], means.loc[RIVALS].groupby(quantity.column).max()
    lead = (sensing["efficiency_mean"] - rival["efficiency_mean"]).dropna()
    ahead = sensing["efficiency_mean_low"] > rival["efficiency_mean_high"]
    behind = sensing["efficiency_mean_high"] < rival["efficiency_mean_low"]
    signs = (ahead.astype(int) - behind.astype(int))[lead.index] * (lead.abs() > _TIE)
    if len(signs) and not signs.any():
        raise UntestedError("level at every point; more trials may part them")
    parts = []
    for sign, group in groupby(lead.index, signs.get):
        values = list(group)
        first, last = quantity.amount(values[0]), quantity.amount(values[-1])
        start = first.removesuffix(quantity.unit).strip()
        where = f"at {last}" if first == last else f"from {start} to {last}"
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
    test = f"the mean is over {_TIE} above the best rival's everywhere, with the 95 % bands apart"
    return Claim((figure,), text, test, cause, fitted, lambda _: "", _sensing_leads, _RIVAL)


PILOT_CLAIMS = [
    _along(
        "csi_vs_pilot_power",
        "Channels built from positions beat pilots, whose overhead they save.",
        "A pilot crosses the path once, and an echo twice.",
    ),
    _along(
        "csi_vs_echo_gain",
        "Positions beat pilots, whatever the echo's strength.",
        "A weak echo places a user too coarsely to give each link's phase.",
        fitted=False,
    ),
    _along(
        "csi_vs_calibration",
        "Positions beat pilots, here with calibration errors, which the paper leaves out.",
        "Pilots measure each element's error with the channel; a position does not.",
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
        "csi_vs_block",
        "Positions beat pilots for moving users, at any length of block.",
        "A position fitted to pilots ages as one from echoes does.",
    ),
    _along(
        "csi_vs_speed",
        "Positions beat pilots at any speed, when each source has its best block.",
        "A short block keeps pilots fresh, and leaves echoes little energy.",
    ),
]
