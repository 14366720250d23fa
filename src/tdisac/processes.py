"""Ties the processes that tdisac starts to the one that started them, even if that is killed."""

import os
import runpy
import signal
import sys
import threading
import time
from contextlib import suppress
from functools import cache
from typing import Any

import psutil

_POLL_S = 0.2


def tied_workers() -> dict[str, Any]:
    """Options of `joblib.Parallel` under which its workers, busy or idle, end with this process."""
    return {"initializer": _start_worker, "initargs": (os.getpid(),)}


def tied_command(module: str, *arguments: str) -> list[str]:
    """A command like `python -m module arguments` that ends with this process."""
    return [sys.executable, "-P", "-m", __name__, str(os.getpid()), module, *arguments]


@cache
def follow(pid: int) -> None:
    """End this process, and all that it has started, once process `pid` has ended."""
    threading.Thread(target=_watch, args=(pid,), daemon=True).start()


def _start_worker(pid: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the leader's to handle.
    follow(pid)


def _watch(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        leader = psutil.Process(pid)
        while leader.is_running() and leader.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL_S)
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    os._exit(1)


if __name__ == "__main__":
    follow(int(sys.argv[1]))
    del sys.argv[:2]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
