"""The columns and charts of a comparison, in the form in which MLflow's UI saves a view.

MLflow does not document that form. Its UI ignores fields that it does not know, and shows the
plain page in place of a view that it cannot read.
"""

import json
from collections.abc import Sequence
from typing import Any

from tdisac.pipeline.mlflow_store.comparison import Row, is_numeric

TAG_PREFIX = "mlflow.sharedViewState."
_PROMISE, _DELIVERED = "promised_efficiency", "monte_carlo.efficiency_q01"
_MORE_OF_TRIALS = ("monte_carlo.efficiency_mean", "monte_carlo.outage")
_MAX_KEYS, _MAX_CHARTED_KEYS = 20, 4
_ROOM = 1070  # Pixels for the columns, in a window 1440 wide.
_SECTION = "comparison"


def saved_view(
    title: str, search: str, rows: Sequence[Row], keys: Sequence[str], milliseconds: int
) -> str:
    """The value of the tag for a view of the runs that `search` finds, which are now `rows`."""
    keys = keys[:_MAX_KEYS]
    trials = any(_DELIVERED in row.metrics for row in rows)
    widths = _columns(rows, keys, trials)
    state = {
        "searchFilter": search,
        # Any order but the date's also keeps the runs from folding into their parent.
        "orderByKey": f"metrics.`{_PROMISE}`",
        "orderByAsc": False,
        "selectedColumns": [column for column in widths if column.endswith("`")][1:],
        "columnOrder": list(widths),
        "columnWidths": widths,
        "runsHiddenMode": "SHOW_ALL",
        "compareRunCharts": _charts(rows, keys, trials),
        # MLflow adds a chart for every metric to its own section, which stays folded.
        "compareRunSections": [
            {"uuid": _SECTION, "name": "Comparison", "display": True, "isReordered": True},
            {"uuid": "all", "name": "Model metrics", "display": False, "isReordered": False},
        ],
        "isAccordionReordered": True,
    }
    times = {"createdAt": milliseconds, "updatedAt": milliseconds}
    return json.dumps({"name": title[:120], **times, "state": json.dumps(state)})


def saved_at(value: str) -> float:
    """When the view was written, in milliseconds; 0 if that cannot be told."""
    try:
        return float(json.loads(value)["updatedAt"])
    except (ValueError, KeyError, TypeError):
        return 0


def _columns(rows: Sequence[Row], keys: Sequence[str], trials: bool) -> dict[str, int]:
    """Each column's width, from left to right."""
    longest = max((len(row.name) for row in rows), default=30)
    name = {"attributes.`Run Name`": min(max(round(6.6 * longest) + 60, 150), 400)}
    settings = {
        f"params.`{key}`": _width(key, *(row.params.get(key, "")[:24] for row in rows))
        for key in keys
    }
    metrics = [_PROMISE, *[_DELIVERED] * trials, "eta"]
    results = {f"metrics.`{metric}`": _width(metric, "0.123456") for metric in metrics}
    results[f"metrics.`{_PROMISE}`"] += 16  # For the arrow of the order.
    results["tags.`status`"] = 82
    spare = _ROOM - sum((name | settings | results).values())
    middle = settings | results if spare >= 0 else results | settings
    for key, column in zip(keys, settings, strict=True):  # Long values get the room that is left.
        whole = _width(key, *(row.params.get(key, "") for row in rows))
        more = max(min(whole - middle[column], spare), 0)
        middle[column] += more
        spare -= more
    if trials:
        middle |= {f"metrics.`{metric}`": _width(metric) for metric in _MORE_OF_TRIALS}
    why = {"tags.`message`": 500} if any("message" in row.tags for row in rows) else {}
    return name | {"runDateAndNestInfo": 44} | middle | why | {"duration": 80}


def _width(*texts: str) -> int:
    return round(6.3 * max(map(len, texts))) + 32


def _charts(rows: Sequence[Row], keys: Sequence[str], trials: bool) -> list[dict[str, Any]]:
    charts: list[dict[str, Any]] = []
    # The charts would take a < in a value for markup.
    plain = [key for key in keys if not any("<" in row.params.get(key, "") for row in rows)]
    plain.sort(key=lambda key: (key == "seed", not is_numeric(rows, key)))
    for key in plain[:_MAX_CHARTED_KEYS]:
        x = _axis(key, "METRIC" if is_numeric(rows, key) else "PARAM")
        for metric in [_PROMISE, *[_DELIVERED] * (trials and not charts)]:
            charts.append({"type": "SCATTER", "xaxis": x, "yaxis": _axis(metric)})
    if not charts:
        charts.append({"type": "BAR", "metricKey": _PROMISE})
    if trials:
        charts.append({"type": "SCATTER", "xaxis": _axis(_PROMISE), "yaxis": _axis(_DELIVERED)})
    line = {"type": "LINE", "metricKey": "eta", "xAxisKey": "step", "lineSmoothness": 0}
    charts.append(line | {"scaleType": "linear", "xAxisScaleType": "linear", "displayPoints": True})
    shared = {"metricSectionId": _SECTION, "runsCountToCompare": 100, "isGenerated": False}
    return [chart | shared | {"uuid": f"tdisac-{n}"} for n, chart in enumerate(charts)]


def _axis(key: str, kind: str = "METRIC") -> dict[str, str]:
    return {"key": key, "type": kind}
