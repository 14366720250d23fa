import re
import runpy
import shlex
import shutil
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from scipy.io import loadmat

from tdisac.commands import show
from tdisac.pipeline.reports import beam_power

TESTS = Path(__file__).parent
PAGE = (TESTS.parent / "docs" / "tutorial.md").read_text("utf-8")
LOCAL = ["tracking=false", "hydra/launcher=basic"]
SMALLER = [
    "seed=0,1",
    "impairments.element_phase_deg=0,2",
    "time_allocation=fixed",
    "probe=focused",
    "csi.pilot_slots=2",
]


def test_the_tutorial_runs_from_its_own_blocks(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr(beam_power, "_WORK", 1e5)  # Coarse maps and small runs save time.
    monkeypatch.setattr(show, "_DPI", 40)
    names = {}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", PAGE, re.S):
        if language == "bash":
            for line in block.replace("\\\n", "").splitlines():
                program, *arguments = shlex.split(line)
                assert program == "tdisac"
                designs = arguments[0] not in ("show", "export")
                sweeps = "-m" in arguments
                cli(*arguments, *LOCAL * designs, *SMALLER * sweeps)
                if sweeps:  # What an earlier command would have left.
                    shutil.copytree(TESTS / "data/format1/1", "drops/99")
        elif language == "python":
            (tmp_path / "step.py").write_text(block, "utf-8")
            with matplotlib.rc_context():
                names |= runpy.run_path("step.py", names)
        else:
            small = block.replace("users: 3", "users: 2").replace("antennas: 12", "antennas: 4")
            (tmp_path / block.split()[1]).write_text(small, "utf-8")

    result = names["run"].result
    assert result["link_budget"]["name"] == "physical"
    assert names["again"].promised_efficiency == pytest.approx(result["promised_efficiency"], 1e-4)
    means = pd.read_csv("drops/report/means.csv")
    reported = means.pivot(index=names["error"], columns="csi", values="promised_efficiency_mean")
    assert names["curves"].to_numpy() == pytest.approx(reported.to_numpy())
    for name in re.findall(r"`(\w[\w.]+\.(?:pdf|csv))`", PAGE):
        assert (tmp_path / "drops/report" / name).exists()
    assert Path("efficiency.pdf").read_bytes().startswith(b"%PDF")
    assert Path("beams.png").stat().st_size > Path("layout.png").stat().st_size
    table = Path("table.tex").read_text()
    assert all(f" {mean:.2f} &" in table for mean in means["promised_efficiency_mean"])
    for row in pd.read_csv("drops/report/differences.csv").itertuples():  # Sensing less pilots.
        limits = -row.promised_efficiency_high, -row.promised_efficiency_low
        assert "(${:.2f}$ to ${:.2f}$)".format(*limits) in table
    assert loadmat("drops.mat")["promised_efficiency"].size == len(names["runs"]) + 1
