"""Repeating a run from the configuration in its folder."""

from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore
from omegaconf import OmegaConf

from tdisac.config.schema import GROUPS, built_in
from tdisac.config.yaml_files import FILE_KEYS, literal, load_yaml
from tdisac.errors import InputError, bad_value
from tdisac.model.scenario import auto_alpha_e
from tdisac.runs import folders

SAVED = "saved"


def register_saved(folder: Path, name: str) -> str | None:
    """Make a saved configuration Hydra's primary one, and return its name.

    Each group gets the option `saved`, so that overrides and sweeps work as always. Returns
    None for a folder of Hydra configurations of the user's own, which has a defaults list.
    """
    path = folder / f"{name.removesuffix('.yaml')}.yaml"
    if not path.is_file():
        remedy = f"it has no {path.name}; name one run's folder, or its .hydra"
        raise bad_value("--config-path", str(folder), remedy)
    values = _values(path)
    if "defaults" in values:
        return None
    values = saved_values(path)
    defaults: list[Any] = ["config", "_self_"]
    for group in GROUPS:
        if isinstance(values.get(group), dict):
            ConfigStore.instance().store(SAVED, values.pop(group), group)
            defaults.append({f"override {group}": SAVED})
    ConfigStore.instance().store(SAVED, {"defaults": defaults} | values)
    return SAVED


def saved_values(path: Path) -> Any:
    """The values in a run's config.yaml, or in that of its .hydra."""
    values, folder = _values(path), path.parent
    if folder.name == ".hydra" and (folder.parent / folders.RECORD).is_file():
        folder = folder.parent
        _fill_in(values, _values(folder / "config.yaml"))
    scenario = values.get("scenario")
    if isinstance(scenario, dict) and scenario.get("true_channels") == folders.TRUE_CHANNELS:
        # The run's copy is lost. A file of that name in the working folder must not stand in.
        scenario["true_channels"] = literal(str(folder.absolute() / folders.TRUE_CHANNELS))
    carrier_hz = scenario.get("carrier_hz") if isinstance(scenario, dict) else None
    if isinstance(carrier_hz, int | float) and scenario.get("alpha_e") == auto_alpha_e(carrier_hz):
        scenario["alpha_e"] = "auto"  # The same number, until the carrier is overridden.
    try:
        scheme = folders.read_json(folder / folders.RECORD, "params")["params"].get("scheme")
    except InputError:
        scheme = None
    if scheme and scheme not in built_in("scheme") and isinstance(values.get("scheme"), dict):
        values["scheme"].setdefault("name", scheme)
    return values


def _values(path: Path) -> Any:
    return OmegaConf.to_container(load_yaml(path)[0])


def _fill_in(given: dict[str, Any], resolved: dict[str, Any]) -> None:
    """Hydra saves references and the names of files. Take what they stood for in that run."""
    if isinstance(given.get("aps"), str):
        given |= {key: value for key, value in resolved.items() if key.startswith("ap_")}
    for key in given.keys() & resolved.keys():
        value = given[key]
        if isinstance(value, dict) and isinstance(resolved[key], dict):
            _fill_in(value, resolved[key])
        elif "${" in str(value) or (key in FILE_KEYS and isinstance(value, str)):
            given[key] = resolved[key]
