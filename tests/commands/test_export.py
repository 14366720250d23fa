import json
import re
from pathlib import Path

import numpy as np
import oracles
import pytest
from scipy.io import loadmat

import tdisac
from tdisac.pipeline.runs.matlab import write_mat

FORMAT1 = Path(__file__).parents[1] / "data" / "format1"


def read(path):
    return {k: v for k, v in loadmat(path, simplify_cells=True).items() if k[:2] != "__"}


def test_a_runs_sinr_follows_from_its_export(cli, paper):
    cli("export", FORMAT1 / "1", "--out", "run.mat")
    found, result = read("run.mat"), json.loads((FORMAT1 / "1" / "result.json").read_text())
    sinr = oracles.sinr(found["h"], found["w"], found["noise_w"])
    assert sinr.min() == pytest.approx(result["nominal_sinr"])
    assert np.array_equal(found["users"], paper.users) and np.array_equal(found["aps"], paper.aps)
    assert found["psi_factor"].shape[:2] == found["w"].shape[1:]
    for name in result.keys() - {"trajectory", "warnings", "versions"}:
        assert np.all(found[name] == result[name]), name
    assert list(found["trajectory"]["eta"]) == [step["eta"] for step in result["trajectory"]]


def test_an_infeasible_run_has_no_beams(cli):
    assert "no w" in cli("export", FORMAT1 / "0", "--out", "run.mat")
    assert {"w", "h", "shortfall_db"} & read("run.mat").keys() == {"h", "shortfall_db"}


def test_a_sweep_is_a_variable_for_each_column(cli):
    cli("export", FORMAT1, "--out", "sweep.mat")
    found, table = read("sweep.mat"), tdisac.load_sweep(FORMAT1)
    assert len(found) == len(table.columns) and all(len(column) == 2 for column in found.values())
    assert all(re.fullmatch(r"[A-Za-z]\w{0,62}", name) for name in found)
    assert list(found["status"]) == list(table["status"]) and np.isnan(found["message"][1])
    assert found["message"][0] == table["message"][0] and "²" in found["message"][0]
    assert np.array_equal(found["efficiency"], table["efficiency"], equal_nan=True)
    assert found["scenario_antennas"].dtype == float


def test_names_stay_apart_and_a_large_seed_exact(tmp_path):
    keys = ["a.b", "a_b", "a/b", "end", "_x", "é" * 70, "é" * 71]
    write_mat(tmp_path / "x.mat", {key: i for i, key in enumerate(keys)} | {"seed": 2**62 + 1})
    write_mat(tmp_path / "y.mat", {"flags": [True, False], "mixed": ["auto", 3, ""]})
    assert list(read(tmp_path / "y.mat")["flags"]) == [True, False]
    assert list(read(tmp_path / "y.mat")["mixed"][:2]) == ["auto", 3]
    found = read(tmp_path / "x.mat")
    assert found.pop("seed") == 2**62 + 1 and sorted(found.values()) == list(range(len(keys)))
    assert found["a_b"] == 1 and "xend" in found and max(map(len, found)) == 63


def test_only_its_own_files_are_replaced(cli):
    for _ in range(2):
        cli("export", FORMAT1 / "1", "--out", "run.mat")
    Path("run.mat").write_text("mine")
    assert "not replaced" in cli("export", FORMAT1 / "1", "--out", "run.mat", ok=False)
    assert Path("run.mat").read_text() == "mine"
    assert "ends in .mat" in cli("export", FORMAT1, "--out", "run.csv", ok=False)
    assert "not a folder" in cli("export", "nowhere", "--out", "new.mat", ok=False)
