import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from shell import (
    QUICK,
    answers,
    free_port,
    results,
    running,
    tdisac,
    tracked,
    wait_for,
)


def test_sync_is_repeatable_and_repairs_a_moved_store(moved):
    assert "0 runs imported, 6 already" in tdisac(moved, "sync", ".").stdout
    client, children, parents = tracked(moved)
    assert (len(children), len(parents)) == (6, 1)
    for run in children:
        assert run.info.artifact_uri.startswith(moved.as_uri())
        assert "result.json" in {a.path for a in client.list_artifacts(run.info.run_id)}
    client.delete_experiment(children[0].info.experiment_id)
    assert "6 runs imported" in tdisac(moved, "sync", "sweep").stdout


def test_folders_of_format_1_still_open(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "data" / "format1", tmp_path / "old")
    tdisac(tmp_path, "sync", "old")
    tdisac(tmp_path, "report", "old")
    assert sorted(run.data.tags["status"] for run in tracked(tmp_path)[1]) == ["infeasible", "ok"]
    assert pd.read_csv(tmp_path / "old/report/summary.csv")["efficiency"].max() == pytest.approx(
        17.4492, rel=1e-4
    )


def test_results_made_while_the_server_is_down_sync_to_it_later(tmp_path):
    url = f"http://127.0.0.1:{(port := free_port())}"
    done = tdisac(
        tmp_path,
        "-m",
        *QUICK,
        "seed=0,1",
        "hydra.sweep.dir=s",
        "hydra.launcher.n_jobs=1",
        MLFLOW_TRACKING_URI=url,
    )
    assert "tdisac sync s" in done.stderr and len(results(tmp_path / "s")) == 2
    server = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--backend-store-uri",
        "sqlite:///server.db",
    ]
    with running(tmp_path, *server, "--host", "127.0.0.1", "--port", str(port), "--workers", "1"):
        wait_for(lambda: answers(f"{url}/health"))
        tdisac(tmp_path, "sync", "s", MLFLOW_TRACKING_URI=url)
        client, children, parents = tracked(tmp_path, url)
        assert [run.info.status for run in children + parents] == ["FINISHED"] * 3
        assert "design.npz" in {a.path for a in client.list_artifacts(children[0].info.run_id)}
    assert not (tmp_path / "mlruns" / "mlflow.db").exists()
