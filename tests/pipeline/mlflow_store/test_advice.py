import shlex
import sqlite3
import subprocess
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from alembic import command
from mlflow.store.db.utils import _get_alembic_config
from shell import free_port

from tdisac.commands import sync, ui
from tdisac.errors import InputError
from tdisac.pipeline.mlflow_store import sqlite_file
from tdisac.pipeline.mlflow_store.tracker import TrackingError


@pytest.fixture
def database(moved, monkeypatch):
    home = moved.rename(moved.with_name("""it's "a" ?#%41 é"""))
    monkeypatch.chdir(home)
    return home / "mlruns" / "mlflow.db"


def refusal(folder="sweep"):
    with pytest.raises(SystemExit) as stop:
        sync.run([str(folder)])
    assert "\n" not in stop.value.code
    return stop.value.code


def test_the_advice_for_an_older_store_works(database, capsys):
    command.downgrade(_get_alembic_config(sqlite_file.uri(database)), "-1")
    with pytest.raises(InputError, match=r"Back it up.* db upgrade .* && tdisac ui"):
        ui.run(["--port", str(free_port())])
    upgrade, then = refusal(database.parents[1]).partition("then run: ")[2].split(" && ")
    assert shlex.split(then) == ["tdisac", "sync", str(database.parents[1])]
    subprocess.run(upgrade, shell=True, check=True, capture_output=True)
    sync.run(["sweep"])
    assert "6 already" in capsys.readouterr().out


def test_other_faults_of_a_database_get_their_own_remedies(database, monkeypatch):
    monkeypatch.setattr(sqlite_file, "_BUSY_SECONDS", 0.01)
    with closing(sqlite3.connect(database, isolation_level=None)) as connection:
        connection.execute("UPDATE alembic_version SET version_num = 'ffffffffffff'")
        assert "pip install --upgrade mlflow" in refusal()
        connection.execute("BEGIN EXCLUSIVE")
        assert "is locked: close the program" in refusal()
        connection.execute("ROLLBACK")
        connection.execute("PRAGMA max_page_count = 1")
        with pytest.raises(sqlite3.Error) as full:
            connection.execute("CREATE TABLE big AS SELECT zeroblob(9000000)")
        assert "free some space" in str(TrackingError(full.value, Path("-a b")))
        connection.execute("PRAGMA query_only = 1")
        with pytest.raises(sqlite3.Error) as fixed:
            connection.execute("DELETE FROM tags")
        advice = str(TrackingError(fixed.value, Path("-a b")))
        assert "writable" in advice and advice.endswith("tdisac sync './-a b'")
    for text, reason in {"my notes\n" * 99: "is damaged", "x": "not an MLflow store"}.items():
        database.write_text(text)
        assert reason in refusal() and database.read_text() == text


def test_a_servers_refusals_are_explained_without_the_password(swept, monkeypatch, capsys):
    class Refuser(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(int(self.path.split("/")[1]))

    remedies = {401: "MLFLOW_TRACKING_PASSWORD", 403: "denies", 404: "correct MLFLOW_TRACKING_URI"}
    with HTTPServer(("127.0.0.1", 0), Refuser) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        for code, remedy in (remedies | {418: "mend that"}).items():
            uri = f"http://me:hunter2@127.0.0.1:{server.server_port}/{code}"
            monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
            said = refusal(swept / "sweep")
            assert remedy in said and "hunter2" not in said
        server.shutdown()
    ui.run([])
    assert "http://me:***@127.0.0.1" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("uri", "remedy"),
    [
        ("me:hunter2@127.0.0.1", "use sqlite:///FILE or http://HOST"),
        ("htp://me:hunter2/#@127.0.0.1", "correct MLFLOW_TRACKING_URI"),
        ("sqlite:///:memory:", "name a file"),
        ("sqlite:///why?/mlflow.db", "%3F"),
    ],
)
def test_a_bad_uri_is_refused(swept, tmp_path, monkeypatch, uri, remedy):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    said = refusal(swept / "sweep")
    assert remedy in said and "hunter2" not in said and not list(tmp_path.iterdir())
