"""CPU seconds of `load_sweep` and `tdisac report` on 500 to 5,000 copied run folders."""

import contextlib
import io
import itertools
import json
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import common

from tdisac.commands import report
from tdisac.pipeline.reports.table import load_sweep

GRID = "scheme=rzf,mrt p_s_dbm=30,35,40,45,50 scenario.random_users=4 seed=0,1"
SEEDS = 2


def grow(small: Path, large: Path, count: int) -> None:
    """Copy the runs of `small`, under new seeds, until there are `count`."""
    sweep = json.loads((small / "sweep.json").read_text())
    points = sweep["points"]
    for index, name in zip(range(count), itertools.cycle(points)):
        folder = large / str(index)
        if folder.exists():
            continue
        shutil.copytree(small / name, folder, ignore=shutil.ignore_patterns(".*", "*.png"))
        record, result = (json.loads((folder / f).read_text()) for f in ("run.json", "result.json"))
        seed = result["seed"] + SEEDS * (index // len(points))
        record["params"]["seed"] = result["seed"] = seed
        (folder / "run.json").write_text(json.dumps(record))
        (folder / "result.json").write_text(json.dumps(result))
    (large / "sweep.json").write_text(json.dumps(sweep | {"points": list(map(str, range(count)))}))


def measure(root: Path) -> tuple[int, float, float]:
    """The number of runs, and the seconds to load them and to report on them."""
    start = time.process_time()
    count = len(load_sweep(root))
    loaded = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        report.run([str(root)])
    return count, loaded - start, time.process_time() - loaded


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        small, large = Path(scratch, "small"), Path(scratch, "large")
        options = ["tracking=false", "hydra/launcher=basic", f"hydra.sweep.dir={small}"]
        command = [common.TDISAC, "-m", *GRID.split(), *options]
        subprocess.run(command, cwd=scratch, check=True, capture_output=True)
        measure(small)  # Imports and fonts.
        common.header("Runs", "load_sweep (s)", "tdisac report (s)")
        common.row(*measure(small))
        for count in (500, 1500, 5000):
            grow(small, large, count)
            common.row(*measure(large))
