"""Which points of a sweep are finished already, and which folder each of the others gets.

A point keeps its folder for as long as its fingerprint stays the same. A new or changed point
takes a new number, so an old result is neither reused wrongly nor overwritten.
"""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from tdisac.pipeline.hydra_app.sweeps.grid import Composed
from tdisac.pipeline.runs import folders, ownership


@dataclass(frozen=True)
class Point:
    """One job. `number` is its place in the sweep."""

    overrides: tuple[str, ...]
    number: int
    folder: Path
    finished: bool


class Plan:
    """The folders of one sweep command."""

    def __init__(self, root: Path, hydra_subdir: str | None) -> None:
        self._root, self._hydra_subdir = root, hydra_subdir
        self.earlier, problems = folders.find_runs(root)
        for problem in problems:
            if isinstance(problem, folders.NewerFormatError):
                raise problem
        runs = self.earlier
        self._answered = {run.record["fingerprint"]: run.folder for run in runs if not run.failed}
        self._failed = {tuple(run.record["overrides"]): run.folder for run in runs if run.failed}
        self._taken = {run.folder for run in runs}
        self._numbered = (root / str(n) for n in itertools.count())
        self.points: dict[object, Point] = {}

    def place(self, point: Composed) -> Point:
        """Points with equal settings share one job."""
        identity = point.fingerprint or point.overrides
        if identity not in self.points:
            done = self._answered.get(point.fingerprint)
            folder = done or self._retry(point) or self._first_free(self._names(point.subdir))
            self.points[identity] = Point(point.overrides, point.number, folder, bool(done))
        return self.points[identity]

    def _retry(self, point: Composed) -> Path | None:
        folder = self._failed.pop(point.overrides, None)
        return folder if folder and self._is_clear(folder) else None

    def _names(self, subdir: str | None) -> Iterable[Path]:
        if subdir is None:
            return self._numbered
        return (self._root / (f"{subdir}-{n}" if n > 1 else subdir) for n in itertools.count(1))

    def _first_free(self, names: Iterable[Path]) -> Path:
        folder = next(
            path
            for path in names
            if path not in self._taken and self._is_clear(path) and not folders.is_finished(path)
        )
        self._taken.add(folder)
        return folder

    def _is_clear(self, folder: Path) -> bool:
        """Whether a job can write there without replacing anything of the user's."""
        if not folder.is_dir():
            return not (folder.exists() or folder.is_symlink())
        return not ownership.foreign(folders.outputs(folder, self._hydra_subdir))
