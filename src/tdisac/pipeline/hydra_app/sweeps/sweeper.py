"""The sweeper that stands in for Hydra's, so that every sweep is resumable and tracked.

It expands a grid itself. Any other sweeper, such as Optuna's, is run as a `Search`.
"""

import sys
from typing import Any

from hydra.core.plugins import Plugins
from hydra.plugins import sweeper
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig

from tdisac.errors import check_count
from tdisac.pipeline.hydra_app.internals import swap_plugin
from tdisac.pipeline.hydra_app.sweeps import grid
from tdisac.pipeline.hydra_app.sweeps.compositions import SharingLoader
from tdisac.pipeline.hydra_app.sweeps.launching import Jobs
from tdisac.pipeline.hydra_app.sweeps.search import Search
from tdisac.pipeline.hydra_app.sweeps.sweep import Sweep


class Sweeper(sweeper.Sweeper):
    """Skips finished points, survives failed ones, and closes with a summary."""

    config: DictConfig
    hydra_context: HydraContext

    def __init__(self, **_: Any) -> None:
        """The options are read from the configuration."""

    def setup(
        self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig
    ) -> None:
        self.config, self.hydra_context = config, hydra_context
        self._setting: dict[str, Any] = {
            "hydra_context": hydra_context,
            "task_function": task_function,
            "config": config,
        }
        swap_plugin(config.hydra.sweeper._target_, None)

    def sweep(self, arguments: list[str]) -> None:
        """Exits non-zero if a job failed."""
        options, loader = self.config.hydra.sweeper, self.hydra_context.config_loader
        if (size := options.get("max_batch_size")) is not None:
            check_count("hydra.sweeper.max_batch_size", size, 1, grid.MAX_POINTS)
        preset = [f"{key}={value}" for key, value in (options.get("params") or {}).items()]
        overrides = grid.parse_sweep([*preset, *arguments], loader)
        sharing: Any = SharingLoader(loader)
        context = HydraContext(config_loader=sharing, callbacks=self.hydra_context.callbacks)
        setting: dict[str, Any] = self._setting | {"hydra_context": context}
        jobs = Jobs(Plugins.instance().instantiate_launcher(**setting), self.config, size)
        composer = grid.Composer(self.config, sharing)
        with Sweep(self.config, composer, jobs, grid.swept_keys(overrides)) as sweep:
            if options._target_.endswith(".BasicSweeper"):
                sweep.run(grid.expand(overrides), whole=True)
            else:
                Search(sweep, self._setting).run(arguments)
        if sweep.failed:
            sys.exit(1)
