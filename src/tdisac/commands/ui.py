"""`tdisac ui`."""

import argparse
import os
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from tdisac.errors import InputError, bad_value, check_count
from tdisac.pipeline.mlflow_store import advice, front_page
from tdisac.pipeline.mlflow_store.store import UI_HOST, UI_PORT, Store
from tdisac.pipeline.mlflow_store.tracker import Tracker
from tdisac.pipeline.mlflow_store.uris import hide_passwords
from tdisac.pipeline.mlflow_store.views import Page
from tdisac.pipeline.reports import console
from tdisac.processes import tied_command

_SERVER = "MLFLOW_TRACKING_URI names a server, which has its own UI:"


def run(arguments: list[str]) -> None:
    """Serve the MLflow UI on this folder's runs, to this machine only."""
    parser = argparse.ArgumentParser(prog="tdisac ui", description=run.__doc__)
    parser.add_argument("-p", "--port", type=int, default=UI_PORT, help=f"default: {UI_PORT}")
    port = check_count("--port", parser.parse_args(arguments).port, 1, 65535)
    store = Store.locate()
    if store.database and not store.database.exists():
        raise InputError(
            f"There is no store at {shlex.quote(str(store.database))}: run tdisac here first, "
            "or import runs with tdisac sync DIR."
        )
    if not store.is_server:
        try:
            socket.create_server((UI_HOST, port)).close()
        except OSError:
            raise bad_value("--port", port, "it is in use; choose another") from None
    again = shlex.join(["tdisac", "ui", *arguments])
    try:
        first, *others = _pages(Tracker(), again)
    except Exception as error:
        if not store.is_server:
            raise InputError(advice.explain(error, again)) from error
        console.warn(advice.explain(error, again))
        print(_SERVER, hide_passwords(store.uri))
        return
    address = store.address(first.route, port)
    if store.is_server:
        print(_SERVER, address)
    else:
        print(f"Open {address} (Ctrl-C stops it)")
    print(f"It shows: {_printable(first.title)}")
    for page in others:
        print(f"The {page.title}: {store.address(page.route, port)}")
    sys.stdout.flush()
    if store.is_server:
        return
    with tempfile.TemporaryDirectory() as scratch:
        options, variables = front_page.install(Path(scratch), first.route)
        options += ["--backend-store-uri", store.uri, "--workers", "1"]
        options += ["--host", UI_HOST, "--port", str(port)]
        _serve(tied_command("mlflow", "ui", *options), variables)


def _pages(tracker: Tracker, again: str) -> list[Page]:
    """The pages worth opening, the best first."""
    try:
        with tracker.store.lock():
            return tracker.views.refresh()
    except Exception as error:
        console.warn(f"No comparison, only MLflow's plain page: {advice.explain(error, again)}")
        return [tracker.views.plain]


def _printable(text: str) -> str:
    return text if text.isprintable() else repr(text)


def _serve(command: list[str], variables: dict[str, str]) -> None:
    """Run MLflow until Ctrl-C, which reaches it as one SIGTERM.

    MLflow forwards SIGINT to a child that has already had it from the terminal, and the second
    one aborts that child with a traceback. So SIGINT is blocked for both.
    """

    def block_sigint() -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})

    server = subprocess.Popen(
        command, env=os.environ | variables, preexec_fn=block_sigint if os.name == "posix" else None
    )
    try:
        sys.exit(server.wait())
    except KeyboardInterrupt:
        server.terminate()
        server.wait()
