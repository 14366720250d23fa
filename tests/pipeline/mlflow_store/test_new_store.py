import sqlite3
from contextlib import closing

from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

from tdisac.pipeline.mlflow_store import sqlite_file


def test_a_new_store_is_the_one_that_mlflow_makes(tmp_path, monkeypatch):
    def contents(path):
        with closing(sqlite3.connect(path)) as connection, connection:
            connection.execute("UPDATE experiments SET creation_time = 0, last_update_time = 0")
            # Alembic lists a table's constraints in no fixed order.
            return sorted(
                sorted(line.strip(", \t") for line in statement.splitlines())
                for statement in connection.iterdump()
            )

    monkeypatch.chdir(tmp_path)
    sqlite_file.prepare(tmp_path / "ours.db")
    assert not list(tmp_path.iterdir())
    sqlite_file.create(tmp_path / "ours.db")
    SqlAlchemyStore(sqlite_file.uri(tmp_path / "theirs.db"), tmp_path.as_uri())
    assert contents(tmp_path / "ours.db") == contents(tmp_path / "theirs.db")
