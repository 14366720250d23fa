"""A scene at a carrier. Only the worker imports this, because it starts Sionna RT.

`rt.load_scene` evaluates all materials at 3.5 GHz, where some have no properties. These are its
steps, with the materials evaluated at the carrier alone.
"""

from pathlib import Path
from typing import Any

import mitsuba as mi
from sionna import rt
from sionna.rt.radio_materials.itu import ITU_MATERIALS_PROPERTIES
from sionna.rt.scene_utils import process_xml


def read_shapes(path: Path) -> Any:
    """Mitsuba's scene from an XML file."""
    resolver: Any = mi.file_resolver  # Its stub does not say that it is a function.
    resolver().append(str(path.parent))
    return mi.load_string(process_xml(path.read_text(encoding="utf-8")), optimize=False)


def evaluate_materials(shapes: Any, carrier_hz: float) -> None:
    """Fix each ITU material at the carrier. The `ValueError` names all that do not reach it."""
    lacking = set()
    for shape in shapes.shapes():
        material = shape.bsdf()
        if isinstance(material, rt.ITURadioMaterial) and material.frequency_update_callback:
            at, material.frequency_update_callback = material.frequency_update_callback, None
            try:
                material.relative_permittivity, material.conductivity = at(carrier_hz)
            except ValueError:
                lacking.add(material.itu_type)
    if lacking:
        raise ValueError("; ".join(map(_coverage, sorted(lacking))))


def radio_scene(shapes: Any, carrier_hz: float) -> Any:
    """Sionna's scene."""
    scene = rt.Scene(shapes)
    scene.frequency = carrier_hz
    return scene


def _coverage(material: str) -> str:
    bands: list[list[float]] = []
    for low, high in sorted(ITU_MATERIALS_PROPERTIES[material]):
        if bands and low <= bands[-1][1]:
            bands[-1][1] = max(high, bands[-1][1])
        else:
            bands.append([low, high])
    return f"{material} is known for {' and '.join(f'{a:g} to {b:g}' for a, b in bands)} GHz"
