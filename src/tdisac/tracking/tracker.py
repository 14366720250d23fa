"""Copies run folders into MLflow. Every call is safe to repeat, wherever an earlier one stopped.

Runs are found by hashes in their tags, so no text of a user's ever enters a query.
"""

import json
import os
import re
import socket
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import psutil

from tdisac.errors import InputError
from tdisac.runs import folders
from tdisac.tracking.store import Store

_KEY, _ATTEMPT, _WRITER = "tdisac.key", "tdisac.attempt", "tdisac.writer"
_LONGEST_VALUE = 6000


class TrackingError(Exception):
    """The store could not be reached or written. The run folders are unharmed."""

    def __init__(self, cause: Exception, folder: Path) -> None:
        reason = " ".join(str(cause).split())
        reason = reason if isinstance(cause, InputError) else f"{reason[:200]}."
        super().__init__(
            f"Not logged to MLflow: {reason} The results are safe; once the store is "
            f"reachable, run: tdisac sync {folder}"
        )


class Tracker:
    """An open store."""

    def __init__(self) -> None:
        self.store = Store.locate()
        self._client, self.experiment_id = self.store.open()
        self._parents: dict[str, str] = {}
        self._close_orphans()

    def log(self, run: folders.Run) -> bool:
        """Log a run, under its sweep if it has one. Returns False if it was there already."""
        from mlflow.entities import Metric, Param, RunTag

        record, client = run.record, self._client
        parent = record["sweep"] and self.parent(record["sweep"], record["started"])
        tags = {"mlflow.parentRunId": parent} if parent else {}
        attempt, ended = str(record["started"]), _milliseconds(record["ended"])
        with self.store.lock():
            entry = self._find_or_create(record["key"], run.name, record["started"], tags)
            run_id = entry.info.run_id
            if entry.data.tags.get(_ATTEMPT) == attempt and entry.info.status != "RUNNING":
                self._restore_artifacts(entry, run)
                return False
            if "message" in entry.data.tags:
                client.delete_tag(run_id, "message")
            client.log_batch(
                run_id,
                # A fixed timestamp makes MLflow drop a value that is logged twice.
                metrics=[Metric(_key(k), v, ended, step) for k, v, step in _metrics(run)],
                params=[Param(_key(k), _text(v)) for k, v in record["params"].items()],
                tags=[RunTag(k, _text(v)) for k, v in _tags(run).items()],
            )
            self._upload(run_id, _artifacts(run))
            client.set_terminated(run_id, "FAILED" if run.failed else "FINISHED", ended)
            client.set_tag(run_id, _ATTEMPT, attempt)
        return True

    def parent(self, sweep: dict[str, Any], started: float) -> str:
        """The ID of the sweep's parent run."""
        if sweep["id"] not in self._parents:
            with self.store.lock():
                entry = self._find_or_create(sweep["id"], sweep["name"], started, {})
            self._parents[sweep["id"]] = entry.info.run_id
        return self._parents[sweep["id"]]

    def begin_sweep(self, sweep: dict[str, Any], started: float) -> None:
        """Show the parent run as running."""
        run_id = self.parent(sweep, started)
        self._client.set_tag(run_id, _WRITER, _writer())
        self._client.set_tag(run_id, "command", _text(sweep["command"]))
        self._client.update_run(run_id, status="RUNNING")

    def end_sweep(self, sweep_id: str, status: str, files: Iterable[Path]) -> None:
        """Attach the summary to the parent run, and end it."""
        self._upload(self._parents[sweep_id], files)
        self._client.set_terminated(self._parents[sweep_id], status)

    def _search(self, condition: str) -> list[Any]:
        return list(self._client.search_runs([self.experiment_id], condition))

    def _find_or_create(self, key: str, name: str, started: float, tags: dict[str, str]) -> Any:
        if not re.fullmatch("[0-9a-f]+", key):
            raise InputError(f"The key {key!r} of run {name!r} is damaged: run it again.")
        if found := self._search(f"tags.`{_KEY}` = '{key}'"):
            return found[0]
        tags = tags | {_KEY: key, _WRITER: _writer()}
        return self._client.create_run(self.experiment_id, _milliseconds(started), tags, name[:240])

    def _upload(self, run_id: str, files: Iterable[Path]) -> None:
        for path in files:
            self._client.log_artifact(run_id, str(path))

    def _restore_artifacts(self, entry: Any, run: folders.Run) -> None:
        """A local store may have been moved without its artifacts."""
        run_id = entry.info.run_id
        if self.store.database and not self._client.list_artifacts(run_id):
            self._upload(run_id, _artifacts(run))

    def _close_orphans(self) -> None:
        """End the runs whose writer, on this machine, was killed."""
        for entry in self._search("attributes.status = 'RUNNING'"):
            host, _, pid = entry.data.tags.get(_WRITER, "").rpartition(":")
            if host == socket.gethostname() and not psutil.pid_exists(int(pid)):
                self._client.set_terminated(entry.info.run_id, "KILLED")


def _metrics(run: folders.Run) -> Iterable[tuple[str, float, int]]:
    """(name, value, step). Numeric parameters are here too, as MLflow filters params as text."""
    result = run.result
    values = run.record["params"] | folders.flatten(result)
    values |= {f"rate_user_{k}": rate for k, rate in enumerate(result.get("user_rates", ()))}
    del values["format"]
    own_promise = result.get("promised_efficiency") != result.get("efficiency")
    series = {"eta": "eta", "efficiency": "promised_efficiency" if own_promise else "efficiency"}
    for step, point in enumerate(result.get("trajectory", ())):
        for field, name in series.items():
            values.pop(name, None)
            yield name, point[field], step
    for name, value in values.items():
        if isinstance(value, int | float) and not isinstance(value, bool):
            yield name, float(value), 0


def _tags(run: folders.Run) -> dict[str, Any]:
    result = run.result
    tags: dict[str, Any] = {
        name: result[name] for name in ("status", "scheme", "message") if name in result
    }
    tags |= {f"version.{name}": version for name, version in result["versions"].items()}
    if result.get("warnings"):
        tags["warnings"] = " ".join(result["warnings"])
    return tags | {"version.code": run.record["code_version"], "folder": str(run.folder.resolve())}


def _artifacts(run: folders.Run) -> list[Path]:
    return [path for name in folders.ARTIFACTS if (path := run.folder / name).is_file()]


def _key(name: str) -> str:
    return re.sub(r"[^\w.\- ]", "_", name)


def _text(value: object) -> str:
    return (value if isinstance(value, str) else json.dumps(value))[:_LONGEST_VALUE]


def _milliseconds(seconds: float) -> int:
    return round(1000 * seconds)


def _writer() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"
