"""Where tdisac plugs into Hydra 1.3.

Hydra loads plugins only from the `hydra_plugins` namespace, where they would affect every other
Hydra app in the environment. So the sweeper and the file reader are swapped in for this process.
"""

from typing import Any

from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from tdisac.config.schema import Config
from tdisac.config.user_configs import FileConfigSource
from tdisac.errors import InputError

_BASIC_SWEEPER = "hydra._internal.core_plugins.basic_sweeper.BasicSweeper"


def install() -> None:
    """Call once, before Hydra composes anything."""
    ConfigStore.instance().store("schema", Config)
    Plugins.instance()
    SourcesRegistry.instance().types["file"] = FileConfigSource


class CheckInput(Callback):
    """Runs before Hydra creates or overwrites any file."""

    def on_run_start(self, config: DictConfig, **_: Any) -> None:
        from tdisac.config.settings import build_settings

        try:
            build_settings(config, config.hydra.runtime.choices)
        except InputError as error:
            # Hydra turns a callback's exceptions into warnings, but lets an exit through.
            raise SystemExit(f"error: {error}") from None

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        from tdisac.experiment.sweeper import Sweeper

        Plugins.instance().class_name_to_class[_BASIC_SWEEPER] = Sweeper
