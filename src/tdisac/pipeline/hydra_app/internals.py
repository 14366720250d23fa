"""All that rests on the private parts of Hydra 1.3 and OmegaConf 2.3.

Hydra loads plugins only from the `hydra_plugins` namespace, where they would affect every other
Hydra app in the environment. So ours are swapped in for this process. The list:

- `SourcesRegistry.types`, for our reader of folders (`install`).
- `Plugins.class_name_to_class`, for our sweeper and its relay (`swap_plugin`).
- `JoblibLauncher.joblib`, so that its workers end with the sweep (`tie_workers`).
- `HydraConfig.cfg`, to compose a job's settings outside the job (`as_job`).
- `Singleton._instances`, `ConfigStore.repo` and `BaseContainer._resolvers`, to compose inside
  a user's own Hydra app (`own_hydra`).
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from pathlib import Path
from typing import Any

from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.singleton import Singleton
from hydra.plugins.launcher import Launcher
from omegaconf import DictConfig, OmegaConf
from omegaconf.basecontainer import BaseContainer

from tdisac.pipeline.config.schema import Config
from tdisac.pipeline.hydra_app.option_files import FileConfigSource, OwnOptions
from tdisac.processes import tied_workers

_FULL_ERROR = "HYDRA_FULL_ERROR"
_HYDRAS_OWN = ("hydra", "_dummy_empty_config_.yaml")
_LOCK = threading.RLock()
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


def tie_workers(launcher: Launcher) -> None:
    """If `launcher` is joblib's, have its workers end with this process."""
    getattr(launcher, "joblib", {}).update(tied_workers())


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
        OmegaConf.set_readonly(config.hydra, None)  # `set_config` locked it.


@contextmanager
def own_hydra() -> Iterator[None]:
    """Set aside all that Hydra keeps for the process, and put it back afterwards."""
    with _LOCK:
        plugins = Plugins.instance()  # Its first use fills the store and the registry.
        store, sources = copy(ConfigStore.instance()), copy(SourcesRegistry.instance())
        store.repo = {name: store.repo[name] for name in _HYDRAS_OWN if name in store.repo}
        sources.types = dict(sources.types)
        theirs, resolvers = Singleton._instances, BaseContainer._resolvers
        full_error = os.environ.get(_FULL_ERROR)
        Singleton._instances = {type(one): one for one in (plugins, store, sources)}  # type: ignore[misc]
        BaseContainer._resolvers = dict(resolvers)
        try:
            install()
            yield
        finally:
            Singleton._instances, BaseContainer._resolvers = theirs, resolvers
            os.environ.pop(_FULL_ERROR, None)
            if full_error is not None:
                os.environ[_FULL_ERROR] = full_error
