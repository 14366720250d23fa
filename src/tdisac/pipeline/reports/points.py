"""The points of a sweep: each has the runs that differ in nothing but their seed."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from tdisac.pipeline.runs import folders
from tdisac.pipeline.runs.folders import Run
from tdisac.pipeline.runs.spelling import spelled

NULL = "null"
_DRAWN = {
    "scenario.random_users": ("scenario.users",),
    "scenario.random_aps": ("scenario.aps", "scenario.ap_axis_deg"),
}
_FILES = {"scenario.aps", "scenario.users", *(f"scenario.{key}" for key in folders.COPIES)}
_Settings = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Point:
    """`values` has the keys that set it apart: None for one that it lacks, and `NULL` for null."""

    values: _Settings
    runs: list[Run]

    def having(self, status: str) -> list[Run]:
        """Its runs of that status."""
        return [run for run in self.runs if run.result["status"] == status]


def seed_of(run: Run) -> Any:
    """The run's seed, which can be anything if the run was refused."""
    return _cell(run.record["params"].get("seed"))


def over_seeds(runs: Iterable[Run]) -> bool:
    """Whether the runs have several seeds."""
    return len(set(map(seed_of, runs))) > 1


def group(root: Path, runs: list[Run]) -> list[Point]:
    """The keys are those that were swept, and then any other that runs still differ in."""
    latest = set(folders.latest_points(root))
    mixed = any(run.folder not in latest for run in runs)
    given = [_given(run) for run in runs]
    rows = [_settings(run, contents=mixed) for run in runs]
    current = [i for i, run in enumerate(runs) if run.folder in latest and not is_refused(run)]
    following = _following([rows[i] for i in current], [given[i] for i in current])
    for run, row, texts in zip(runs, rows, given, strict=True):
        for key in _tied_to_seed(run, texts, following):
            row[key] = texts.get(key)

    literal = (key for texts in given for key, text in texts.items() if "${" not in text)
    swept = dict.fromkeys("scheme" if key == "scheme._target_" else key for key in literal)
    keys = [key for key in swept if len({row.get(key) for row in rows} - {None}) > 1]
    checked = [row for run, row in zip(runs, rows, strict=True) if not is_refused(run)]
    keys += _still_differing(checked, keys)
    members = defaultdict(list)
    for run, row in zip(runs, rows, strict=True):
        members[tuple(map(row.get, keys))].append(run)
    return [Point(dict(zip(keys, at, strict=True)), found) for at, found in members.items()]


def _cell(value: Any) -> Any:
    if value is None:
        return NULL
    return json.dumps(value) if isinstance(value, list | dict) else value


def spelled_cell(value: Any) -> str:
    """One of a point's `values` for people to read. A list is held there as its JSON."""
    if isinstance(value, str) and value.startswith("["):
        with suppress(ValueError):
            return spelled(json.loads(value))
    return spelled(value)


def is_refused(run: Run) -> bool:
    """Whether it failed on its settings, which were then neither checked nor filled in."""
    return run.failed and "link_budget" not in run.result


def _given(run: Run) -> dict[str, str]:
    texts = {folders.override_key(o): o.partition("=")[2] for o in run.record["overrides"]}
    return {key: text for key, text in texts.items() if key != "seed"}


def _settings(run: Run, *, contents: bool) -> _Settings:
    """Between two commands, a file or the code can change under the same name."""
    params = run.record["params"]
    row = {key: _cell(value) for key, value in params.items() if key != "seed"}
    if contents:
        row["file_contents"] = _file_contents(run)
        row["code_version"] = _cell(run.record.get("code_version"))
    return row


def _file_contents(run: Run) -> str | None:
    """A digest of the positions, paths and channels that the run read from files."""
    params = run.record["params"]
    read = [
        name
        for name in ("aps", "users")
        if isinstance(params.get(f"scenario.{name}"), str)
        and not params.get(f"scenario.random_{name}")
    ]
    content = b""
    try:
        copied = [k for k in folders.COPIES if isinstance(params.get(f"scenario.{k}"), str)]
        if read or copied:
            loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
            scenario = yaml.load((run.folder / "config.yaml").read_bytes(), loader)["scenario"]
        if read:
            read += ["ap_axis_deg", "ap_tilt_deg"] * ("aps" in read)
            content += repr([scenario.get(name) for name in read]).encode()
        for key in copied:
            if folders.is_shared(scenario[key]):  # Its name is its hash.
                content += Path(scenario[key]).name.encode()
            else:
                content += (run.folder / folders.COPIES[key][0]).read_bytes()
    except (OSError, yaml.YAMLError, KeyError, TypeError, AttributeError):
        return "unknown"
    return hashlib.sha256(content).hexdigest()[:8] if content else None


def _following(rows: list[_Settings], given: list[dict[str, str]]) -> set[str]:
    """The keys that differ between runs of one command whose overrides differ in seed alone."""
    first: dict[Hashable, _Settings] = {}
    found: set[str] = set()
    for row, texts in zip(rows, given, strict=True):
        other = first.setdefault(tuple(texts.items()), row)
        found.update(key for key, _ in row.items() ^ other.items())
    return found


def _tied_to_seed(run: Run, texts: dict[str, str], following: set[str]) -> set[str]:
    """The keys that follow the seed. One that was given a plain value never does."""
    params = run.record["params"]
    drawn = {key for count, keys in _DRAWN.items() if params.get(count) for key in keys}
    tied = following | drawn | {key for key, text in texts.items() if "${seed}" in text}
    tied = {key for key in tied if "${" in texts.get(key, "${")}
    return tied | {"file_contents"} if (tied - drawn) & _FILES else tied


def _still_differing(rows: list[_Settings], keys: list[str]) -> list[str]:
    """The further keys that it takes to keep unequal rows apart, a group's option first."""
    places: list[Hashable] = [tuple(map(row.get, keys)) for row in rows]
    count, found = len(set(places)), []
    names = dict.fromkeys(key for row in rows for key in row)
    for key in sorted(names, key=lambda key: (key == "code_version", "." in key)):
        finer: list[Hashable] = [(at, row.get(key)) for at, row in zip(places, rows, strict=True)]
        if (size := len(set(finer))) > count:
            places, count = finer, size
            found.append(key)
    return found
