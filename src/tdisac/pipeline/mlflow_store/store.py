"""Finding and opening the MLflow store."""

import logging
import os
import re
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from tdisac.errors import bad_value
from tdisac.pipeline.mlflow_store import experiments, sqlite_file
from tdisac.pipeline.mlflow_store.uris import hide_passwords, without_login

if TYPE_CHECKING:
    from mlflow import MlflowClient

URI_VARIABLE = "MLFLOW_TRACKING_URI"
UI_HOST, UI_PORT = "127.0.0.1", 5000
_OFFLINE = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}
# MLflow would retry an absent server for minutes. The run folders make waiting pointless.
_DEFAULTS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
}
# These log, with a traceback, the errors that they also raise.
_NOISY_LOGGERS = ("urllib3", "mlflow.store", "sqlalchemy.pool")


def prepare_environment() -> None:
    """Keep MLflow from calling out. This must come before it is imported."""
    os.environ.update(_DEFAULTS | dict(os.environ) | _OFFLINE)


@dataclass(frozen=True)
class Store:
    """Where runs are tracked. `database` is the file of a SQLite store, and otherwise None."""

    uri: str
    database: Path | None

    @classmethod
    def locate(cls, home: Path | None = None) -> "Store":
        """`MLFLOW_TRACKING_URI`, or else mlruns/mlflow.db under `home` or the current folder."""
        uri = os.environ.get(URI_VARIABLE, "")
        if uri.startswith("file:") or (uri and "://" not in uri and uri != "databricks"):
            remedy = (
                "MLflow no longer keeps runs in plain folders; use sqlite:///FILE or http://HOST"
            )
            raise bad_value(URI_VARIABLE, hide_passwords(uri), remedy)
        if uri and not re.match(r"sqlite(\+pysqlite)?:", uri):
            return cls(uri, None)
        database = Path(home or "", _file_named_by(uri) if uri else "mlruns/mlflow.db").resolve()
        return cls(sqlite_file.uri(database), database)

    @property
    def is_server(self) -> bool:
        """Whether it is reached over HTTP."""
        return self.uri.lower().startswith(("http:", "https:"))

    def address(self, route: str, port: int = UI_PORT) -> str:
        """Where a browser finds `route`: on the server, or else in `tdisac ui`."""
        base = without_login(self.uri) if self.is_server else f"http://{UI_HOST}:{port}"
        return f"{base}/{route}"

    def invitation(self, route: str) -> str:
        """One line on how to see `route`."""
        first = "" if self.is_server else "run tdisac ui, then open "
        return f"Compare in MLflow: {first}{self.address(route)}"

    def lock(self) -> AbstractContextManager[object]:
        """Lets the writers of a SQLite store take turns."""
        if not self.database:
            return nullcontext()
        # Taking a lock empties its file, so the name must be one that only tdisac uses.
        return FileLock(self.database.with_name(f".{self.database.name}.tdisac-lock"))

    def open(self) -> tuple["MlflowClient", str]:
        """A client and the experiment's ID, with both created if need be."""
        prepare_environment()
        from mlflow import MlflowClient

        for name in _NOISY_LOGGERS:
            logging.getLogger(name).setLevel(logging.CRITICAL)
        if not self.database:
            client = MlflowClient(self.uri)
            return client, experiments.choose(client, None)
        self.database.parent.mkdir(parents=True, exist_ok=True)
        with self.lock():
            sqlite_file.create(self.database)
            client = MlflowClient(self.uri)  # It checks the schema, so it precedes any edit.
            sqlite_file.follow_move(self.database, client)
            return client, experiments.choose(client, sqlite_file.artifacts(self.database))


def _file_named_by(uri: str) -> str:
    from sqlalchemy import make_url
    from sqlalchemy.exc import ArgumentError

    try:
        name = make_url(uri).database
    except (ArgumentError, ValueError):
        name = None
    if not name or name == ":memory:":
        raise bad_value(URI_VARIABLE, hide_passwords(uri), "name a file, as in sqlite:///FILE")
    if "?" in uri and not re.match(r"\w+=", uri.partition("?")[2]):
        raise bad_value(URI_VARIABLE, hide_passwords(uri), "write a ? in the path as %3F")
    return name
