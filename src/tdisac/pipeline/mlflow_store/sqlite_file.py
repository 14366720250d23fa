"""Creating and repairing the file of a SQLite store. The caller holds the store's lock."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from tdisac.errors import InputError
from tdisac.pipeline.mlflow_store import experiments, internals

if TYPE_CHECKING:
    from mlflow import MlflowClient

_BUSY_SECONDS = 20.0  # As long as MLflow waits.


def uri(database: Path) -> str:
    """Its URI, with the signs in its path escaped."""
    from sqlalchemy import URL

    return URL.create("sqlite", database=database.as_posix()).render_as_string()


def artifacts(database: Path) -> str:
    """The URI of the folder beside it in which tdisac's experiments keep their files."""
    return (database.parent / experiments.ARTIFACTS).as_uri()


def create(database: Path) -> None:
    """Build the schema aside and copy it in one transaction: half of one cannot be opened.

    A store is left as it is. Any other file is refused, since MLflow would add its tables to it.
    """
    tables = _tables(database) if database.exists() else set()
    if tables >= internals.STORE_TABLES:
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        new = Path(scratch, "new.db")
        internals.build_store(uri(new), database.parent.as_uri())
        if tables >= _tables(new):
            return
        # SQLite takes any one byte for an empty database.
        if tables or (database.exists() and database.stat().st_size == 1):
            remedy = "move it aside, or set MLFLOW_TRACKING_URI to another"
            raise InputError(f"{database} is not an MLflow store: {remedy}.")
        with _connect(new) as source, _connect(database) as target:
            source.backup(target)


def follow_move(database: Path, client: "MlflowClient") -> None:
    """Repair the absolute paths at which tdisac's experiments look for their files."""
    here = artifacts(database)
    for moved in experiments.left_behind(client, here):
        with _connect(database) as connection:
            internals.move_artifacts(connection, moved.experiment_id, moved.artifact_location, here)


def _tables(database: Path) -> set[str]:
    with _connect(database) as connection:
        return {name for (name,) in connection.execute("SELECT tbl_name FROM sqlite_master")}


def _connect(database: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(database, timeout=_BUSY_SECONDS))
