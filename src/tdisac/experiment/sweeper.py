"""Hydra's grid sweep, made resumable and tracked. Any Hydra launcher runs the jobs."""

import os
import shlex
import sys
import time
import uuid
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf, open_dict

from tdisac.config.user_configs import quoted
from tdisac.errors import InputError
from tdisac.experiment import plan
from tdisac.experiment.monitor import Monitor
from tdisac.experiment.workers import SWEEP_PID
from tdisac.reports import console
from tdisac.runs import folders, writing


class Sweeper(BasicSweeper):
    """Skips finished points, survives failed ones, and closes with a summary."""

    config: DictConfig

    def sweep(self, arguments: list[str]) -> None:
        """Exits non-zero if a job failed."""
        assert self.hydra_context is not None
        self._loader = self.hydra_context.config_loader
        overrides, axes = plan.expand([*self._parse_config(), *arguments], self._loader)
        prints = plan.fingerprints(overrides, self.config, self._loader)
        self._root = root = Path(self.config.hydra.sweep.dir)
        root.mkdir(parents=True, exist_ok=True)
        lock = FileLock(root / ".lock", timeout=3)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"hydra.sweep.dir={root}: another sweep is running there; wait or use another."
            ) from None
        try:
            points = plan.assign(root, overrides, prints, self._subdirs(overrides))
            failed = self._run(points, self._describe(points, axes), axes)
        finally:
            lock.release()
        if failed:
            sys.exit(1)

    def _subdirs(self, overrides: list[list[str]]) -> list[str] | None:
        """The folders' names, if the user has set `hydra.sweep.subdir`."""
        sweep: Any = OmegaConf.to_container(self.config.hydra.sweep)
        if sweep["subdir"] == "${hydra.job.num}":
            return None
        names = []
        for number, point in enumerate(overrides):
            config = self._loader.load_sweep_config(self.config, point)
            with open_dict(config):
                config.hydra.job.num = config.hydra.job.id = number
            HydraConfig.instance().set_config(config)
            names.append(str(config.hydra.sweep.subdir))
        return names

    def _describe(self, points: list[plan.Point], axes: list[str]) -> dict[str, Any]:
        """Write sweep.json. The folder keeps its ID, and so its parent run, for good."""
        root = self._root
        try:
            identity = folders.read_json(root / folders.SWEEP, "id", "name")
        except folders.NewerFormatError:
            raise
        except InputError:
            runs, _ = folders.find_runs(root)
            known = [run.record["sweep"] for run in runs if run.record["sweep"]]
            name = f"sweep {root.resolve().name}" + (f" over {', '.join(axes)}" if axes else "")
            identity = known[0] if known else {"id": uuid.uuid4().hex, "name": name}
        sweep = identity | {
            "format": folders.FORMAT,
            "command": shlex.join(["tdisac", *sys.argv[1:]]),
            "axes": axes,
            "points": [point.folder.relative_to(root).as_posix() for point in points],
        }
        writing.write_json(root / folders.SWEEP, sweep)
        writing.write_text(root / "multirun.yaml", OmegaConf.to_yaml(self.config))
        return sweep

    def _run(self, points: list[plan.Point], sweep: dict[str, Any], axes: list[str]) -> bool:
        root, pending = self._root, [point for point in points if not point.finished]
        for point in pending:
            folders.clear(point.folder)
        print(
            f"{len(points)} points in {root}, {len(points) - len(pending)} already finished.",
            flush=True,
        )
        os.environ[SWEEP_PID] = str(os.getpid())
        monitor = Monitor(root, sweep, points, self.config.tracking)
        monitor.start()
        try:
            self._launch_all(pending)
            monitor.stop()
            from tdisac.reports.report import write_report

            runs, _ = folders.find_runs(root)
            files = write_report(root, runs, root / "report")
        except BaseException as error:
            monitor.stop(abandon=True)
            monitor.close("KILLED", [])
            if isinstance(error, KeyboardInterrupt):
                print(f"To resume, repeat the command with hydra.sweep.dir={root}", file=sys.stderr)
            raise
        wanted = {point.folder for point in points}
        runs = [run for run in runs if run.folder in wanted]
        failed = any(run.failed for run in runs) or len(runs) < len(points)
        monitor.close("FAILED" if failed else "FINISHED", files)
        console.show_sweep(root, runs, skipped=len(points) - len(pending))
        if monitor.error:
            console.warn(monitor.error)
        return failed

    def _launch_all(self, points: list[plan.Point]) -> None:
        """A dying worker takes its whole batch down. The jobs that it may have held run alone."""
        while points:
            batch = points[: self.max_batch_size]
            crash = self._launch(batch)
            unfinished = [point for point in batch if not _has_result(point)]
            suspects = unfinished[: _workers(self.config)]
            for point in suspects:
                if len(batch) > 1:
                    crash = self._launch([point])
                if not _has_result(point):
                    self._record_crash(point, crash)
            points = unfinished[len(suspects) :] + points[len(batch) :]

    def _launch(self, points: list[plan.Point]) -> Exception | None:
        assert self.launcher is not None
        jobs = []
        for point in points:
            subdir = point.folder.relative_to(self._root).as_posix()
            jobs.append([*point.overrides, f"hydra.sweep.subdir={quoted(subdir)}"])
        try:
            for job in self.launcher.launch(jobs, initial_job_idx=0):
                _ = job.return_value
        except Exception as error:
            if type(error).__name__ in _JOB_DEATHS:
                return error
            raise InputError(
                f"The launcher stopped: {' '.join(str(error).split())[:400]} "
                "Check the hydra.launcher settings, "
                f"then repeat the command with hydra.sweep.dir={self._root}."
            ) from error
        return None

    def _record_crash(self, point: plan.Point, crash: Exception | None) -> None:
        from tdisac.experiment.job import Job

        config = self._loader.load_sweep_config(self.config, list(point.overrides))
        job = Job(
            config=config,
            choices=config.hydra.runtime.choices,
            overrides=point.overrides,
            folder=point.folder,
            sweep_dir=self._root,
        )
        writing.write_text(point.folder / "traceback.txt", f"{type(crash).__name__}: {crash}\n")
        job.record_failure(
            "The job's process died, by a crash or a memory or time limit.", time.time()
        )


# By name, because submitit is optional.
_JOB_DEATHS = ("TerminatedWorkerError", "UncompletedJobError")


def _has_result(point: plan.Point) -> bool:
    return (point.folder / folders.RESULT).exists()


def _workers(config: DictConfig) -> int:
    from joblib import effective_n_jobs

    return int(effective_n_jobs(config.hydra.launcher.get("n_jobs", 1)))
