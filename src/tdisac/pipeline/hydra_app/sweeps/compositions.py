"""Composing takes Hydra longer than many a design, so a sweep's jobs share compositions.

Jobs that differ only in plain values get copies of one, with those values set as Hydra sets them.
"""

import copy
import re
import uuid
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.types import Override
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from tdisac.pipeline.hydra_app.arguments import parse
from tdisac.pipeline.hydra_app.variables import POINT_NUMBER
from tdisac.pipeline.runs.folders import override_key

_PLAIN = re.compile(r"(?!hydra\.)[\w.]+=[\w.+-]+")
_PLACE = ("hydra.sweep.subdir=", f"++hydra.job.env_set.{POINT_NUMBER}=")
_MOST_KEPT = 64
_kept: dict[tuple[str, ...], DictConfig] = {}
_parse = lru_cache(1024)(parse)


class SharingLoader:
    """Stands in for Hydra's `ConfigLoader` in one sweep's launcher, and travels to its workers."""

    def __init__(self, loader: ConfigLoader) -> None:
        self._loader, self._id = loader, uuid.uuid4().hex

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._loader, name)

    def load_sweep_config(self, master: DictConfig, overrides: list[str]) -> DictConfig:
        """What Hydra's method of this name returns."""
        return copy.deepcopy(self.borrow(master, overrides))

    def borrow(self, master: DictConfig, overrides: list[str]) -> DictConfig:
        """Likewise, but to be read at once: the next call may change it."""
        groups = {group.partition("@")[0] for group in master.hydra.runtime.choices}
        free = [
            word
            for word in overrides
            if (word.startswith(_PLACE) or _PLAIN.fullmatch(word))
            and override_key(word) not in groups
            and _stands_alone(word, overrides)
        ]
        shape = (self._id, *(override_key(word) if word in free else word for word in overrides))
        if shape in _kept:
            try:
                return _adapted(_kept[shape], overrides, free)
            except OmegaConfBaseException:
                pass  # Hydra says it better.
        config = self._loader.load_sweep_config(master, overrides)
        if not any(override_key(word) in config.hydra.runtime.choices for word in free):
            if len(_kept) >= _MOST_KEPT:
                del _kept[next(iter(_kept))]
            _kept[shape] = config
        return config


def _stands_alone(override: str, overrides: Sequence[str]) -> bool:
    """Whether no other of `overrides` touches its key."""
    key, keys = f"{override_key(override)}.", [f"{override_key(other)}." for other in overrides]
    return sum(other.startswith(key) or key.startswith(other) for other in keys) == 1


def _adapted(config: DictConfig, overrides: list[str], free: list[str]) -> DictConfig:
    for word in free:
        OmegaConf.update(config, override_key(word), _parse(word).value())
    hydra, changed = config.hydra, {override_key(word): word for word in free}
    for lines in (hydra.overrides.hydra, hydra.overrides.task):
        given: Any = OmegaConf.to_container(lines)
        last = {override_key(line): i for i, line in enumerate(given)}
        for key in last.keys() & changed.keys():
            lines[last[key]] = changed[key]
    task = [word for word in map(_parse, overrides) if not word.is_hydra_override()]
    hydra.job.override_dirname = _dirname(task, hydra.job.config.override_dirname)
    return config


def _dirname(task: list[Override], style: DictConfig) -> str:
    lines = sorted(str(o.input_line) for o in task if o.key_or_group not in style.exclude_keys)
    return str(style.item_sep).join(lines).replace("=", style.kv_sep)
