"""Everything of MLflow's that tdisac uses and MLflow does not document, as of 3.18.

Each part has a fallback, since the bound on MLflow's version protects none of them.

- `SqlAlchemyStore` builds a new store. Without it, `MlflowClient` does.
- Three table names tell a store from another database. Without them, a new store's tables do.
- Two columns hold the artifacts' paths, which no call can change after a move. Without them,
  `experiments.choose` starts a new experiment.
- The migration scripts tell an older schema from a newer one. Without them, both get a remedy.
- The server's ASGI app is wrapped by `front_page`. Without it, plain `mlflow ui` serves.
- The UI's routes, tags, saved views and browser settings. The UI ignores what it does not know,
  and shows its plain table in place of a view that it cannot read.
"""

import inspect
import json
import re
import sqlite3
import time
import warnings
from collections.abc import Sequence
from importlib import resources
from typing import Any
from urllib.parse import quote, urlencode

from tdisac.pipeline.mlflow_store import view_layout
from tdisac.pipeline.mlflow_store.comparison import Row
from tdisac.pipeline.mlflow_store.view_layout import PROMISE

STORE_TABLES = frozenset({"experiments", "runs", "alembic_version"})
KIND_TAG, KIND = "mlflow.experimentKind", "custom_model_development"
COLOUR_TAG = "mlflow.runColor"
VIEW_TAG = "mlflow.sharedViewState."  # An experiment's tag, which the view's key completes.
MOST_VIEWS = 40  # With this many in an experiment, the UI saves no more.
_ORDER = f"metrics.`{PROMISE}`"  # By date, the runs would fold into their parent.
_SECTION = "comparison"
# The assistant opens unless the browser remembers that it once did. The UI copies a view's filter
# into the address, and then ignores the view at that address, so the filter is taken out on Back
# and Reload. A view that cannot be read gives way to the remembered workflow, so that is set too.
_SCRIPT = """<script>
function keepView() {
  const [path, query] = (location.hash || ROUTE).split("?");
  const given = [...new URLSearchParams(query)];
  if (!location.hash || given.some(([k, v]) => k == "viewStateShareKey" && /^tdisac-/.test(v))) {
    const kept = given.filter(([key]) => !/^(orderBy|startTime)|Filter$/.test(key));
    history.replaceState(history.state, "", `${path}?${new URLSearchParams(kept)}`);
  }
}
keepView();
addEventListener("popstate", keepView);
localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] = "true";
localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"';
</script>"""


def build_store(uri: str, default_artifacts: str) -> None:
    """Run MLflow's migrations on an empty database.

    The client would paste the current folder's path into SQL, and fail on one with both kinds of
    quote. The URI `default_artifacts` has none.
    """
    try:
        from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

        SqlAlchemyStore(db_uri=uri, default_artifact_root=default_artifacts)
    except (ImportError, TypeError):
        from mlflow import MlflowClient

        MlflowClient(uri).search_experiments()


def move_artifacts(database: sqlite3.Connection, experiment_id: str, old: str, new: str) -> None:
    """Point an experiment and its runs at `new`, or change nothing if the schema is another."""
    values = {"new": new, "old": old, "id": experiment_id}
    try:
        with database:
            database.execute(
                "UPDATE runs SET artifact_uri = :new || substr(artifact_uri, length(:old) + 1) "
                "WHERE experiment_id = :id AND instr(artifact_uri, :old || '/') = 1",
                values,
            )
            database.execute(
                "UPDATE experiments SET artifact_location = :new WHERE experiment_id = :id", values
            )
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_ERROR:  # Such as a lock, or a full disk.
            raise


def known_revisions() -> set[str]:
    """The schemas that this MLflow can upgrade. Empty if that cannot be told."""
    folder = resources.files("mlflow").joinpath("store/db_migrations/versions")
    scripts = folder.iterdir() if folder.is_dir() else ()
    text = "\n".join(script.read_text("utf-8") for script in scripts if script.name.endswith(".py"))
    return set(re.findall(r"^revision\b.*['\"](\w+)['\"]", text, re.MULTILINE))


def server_app() -> Any:
    """The ASGI app that `mlflow ui` serves, or None."""
    try:
        with warnings.catch_warnings(action="ignore"):
            from mlflow.server.fastapi_app import app
    except Exception:  # Importing it builds the app, which may fail in any way.
        return None
    return app if inspect.iscoroutinefunction(type(app).__call__) else None


def opening_script(route: str) -> str:
    """HTML that opens the UI on `route`, with its assistant closed."""
    return _SCRIPT.replace("ROUTE", json.dumps(route))


def runs_route(experiment_id: str, *, view: str = "", search: str = "") -> str:
    """The table of an experiment's runs, as a saved view shows them or as `search` finds them."""
    query = {"workflowType": "machine_learning"}
    if view:
        query["viewStateShareKey"] = view
    elif search:
        query |= {"orderByKey": _ORDER, "searchFilter": search}
    given = urlencode(query, quote_via=quote)
    return f"#/experiments/{quote(experiment_id, safe='')}/runs?{given}"


def saved_view(title: str, search: str, rows: Sequence[Row], keys: Sequence[str]) -> str:
    """The value of the tag for a view of the runs that `search` finds, which are now `rows`."""
    columns, now = view_layout.columns(rows, keys), round(1000 * time.time())
    first = {"attributes.`Run Name`": view_layout.name_width(rows), "runDateAndNestInfo": 44}
    widths = first | columns | {"duration": 80}
    state = {
        "searchFilter": search,
        "orderByKey": _ORDER,
        "orderByAsc": False,
        "selectedColumns": list(columns),
        "columnOrder": list(widths),
        "columnWidths": widths,
        "runsHiddenMode": "SHOW_ALL",
        "compareRunCharts": _charts(view_layout.scatters(rows, keys), view_layout.lines(rows)),
        # MLflow adds a chart for every metric to its own section, which stays folded.
        "compareRunSections": [
            {"uuid": _SECTION, "name": "Comparison", "display": True, "isReordered": True},
            {"uuid": "all", "name": "Model metrics", "display": False, "isReordered": False},
        ],
        "isAccordionReordered": True,
    }
    return json.dumps({"name": title[:120], "createdAt": now, "state": json.dumps(state)})


def _charts(
    scatters: Sequence[tuple[str, bool, str]], lines: Sequence[str]
) -> list[dict[str, Any]]:
    charts: list[dict[str, Any]] = []
    if all(metric != PROMISE for *_, metric in scatters):
        charts.append({"type": "BAR", "metricKey": PROMISE})
    for key, numeric, metric in scatters:
        x = {"key": key, "type": "METRIC" if numeric else "PARAM"}
        charts.append({"type": "SCATTER", "xaxis": x, "yaxis": {"key": metric, "type": "METRIC"}})
    line = {"type": "LINE", "xAxisKey": "step", "lineSmoothness": 0}
    line |= {"scaleType": "linear", "xAxisScaleType": "linear"}
    charts += [line | {"metricKey": metric, "displayPoints": metric == "eta"} for metric in lines]
    shared = {"metricSectionId": _SECTION, "runsCountToCompare": 100, "isGenerated": False}
    return [chart | shared | {"uuid": f"tdisac-{n}"} for n, chart in enumerate(charts)]
