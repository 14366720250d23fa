import shutil

import pytest
from filelock import FileLock
from shell import tdisac


@pytest.fixture(scope="session")
def swept(tmp_path_factory, worker_id):
    """A folder, with signs that URIs dislike in its name, in which one sweep has been run."""
    base = tmp_path_factory.getbasetemp()
    base = base if worker_id == "master" else base.parent
    home = base / "my lab #1 50%é"
    with FileLock(base / "swept.lock"):
        if not home.exists():
            home.mkdir()
            done = tdisac(
                home,
                "-m",
                "scheme=main,ei",
                "p_s_dbm=20,35,40",
                "time_allocation=margin",
                "eta0=0.1",
                "hydra.sweep.dir=sweep",
            )
            (home / "stdout.txt").write_text(done.stdout)
    return home


@pytest.fixture
def moved(swept, tmp_path):
    """A copy of that folder, to be changed."""
    return shutil.copytree(swept, tmp_path / "moved")
