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

from tdisac.pipeline.tracing.search import Search

REQUEST, ANSWER, FAILURE = "request.json", "answer.npz", "failure.json"


def main(folder: Path) -> None:
    """Answer the request in `folder`."""
    request, stage = json.loads((folder / REQUEST).read_bytes()), "start"
    try:
        from tdisac.pipeline.tracing import loading

        stage = "scene"
        shapes = loading.read_shapes(Path(request["scene"]))
        stage = "materials"
        loading.evaluate_materials(shapes, request["carrier_hz"])
        stage = "scene"
        scene = loading.radio_scene(shapes, request["carrier_hz"])
        stage = "paths"
        np.savez(folder / ANSWER, **_answer(scene, request))
    except Exception as error:
        cause = str(error) or type(error).__name__
        (folder / FAILURE).write_text(json.dumps([stage, cause]), encoding="utf-8")


def _answer(scene: Any, request: dict[str, Any]) -> dict[str, Any]:
    """The channels (K, elements), how far they may be off, and the scene's corners."""
    from tdisac.pipeline.tracing.solver import Solver

    users, elements = np.array(request["users"]), np.array(request["elements"])
    depth = request["depth"] if scene.objects else 0
    solver = Solver(scene, wavelength_m=request["wavelength_m"], depth=depth)
    search = Search(solver, rays=request["rays"], depth=depth, seed=request["seed"])
    total, hidden = len(users) * len(elements), not sys.stdout.isatty()
    with tqdm(total=total, desc="tracing", file=sys.stdout, leave=False, disable=hidden) as bar:
        h = [search.channels(user, elements, bar.update) for user in users]
    box = scene.mi_scene.bbox()
    bounds = np.array([box.min, box.max], float)
    return {"h": h, "dropped": search.dropped, "missed": search.missed, "bounds": bounds}


if __name__ == "__main__":
    main(Path(sys.argv[1]))
