"""Results and tables as the variables of a .mat file."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tdisac.arrays import Array
from tdisac.pipeline.runs.mat5 import encode
from tdisac.pipeline.runs.writing import atomic

_LONGEST_NAME = 63
_LARGEST_EXACT = 2**53
_KEYWORDS = re.compile(
    "break|case|catch|classdef|continue|else|elseif|end|for|function|global|if|otherwise|parfor|"
    "persistent|return|spmd|switch|try|while"
)


def write_mat(path: Path, variables: Mapping[str, Any]) -> None:
    """Write format 5. A dict becomes a struct, a list a column, and None becomes NaN."""
    with atomic(path) as temporary:
        temporary.write_bytes(encode(_value(variables)))


def _value(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(zip(_names(value), map(_value, value.values()), strict=True))
    if isinstance(value, list | tuple):
        return _column(value)
    if isinstance(value, np.ndarray | str):
        return value
    return _column([value]) if _is_number(value) else str(value)


def _column(items: Any) -> Array | dict[str, Any]:
    """Numbers as doubles, records as a struct of columns, and anything else as cells."""
    if items and all(isinstance(item, Mapping) for item in items):
        return _value({key: [item.get(key) for item in items] for key in items[0]})
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        return np.array(items, bool)
    if items and all(map(_is_number, items)):
        if all(isinstance(item, int) for item in items) and _LARGEST_EXACT < max(items) < 2**63:
            return np.array(items, np.int64)  # Seeds that a double would round.
        return np.array([math.nan if item is None else item for item in items], float)
    cells = np.empty((len(items), 1), object)
    for row, item in enumerate(items):
        cells[row, 0] = _value(item)
    return cells


def _is_number(value: Any) -> bool:
    return value is None or isinstance(value, numbers.Real | np.bool_)


def _names(keys: Iterable[str]) -> list[str]:
    """Valid and distinct. A key that is valid already keeps its name."""
    valid = {key: _valid(key) for key in keys}
    taken = {key for key, name in valid.items() if key == name}
    for key, stem in valid.items():
        count = 1
        while key != stem and valid[key] in taken:
            count += 1
            valid[key] = f"{stem[: _LONGEST_NAME - 1 - len(str(count))]}_{count}"
        taken.add(valid[key])
    return list(valid.values())


def _valid(key: str) -> str:
    name = re.sub("[^A-Za-z0-9]", "_", key)
    if not name[:1].isalpha() or _KEYWORDS.fullmatch(name):
        name = f"x{name}"
    return name[:_LONGEST_NAME]
