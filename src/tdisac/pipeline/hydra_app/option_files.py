"""Where Hydra finds options: in the package, and in users' files, which are never shadowed."""

from pathlib import Path
from typing import Any

from hydra.core.object_type import ObjectType
from hydra.core.singleton import Singleton
from hydra.plugins.config_source import ConfigLoadError, ConfigResult, ConfigSource
from omegaconf import OmegaConf

from tdisac.errors import InputError
from tdisac.pipeline.config.schema import CONF, GROUPS, built_in
from tdisac.pipeline.hydra_app.yaml_files import load_yaml

SUFFIXES = (".yaml", ".yml")
# Users may have files named like any option added after the first release, and theirs then win.
# These names were never free, and several are defaults, which a stray file must not change.
_RESERVED = {
    "scenario": ("paper", "paper_literal"),
    "scheme": ("main", "ei", "mrt", "rzf", "position"),
    "solver": ("scs", "clarabel"),
    "time_allocation": ("search", "margin", "fixed"),
    "estimator": ("ml", "music", "music_stacked"),
    "preset": ("p_s", "p_max", "crlb_th", "eta0"),
}


class OwnOptions(metaclass=Singleton):
    """Users' options. Hydra hands its singletons to the workers.

    Attributes:
        replaced: By "group/name", the file named on the command line, or None for one in a
            folder that Hydra searches.
    """

    def __init__(self) -> None:
        self.replaced: dict[str, Path | None] = {}


class FileConfigSource(ConfigSource):
    """Stands in for Hydra's reader of folders. Hydra requires it to keep this name."""

    def __init__(self, provider: str, path: str) -> None:
        super().__init__(provider, path if "://" in path else f"file://{path}")
        self._built_in = Path(self.path) == CONF
        for group in () if self._built_in else GROUPS:
            for name in built_in(group):
                if file := self._find(f"{group}/{name}"):
                    _take_name(group, file, None)

    @staticmethod
    def scheme() -> str:
        return "file"

    def load_config(self, config_path: str) -> ConfigResult:
        if (path := self._find(config_path)) is None:
            raise ConfigLoadError(f"Config not found: {config_path}")
        config, text = load_yaml(path)
        return ConfigResult(self.provider, self.full_path(), config, self._get_header_dict(text))

    def available(self) -> bool:
        return self.is_group("")

    def is_group(self, config_path: str) -> bool:
        return Path(self.path, config_path).is_dir()

    def is_config(self, config_path: str) -> bool:
        return self._find(config_path) is not None

    def list(self, config_path: str, results_filter: ObjectType | None) -> Any:
        names = set()
        for path in Path(self.path, config_path).iterdir():
            kind = ObjectType.GROUP if path.is_dir() else ObjectType.CONFIG
            listed = path.name != "__pycache__" if path.is_dir() else path.suffix in SUFFIXES
            if listed and results_filter in (None, kind):
                names.add(path.name if path.is_dir() else path.stem)
        return sorted(names)

    def _find(self, config_path: str) -> Path | None:
        stem = config_path.removesuffix(".yaml").removesuffix(".yml")
        if self._built_in and stem in OwnOptions().replaced:
            return OwnOptions().replaced[stem]
        found = [path for suffix in SUFFIXES if (path := Path(self.path, stem + suffix)).is_file()]
        if len(found) > 1:
            raise InputError(f"{found[0]} and {found[1].name} have the same name: rename one.")
        return found[0] if found else None


def register_file(group: str, path: Path) -> str:
    """Make a user's file an option of `group`. Returns the option's name."""
    load_yaml(path)
    _take_name(group, path, path.absolute())
    return path.stem


def is_built_in(group: str, option: str) -> bool:
    """Whether `option` is the package's, and not a user's file of that name."""
    return option in built_in(group) and f"{group}/{option}" not in OwnOptions().replaced


def _take_name(group: str, path: Path, place: Path | None) -> None:
    """A copy of a reserved option is harmless while it says the same."""
    if path.stem not in _RESERVED.get(group, ()):
        OwnOptions().replaced.setdefault(f"{group}/{path.stem}", place)
        return
    theirs, ours = (
        OmegaConf.to_container(load_yaml(file)[0]) for file in (path, built_in(group)[path.stem])
    )
    if theirs not in (ours, ours | {"alpha_e": 373}):  # type: ignore[operator]
        raise InputError(
            f"{path}: the built-in {group}={path.stem} would shadow this file; rename it, "
            f"to my_{path.name} for example."
        )
