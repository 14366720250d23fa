"""Composing as the command line does, in a process that may have its own Hydra app."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hydra import compose, initialize_config_dir
from omegaconf import DictConfig

from tdisac.errors import InputError
from tdisac.pipeline.config.placement import Layout
from tdisac.pipeline.config.schema import CONF
from tdisac.pipeline.hydra_app.arguments import parse, prepare
from tdisac.pipeline.hydra_app.hydra_errors import explained
from tdisac.pipeline.hydra_app.internals import as_job, own_hydra
from tdisac.pipeline.hydra_app.settings import Origin, Settings, build_settings, layout_of, plain


def compose_layout(overrides: list[str], purpose: str = "a scenario") -> Layout:
    """The layout of `tdisac OVERRIDES`. `purpose` names it when a sweep is refused."""
    with _composed(overrides, purpose) as config:
        return layout_of(plain(config), Origin.of(config.hydra))


def compose_settings(overrides: list[str], purpose: str) -> Settings:
    """Likewise, all its settings."""
    with _composed(overrides, purpose) as config:
        return build_settings(config, Origin.of(config.hydra))


@contextmanager
def _composed(overrides: list[str], purpose: str) -> Iterator[DictConfig]:
    with own_hydra(), explained(overrides), initialize_config_dir(str(CONF), version_base="1.3"):
        prepared = prepare(overrides)
        for word in prepared:
            if parse(word).is_sweep_override():
                raise InputError(f"{word}: {purpose} is of one layout; give one value.")
        config = compose("config", prepared, return_hydra_config=True)
        with as_job(config, Path()):
            yield config
