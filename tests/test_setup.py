import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(not shutil.which("bash"), reason="bash is not installed")
@pytest.mark.parametrize(
    ("python", "reason"),
    [("true", "is not a working Python 3.11"), (sys.executable, "move it aside")],
)
def test_setup_refuses_a_wrong_python_and_a_folder_that_is_no_venv(tmp_path, python, reason):
    scripts = shutil.copytree(Path(__file__).parents[1] / "scripts", tmp_path / "scripts")
    notes = tmp_path / ".venv" / "notes.txt"
    notes.parent.mkdir()
    notes.write_text("mine")
    done = subprocess.run(
        ["bash", scripts / "setup.sh"],
        env=os.environ | {"PYTHON": python},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and reason in done.stderr and notes.read_text() == "mine"
