import re
import runpy
import shlex
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from scipy.io import loadmat

PAGE = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text("utf-8")


def test_the_tutorial_runs_from_its_own_blocks(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", PAGE, re.S):
        if language == "bash":
            program, *arguments = shlex.split(block)
            assert program == "tdisac"
            local = ["tracking=false", "hydra/launcher=basic"] * (arguments[0] != "export")
            cli(*arguments, *local)
        elif language == "python":
            (tmp_path / "step.py").write_text(block, "utf-8")
            with matplotlib.rc_context():
                names |= runpy.run_path("step.py")
        else:
            (tmp_path / block.split()[1]).write_text(block, "utf-8")

    stored = names["run"].result["promised_efficiency"]
    assert names["again"].promised_efficiency == pytest.approx(stored, rel=1e-4)
    means = pd.read_csv("drops/report/means.csv")
    assert 0 < means["feasible_share"][0] < 1
    reported = means.pivot(index="p_s_dbm", columns="scheme", values="promised_efficiency_mean")
    assert names["curves"].to_numpy() == pytest.approx(reported.to_numpy())
    for name in re.findall(r"`(\w+\.(?:pdf|csv))`", PAGE):
        assert (tmp_path / "drops/report" / name).exists()
    assert Path("efficiency.pdf").read_bytes().startswith(b"%PDF")
    table = Path("table.tex").read_text()
    assert all(f" {mean:.2f} &" in table for mean in means["promised_efficiency_mean"])
    assert loadmat("drops.mat")["promised_efficiency"].size == len(names["runs"])
