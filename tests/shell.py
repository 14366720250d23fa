"""Runs the real command in a folder, and reads what it leaves behind."""

import contextlib
import itertools
import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

from mlflow import MlflowClient

from tdisac.pipeline.mlflow_store import sqlite_file

COMMAND = [str(Path(sys.executable).with_name("tdisac"))]
_SERIAL = itertools.count()
QUICK = ["scheme=rzf", "time_allocation=fixed"]
LOCAL = ["tracking=false", "hydra/launcher=basic"]


def tdisac(cwd, *arguments, code=0, **env):
    done = subprocess.run(
        [*COMMAND, *arguments],
        cwd=cwd,
        env=os.environ | env,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextlib.contextmanager
def running(cwd, *command):
    """A process in a group of its own, which is gone when the block ends."""
    with (Path(cwd) / "process.log").open("w") as log:
        process = subprocess.Popen(
            command,
            cwd=cwd,
            stdout=log,
            stderr=log,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )  # A background job inherits it ignored.
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def answers(url):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=5):
            return True
    except OSError:
        return False


def read(path):
    def refuse(constant):
        raise ValueError(f"{constant} is not strict JSON")

    return json.loads(path.read_text(), parse_constant=refuse)


def results(root):
    return {path.parent.name: read(path) for path in sorted(root.glob("*/result.json"))}


def stamps(root):
    return {path: path.stat().st_mtime_ns for path in root.glob("*/result.json")}


def tracked(cwd, uri=None):
    """The client, the runs that hold a result, and the parent runs."""
    # MLflow keeps connections by URI, so vary it: the file may have been replaced.
    fresh = f"?timeout={30 + next(_SERIAL)}"
    client = MlflowClient(uri or sqlite_file.uri(cwd / "mlruns" / "mlflow.db") + fresh)
    runs = client.search_runs(
        [experiment.experiment_id for experiment in client.search_experiments()]
    )
    leaves = [run for run in runs if "status" in run.data.tags]
    return client, leaves, [run for run in runs if run not in leaves]
