"""The Hydra app."""

import io
import os
import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, read_write

from tdisac.errors import InputError
from tdisac.pipeline.config.schema import CONF
from tdisac.pipeline.garbage import collect_less_often
from tdisac.pipeline.hydra_app import internals
from tdisac.pipeline.hydra_app.arguments import for_hydra
from tdisac.pipeline.hydra_app.hydra_errors import explained
from tdisac.pipeline.hydra_app.variables import COMMAND, POINT_NUMBER, SWEEP_PID
from tdisac.processes import follow


def task(config: DictConfig) -> None:
    """Run one point. A single run also prints and tracks it; in a sweep, the sweeper does."""
    collect_less_often()
    from tdisac.pipeline.hydra_app.job import Job
    from tdisac.pipeline.hydra_app.settings import Origin
    from tdisac.pipeline.reports import console

    context = HydraConfig.get()
    origin, folder = Origin.of(context), Path(context.runtime.output_dir)
    if context.mode == RunMode.MULTIRUN:
        if context.launcher._target_.endswith(".LocalLauncher"):  # submitit's; Slurm's jobs stay.
            follow(int(os.environ[SWEEP_PID]))
        # A launcher numbers the jobs that it is given, which after resuming are not all.
        with read_write(context.job):  # type: ignore[arg-type]
            context.job.num = int(context.job.env_set[POINT_NUMBER])
        Job(config, origin, folder, origin.home / context.sweep.dir).run()
        return
    if Path.cwd() == origin.home and folder.is_relative_to(origin.home):
        folder = folder.relative_to(origin.home)
    run = Job(config, origin, folder, None).run(console.show_run)
    if config.tracking:
        from tdisac.pipeline.mlflow_store.tracker import Tracker, TrackingError

        os.chdir(origin.home)
        try:
            Tracker().log(run)
        except Exception as error:
            console.warn(TrackingError(error, run.folder))
    if run.result["status"] != "ok":
        sys.exit(1)


def run_app(arguments: list[str]) -> None:
    """Run Hydra on the command line's `arguments`."""
    here = str(Path.cwd())
    if "${" in here:
        raise InputError(f"{here}: Hydra cannot work in a folder with ${{ in its path; rename it.")
    # A `_target_` may name a module in the current folder, in workers and cluster jobs too.
    if here not in sys.path:
        sys.path.append(here)
    paths = [*os.environ.get("PYTHONPATH", "").split(os.pathsep), here]
    os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(filter(None, paths)))
    os.environ[COMMAND] = shlex.join(["tdisac", *arguments])
    internals.install()
    with explained(arguments):
        sys.argv[1:] = for_hydra(arguments)
        hydra.main(str(CONF), "config", version_base="1.3")(task)()


def run_quietly(arguments: list[str]) -> None:
    """`run_app` inside another program, without the standard output."""
    theirs = sys.argv[1:]
    try:
        with internals.own_hydra(), redirect_stdout(io.StringIO()):
            run_app(arguments)
    finally:
        sys.argv[1:] = theirs
