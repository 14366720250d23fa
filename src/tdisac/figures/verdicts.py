"""The table of claims, with verdicts computed from the figures' data."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from tdisac.figures.claims import CLAIMS, Claim
from tdisac.reports.report import write_csv
from tdisac.runs import writing

_COLUMNS = ("figure", "claim", "test", "measured", "verdict", "fitted", "cause")
_FOOTNOTE = (
    "The paper's curves are not available, so no numerical match is claimed. "
    "† The 84 dB echo gain was fitted to this claim, so it is no independent confirmation."
)


def judge(claim: Claim, data: Mapping[str, pd.DataFrame]) -> tuple[str, str]:
    """What was measured, and the verdict: holds if every check does, partly if some do."""
    frames = [data[name] for name in claim.figures]
    try:
        measured, results = claim.measure(*frames)
        checks = list(map(bool, results))
    except (KeyError, IndexError, ValueError):  # Infeasible points leave nothing to compare.
        checks = []
    if not checks:
        return "too few feasible points", "not measured"
    return measured, "holds" if all(checks) else "partly" if any(checks) else "does not hold"


def write_claims(data: Mapping[str, pd.DataFrame], out: Path) -> str:
    """Write claims.csv and claims.md for the figures in `data`. Returns a line of summary."""
    rows = []
    lines = [
        "| Figure | The paper's claim | Test | Measured here | Verdict |",
        "|---|---|---|---|---|",
    ]
    for claim in CLAIMS:
        if set(claim.figures) <= set(data):
            measured, verdict = judge(claim, data)
            cause = claim.cause if verdict in ("partly", "does not hold") else ""
            figure = claim.figures[-1]
            rows.append((figure, claim.text, claim.test, measured, verdict, claim.fitted, cause))
            cells = (figure, claim.text + " †" * claim.fitted, claim.test, measured)
            lines.append(f"| {' | '.join(cells)} | {f'**{verdict}**. {cause}'.strip()} |")
    table = pd.DataFrame(rows, columns=_COLUMNS)
    write_csv(table, out / "claims.csv")
    writing.write_text(out / "claims.md", "\n".join([*lines, "", _FOOTNOTE, ""]))
    tally = ", ".join(f"{verdict}: {count}" for verdict, count in Counter(table["verdict"]).items())
    return f"{len(table)} claims in {out / 'claims.md'}. {tally}".strip()
