"""What earlier releases wrote. `format1_hybrid` is a run of eeacd46, without its plots."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from hydra.utils import get_class
from shell import read

from tdisac.pipeline.hydra_app.callback import CheckInput
from tdisac.pipeline.runs.basis import basis_of
from tdisac.pipeline.runs.folders import read_run

DATA = Path(__file__).parents[2] / "data"


def test_a_hybrid_run_with_impairments_repeats_with_its_trials(tmp_path, cli):
    stored, again = DATA / "format1_hybrid", tmp_path / "again"
    cli("--config-path", stored / ".hydra", "hydra.run.dir=again")
    old, new = (read(folder / "result.json") for folder in (stored, again))
    for name in ("promised_efficiency", "eta", "pilot_slots", "crlb", "nominal_sinr"):
        assert new[name] == pytest.approx(old[name], rel=1e-4, abs=0), name
    before, after = (basis_of(read_run(folder)) for folder in (stored, again))
    assert before == after and new["csi"] == "hybrid"
    old, new = (np.load(folder / "trials.npz") for folder in (stored, again))
    assert new["user_efficiency"] == pytest.approx(old["user_efficiency"], rel=1e-4)
    assert new["estimates"] == pytest.approx(old["estimates"], abs=1e-4)


@pytest.mark.parametrize("run", ["format1/1", "format1_hybrid"])
def test_the_callback_keeps_its_stored_name(run):
    saved = yaml.safe_load((DATA / run / ".hydra/hydra.yaml").read_text())
    assert get_class(saved["hydra"]["callbacks"]["check_input"]["_target_"]) is CheckInput
