"""Creating and repairing the file of a SQLite store. The caller holds the store's lock."""

import glob
import shutil
import sqlite3
import uuid
from contextlib import closing
from pathlib import Path

from tdisac.errors import InputError
from tdisac.tracking import experiments

_ARTIFACTS = "tdisac-artifacts"
_BUSY_SECONDS = 20.0  # As long as MLflow waits.


def uri(database: Path) -> str:
    """Its URI, with the signs in its path escaped."""
    from sqlalchemy import URL

    return URL.create("sqlite", database=database.as_posix()).render_as_string()


def artifacts(database: Path) -> str:
    """The URI of the folder beside it in which tdisac's experiments keep their files."""
    return (database.parent / _ARTIFACTS).as_uri()


def create(database: Path) -> None:
    """Build the schema aside and copy it in one transaction: half of one cannot be opened."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    if database.exists() and _holds_a_store(database):
        return
    prefix = f".{database.name}.tdisac-"
    for abandoned in database.parent.glob(f"{glob.escape(prefix)}{'[0-9a-f]' * 32}.creating"):
        shutil.rmtree(abandoned, ignore_errors=True)
    scratch = database.with_name(f"{prefix}{uuid.uuid4().hex}.creating")
    scratch.mkdir()
    try:
        # MLflow pastes the artifacts' place into SQL, where only a URI is safe from quotes.
        SqlAlchemyStore(uri(scratch / database.name), database.parent.as_uri())
        with _connect(scratch / database.name) as source, _connect(database) as target:
            source.backup(target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def follow_move(database: Path) -> None:
    """MLflow stores absolute artifact paths and has no call to change them, so edit the rows."""
    here = artifacts(database)
    with _connect(database) as connection, connection:
        moved = connection.execute(
            "SELECT experiment_id, name, artifact_location FROM experiments "
            "WHERE artifact_location GLOB ? AND artifact_location != ?",
            (f"file:*/{_ARTIFACTS}", here),
        )
        for experiment, name, old in moved.fetchall():
            tags = connection.execute(
                "SELECT key, value FROM experiment_tags WHERE experiment_id = ?", (experiment,)
            )
            if not experiments.is_own(name, dict(tags)):
                continue
            values = {"here": here, "old": old, "experiment": experiment}
            connection.execute(
                "UPDATE runs SET artifact_uri = :here || substr(artifact_uri, length(:old) + 1) "
                "WHERE experiment_id = :experiment AND instr(artifact_uri, :old || '/') = 1",
                values,
            )
            connection.execute(
                "UPDATE experiments SET artifact_location = :here "
                "WHERE experiment_id = :experiment",
                values,
            )


def _holds_a_store(database: Path) -> bool:
    """False if it is empty. Anything else is refused, since MLflow would add its tables to it."""
    with _connect(database) as connection:
        tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
    if {"experiments", "runs", "alembic_version"} <= tables:
        return True
    if not tables and database.stat().st_size != 1:  # SQLite takes any one byte for empty.
        return False
    raise InputError(
        f"{database} is not an MLflow store: move it aside, or set MLFLOW_TRACKING_URI to another."
    )


def _connect(database: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(database, timeout=_BUSY_SECONDS))
