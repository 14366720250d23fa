"""Logs a single run from a second process, which loads MLflow while the first one designs."""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from types import TracebackType

from tdisac.pipeline.runs import folders

_START = (
    "import gc, signal; gc.disable(); signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"from {__name__} import serve; serve()"
)


class Courier:
    """A context for one run that is tracked from the folder `home`. No process outlives it."""

    def __init__(self, home: Path) -> None:
        self._home = home
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> "Courier":
        if "mlflow" not in sys.modules:
            with suppress(OSError):
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _START],
                    cwd=self._home,
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                )
        return self

    def log(self, run: folders.Run) -> str | None:
        """Wait until `run` is in the store. Returns the warning if it cannot be put there."""
        os.chdir(self._home)
        if self._process:
            answer, _ = self._process.communicate(pickle.dumps(run))
            if not self._process.returncode:
                return answer.decode(errors="surrogateescape") or None
        return _log(run)

    def __exit__(
        self, kind: type | None, _: BaseException | None, __: TracebackType | None
    ) -> None:
        if self._process:
            with self._process:
                self._process.kill()


def serve() -> None:
    """The second process. It writes to the store only once it is given a run."""
    answer, sys.stdout = sys.stdout.buffer, sys.stderr
    from tdisac.pipeline.mlflow_store.store import Store

    with suppress(Exception):  # Logging meets the same error, and explains it.
        Store.locate().prepare()
    warning = _log(pickle.load(sys.stdin.buffer))
    answer.write((warning or "").encode(errors="surrogateescape"))
    answer.flush()
    os._exit(0)


def _log(run: folders.Run) -> str | None:
    from tdisac.pipeline.mlflow_store.tracker import Tracker, TrackingError

    try:
        Tracker().log(run)
    except Exception as error:
        return str(TrackingError(error, run.folder))
    return None
