"""`tdisac ui`."""

import argparse
import os
import shlex
import signal
import socket
import subprocess
import sys

from tdisac.errors import InputError, bad_value, check_count
from tdisac.tracking import advice
from tdisac.tracking.store import Store
from tdisac.tracking.tracker import Tracker
from tdisac.tracking.uris import hide_passwords

_HOST = "127.0.0.1"


def run(arguments: list[str]) -> None:
    """Serve the MLflow UI on this folder's runs, to this machine only."""
    parser = argparse.ArgumentParser(prog="tdisac ui", description=run.__doc__)
    parser.add_argument("-p", "--port", type=int, default=5000, help="default: 5000")
    port = check_count("--port", parser.parse_args(arguments).port, 1, 65535)
    store = Store.locate()
    if store.is_server:
        address = hide_passwords(store.uri)
        print(f"MLFLOW_TRACKING_URI names a server, which has its own UI: {address}")
        return
    if store.database and not store.database.exists():
        raise InputError(
            f"There is no store at {shlex.quote(str(store.database))}: run tdisac here first, "
            "or import runs with tdisac sync DIR."
        )
    try:
        socket.create_server((_HOST, port)).close()
    except OSError:
        raise bad_value("--port", port, "it is in use; choose another") from None
    try:
        experiment = Tracker().experiment_id
    except Exception as error:
        again = shlex.join(["tdisac", "ui", *arguments])
        raise InputError(advice.explain(error, again)) from error
    page = f"#/experiments/{experiment}/runs?workflowType=machine_learning"
    print(f"Open http://{_HOST}:{port}/{page} (Ctrl-C stops it)", flush=True)
    options = [
        "--backend-store-uri",
        store.uri,
        "--host",
        _HOST,
        "--port",
        str(port),
        "--workers",
        "1",
    ]
    _serve([sys.executable, "-P", "-m", "mlflow", "ui", *options])


def _serve(command: list[str]) -> None:
    """Run MLflow until Ctrl-C, which reaches it as one SIGTERM.

    MLflow forwards SIGINT to a child that has already had it from the terminal, and the second
    one aborts that child with a traceback. So SIGINT is blocked for both.
    """

    def block_sigint() -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})

    server = subprocess.Popen(command, preexec_fn=block_sigint if os.name == "posix" else None)
    try:
        sys.exit(server.wait())
    except KeyboardInterrupt:
        server.terminate()
        server.wait()
