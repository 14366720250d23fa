"""A sweep whose points another sweeper chooses, such as Optuna's, a batch at a time."""

import logging
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.plugins.launcher import Launcher
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from tdisac.errors import DesignError, InputError, bad_value, check_count, check_number
from tdisac.pipeline.hydra_app.arguments import MAX_POINTS
from tdisac.pipeline.hydra_app.internals import swap_plugin
from tdisac.pipeline.hydra_app.sweeps.sweep import Sweep
from tdisac.pipeline.reports import console
from tdisac.pipeline.runs import folders, ownership
from tdisac.pipeline.runs.basis import are_unlike, basis_of

Batch = Sequence[Sequence[str]]
# A search that begins with so many refused points has a wrong command, not a bad draw.
_MOST_REFUSED = 20


class Search:
    """Maximises `promised_efficiency`, which is 0 where infeasible, and goes on past failures.

    Args:
        sweep: Runs the points.
        setting: The arguments of a sweeper's `setup`.
    """

    def __init__(self, sweep: Sweep, setting: dict[str, Any]) -> None:
        self._sweep, self._setting = sweep, setting
        self._runs: list[folders.Run] = []
        # Until a point is accepted, nothing is written, and the refused ones wait here.
        self._refused: list[Sequence[str]] = []
        self._refusal: InputError | None = None

    def run(self, arguments: list[str]) -> None:
        """Search over the command line's `arguments`, and print the best point."""
        hydra = self._setting["config"].hydra
        if hydra.sweeper._target_.endswith(".OptunaSweeper"):
            _prepare_optuna(hydra.sweeper, set(map(folders.override_key, hydra.overrides.hydra)))
        summary = self._sweep.root / "optimization_results.yaml"
        ownership.require_ours([summary], "choose another hydra.sweep.dir")
        Relay.run = staticmethod(self._launch)
        swap_plugin(hydra.launcher._target_, Relay)
        try:
            searcher = Plugins.instance().instantiate_sweeper(**self._setting)
        finally:
            swap_plugin(hydra.launcher._target_, None)
        try:
            searcher.sweep(arguments)
        except (InputError, OmegaConfBaseException):
            raise
        except (DesignError, ValueError) as error:  # Too many points failed, or an option is bad.
            if not self._runs:
                remedy = "check the hydra.sweeper settings and the swept values"
                raise self._refusal or InputError(f"{str(error).rstrip('.')}; {remedy}.") from None
            console.warn(f"The search stopped: {error}")
            self._sweep.failed = True
        if summary.exists():
            ownership.note(summary)
        answered = [run for run in self._runs if run.result["status"] == "ok"]
        unlike, best = are_unlike(answered), dict[str, folders.Run]()
        for run in sorted(answered, key=_objective, reverse=True):
            best.setdefault(f"Best for {basis_of(run).summary}" if unlike else "Best", run)
        for title, run in best.items():
            print(f"{title}: {run.name}, promising {_objective(run):.4f} bit/s/Hz, in {run.folder}")

    def _launch(self, batch: Batch) -> list[JobReturn]:
        if refusal := self._sweep.refusal(batch):
            self._refusal = self._refusal or refusal
            self._refused += batch
            if len(self._refused) >= _MOST_REFUSED:
                raise self._refusal
            return [_Answer(overrides, refusal) for overrides in batch]
        points, self._refused = [*self._refused, *batch], []
        runs = list(map(folders.read_run, self._sweep.run(points)))[-len(batch) :]
        self._runs += runs
        answers = [
            DesignError(f"{run.folder}: {run.result['message']}") if run.failed else _objective(run)
            for run in runs
        ]
        return list(map(_Answer, batch, answers))


class Relay(Launcher):
    """The launcher that another sweeper sees. Hydra builds it by name, so `run` is the class's."""

    run: ClassVar[Callable[[Batch], list[JobReturn]]]

    def __init__(self, **_: Any) -> None:
        """The options are the real launcher's."""

    def setup(self, **_: Any) -> None:
        """The real launcher is set up already."""

    def launch(self, job_overrides: Batch, initial_job_idx: int) -> list[JobReturn]:
        return Relay.run(job_overrides)


def _prepare_optuna(options: DictConfig, chosen: set[str]) -> None:
    """Give it our defaults for the keys that were not `chosen`, and refuse what it cannot do."""
    import optuna

    # The closing summary names the failed points.
    logging.getLogger("hydra_plugins.hydra_optuna_sweeper").addHandler(logging.NullHandler())
    optuna.logging.set_verbosity(logging.WARNING)
    if "hydra.sweeper.direction" not in chosen:
        options.direction = "maximize"
    if "hydra.sweeper.max_failure_rate" not in chosen and not options.max_failure_rate:
        options.max_failure_rate = 1.0
    check_number("hydra.sweeper.max_failure_rate", options.max_failure_rate, 0, 1)
    for key in ("n_trials", "n_jobs"):
        check_count(f"hydra.sweeper.{key}", options[key], 1, MAX_POINTS)
    if OmegaConf.is_list(options.direction) and len(options.direction) > 1:
        remedy = "the one objective is promised_efficiency; leave the key out"
        raise bad_value("hydra.sweeper.direction", options.direction, remedy)
    if isinstance(options.storage, str) and not options.storage.startswith("redis"):
        raise InputError(
            "hydra.sweeper.storage: Hydra's sweeper needs Optuna 2, whose SQL storage does not "
            "work with the SQLAlchemy 2 that tdisac needs; leave the key out, since the sweep's "
            "folder keeps every point."
        )


def _objective(run: folders.Run) -> float:
    return float(run.result.get("promised_efficiency", 0))


class _Answer(JobReturn):
    """A point's objective, or its error. Hydra's own class prints each time it raises one."""

    def __init__(self, overrides: Sequence[str], answer: float | Exception) -> None:
        failed = isinstance(answer, Exception)
        super().__init__(
            list(overrides), status=JobStatus.FAILED if failed else JobStatus.COMPLETED
        )
        self._answer = answer

    @property  # type: ignore[misc]
    def return_value(self) -> float:
        if isinstance(self._answer, Exception):
            raise self._answer
        return self._answer
