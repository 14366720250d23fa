"""Keeps a sweep's local worker processes tied to the sweep."""

import multiprocessing
import os
import signal
import threading
import time
from functools import cache

SWEEP_PID, POINT_NUMBER, COMMAND = "TDISAC_SWEEP_PID", "TDISAC_POINT", "TDISAC_COMMAND"


@cache
def follow_parent() -> None:
    """In a worker: leave Ctrl-C to the sweep, and exit if the sweep is killed."""
    if multiprocessing.current_process().name == "MainProcess" or SWEEP_PID not in os.environ:
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=_watch, args=(int(os.environ[SWEEP_PID]),), daemon=True).start()


def _watch(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)
