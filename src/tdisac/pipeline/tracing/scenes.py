"""Sionna RT's scenes and the user's, found without importing it."""

from importlib.util import find_spec
from pathlib import Path

from tdisac.errors import InputError, bad_value


def built_in_scenes() -> dict[str, Path]:
    """Those that Sionna RT ships, by name. Raises `InputError` if it is not installed."""
    spec = find_spec("sionna")
    for folder in (spec and spec.submodule_search_locations) or ():
        if files := sorted(Path(folder).glob("rt/scenes/*/*.xml")):
            return {path.stem: path for path in files}
    raise InputError(
        "Sionna RT is not installed: install tdisac's [rt] extra, with scripts/setup.sh rt in a "
        "checkout, or pip install sionna-rt."
    )


def find_scene(name: str) -> Path:
    """The XML file that `name` stands for."""
    scenes, path = built_in_scenes(), Path(name).expanduser()
    if path.suffix.lower() == ".xml":
        if not path.is_file():
            raise bad_value("--scene", name, "there is no such file; check the path")
        return path.absolute()
    if name.lower() not in scenes:
        remedy = f"there is no such scene; give a Mitsuba FILE.xml, or one of {', '.join(scenes)}"
        raise bad_value("--scene", name, remedy)
    return scenes[name.lower()]
