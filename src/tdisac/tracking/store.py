"""Finding, creating and repairing the MLflow store."""

import logging
import os
import shutil
import sqlite3
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from tdisac.errors import bad_value
from tdisac.runs.folders import atomic

if TYPE_CHECKING:
    from mlflow import MlflowClient

_EXPERIMENT = "tdisac"
_ARTIFACTS = "tdisac-artifacts"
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


def prepare_environment() -> None:
    """Keep MLflow from calling out. This must come before it is imported."""
    os.environ.update(_DEFAULTS | dict(os.environ) | _OFFLINE)


@dataclass(frozen=True)
class Store:
    """Where runs are tracked. `database` is the file of a SQLite store, and otherwise None."""

    uri: str
    database: Path | None

    @classmethod
    def locate(cls) -> "Store":
        """`MLFLOW_TRACKING_URI`, or else mlruns/mlflow.db under the current folder."""
        from sqlalchemy import make_url

        uri = os.environ.get("MLFLOW_TRACKING_URI", "")
        if uri.startswith("file:") or (uri and "://" not in uri and uri != "databricks"):
            remedy = (
                "MLflow no longer keeps runs in plain folders; use sqlite:///FILE or http://HOST"
            )
            raise bad_value("MLFLOW_TRACKING_URI", uri, remedy)
        if uri and not uri.startswith("sqlite:"):
            return cls(uri, None)
        database = Path((uri and make_url(uri).database) or "mlruns/mlflow.db").resolve()
        return cls(_sqlite_uri(database), database)

    def lock(self) -> AbstractContextManager[object]:
        """Held while creating the store, and between looking a run up and creating it."""
        return FileLock(f"{self.database}.lock") if self.database else nullcontext()

    def open(self) -> tuple["MlflowClient", str]:
        """A client and the experiment's ID, with both created if need be."""
        prepare_environment()
        from mlflow import MlflowClient

        logging.getLogger("urllib3").setLevel(logging.ERROR)
        if self.database:
            self.database.parent.mkdir(parents=True, exist_ok=True)
        with self.lock():
            if self.database:
                _create(self.database)
                _follow_move(self.database)
            client = MlflowClient(self.uri)
            return client, self._experiment(client)

    def _experiment(self, client: "MlflowClient") -> str:
        """A deleted experiment keeps its name, so its successor takes the next number."""
        from mlflow.exceptions import MlflowException

        for number in count(1):
            name = _EXPERIMENT if number == 1 else f"{_EXPERIMENT}-{number}"
            if client.get_experiment_by_name(name) is None:
                location = self.database and (self.database.parent / _ARTIFACTS).as_uri()
                tags = {"mlflow.experimentKind": "custom_model_development"}
                try:
                    return str(client.create_experiment(name, location, tags))
                except MlflowException as error:
                    if error.error_code != "RESOURCE_ALREADY_EXISTS":
                        raise
            experiment = client.get_experiment_by_name(name)
            if experiment.lifecycle_stage == "active":
                break
        return str(experiment.experiment_id)


def _sqlite_uri(database: Path) -> str:
    from sqlalchemy import URL

    return URL.create("sqlite", database=database.as_posix()).render_as_string()


def _create(database: Path) -> None:
    """Build the schema aside and move it in whole: a half-migrated database cannot be opened."""
    from mlflow import MlflowClient

    if database.exists() and database.stat().st_size:
        return
    scratch = database.with_name(f".{database.name}.creating")
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir()
    MlflowClient(_sqlite_uri(scratch / database.name)).search_experiments()
    with atomic(database) as temporary:
        shutil.copyfile(scratch / database.name, temporary)
    shutil.rmtree(scratch, ignore_errors=True)


def _follow_move(database: Path) -> None:
    """MLflow stores absolute artifact paths and has no call to change them, so edit the rows."""
    here = (database.parent / _ARTIFACTS).as_uri()
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        moved = connection.execute(
            "SELECT experiment_id, artifact_location FROM experiments "
            "WHERE artifact_location LIKE ? AND artifact_location != ?",
            (f"file:%/{_ARTIFACTS}", here),
        )
        for experiment, old in moved.fetchall():
            connection.execute(
                "UPDATE runs SET artifact_uri = ? || substr(artifact_uri, ?) "
                "WHERE experiment_id = ?",
                (here, len(old) + 1, experiment),
            )
            connection.execute(
                "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                (here, experiment),
            )
