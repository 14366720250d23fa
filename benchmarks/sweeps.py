"""Parallel gain, overhead and growth of tracked sweeps: python benchmarks/sweeps.py."""

import json
import tempfile
from pathlib import Path

import common


def sweep(label: str, jobs: int, workers: int, *overrides: str) -> None:
    """From an empty folder and an empty store, start-up and report included."""
    with tempfile.TemporaryDirectory() as folder:
        grid = f"p_max_dbm={','.join(f'{25 + 15 * i / jobs:.3f}' for i in range(jobs))}"
        options = (f"hydra.launcher.n_jobs={workers}", "hydra.sweep.dir=s", *overrides)
        seconds, peak = common.timed_command("-m", grid, *options, cwd=folder)
        results = [json.loads(path.read_text()) for path in Path(folder).glob("s/*/result.json")]
    assert [result["status"] for result in results] == ["ok"] * jobs
    designing = sum(result["seconds"] for result in results) / workers
    common.row(label, jobs, workers, seconds, (seconds - designing) / jobs, round(peak))


if __name__ == "__main__":
    common.header("jobs of", "jobs", "workers", "seconds", "overhead a job (s)", "peak MB")
    for jobs, workers in ((72, 1), (72, 2), (200, 1), (200, 2)):
        sweep("Main", jobs, workers, "crlb_th=1e-10")
    for jobs in (50, 500):
        sweep("RZF at fixed η", jobs, 2, "scheme=rzf", "time_allocation=fixed")
