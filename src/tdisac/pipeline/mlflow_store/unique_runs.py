"""One MLflow run for each key, among writers that share nothing but the store.

MLflow has no unique keys. So a new run is only a claim, empty and tagged as such, until its writer
has searched again and found it alone. Of two rivals, the one that searches later sees the other,
so both cannot stay. The higher ID withdraws, and the lower waits for that. A withdrawn run keeps
the claim's tag, which tells it from a run that the user deleted.
"""

import os
import socket
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import psutil

if TYPE_CHECKING:
    from mlflow import MlflowClient

KEY, WRITER, CLAIM = "tdisac.key", "tdisac.writer", "tdisac.claim"
PATIENCE_SECONDS = 15.0  # After this, a writer on another machine is taken for dead.
POLL_SECONDS = 0.1
_COLLISIONS = ("BAD_REQUEST", "INVALID_PARAMETER_VALUE", "INVALID_STATE", "RESOURCE_DOES_NOT_EXIST")


def find_or_create(
    client: "MlflowClient",
    experiment_id: str,
    key: str,
    create: Callable[[dict[str, str]], Any],
    superseded: Callable[[Any], bool] = lambda entry: False,
    *,
    alone: bool = False,
) -> tuple[Any, bool]:
    """The run with the hexadecimal `key`, even a deleted one, and whether it is new.

    `create` makes a run with the tags that it is given. A writer that is `alone`, as it holds
    the store's lock, needs no claim.
    """
    from mlflow.entities import ViewType

    mine = None
    first_seen: dict[str, float] = {}
    while True:
        found = client.search_runs([experiment_id], f"tags.`{KEY}` = '{key}'", ViewType.ALL)
        claims = {e.info.run_id: e for e in found if CLAIM in e.data.tags and not is_deleted(e)}
        if kept := [e for e in found if CLAIM not in e.data.tags and not superseded(e)]:
            for run_id in claims:
                withdraw(client, run_id)
            return min(kept, key=lambda entry: (is_deleted(entry), entry.info.run_id)), False
        if mine:
            claims.pop(mine.info.run_id, None)
        for run_id, claim in list(claims.items()):
            waited = time.monotonic() - first_seen.setdefault(run_id, time.monotonic())
            if writer_is_dead(claim) or waited > PATIENCE_SECONDS:
                withdraw(client, run_id)
                del claims[run_id]
        if claims:
            if mine and min(claims) < mine.info.run_id:
                withdraw(client, mine.info.run_id)
                mine = None
            time.sleep(POLL_SECONDS)
        elif alone:
            return create({KEY: key, WRITER: writer()}), True
        elif not mine:
            mine = create({KEY: key, WRITER: writer(), CLAIM: "open"})
        elif _keep(client, mine.info.run_id):
            return mine, True
        else:
            mine = None


def withdraw(client: "MlflowClient", run_id: str) -> None:
    """Delete a claim. It is tagged again first, in case its writer is keeping it just now."""

    def delete() -> None:
        client.set_tag(run_id, CLAIM, "withdrawn")
        client.update_run(run_id, status="KILLED", name="withdrawn twin")
        client.delete_run(run_id)

    write(client, run_id, delete)


def write(client: "MlflowClient", run_id: str, action: Callable[[], object]) -> bool:
    """Do a repeatable `action`, which a rival's may collide with. False if the run is deleted."""
    from mlflow.exceptions import MlflowException

    for _ in range(2):
        try:
            action()
            return True
        except MlflowException as error:
            if error.error_code not in _COLLISIONS:
                raise
            if is_deleted(client.get_run(run_id)):
                return False
    action()
    return True


def is_deleted(entry: Any) -> bool:
    """Whether the MLflow run is in the bin."""
    return bool(entry.info.lifecycle_stage == "deleted")


def writer() -> str:
    """This process, as a tag's value."""
    return f"{socket.gethostname()}:{os.getpid()}"


def writer_is_dead(entry: Any) -> bool:
    """Whether the run's writer was on this machine, and is gone."""
    host, _, pid = entry.data.tags.get(WRITER, "").rpartition(":")
    return host == socket.gethostname() and pid.isdecimal() and not psutil.pid_exists(int(pid))


def _keep(client: "MlflowClient", run_id: str) -> bool:
    return write(client, run_id, lambda: client.delete_tag(run_id, CLAIM))
