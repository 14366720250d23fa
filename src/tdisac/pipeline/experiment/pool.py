"""Runs jobs as Hydra's joblib launcher does, with its options, but sets each worker up once.

That launcher sends the whole of Hydra's state with every job, scans the plugins again for each,
and sends two configurations back.
"""

import pickle
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

from hydra.core.singleton import Singleton
from hydra.core.utils import JobReturn, configure_log, run_job, setup_globals
from omegaconf import OmegaConf, open_dict

TARGET = "hydra_plugins.hydra_joblib_launcher.joblib_launcher.JoblibLauncher"


class Pool:
    """Takes the arguments of a launcher's `setup`."""

    def __init__(self, **setting: Any) -> None:
        options: Any = OmegaConf.to_container(setting["config"].hydra.launcher, resolve=True)
        del options["_target_"]
        for name in ("pre_dispatch", "batch_size", "max_nbytes"):
            if str(options.get(name)).isdecimal():
                options[name] = int(options[name])
        self._options = options | {"backend": "loky"}
        self._given = setting
        configure_log(setting["config"].hydra.hydra_logging, setting["config"].hydra.verbose)

    @cached_property
    def _setting(self) -> bytes:
        """Packed at the first launch, when the configuration has cached the sweep's `${now:…}`."""
        from joblib import wrap_non_picklable_objects

        whole = (Singleton.get_state(), self._given)
        return pickle.dumps(wrap_non_picklable_objects(whole, keep_wrapper=False))

    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> Sequence[JobReturn]:
        """As `Launcher.launch`."""
        from joblib import Parallel, delayed

        jobs = enumerate(job_overrides, initial_job_idx)
        return list(Parallel(**self._options)(delayed(_run)(self._setting, *job) for job in jobs))


@lru_cache(1)
def _set_up(pickled: bytes) -> dict[str, Any]:
    state, setting = pickle.loads(pickled)
    setup_globals()
    Singleton.set_state(state)
    return dict(setting)


def _run(pickled: bytes, number: int, overrides: Sequence[str]) -> JobReturn:
    setting = _set_up(pickled)
    context = setting["hydra_context"]
    config = context.config_loader.load_sweep_config(setting["config"], list(overrides))
    with open_dict(config):
        config.hydra.job.id = f"{config.hydra.job.name}_{number}"
        config.hydra.job.num = number
    answer = run_job(
        task_function=setting["task_function"],
        config=config,
        job_dir_key="hydra.sweep.dir",
        job_subdir_key="hydra.sweep.subdir",
        hydra_context=context,
    )
    answer.cfg = answer.hydra_cfg = None
    return answer
