"""Users' own YAML files: decoded as they were saved, and never silently shadowed."""

import os
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.core_plugins import file_config_source
from hydra.core.config_store import ConfigStore
from hydra.core.object_type import ObjectType
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from tdisac.config.schema import GROUPS, built_in
from tdisac.errors import InputError
from tdisac.inputs.text import read_text

_SUFFIXES = (".yaml", ".yml")


class FileConfigSource(file_config_source.FileConfigSource):
    """Stands in for Hydra's reader of `--config-dir`. Hydra requires it to keep this name."""

    def load_config(self, config_path: str) -> ConfigResult:
        path = self._find(config_path) or Path(self.path, config_path)
        config, header = _load(path)
        return ConfigResult(self.provider, f"file://{self.path}", config, header)

    def is_config(self, config_path: str) -> bool:
        return self._find(config_path) is not None

    def __init__(self, provider: str, path: str) -> None:
        super().__init__(provider, path)
        for group in GROUPS:
            for name in built_in(group):
                if file := self._find(f"{group}/{name}"):
                    _refuse_shadowing(group, file)

    def list(self, config_path: str, results_filter: ObjectType | None) -> Any:
        names = super().list(config_path, results_filter)
        return sorted({name.removesuffix(".yml") for name in names})

    def _find(self, config_path: str) -> Path | None:
        stem = config_path.removesuffix(".yaml").removesuffix(".yml")
        found = [path for suffix in _SUFFIXES if (path := Path(self.path, stem + suffix)).is_file()]
        if len(found) > 1:
            raise InputError(f"{found[0]} and {found[1].name} have the same name: rename one.")
        return found[0] if found else None


def quoted(text: object) -> str:
    """`text` as one value in Hydra's override grammar."""
    return QuotedString(str(text), Quote.single).with_quotes()


def adopt_files(argument: str) -> str:
    """Let an override name files: `scenario=my/lab.yaml`, or a CSV path that Hydra would reject."""
    key, _, value = argument.partition("=")
    if key in ("scenario.aps", "scenario.users") and os.path.isfile(value):  # noqa: PTH113 (Path raises on long text.)
        return f"{key}={quoted(value)}"
    if key not in GROUPS:
        return argument
    names: dict[str, str] = {}
    for option in value.split(","):
        path, name = Path(option.strip("'\"")).expanduser(), option
        if path.suffix.lower() in _SUFFIXES and (path.is_file() or len(path.parts) > 1):
            config, header = _load(path)
            _refuse_shadowing(key, path)
            ConfigStore.instance().store(path.stem, config, key, header.get("package"))
            name = quoted(path.stem)
        if names.setdefault(name, option) != option:
            raise InputError(f"{argument}: two files are named {name}; rename one.")
    return f"{key}={','.join(names)}" if set(names) != set(names.values()) else argument


def _load(path: Path) -> tuple[DictConfig, dict[str, Any]]:
    """The file's settings and its header. A CSV beside it is found from any folder."""
    text = read_text(path)
    try:
        config = OmegaConf.create(text)
    except (yaml.YAMLError, OmegaConfBaseException) as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        line = f", line {mark.line + 1}" if mark else ""
        raise InputError(f"{path}{line}: {cause}; correct the YAML.") from None
    except AssertionError:
        config = OmegaConf.create([])
    if not isinstance(config, DictConfig):
        raise InputError(f"{path}: it holds no settings; write lines of `key: value`.")
    for key, value in config.items_ex(resolve=False):
        if key in ("aps", "users") and isinstance(value, str) and (path.parent / value).is_file():
            config[key] = str((path.parent / value).resolve())
    return config, FileConfigSource._get_header_dict(text)


def _refuse_shadowing(group: str, path: Path) -> None:
    """Hydra would take the built-in and ignore the user's file. An unchanged copy is harmless."""
    original = built_in(group).get(path.stem)
    if original and read_text(path) != original.read_text(encoding="utf-8"):
        raise InputError(
            f"{path}: the built-in {group}={path.stem} would shadow this file; rename it, "
            f"to my_{path.name} for example."
        )
