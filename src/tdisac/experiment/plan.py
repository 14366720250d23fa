"""The points of a sweep: which are finished already, and which folder each of the others gets.

A point keeps its folder for as long as its fingerprint stays the same. A new or changed point
takes a new number, so an old result is neither reused wrongly nor overwritten.
"""

import copy
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig, open_dict

from tdisac.config.schema import GROUPS
from tdisac.config.settings import build_settings
from tdisac.errors import InputError
from tdisac.runs import folders

MAX_POINTS = 100_000


@dataclass(frozen=True)
class Point:
    """One job. `fingerprint` is None if its input is refused; the job then reports why."""

    overrides: tuple[str, ...]
    fingerprint: str | None
    folder: Path
    finished: bool


def expand(arguments: list[str], loader: ConfigLoader) -> tuple[list[list[str]], list[str]]:
    """Each point's overrides, and the keys that vary."""
    parsed = OverridesParser.create(config_loader=loader).parse_overrides(arguments)
    sizes = {}
    for override in parsed:
        key = folders.override_key(override.get_key_element())
        sizes[key] = 1
        if override.is_sweep_override() and override.is_discrete_sweep():
            sizes[key] = len(
                list(itertools.islice(override.sweep_string_iterator(), MAX_POINTS + 1))
            )
        if not sizes[key]:
            raise InputError(
                f"{override.input_line}: the sweep is empty; give at least one value "
                "(range(a,b) stops before b)."
            )
    axes = [key for key, size in sizes.items() if size > 1]
    if math.prod(sizes.values()) > MAX_POINTS:
        raise InputError(
            f"The sweep over {', '.join(axes)} has over {MAX_POINTS} points: split it."
        )
    return [list(point) for point in BasicSweeper.split_arguments(parsed, None)[0]], axes


def fingerprints(
    points: list[list[str]], master: DictConfig, loader: ConfigLoader
) -> list[str | None]:
    """Check every point. If all are refused the command itself is wrong, so refuse that."""
    parser = OverridesParser.create(config_loader=loader)
    bases: dict[tuple[str, ...], tuple[DictConfig, dict[str, str]]] = {}
    found: list[str | None] = []
    refusals = []
    for overrides in points:
        # Composing is slow, so do it once for each choice of groups and set the values on copies.
        groups = tuple(o for o in overrides if folders.override_key(o).split("@")[0] in GROUPS)
        if groups not in bases:
            whole = loader.load_sweep_config(master, list(groups))
            choices = dict(whole.hydra.runtime.choices)
            with open_dict(whole):
                del whole["hydra"]
            bases[groups] = whole, choices
        config, choices = copy.deepcopy(bases[groups][0]), bases[groups][1]
        values = parser.parse_overrides([o for o in overrides if o not in groups])
        ConfigLoaderImpl._apply_overrides_to_config(values, config)
        try:
            found.append(build_settings(config, choices).fingerprint)
        except InputError as error:
            found.append(None)
            refusals.append(error)
    if len(refusals) == len(points):
        raise refusals[0]
    return found


def assign(
    root: Path,
    points: list[list[str]],
    prints: Sequence[str | None],
    subdirs: Sequence[str] | None,
) -> list[Point]:
    """Give each distinct point a folder: a numbered one, or the user's own from `subdirs`."""
    runs, problems = folders.find_runs(root)
    for problem in problems:
        if isinstance(problem, folders.NewerFormatError):
            raise problem
    answered = {run.record["fingerprint"]: run.folder for run in runs if not run.failed}
    failed = {tuple(run.record["overrides"]): run.folder for run in runs if run.failed}
    taken = {run.folder for run in runs}
    free = (root / str(n) for n in itertools.count() if root / str(n) not in taken)

    plan: dict[object, Point] = {}
    for index, (overrides, fingerprint) in enumerate(zip(map(tuple, points), prints, strict=True)):
        if (identity := fingerprint or overrides) in plan:
            continue
        folder = answered.get(fingerprint) or failed.get(overrides)
        if folder is None and subdirs:
            folder = root / subdirs[index]
            for number in itertools.count(2):
                if folder not in taken:
                    break
                folder = root / f"{subdirs[index]}-{number}"
            taken.add(folder)
        plan[identity] = Point(
            overrides, fingerprint, folder or next(free), fingerprint in answered
        )
    return list(plan.values())
