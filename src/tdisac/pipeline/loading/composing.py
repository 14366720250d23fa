"""A scenario composed as the command line does it, in a process that may have its own Hydra app."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from pathlib import Path

from hydra import compose, initialize_config_dir
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.core.singleton import Singleton
from omegaconf.basecontainer import BaseContainer

from tdisac.errors import InputError
from tdisac.pipeline.config.arguments import parse, prepare
from tdisac.pipeline.config.placement import Layout
from tdisac.pipeline.config.schema import CONF
from tdisac.pipeline.config.settings import Origin, layout_of, plain
from tdisac.pipeline.experiment import hydra_hooks
from tdisac.pipeline.experiment.hydra_errors import explained

_FULL_ERROR = "HYDRA_FULL_ERROR"
_HYDRAS_OWN = ("hydra", "_dummy_empty_config_.yaml")
_LOCK = threading.RLock()


def compose_layout(overrides: list[str], purpose: str = "a scenario") -> Layout:
    """The layout of `tdisac OVERRIDES`. `purpose` names it when a sweep is refused."""
    with _own_hydra(), explained(overrides), initialize_config_dir(str(CONF), version_base="1.3"):
        prepared = prepare(overrides)
        for word in prepared:
            if parse(word).is_sweep_override():
                raise InputError(f"{word}: {purpose} is of one layout; give one value.")
        config = compose("config", prepared, return_hydra_config=True)
        with hydra_hooks.as_job(config, Path()):
            return layout_of(plain(config), Origin.of(config.hydra))


@contextmanager
def _own_hydra() -> Iterator[None]:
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
            hydra_hooks.install()
            yield
        finally:
            Singleton._instances, BaseContainer._resolvers = theirs, resolvers
            os.environ.pop(_FULL_ERROR, None)
            if full_error is not None:
                os.environ[_FULL_ERROR] = full_error
