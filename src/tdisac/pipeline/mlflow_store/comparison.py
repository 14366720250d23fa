"""What sets stored runs apart: the keys that differ, short names, and colours."""

import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from tdisac.pipeline.runs.spelling import spelled

LONGEST_NAME = 36
VISIBLE = 19  # Characters of a name that MLflow shows beside its charts.
FULL_NAME = "full_name"
_LONGEST_VALUE = 16
# Okabe and Ito's, without the black that a dark theme hides.
_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777")


@dataclass(frozen=True)
class Row:
    """What a comparison needs of an MLflow run."""

    run_id: str
    name: str
    started: int
    params: dict[str, str]
    metrics: frozenset[str]
    tags: dict[str, str]

    @classmethod
    def of(cls, entry: Any) -> "Row":
        """From the result of a search."""
        info, data = entry.info, entry.data
        return cls(
            info.run_id,
            info.run_name or "",
            info.start_time or 0,
            data.params,
            frozenset(data.metrics),
            data.tags,
        )

    @property
    def full_name(self) -> str:
        """Its name before it was shortened."""
        return self.tags.get(FULL_NAME, self.name)

    @property
    def named_by(self) -> list[str]:
        """The keys that its full name shows."""
        return [key for key in re.findall(r" ([\w.\-]+)=", self.full_name) if key in self.params]

    @property
    def has_given_name(self) -> bool:
        """Whether its full name is the one that tdisac gave, and not one of the user's."""
        name = self.full_name.replace("=null", "=None")
        for spell in (spelled, str):  # Earlier releases wrote 40.0 and None.
            settings = (f"{key}={spell(_parsed(self.params[key]))}" for key in self.named_by)
            if name == " ".join([self.tags.get("scheme", ""), *settings]).replace("=null", "=None"):
                return True
        return len(self.full_name) == 240  # MLflow's limit.


def differing_keys(rows: Sequence[Row]) -> list[str]:
    """The scheme and swept keys that vary, then as many others as it takes to tell rows apart."""

    def count(keys: Sequence[str]) -> int:
        return len({tuple(row.params.get(key) for key in keys) for row in rows})

    named = dict.fromkeys(["scheme", *(key for row in rows for key in row.named_by)])
    keys = [key for key in named if count([key]) > 1]
    others = sorted({key for row in rows for key in row.params}, key=lambda k: ("." in k, k))
    groups = count(keys)
    for key in others:
        if groups < len(rows) and (more := count([*keys, key])) > groups:
            keys, groups = [*keys, key], more
    return keys


def short_names(rows: Sequence[Row], keys: Sequence[str]) -> list[str]:
    """Distinct names that fit: in full, without the keys' groups, as values, or else numbered."""
    keys = [key for key in keys if key != "scheme"]
    values = {key: _abridged([row.params.get(key) for row in rows]) for key in keys}
    schemes = _abridged([row.tags.get("scheme") or "run" for row in rows])

    def names(labels: Sequence[str]) -> list[str]:
        columns = [
            [value and label + value for value in values[key]]
            for key, label in zip(keys, labels, strict=True)
        ]
        return [" ".join(filter(None, words)) for words in zip(schemes, *columns, strict=True)]

    bare = names([""] * len(keys))
    full = [row.full_name for row in rows]
    for choice in (full, names([f"{key.rpartition('.')[2]}=" for key in keys]), bare):
        distinct = len({name[:VISIBLE] for name in choice}) == len(rows)
        if distinct and all(len(name) <= LONGEST_NAME for name in choice):
            return choice
    numbers = [re.split(r"[/\\]", row.tags.get("folder", ""))[-1] for row in rows]
    if len(set(numbers)) < len(rows) or not all(map(str.isdecimal, numbers)):
        numbers = [str(number) for number in range(len(rows))]
    return [_cut(f"#{n} {name}", LONGEST_NAME) for n, name in zip(numbers, bare, strict=True)]


def colours(rows: Sequence[Row], keys: Sequence[str]) -> list[str | None]:
    """One for each scheme, source or value of another key with few; None if no key groups rows."""
    for key in sorted(keys, key=lambda key: (key != "scheme", key != "csi", is_numeric(rows, key))):
        values = list(dict.fromkeys(row.params.get(key) for row in rows))
        if len(keys) > 1 and key != "seed" and len(values) <= len(_COLOURS):
            values.sort(key=str)
            return [_COLOURS[values.index(row.params.get(key))] for row in rows]
    return [None] * len(rows)


def is_numeric(rows: Sequence[Row], key: str) -> bool:
    """Whether the key is a number wherever it is set."""
    return all(key in row.metrics for row in rows if key in row.params)


def _abridged(values: Sequence[str | None]) -> list[str]:
    """Long values lose the whole words that all of them start and end with."""
    texts = sorted({value for value in values if value is not None})
    start = end = ""
    if len(texts) > 1 and max(map(len, texts)) > _LONGEST_VALUE:
        start = re.sub(r"[^\W_]*$", "", os.path.commonprefix(texts))  # noqa: RUF071
        ends = [text[len(start) :][::-1] for text in texts]
        end = re.sub(r"[^\W_]*$", "", os.path.commonprefix(ends))  # noqa: RUF071
    short = {}
    for text in texts:
        if re.fullmatch(r"-?\d+(\.\d+(e[-+]\d+)?|e[-+]\d+)", text):
            short[text] = spelled(float(text), digits=6)
        else:
            middle = text[len(start) : len(text) - len(end)]
            short[text] = _cut("…" * bool(start) + middle + "…" * bool(end), _LONGEST_VALUE)
    return ["" if value is None else short[value] for value in values]


def _cut(text: str, length: int) -> str:
    """Without its middle, since names differ most often at their ends."""
    head = length // 2
    return text if len(text) <= length else f"{text[:head]}…{text[head + 1 - length :]}"


def _parsed(text: str) -> object:
    """A stored parameter's value."""
    with suppress(ValueError):
        return json.loads(text)
    return text
