"""Users' YAML files, decoded as they were saved and bounded before anything is built from them."""

import re
from pathlib import Path
from typing import Any

import yaml
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from tdisac.errors import InputError
from tdisac.pipeline.config.schema import CONF
from tdisac.pipeline.inputs.text import read_text

MAX_DEPTH = 20
MAX_VALUES = 10_000
FILE_KEYS = ("aps", "users", "element_positions", "true_channels", "trajectories")


def load_yaml(path: Path) -> tuple[DictConfig, str]:
    """The file's settings, and its text. A data file beside it is found from any folder."""
    text = read_text(path)
    try:
        if not path.is_relative_to(CONF):
            _check_size(path, text)
        config = OmegaConf.create(text)
    except (yaml.YAMLError, OmegaConfBaseException, ValueError) as error:
        if isinstance(error, InputError):
            raise
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        line = f", line {mark.line + 1}" if mark else ""
        raise InputError(f"{path}{line}: {cause}; correct the YAML.") from None
    except AssertionError:
        config = OmegaConf.create([])
    if not isinstance(config, DictConfig):
        raise InputError(f"{path}: it holds no settings; write lines of `key: value`.")
    whole = dict(config.items_ex(resolve=False))
    for node in filter(OmegaConf.is_dict, (config, whole.get("scenario"))):
        for key, value in node.items_ex(resolve=False):  # type: ignore[union-attr]
            if key in FILE_KEYS and isinstance(value, str) and is_file(path.parent / value):
                node[key] = literal(str((path.parent / value).resolve()))  # type: ignore[index]
    return config, text


def is_file(path: Path) -> bool:
    """`Path.is_file`, for text that may be far too long to be a path."""
    try:
        return path.is_file()
    except OSError:
        return False


def literal(text: str) -> str:
    """`text` as a value that OmegaConf does not interpolate."""
    return re.sub(r"(\\*)\$\{", lambda found: 2 * found[1] + r"\${", text)


def from_literal(value: str) -> str:
    """The reverse of `literal`."""
    return re.sub(r"(\\*)\1\\\$\{", lambda found: found[1] + "${", value)


def _check_size(path: Path, text: str) -> None:
    """Count the values as they will be once each alias is copied out."""
    anchors: dict[str | None, tuple[int, int]] = {}
    open_nodes: list[list[Any]] = []  # Anchor, the count at its start, and its deepest level.
    count = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        depth, problem = len(open_nodes), ""
        if isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append([event.anchor, count, depth + 1])
            count, depth = count + 1, depth + 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start, deepest = open_nodes.pop()
            anchors[anchor], depth = (count - start, deepest - len(open_nodes)), deepest
        elif isinstance(event, yaml.AliasEvent):
            size, height = anchors.get(event.anchor, (1, 0))
            count, depth = count + size, depth + height
            if any(event.anchor == node[0] for node in open_nodes):
                problem = "an alias refers to itself; write the values out"
        elif isinstance(event, yaml.ScalarEvent):
            count, depth = count + 1, depth + nesting(event.value) * ("${" in event.value)
        if open_nodes:
            open_nodes[-1][2] = max(open_nodes[-1][2], depth)
        if depth > MAX_DEPTH:
            problem = f"it is nested over {MAX_DEPTH} levels deep; flatten it"
        if count > MAX_VALUES:
            problem = f"it has over {MAX_VALUES:,} values, aliases copied out; give fewer"
        if problem:
            raise InputError(f"{path}, line {event.start_mark.line + 1}: {problem}.")


def nesting(text: str) -> int:
    """How deep the brackets in `text` go."""
    depth = deepest = 0
    for sign in re.findall(r"[][(){}]", text):
        depth += 1 if sign in "[({" else -1
        deepest = max(deepest, depth)
    return deepest


def check_references(values: dict[str, Any]) -> None:
    """Refuse `${...}` references that multiply as nested aliases do."""
    sizes: dict[tuple[str, ...], int] = {}

    def size(place: tuple[str, ...], level: int) -> int:
        if place not in sizes:
            sizes[place] = 1  # OmegaConf reports a cycle itself.
            node: Any = values
            for key in place:
                node = _children(node).get(key)
            inner = [(*place, key) for key in _children(node)]
            if isinstance(node, str):
                inner = [
                    (*(place[: -len(dots)] if dots else ()), *re.findall(r"[^][.]+", key))
                    for dots, key in re.findall(r"\$\{\s*(\.*)([^${}:\s]+)\s*\}", node)
                ]
            if level <= 2 * MAX_DEPTH:
                sizes[place] += sum(size(other, level + 1) for other in inner)
            if level > 2 * MAX_DEPTH or sizes[place] > 5 * MAX_VALUES:
                raise InputError(
                    f"{'.'.join(place)}: its ${{...}} references go over {2 * MAX_DEPTH} levels "
                    f"or {5 * MAX_VALUES:,} values; write the values out."
                )
        return sizes[place]

    if "${" in str(values):
        size((), 0)


def _children(node: Any) -> dict[str, Any]:
    if isinstance(node, list):
        node = dict(enumerate(node))
    pairs = node.items() if isinstance(node, dict) else ()
    return {str(key): value for key, value in pairs}
