"""Watches a sweep's folders, for the progress bar and for MLflow.

Workers only write files, and this one thread tracks them. So the store has a single writer
however many workers there are, and cluster jobs never open SQLite over a network.
"""

import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tqdm import tqdm

from tdisac.errors import InputError
from tdisac.pipeline.hydra_app.sweeps.plan import Point
from tdisac.pipeline.mlflow_store.tracker import Tracker, TrackingError, foreseen_looks
from tdisac.pipeline.runs import folders


class Monitor(threading.Thread):
    """Have it `watch` the jobs before they start, and `close` it after them.

    Attributes:
        error: Why tracking stopped, if it did.
        invitation: After `compare`, where to compare the runs; None if they are not tracked.
    """

    def __init__(self, root: Path, sweep: dict[str, Any], track: bool) -> None:
        super().__init__(daemon=True)
        # A job in this process may change the working folder.
        self._home, self._root, self._sweep, self._track = Path.cwd(), root, sweep, track
        self._waiting: dict[Path, bool] = {}
        self._looks: dict[Path, dict[str, str]] = {}
        self._stopping, self._abandoned = threading.Event(), False
        self._tracker: Tracker | None = None
        self.error: TrackingError | None = None
        self.invitation: str | None = None
        interval = 0.2 if sys.stderr.isatty() else 10
        self._bar = tqdm(total=0, unit="job", mininterval=interval, delay=0.1)
        self.start()

    def foresee(self, params: dict[Path, dict[str, Any]]) -> None:
        """Given every folder's parameters, runs get their short names as they are logged."""
        if self._track:
            self._looks = foreseen_looks(
                {self._home / folder: one for folder, one in params.items()}, self._sweep["axes"]
            )

    def watch(self, points: list[Point]) -> None:
        """Count and track these points as their results arrive."""
        self._bar.total += len(points)
        self._bar.update(sum(point.finished for point in points))
        self._waiting.update({self._home / point.folder: point.finished for point in points})

    def run(self) -> None:
        self._tracked(self._begin)
        while not self._stopping.wait(0.25 + len(self._waiting) / 1000):
            self._collect()
        self._collect()

    def stop(self, *, abandon: bool = False) -> None:
        """Wait until every finished job is tracked, or with `abandon` only the present one."""
        self._abandoned = abandon
        self._stopping.set()
        self.join()
        self._bar.close()

    def close(self, status: str, files: list[Path]) -> None:
        """End the parent run."""
        self._tracked(lambda tracker: tracker.end_sweep(self._sweep["id"], status, files))

    def compare(self, runs: list[folders.Run]) -> None:
        """Fit the sweep's view to its runs, of which `runs` are this command's."""

        def compare(tracker: Tracker) -> None:
            page = tracker.compare(self._sweep["id"], runs)
            self.invitation = tracker.store.invitation(page.route)

        self._tracked(compare)

    def _begin(self, tracker: Tracker) -> None:
        tracker.begin_sweep(self._sweep, time.time())

    def _collect(self) -> None:
        arrived = [folder for folder in list(self._waiting) if (folder / folders.RESULT).exists()]
        self._bar.update(sum(not self._waiting.pop(folder) for folder in arrived))
        for folder in arrived:
            if self._abandoned:
                return
            try:
                run = folders.read_run(folder)
            except InputError:
                continue  # The closing summary reports it.
            self._tracked(lambda tracker: tracker.log(run, self._looks.get(run.folder)))  # noqa: B023

    def _tracked(self, action: Callable[[Tracker], object]) -> None:
        """Tracking stops at its first error, which never stops the sweep."""
        if self._track and not self.error:
            try:
                self._tracker = self._tracker or Tracker(self._home)
                action(self._tracker)
            except Exception as error:
                self.error = TrackingError(error, self._root)
