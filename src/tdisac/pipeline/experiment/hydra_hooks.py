"""Where tdisac plugs into Hydra 1.3.

Hydra loads plugins only from the `hydra_plugins` namespace, where they would affect every other
Hydra app in the environment. So the sweeper and the file reader are swapped in for this process.
Those two swaps and `composing_once` are all that rests on Hydra's private parts.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra._internal.hydra import Hydra
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from tdisac.errors import InputError
from tdisac.pipeline.config.option_files import FileConfigSource, OwnOptions
from tdisac.pipeline.config.schema import Config
from tdisac.pipeline.runs import folders, ownership

_ORIGINALS: dict[str, Any] = {}


def install() -> None:
    """Call once, before Hydra composes anything."""
    ConfigStore.instance().store("schema", Config)
    OwnOptions().replaced.clear()
    Plugins.instance()
    SourcesRegistry.instance().types["file"] = FileConfigSource


def swap_plugin(target: str, stand_in: Any) -> None:
    """Have Hydra build `stand_in` for the plugin `target`, or with None the original again."""
    classes = Plugins.instance().class_name_to_class
    original = _ORIGINALS.setdefault(target, classes[target])
    classes[target] = stand_in or original


@contextmanager
def composing_once(arguments: list[str]) -> Iterator[None]:
    """Hydra first composes everything to read `hydra.mode`. Skip that if nothing can set it."""
    original = getattr(Hydra, "get_mode", None)
    plain = all(re.match(r"(?!hydra|preset)[\w.]+=", word) for word in arguments)
    if not (original and plain) or OwnOptions().replaced:
        yield
        return
    Hydra.get_mode = lambda *_, **__: None  # type: ignore[method-assign]
    try:
        yield
    finally:
        Hydra.get_mode = original  # type: ignore[method-assign]


@contextmanager
def as_job(config: DictConfig, folder: Path, number: int | None = None) -> Iterator[None]:
    """Let `${hydra:...}` in `config` resolve as it will in the job that runs in `folder`."""
    holder = HydraConfig.instance()
    before, config.hydra.runtime.output_dir = holder.cfg, str(folder.absolute())
    if number is not None:
        config.hydra.job.num = config.hydra.job.id = number
    holder.set_config(config)
    try:
        yield
    finally:
        holder.cfg = before


class CheckInput(Callback):
    """Runs before Hydra creates or overwrites any file."""

    def on_run_start(self, config: DictConfig, **_: Any) -> None:
        try:
            _check_run(config.copy())
        except Exception as error:
            # Hydra turns a callback's exceptions into warnings, but lets an exit through.
            ours = isinstance(error, InputError)
            raise SystemExit(f"error: {error if ours else repr(error)}") from None

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        from tdisac.pipeline.experiment.sweeper import Sweeper

        swap_plugin(config.hydra.sweeper._target_, Sweeper)


def _check_run(config: DictConfig) -> None:
    from tdisac.pipeline.config.settings import Origin, build_settings
    from tdisac.pipeline.experiment.hydra_errors import explained

    with explained([]):
        with as_job(config.copy(), Path()):
            folder = Path(HydraConfig.get().run.dir)
        with as_job(config, folder):
            build_settings(config, Origin.of(config.hydra))
    folders.is_finished(folder)
    ownership.require_ours(
        folders.outputs(folder, config.hydra.output_subdir), "choose another hydra.run.dir"
    )
