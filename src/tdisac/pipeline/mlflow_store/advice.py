"""One line on why the store failed, with a remedy that can help."""

import os
import re
import shlex
import sys
from importlib import metadata
from pathlib import Path

from tdisac.errors import InputError
from tdisac.pipeline.mlflow_store import internals
from tdisac.pipeline.mlflow_store.store import URI_VARIABLE, Store
from tdisac.pipeline.mlflow_store.uris import hide_in_text, hide_passwords

_ELSEWHERE = f"or set {URI_VARIABLE} to another store"
_REVISION = r"(?:schema \(found version |locate revision identified by ')(\w+)"
# Errors arrive wrapped by SQLAlchemy, MLflow and HTTP, and only their text survives all three.
_REMEDIES = {
    "database or disk is full|No space left on device|Disk quota exceeded|File too large": (
        "a disk is full while writing to {store}: free some space"
    ),
    "file is not a database|disk image is malformed|malformed database schema": (
        "{store} is damaged: restore a backup, or move it aside and rebuild it with "
        "tdisac sync on each folder of runs"
    ),
    "database (table )?is locked": "{store} is locked: close the program that is writing to it",
    "Invalid Host header": (
        "{store} refuses that host name: add it to the server's --allowed-hosts"
    ),
    r"error code 401\b|UNAUTHENTICATED|CUSTOMER_UNAUTHORIZED": (
        "{store} refuses the login: set MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD, "
        "or MLFLOW_TRACKING_TOKEN"
    ),
    r"error code 403\b|PERMISSION_DENIED": (
        "{store} denies this account: check MLFLOW_TRACKING_USERNAME or MLFLOW_TRACKING_TOKEN, "
        "or set MLFLOW_EXPERIMENT_NAME to an experiment that it may edit"
    ),
    "password authentication failed|Access denied for user": (
        f"{{store}} refuses the login: correct the user and password in {URI_VARIABLE}"
    ),
    "CERTIFICATE_VERIFY_FAILED": (
        "the certificate of {store} is not trusted: set MLFLOW_TRACKING_SERVER_CERT_PATH"
    ),
    r"too many 5\d\d error|error code 5\d\d\b": (
        "{store} answers with an error of its own: mend what the server's log shows"
    ),
    r"error code 40[45]\b|not in a valid JSON format|SSLError|InvalidURL|invalid url"
    r"|got unsupported URI|Could not parse SQLAlchemy URL|Port could not be cast": (
        f"{{store}} is not the address of an MLflow store: correct {URI_VARIABLE}"
    ),
    "ConnectionError|Timeout|Connection refused": (
        f"{{store}} does not answer: start the server or wait for it, {_ELSEWHERE}"
    ),
    "readonly database|Read-only file system|Permission denied|Operation not permitted": (
        f"{{store}} cannot be written: make it and its folders writable, {_ELSEWHERE}"
    ),
    "unable to open database file|FileExistsError|NotADirectoryError": (
        f"{{store}} cannot be opened: make it a writable file in a writable folder, {_ELSEWHERE}"
    ),
    "disk I/O error": f"{{store}} cannot be written: check its disk's free space, {_ELSEWHERE}",
}


def explain(error: Exception, then: str) -> str:
    """What went wrong and what to do, ending with the shell command `then`."""
    try:
        store = Store.locate()
    except InputError as refusal:
        return _then(str(refusal), then)
    if isinstance(error, InputError):
        return _then(str(error), then)
    shown = shlex.quote(str(store.database or hide_passwords(store.uri)))
    text = " ".join(_messages(error))
    if revision := re.search(_REVISION, text):
        return _schema_advice(store, shown, revision[1], then)
    if isinstance(error, ModuleNotFoundError):
        return _then(f"{shown} needs the module {error.name}: install it, {_ELSEWHERE}", then)
    for pattern, remedy in _REMEDIES.items():
        if re.search(pattern, text):
            if isinstance(error, OSError) and error.filename:
                shown += f" (at {shlex.quote(str(error.filename))})"
            return _then(remedy.format(store=shown), then)
    reason = " ".join(hide_in_text(str(error), store.uri).split())[:200]
    return _then(f"{shown} failed ({reason}): mend that, {_ELSEWHERE}", then)


def sync_command(folder: Path) -> str:
    """The shell command that imports `folder`."""
    name = str(folder)
    return f"tdisac sync {shlex.quote(f'.{os.sep}{name}' if name.startswith('-') else name)}"


def _then(advice: str, command: str) -> str:
    return f"{advice.removesuffix('.')}. Then run: {command}"


def _messages(error: BaseException | None) -> list[str]:
    if error is None:
        return []
    return [type(error).__name__, str(error), *_messages(error.__cause__)]


def _schema_advice(store: Store, shown: str, revision: str, then: str) -> str:
    """MLflow calls every other schema out of date, even a newer one that it cannot upgrade."""
    if store.is_server:
        return _then(f"the database of {shown} does not match its MLflow: have it upgraded", then)
    # The environment may not be activated, and another MLflow would migrate to another schema.
    python, version = shlex.quote(sys.executable), metadata.version("mlflow")
    secret = hide_passwords(store.uri) != store.uri
    uri = f'"${URI_VARIABLE}"' if secret else shlex.quote(store.uri)
    install = f"{python} -m pip install --upgrade mlflow"
    migrate = f"{python} -m mlflow db upgrade {uri}"
    known = internals.known_revisions()
    if revision in known or revision == "None":
        age, remedy = "older", f"Back it up, then run: {migrate}"
    elif known:
        age, remedy = "newer", f"Run: {install}"
    else:
        age, remedy = "older or newer", f"Back it up, then run: {install} && {migrate}"
    return f"{shown} was written by an MLflow {age} than {version}. {remedy} && {then}"
