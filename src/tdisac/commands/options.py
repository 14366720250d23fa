"""Arguments that several commands take."""

from pathlib import Path
from typing import TYPE_CHECKING

from tdisac.errors import bad_value

if TYPE_CHECKING:
    from tdisac.model.scenario import Scenario


def checked_out(name: str, *suffixes: str) -> Path:
    """The path of `--out`, which may replace neither a user's file nor a run's."""
    from tdisac.pipeline.runs import folders, ownership

    out = Path(name).expanduser()
    if out.suffix.lower() not in suffixes:
        raise bad_value("--out", name, f"give a name that ends in {' or '.join(suffixes)}")
    if out.name in folders.ARTIFACTS and out.with_name(folders.RECORD).exists():
        raise bad_value("--out", name, "that file belongs to a run; choose another name")
    ownership.require_ours([out], "choose another --out")
    return out


def scenario_of(overrides: list[str], config_dir: Path | None, purpose: str) -> "Scenario":
    """Without its true channels, which may be a large file, or one that is yet to be written."""
    from tdisac.pipeline.hydra_app.arguments import quoted
    from tdisac.pipeline.hydra_app.composing import compose_layout
    from tdisac.pipeline.reports.console import note, warn

    words = list(overrides)
    if config_dir:
        if not config_dir.is_dir():
            remedy = "there is no such folder; check the path"
            raise bad_value("--config-dir", str(config_dir), remedy)
        words.append(f"hydra.searchpath=[{quoted(f'file://{config_dir.resolve()}')}]")
    layout = compose_layout([*words, "++scenario.true_channels=null"], purpose)
    for message in layout.notes:
        note(message)
    for message in layout.warnings:
        warn(message)
    return layout.scenario
