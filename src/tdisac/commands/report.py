"""`tdisac report`."""

import argparse
from pathlib import Path

from tdisac.reports import console
from tdisac.runs import folders


def run(arguments: list[str]) -> None:
    """Write a tidy CSV of a sweep, and plots along its swept keys."""
    parser = argparse.ArgumentParser(prog="tdisac report", description=run.__doc__)
    parser.add_argument("dir", type=Path, metavar="DIR", help="the sweep's folder")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: DIR/report")
    options = parser.parse_args(arguments)
    runs, problems = folders.require_runs(options.dir)
    for problem in problems:
        console.warn(f"skipped: {problem}")

    from tdisac.reports.report import write_report

    for path in write_report(options.dir, runs, options.out or options.dir / "report"):
        print(path)
