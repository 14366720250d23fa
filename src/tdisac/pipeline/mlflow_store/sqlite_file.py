"""Creating and repairing the file of a SQLite store. The caller holds the store's lock."""

import glob
import importlib
import shutil
import sqlite3
import tempfile
import uuid
from contextlib import closing
from functools import lru_cache
from pathlib import Path

from tdisac.errors import InputError
from tdisac.pipeline.mlflow_store import experiments

_ARTIFACTS = "tdisac-artifacts"
_BUSY_SECONDS = 20.0  # As long as MLflow waits.


def uri(database: Path) -> str:
    """Its URI, with the signs in its path escaped."""
    from sqlalchemy import URL

    return URL.create("sqlite", database=database.as_posix()).render_as_string()


def artifacts(database: Path) -> str:
    """The URI of the folder beside it in which tdisac's experiments keep their files."""
    return (database.parent / _ARTIFACTS).as_uri()


def prepare(database: Path) -> None:
    """Get ready to open or `create` it. This writes nothing, and needs no lock."""
    from mlflow.store.tracking.dbmodels.models import SqlRun
    from sqlalchemy import inspect

    importlib.import_module("mlflow.store.tracking.sqlalchemy_store")
    inspect(SqlRun).registry.configure()
    if not database.exists():
        _empty_store(database.parent)


def create(database: Path) -> None:
    """Build the schema aside and copy it in one transaction: half of one cannot be opened."""
    if database.exists() and _holds_a_store(database):
        return
    prefix = f".{database.name}.tdisac-"
    for abandoned in database.parent.glob(f"{glob.escape(prefix)}{'[0-9a-f]' * 32}.creating"):
        shutil.rmtree(abandoned, ignore_errors=True)  # Earlier releases built it there.
    source = _empty_store(database.parent)
    with _connect(database) as target:
        source.backup(target)


@lru_cache(1)
def _empty_store(folder: Path) -> sqlite3.Connection:
    """MLflow's own migrations, run in memory, where their many commits wait for no disk."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    # MLflow pastes the artifacts' place into SQL, where only a URI is safe from quotes.
    name, place = f"file:/tdisac-{uuid.uuid4().hex}?vfs=memdb", folder.as_uri()
    try:
        memory = sqlite3.connect(name, uri=True, check_same_thread=False)
    except sqlite3.OperationalError:  # This SQLite cannot share a database in memory.
        memory = sqlite3.connect(":memory:", check_same_thread=False)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            SqlAlchemyStore(uri(Path(scratch, "empty.db")), place)
            with _connect(Path(scratch, "empty.db")) as source:
                source.backup(memory)
    else:
        # With the driver named, MLflow does not take `name` for a path whose folder it must make.
        SqlAlchemyStore(f"sqlite+pysqlite:///{name}&uri=true", place)
    return memory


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
