import sys
from pathlib import Path

import numpy as np
import oracles
import pytest
import yaml
from hydra.core.global_hydra import GlobalHydra
from shell import read, tdisac, tracked

from tdisac import paper_scenario
from tdisac.commands.main import main


def test_the_main_job_prints_writes_and_tracks(tmp_path):
    assert "17.449" in tdisac(tmp_path).stdout
    (folder,) = tmp_path.glob("outputs/*/*")
    result = read(folder / "result.json")
    assert (result["format"], result["status"], result["scheme"], result["seed"]) == (
        1,
        "ok",
        "main",
        0,
    )
    assert (
        result["promised_efficiency"] == result["efficiency"] == pytest.approx(10 * result["rate"])
    )
    assert result["trajectory"][-1] == {"eta": result["eta"], "efficiency": result["efficiency"]}
    design = np.load(folder / "design.npz")
    nominal = oracles.sinr(oracles.channels(paper_scenario()), design["w"], 1e-10).min()
    assert result["nominal_sinr"] == pytest.approx(nominal, rel=1e-6)
    assert (abs(design["psi_factor"]) ** 2).sum(axis=(1, 2)) == pytest.approx(10)
    layout = yaml.safe_load((folder / "config.yaml").read_text())["scenario"]
    assert paper_scenario(**layout) == paper_scenario()

    client, (run,), parents = tracked(tmp_path)
    assert (run.info.status, parents) == ("FINISHED", [])
    for name, value in result.items():
        if isinstance(value, float):
            assert run.data.metrics[name] == value
    assert run.data.metrics["rate_user_3"] == result["user_rates"][3]
    assert (run.data.params["scenario.antennas"], run.data.params["seed"]) == ("21", "0")
    assert run.data.tags["version.numpy"] == np.__version__
    history = sorted(client.get_metric_history(run.info.run_id, "eta"), key=lambda m: m.step)
    assert [m.value for m in history] == [step["eta"] for step in result["trajectory"]]
    names = {artifact.path for artifact in client.list_artifacts(run.info.run_id)}
    assert names >= {"design.npz", "config.yaml", "convergence.png", "history.json"}


def test_trials_are_written_plotted_and_tracked(tmp_path):
    assert "MSE/CRLB" in tdisac(tmp_path, "scheme=position", "trials=3", "hydra.run.dir=run").stdout
    result = read(tmp_path / "run" / "result.json")
    assert result["promised_efficiency"] > result["efficiency"]
    client, (run,), _ = tracked(tmp_path)
    for name in ("efficiency", "promised_efficiency"):
        assert run.data.metrics[name] == result[name]
    for name in ("trials", "found_all", "mse_over_crlb", "coverage", "outage", "efficiency_q01"):
        assert run.data.metrics[f"monte_carlo.{name}"] == result["monte_carlo"][name]
    names = {artifact.path for artifact in client.list_artifacts(run.info.run_id)}
    assert names >= {"trials.npz", "rate_distribution.png", "estimates.png"}


def test_infeasible_exits_non_zero_and_replaces_an_older_design(tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / "design.npz").write_text("stale")
    done = tdisac(tmp_path, "scenario=paper_literal", "hydra.run.dir=run", "tracking=false", code=1)
    result = read(tmp_path / "run" / "result.json")
    assert result["status"] == "infeasible"
    assert "70.47 dB" in result["message"] and result["message"] in done.stderr
    assert not (tmp_path / "run" / "design.npz").exists()


def test_the_help_lists_commands_groups_and_keys(tmp_path):
    text = tdisac(tmp_path, "--help").stdout
    for part in ("tdisac sync DIR", "paper_literal", "p_max_dbm: 30", "scenario.antennas: 21"):
        assert part in text


FILES = {
    "conf/scenario/paper.yaml": "antennas: 5\n",
    "typo.yaml": "antenas: 5\n",
    "broken.yaml": "aps: [[1, 2]\nusers: 3\n",
    "bare.yaml": "antennas: 5\n",
    "bad.csv": "x,y\n1,2\n3,oops\n",
}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("p_max_dbm=nan", "p_max_dbm=nan: use a number from"),
        ("p_max_dbm=loud", "p_max_dbm=loud: Value 'loud'"),
        ("eta0=-.5", "eta0=-0.5: use a number above 0"),
        ("trials=-1", "trials=-1: use a whole number"),
        ("estimator.steering=flat", "use one of near, far"),
        ("scheme=position scheme.outage_target=2", "scheme.outage_target=2: use a number"),
        ("seed=-1", "seed=-1: use a whole number"),
        ("p_max_db=3", "did you mean p_max_dbm?"),
        ("+scenario.typo=1", "scenario.typo=1: there is no such key"),
        ("+typo=1", "typo=1: there is no such key"),
        ("~crlb_th", "crlb_th is missing"),
        ("scheme=rzf +scheme.regularization=2", "did you mean scheme.regularisation?"),
        ("scheme=rzf scheme.regularisation=-1", "scheme.regularisation=-1: use a number"),
        ("scheme=mian", "no such option; use one of ei, main"),
        ("scheme._target_=nowhere.Mine", "No module named 'nowhere'"),
        ("scheme._target_=pathlib.Path", "subclass of Scheme that defines beamform"),
        ("scheme=main,ei", "add -m"),
        ("p_s_dbm=1,2", "add -m"),
        ("p_s_dbm=[1", "cannot parse"),
        ("p_s_dbm=${nothing}", "correct the ${...} reference"),
        ("scenario.ap_axis_deg=[0,1]", "for each of the 3 APs"),
        ("scenario.users=missing.csv", "scenario.users: missing.csv: No such file"),
        ("scenario.users=bad.csv", "bad.csv, line 3: y is 'oops'"),
        ("scenario=typo.yaml", "did you mean scenario.antennas?"),
        ("scenario=broken.yaml", "broken.yaml, line 2"),
        ("scenario=bare.yaml", "scenario.aps is missing"),
        ("--config-dir conf", "the built-in scenario=paper would shadow this file"),
        ("-m p_s_dbm=range(3,1)", "the sweep is empty"),
        ("-m p_s_dbm=1,2 +scenario.typo=1", "no such key"),
        ("-m p_s_dbm=1,2 p_mx_dbm=1,2", "did you mean p_max_dbm?"),
        ("-m seed=range(1000) eta0=range(0,1,0.001)", "over 100000 points"),
        ("sweep", "no such command"),
        ("sync nowhere", "nowhere is not a folder"),
        ("report conf", "has no finished runs"),
        ("ui", "There is no store"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(tmp_path, monkeypatch, arguments, message):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    before = set(tmp_path.iterdir())
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["tdisac", *arguments.split()])
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("PYTHONPATH", "")
    GlobalHydra.instance().clear()
    with pytest.raises(SystemExit) as caught:
        main()
    assert message in caught.value.code and "\n" not in caught.value.code
    assert set(Path.cwd().iterdir()) == before
