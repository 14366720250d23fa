"""The process that runs Sionna RT: `python -m tdisac.pipeline.tracing.worker FOLDER`.

It reads `REQUEST` in that folder and writes `ANSWER`. A failure leaves its stage and its cause in
`FAILURE`, unless the process is aborted, as it is under an old LLVM.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from tdisac.arrays import Array

REQUEST, ANSWER, FAILURE = "request.json", "answer.npz", "failure.json"
_MAX_BATCH = 64  # Elements in one solve.
_MAX_WORK = 4_000_000  # Its elements × rays × depth, which take about 100 bytes each.
_OFF_POLE_M = 1e-4


def main(folder: Path) -> None:
    """Answer the request in `folder`."""
    request, stage = json.loads((folder / REQUEST).read_bytes()), "start"
    try:
        from sionna import rt

        stage = "scene"
        scene = rt.load_scene(request["scene"])
        stage = "materials"
        scene.frequency = request["carrier_hz"]
        stage = "paths"
        np.savez(folder / ANSWER, h=_channels(rt, scene, request), bounds=_bounds(scene))
    except Exception as error:
        cause = str(error) or type(error).__name__
        (folder / FAILURE).write_text(json.dumps([stage, cause]), encoding="utf-8")


def _bounds(scene: Any) -> Array:
    box = scene.mi_scene.bbox()
    return np.array([box.min, box.max], float)


def _channels(rt: Any, scene: Any, request: dict[str, Any]) -> Array:
    """(K, elements). Rays start at the users, so that neighbouring elements share their paths."""
    users, elements = np.array(request["users"]), np.array(request["elements"])
    solver = rt.PathSolver(deterministic=True)
    scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.add(transmitter := rt.Transmitter("user", [0, 0, 0]))
    scene.add(rt.Receiver("elements", [0, 0, 0]))
    h = np.zeros((len(users), len(elements)), complex)
    batch = int(np.clip(_MAX_WORK // (request["rays"] * max(request["depth"], 1)), 1, _MAX_BATCH))
    solves = [(k, n) for k in range(len(users)) for n in range(0, len(elements), batch)]
    hidden = len(solves) < 2 or not sys.stdout.isatty()
    for k, first in tqdm(solves, desc="tracing", file=sys.stdout, leave=False, disable=hidden):
        points = elements[first : first + batch].copy()
        # A vertical polarisation has no direction straight up or down.
        points[np.hypot(*(points - users[k]).T[:2]) < _OFF_POLE_M / 2, 0] += _OFF_POLE_M
        in_wavelengths = (points.T / float(scene.wavelength[0])).tolist()
        scene.rx_array = rt.AntennaArray(scene.tx_array.antenna_pattern, in_wavelengths)
        transmitter.position = users[k].tolist()
        paths = solver(
            scene,
            max_depth=request["depth"],
            samples_per_src=request["rays"],
            synthetic_array=False,
            seed=request["seed"],
        )
        real, imaginary, delays = (np.array(part, float) for part in (*paths.a, paths.tau))
        terms = (real + 1j * imaginary) * np.exp(-2j * np.pi * request["carrier_hz"] * delays)
        h[k, first : first + batch] = np.sort(terms, axis=-1).sum(axis=-1).ravel()
    return h


if __name__ == "__main__":
    main(Path(sys.argv[1]))
