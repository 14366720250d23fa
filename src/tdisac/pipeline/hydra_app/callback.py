"""The callback that conf/config.yaml names: it checks a run, and brings in our sweeper."""

from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from tdisac.errors import InputError
from tdisac.pipeline.hydra_app.hydra_errors import explained
from tdisac.pipeline.hydra_app.internals import as_job, swap_plugin
from tdisac.pipeline.hydra_app.settings import Origin, build_settings
from tdisac.pipeline.runs import folders, ownership


class CheckInput(Callback):
    """Runs before Hydra creates or overwrites any file."""

    def on_run_start(self, config: DictConfig, **_: Any) -> None:
        try:
            _check_run(config.copy())
        except Exception as error:
            # Hydra turns a callback's exceptions into warnings, but lets an exit through.
            ours = isinstance(error, InputError)
            raise SystemExit(f"error: {error if ours else repr(error)}") from None

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        from tdisac.pipeline.hydra_app.sweeps.sweeper import Sweeper

        swap_plugin(config.hydra.sweeper._target_, Sweeper)


def _check_run(config: DictConfig) -> None:
    with explained([]):
        with as_job(config.copy(), Path()):
            folder = Path(HydraConfig.get().run.dir)
        with as_job(config, folder):
            build_settings(config, Origin.of(config.hydra))
    folders.is_finished(folder)
    ownership.require_ours(
        folders.outputs(folder, config.hydra.output_subdir), "choose another hydra.run.dir"
    )
