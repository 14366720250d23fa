"""Which experiment takes the runs."""

import os
import re
from itertools import count
from typing import TYPE_CHECKING, Any

from tdisac.errors import bad_value
from tdisac.pipeline.mlflow_store.internals import KIND, KIND_TAG

if TYPE_CHECKING:
    from mlflow import MlflowClient

ARTIFACTS = "tdisac-artifacts"  # The folder beside a SQLite store.
_DEFAULT = "tdisac"
_NAME, _ID = "MLFLOW_EXPERIMENT_NAME", "MLFLOW_EXPERIMENT_ID"
_CREATOR = "tdisac.creator"
_TAGS = {KIND_TAG: KIND, _CREATOR: "tdisac"}
_MOST = 50_000  # The most experiments that MLflow lists at once.
_LONGEST_NAME = 250  # MLflow's column holds 256, and a successor adds its number.


def choose(client: "MlflowClient", artifacts: str | None) -> str:
    """The ID of the experiment that the environment names. A new one keeps files in `artifacts`."""
    name, wanted = os.environ.get(_NAME), os.environ.get(_ID)
    if wanted:
        return _by_id(client, wanted, name, artifacts)
    if name and (len(name) > _LONGEST_NAME or not name.isprintable() or name.isspace()):
        raise bad_value(_NAME, name, f"use 1 to {_LONGEST_NAME} printable characters")
    return _by_name(client, name or _DEFAULT, artifacts)


def left_behind(client: "MlflowClient", artifacts: str) -> list[Any]:
    """The experiments of tdisac's that keep their files where the store was before it moved."""
    from mlflow.entities import ViewType

    found = client.search_experiments(ViewType.ALL, _MOST)
    return [experiment for experiment in found if _is_left_behind(experiment, artifacts)]


def _is_left_behind(experiment: Any, artifacts: str | None) -> bool:
    tags, place = experiment.tags, experiment.artifact_location or ""
    # Older stores lack the creator's tag, and have only one name.
    own = _CREATOR in tags or (
        KIND_TAG in tags and re.fullmatch(rf"{_DEFAULT}(-\d+)?", experiment.name)
    )
    return bool(
        own and artifacts and place != artifacts and re.fullmatch(f"file:.*/{ARTIFACTS}", place)
    )


def _by_id(client: "MlflowClient", wanted: str, name: str | None, artifacts: str | None) -> str:
    from mlflow.exceptions import MlflowException

    try:
        experiment = client.get_experiment(wanted)
    except MlflowException as error:
        if error.error_code not in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
            raise
        remedy = f"the store has no such experiment; unset it, or use {_NAME}"
        raise bad_value(_ID, wanted, remedy) from None
    if experiment.lifecycle_stage != "active":
        raise bad_value(_ID, wanted, "that experiment is deleted; restore it, or choose another")
    if _is_left_behind(experiment, artifacts):
        raise bad_value(_ID, wanted, "its files cannot follow the store's move; choose another")
    if name and name != experiment.name:
        remedy = f"that is {experiment.name!r}, but {_NAME} is {name!r}; unset one of the two"
        raise bad_value(_ID, wanted, remedy)
    return str(experiment.experiment_id)


def _by_name(client: "MlflowClient", first: str, artifacts: str | None) -> str:
    """One that is deleted or left behind keeps its name, so its successor takes the next number."""
    from mlflow.exceptions import MlflowException

    for number in count(1):
        name = first if number == 1 else f"{first}-{number}"
        if client.get_experiment_by_name(name) is None:
            try:
                return str(client.create_experiment(name, artifacts, _TAGS))
            except MlflowException:
                if client.get_experiment_by_name(name) is None:  # Else another writer was first.
                    raise
        experiment = client.get_experiment_by_name(name)
        if experiment.lifecycle_stage == "active" and not _is_left_behind(experiment, artifacts):
            break
    return str(experiment.experiment_id)
