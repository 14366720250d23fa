"""A scenario's channels in a scene."""

import json
import re
import signal
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tdisac.arrays import Array
from tdisac.errors import DesignError, InputError, bad_value, check_count, check_number
from tdisac.model.drops import HANDSET_HEIGHT_M
from tdisac.model.scenario import Scenario
from tdisac.pipeline.tracing.scenes import find_scene
from tdisac.pipeline.tracing.sizes import free_memory, require_memory
from tdisac.pipeline.tracing.worker import ANSWER, FAILURE, REQUEST
from tdisac.processes import tied_command

_TOLERATED = 0.01  # What missed paths may add before a warning.
_LLVM = (
    "install LLVM 19 or later (apt install libllvm19), and if it is not found, set "
    "DRJIT_LIBLLVM_PATH to its libLLVM file"
)


@dataclass(frozen=True, eq=False)
class Trace:
    """What was traced.

    Attributes:
        h: (K, M, N), on the scale of the scenario's link budget, and 0 after an AP's last element.
        users: (K, 3), in the scene, in m.
        elements: (M, N, 3), likewise, and NaN after an AP's last element.
        missed: The most that other rays added at an element, as a share of its amplitude.
        notes: What was assumed, or looks amiss.
    """

    h: Array
    users: Array
    elements: Array
    missed: float
    notes: tuple[str, ...]


def trace(
    scenario: Scenario, scene: str, *, depth: int, rays: int, height_m: float | None = None
) -> Trace:
    """Trace `rays` from each user, through up to `depth` reflections and walls.

    `height_m` is that of a 2-D scenario's plane.
    """
    geometry, notes = scenario.geometry, []
    request: dict[str, Any] = {
        "depth": check_count("--depth", depth, 0, 10),
        "rays": check_count("--rays", rays, 1, 10**7),
        "scene": str(find_scene(scene)),
        "carrier_hz": scenario.carrier_hz,
        "wavelength_m": geometry.wavelength_m,
        "seed": int(np.random.SeedSequence(scenario.seed).generate_state(1)[0] >> 1),
    }
    require_memory(rays, depth, free_memory())
    if geometry.dimensions == 3 and height_m is not None:
        raise bad_value("--height", height_m, "the scenario has heights of its own; leave it out")
    if geometry.dimensions == 2 and height_m is None:
        notes.append(
            f"The scenario is 2-D, so its APs and users are all put {HANDSET_HEIGHT_M:g} m high. "
            "Set --height, or give them as [x, y, z]."
        )
    plane = HANDSET_HEIGHT_M if height_m is None else check_number("--height", height_m, -1e4, 1e4)
    lift = np.array([0, 0, plane if geometry.dimensions == 2 else 0])
    users = np.pad(scenario.user_positions, ((0, 0), (0, 3 - geometry.dimensions))) + lift
    present = geometry.present
    elements = np.where(present[..., None], geometry.element_positions + lift, np.nan)
    request |= {"users": users.tolist(), "elements": elements[present].tolist()}
    answer = _ask(request, scene)

    scale = geometry.gain_at_1m / (geometry.wavelength_m / (4 * np.pi))
    if scenario.link_budget != "physical":
        notes.append(
            f"The channels are scaled by {20 * np.log10(scale):+.1f} dB, from Friis's law to "
            f"scenario.link_budget={scenario.link_budget}. The file fits that budget only."
        )
    notes += _outside(answer["bounds"], users=users, aps=np.nanmean(elements, axis=1))
    missed = float(answer["missed"])
    notes += _losses(missed, float(answer["dropped"]), rays)
    h = np.zeros((len(users), *present.shape), complex)
    h[:, present] = scale * answer["h"]
    return Trace(h, users, elements, missed, tuple(notes))


def _losses(missed: float, dropped: float, rays: int) -> list[str]:
    notes = []
    if missed > _TOLERATED:
        notes.append(
            f"With --rays={rays}, paths are missed: h may be off by {100 * missed:.3g} % or more. "
            "Raise --rays."
        )
    if dropped:
        notes.append(
            f"Sionna RT's table of paths is too crowded to find them all: h may be off by "
            f"{100 * dropped:.3g} %. Lower --depth."
        )
    return notes


def _outside(bounds: Array, **points: Array) -> list[str]:
    low, high = bounds
    names = [
        f"{name}[{i}]"
        for name, places in points.items()
        for i, place in enumerate(places)
        if (place[:2] < low[:2]).any() or (place[:2] > high[:2]).any() or place[2] < low[2]
    ]
    if not names or (low > high).any():  # An empty scene has no bounds.
        return []
    spans = ", ".join(f"{x} {a:.4g} to {b:.4g}" for x, a, b in zip("xyz", low, high, strict=True))
    return [f"Beside or below the scene ({spans} m): {', '.join(names)}. Check the coordinates."]


def _ask(request: dict[str, Any], scene: str) -> dict[str, Array]:
    """The worker's answer."""
    with tempfile.TemporaryDirectory(prefix="tdisac-") as name:
        folder = Path(name)
        (folder / REQUEST).write_text(json.dumps(request), encoding="utf-8")
        command = tied_command("tdisac.pipeline.tracing.worker", name)
        done = subprocess.run(command, stderr=subprocess.PIPE, errors="replace", check=False)
        if (folder / FAILURE).exists():
            stage, cause = json.loads((folder / FAILURE).read_bytes())
            raise _refusal(stage, _one_line(cause), scene, request["carrier_hz"])
        if done.returncode:
            raise _crash(done.returncode, done.stderr)
        with np.load(folder / ANSWER) as file:
            answer = dict(file)
    if not np.isfinite(answer["h"]).all():
        raise bad_value("--scene", scene, "its channels are not finite; check its materials")
    return answer


def _refusal(stage: str, cause: str, scene: str, carrier_hz: float) -> Exception:
    if stage == "start":
        remedy = _LLVM if "llvm" in cause.lower() else "install tdisac's [rt] extra again"
        return DesignError(f"Sionna RT cannot start ({cause}): {remedy}.")
    if stage == "scene":
        remedy = "give a Mitsuba 3 scene whose meshes exist and whose shapes have radio materials"
        return bad_value("--scene", scene, f"Sionna RT cannot load it ({cause}); {remedy}")
    if stage == "materials":
        remedy = "use a carrier that ITU-R P.2040 covers, or another material in the XML"
        return InputError(f"scenario.carrier_hz={carrier_hz:g}: in {scene}, {cause}; {remedy}.")
    return DesignError(f"Sionna RT failed ({cause}): check the scene, or lower --rays or --depth.")


def _crash(code: int, said: str) -> DesignError:
    if code == -getattr(signal, "SIGKILL", 9):
        return DesignError("Sionna RT was killed, perhaps for memory: lower --rays or --depth.")
    lines = [line for line in said.splitlines() if line.strip()]
    cause = _one_line(lines[0]) if lines else f"exit code {code}"
    return DesignError(f"Sionna RT aborted ({cause}), as it does under LLVM 15: {_LLVM}.")


def _one_line(text: str) -> str:
    """Without Mitsuba's colours and places in its own source."""
    text = " ".join(re.sub(r"\x1b\[[\d;]*m|\u200b|\[\w+\.(cpp|h):\d+\]", "", text).split())
    return text.rstrip(".!") if len(text) <= 300 else f"{text[:140]} ... {text[-140:]}"
