"""The sweeper that stands in for Hydra's, so that every sweep is resumable and tracked.

It expands a grid itself. Any other sweeper, such as Optuna's, still chooses the points, and is
given a launcher that runs them in the same way.
"""

import sys
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.plugins import launcher, sweeper
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig

from tdisac.errors import DesignError, check_count
from tdisac.pipeline.hydra_app.internals import swap_plugin
from tdisac.pipeline.hydra_app.sweeps import grid
from tdisac.pipeline.hydra_app.sweeps.compositions import SharingLoader
from tdisac.pipeline.hydra_app.sweeps.launching import Jobs
from tdisac.pipeline.hydra_app.sweeps.sweep import Sweep
from tdisac.pipeline.runs import folders, ownership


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
                self._follow(sweep, arguments)
        if sweep.failed:
            sys.exit(1)

    def _follow(self, sweep: Sweep, arguments: list[str]) -> None:
        """Let the chosen sweeper maximise `promised_efficiency`, which is 0 where infeasible."""
        settings, answered = self.config.hydra, list[folders.Run]()
        chosen = map(folders.override_key, settings.overrides.hydra)
        if "direction" in settings.sweeper and "hydra.sweeper.direction" not in chosen:
            settings.sweeper.direction = "maximize"
        summary = sweep.root / "optimization_results.yaml"
        ownership.require_ours([summary], "choose another hydra.sweep.dir")

        def run(batch: Sequence[Sequence[str]]) -> list[folders.Run]:
            runs = list(map(folders.read_run, sweep.run(batch)))
            answered.extend(run for run in runs if run.result["status"] == "ok")
            return runs

        Relay.run = staticmethod(run)
        swap_plugin(settings.launcher._target_, Relay)
        try:
            searcher = Plugins.instance().instantiate_sweeper(**self._setting)
        finally:
            swap_plugin(settings.launcher._target_, None)
        searcher.sweep(arguments)
        if summary.exists():
            ownership.note(summary)
        if answered:
            best = max(answered, key=_objective)
            print(f"Best: {best.name}, promising {_objective(best):.4f} bit/s/Hz, in {best.folder}")


class Relay(launcher.Launcher):
    """The launcher that another sweeper sees. Hydra builds it by name, so `run` is the class's."""

    run: ClassVar[Callable[[Sequence[Sequence[str]]], list[folders.Run]]]

    def __init__(self, **_: Any) -> None:
        """The options are the real launcher's."""

    def setup(self, **_: Any) -> None:
        """The real launcher is set up already."""

    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> list[JobReturn]:
        return list(map(_job_return, Relay.run(job_overrides), job_overrides))


def _objective(run: folders.Run) -> float:
    return float(run.result.get("promised_efficiency", 0))


def _job_return(run: folders.Run, overrides: Sequence[str]) -> JobReturn:
    answer = JobReturn(overrides=list(overrides), working_dir=str(run.folder))
    answer.status, answer.return_value = JobStatus.COMPLETED, _objective(run)
    if run.failed:
        answer.status = JobStatus.FAILED
        answer.return_value = DesignError(f"{run.folder}: {run.result['message']}")
    return answer
