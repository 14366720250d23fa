import pytest
from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import ConfigCompositionException
from omegaconf import OmegaConf

from tdisac.pipeline.config.schema import CONF
from tdisac.pipeline.hydra_app import internals
from tdisac.pipeline.hydra_app.sweeps.compositions import SharingLoader


def test_shared_compositions_are_hydras_own():
    internals.install()
    GlobalHydra.instance().clear()
    with initialize_config_dir(str(CONF), version_base="1.3"):
        master = compose("config", ["hydra.sweep.subdir=own"], return_hydra_config=True)
        hydras = GlobalHydra.instance().config_loader()
        sharing = SharingLoader(hydras)
        points = [("rzf", 30, "null"), ("rzf", "2.5e1", 60), ("ei", -3, 70), ("rzf", 9, "null")]
        for n, (scheme, power, snapshots) in enumerate(points):
            words = [f"scheme={scheme}", f"p_max_dbm={power}", f"snapshots={snapshots}"]
            words += [f"scenario.antennas={8 + n}", f"hydra.sweep.subdir='{n}'"]
            words += [f"++hydra.job.env_set.TDISAC_POINT='{n}'"]
            ours, theirs = (one.load_sweep_config(master, words) for one in (sharing, hydras))
            assert OmegaConf.to_yaml(ours) == OmegaConf.to_yaml(theirs)
        with pytest.raises(ConfigCompositionException):
            sharing.load_sweep_config(master, [words[0], "p_max_dbm=loud", *words[2:]])
