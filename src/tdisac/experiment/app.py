"""The Hydra app."""

import os
import sys
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from tdisac.config.user_configs import adopt_files
from tdisac.experiment import hydra_hooks
from tdisac.experiment.garbage import collect_less_often
from tdisac.experiment.hydra_errors import explained
from tdisac.experiment.workers import follow_parent


def task(config: DictConfig) -> None:
    """Run one point. A single run also prints and tracks it; in a sweep, the sweeper does."""
    follow_parent()
    collect_less_often()
    from tdisac.experiment.job import Job
    from tdisac.reports import console
    from tdisac.tracking.tracker import Tracker, TrackingError

    context = HydraConfig.get()
    in_sweep, home = context.mode == RunMode.MULTIRUN, Path(context.runtime.cwd)
    folder = Path(context.runtime.output_dir)
    if Path.cwd() == home and folder.is_relative_to(home):
        folder = folder.relative_to(home)
    run = Job(
        config=config,
        choices=context.runtime.choices,
        overrides=list(context.overrides.task),
        folder=folder,
        sweep_dir=home / context.sweep.dir if in_sweep else None,
    ).run()
    if in_sweep:
        return
    console.show_run(run)
    if config.tracking:
        try:
            os.chdir(home)
            Tracker().log(run)
        except Exception as error:
            console.warn(TrackingError(error, folder))
    if run.result["status"] != "ok":
        sys.exit(1)


def run_app(arguments: list[str]) -> None:
    """Run Hydra on the command line's `arguments`."""
    # A `_target_` may name a module in the current folder, in workers and cluster jobs too.
    here = str(Path.cwd())
    sys.path.append(here)
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), here]))
    hydra_hooks.install()
    # Hydra takes no flag between two overrides, so move the commonest one forward.
    arguments = sorted(arguments, key=lambda argument: argument not in ("-m", "--multirun"))
    with explained(arguments):
        sys.argv[1:] = [adopt_files(argument) for argument in arguments]
        hydra.main("pkg://tdisac.conf", "config", version_base="1.3")(task)()
