import sys

import psutil
from shell import running, wait_for

LEADER = """
import subprocess
import joblib
from tdisac.processes import tied_command, tied_workers

joblib.Parallel(2, **tied_workers())([joblib.delayed(abs)(1)])  # Both are idle afterwards.
subprocess.run(tied_command("server", "ready"))
"""
SERVER = """
import subprocess, sys
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
open(sys.argv[1], "w").close()
child.wait()
"""


def test_workers_commands_and_their_children_end_with_a_killed_leader(tmp_path, monkeypatch):
    (tmp_path / "server.py").write_text(SERVER)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    with running(tmp_path, sys.executable, "-c", LEADER) as leader:
        wait_for((tmp_path / "ready").exists)
        started = psutil.Process(leader.pid).children(recursive=True)
        assert len(started) >= 4
        leader.kill()
        wait_for(lambda: not any(map(alive, started)))


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
