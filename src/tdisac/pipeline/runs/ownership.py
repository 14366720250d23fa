"""Which files tdisac wrote. It replaces and deletes no others.

Each folder has a journal with the hash and the name of every file written there. A file that
the user has edited since is theirs. The first release kept no journal, so its files are known
by what they hold.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tdisac.errors import InputError

JOURNAL = ".tdisac-files"
HYDRA_FILES = ("config.yaml", "hydra.yaml", "overrides.yaml")


class ForeignFileError(InputError):
    """A file of the user's is in the way."""


def note(path: Path, content: Path | None = None) -> None:
    """Record that `path` is about to hold what `content` does, or holds its own content now."""
    journal = path.with_name(JOURNAL)
    names = [] if journal.exists() else _unjournaled(path.parent)
    lines = [_entry(path.with_name(name), name) for name in names]
    with journal.open("a", encoding="utf-8") as file:
        file.write("".join(f"{line}\n" for line in [*lines, _entry(content or path, path.name)]))


def is_ours(path: Path) -> bool:
    """Whether tdisac wrote the file, and it is unchanged or merely a damaged result."""
    try:
        if not path.is_file():
            return False
        if path.name in HYDRA_FILES and _saved_by_hydra(path.parent):
            return True
        if not (journal := path.with_name(JOURNAL)).exists():
            return path.name in _unjournaled(path.parent)
        lines = journal.read_text(encoding="utf-8", errors="replace").splitlines()
        if _entry(path, path.name) in lines:
            return True
        listed = any(line.partition(" ")[2] == path.name for line in lines)
        return listed and path.suffix == ".json" and _json(path) is None
    except OSError:
        return False


def foreign(paths: Iterable[Path]) -> list[Path]:
    """Those of `paths` that exist and are not tdisac's."""
    return [path for path in paths if (path.is_symlink() or path.exists()) and not is_ours(path)]


def require_ours(paths: Iterable[Path], remedy: str = "choose another folder") -> None:
    """Refuse if writing `paths` would replace a file of the user's."""
    if found := foreign(paths):
        raise ForeignFileError(
            f"{found[0]} is not a file that tdisac wrote, or it was edited since, so it is not "
            f"replaced: move it, or {remedy}."
        )


def remove(paths: Iterable[Path]) -> None:
    """Delete those of `paths` that are tdisac's."""
    for path in [path for path in paths if is_ours(path)]:
        path.unlink(missing_ok=True)


def _entry(content: Path, name: str) -> str:
    with content.open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()[:24]} {name}"


def _json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None


def _has_keys(path: Path, *keys: str) -> bool:
    return isinstance(value := _json(path), dict) and value.keys() >= {"format", *keys}


def _saved_by_hydra(folder: Path) -> bool:
    """Hydra writes its three files itself. They name tdisac's callback."""
    path = folder / "hydra.yaml"
    return path.is_file() and b"_target_: tdisac." in path.read_bytes()


def _unjournaled(folder: Path) -> list[str]:
    """tdisac's files in a folder that has no journal."""
    names = []
    if _has_keys(folder / "run.json", "fingerprint"):
        names += ["run.json", "config.yaml"]
    if _has_keys(folder / "result.json", "status", "versions"):
        result = _json(folder / "result.json")
        names += ["result.json", *["traceback.txt"] * (result["status"] == "failed")]
        names += ["design.npz", "history.json", "convergence.png"] * (result["status"] == "ok")
        names += ["trials.npz", "rate_distribution.png", "estimates.png"] * (
            "monte_carlo" in result
        )
    if _has_keys(folder / "sweep.json", "id", "points"):
        names += ["sweep.json", "multirun.yaml"]
    if (summary := folder / "summary.csv").is_file():
        with summary.open(encoding="utf-8", errors="replace") as file:
            columns = file.readline(1 << 16).strip().split(",")
        if {"status", "folder", "scheme._target_"} <= set(columns):
            names += [summary.name, *(f"along_{column}.png" for column in columns)]
    for stamp in folder.glob(".stamps/*"):
        names += ["claims.md", "claims.csv", *(f"{stamp.name}.{x}" for x in ("csv", "pdf", "png"))]
    if folder.name == ".stamps":
        names += [path.name for path in folder.iterdir() if not path.suffix]
    return [name for name in dict.fromkeys(names) if (folder / name).is_file()]
