"""One sensing solve for each geometry, shared by the jobs of a sweep through a folder."""

import zipfile
from pathlib import Path

import numpy as np

from tdisac.model.scenario import Scenario
from tdisac.pipeline.runs import provenance
from tdisac.pipeline.runs.writing import write_arrays
from tdisac.sensing.covariance import Probe, optimal_probe

_GEOMETRY = (
    *("aps", "ap_axis_deg", "ap_tilt_deg", "users", "estimate_height"),
    *(
        "antennas",
        "rows",
        "aperture_m",
        "carrier_hz",
        "rcs",
        "element_path_loss",
        "element_positions",
    ),
)


def shared_probe(scenario: Scenario, cache: Path) -> Probe:
    """`optimal_probe`, solved by whichever job asks first while the others wait."""
    from filelock import FileLock

    seed = scenario.seed if scenario.rcs == "rayleigh" else None
    geometry = [getattr(scenario, name) for name in _GEOMETRY]
    path = cache / f"{provenance.digest([geometry, seed, provenance.code_version()])}.npz"
    cache.mkdir(exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        try:
            with np.load(path) as stored:
                return Probe(stored["factor"], float(stored["gap"]), stored["witness"])
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            probe = optimal_probe(scenario)
        write_arrays(path, {"factor": probe.factor, "gap": probe.gap, "witness": probe.witness})
        return probe
