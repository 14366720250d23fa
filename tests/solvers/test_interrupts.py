import os
import signal
import subprocess
import sys
from contextlib import suppress

import cvxpy as cp
import oracles
import pytest

import tdisac
from tdisac.solvers.interrupts import interruptible

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="It sends POSIX signals.")

SENDER = f"""
import os, sys, time
for line in sys.stdin:
    time.sleep(float(line))
    os.kill({os.getpid()}, {int(signal.SIGINT)})
    open(sys.argv[1], "w").close()
"""


@pytest.mark.parametrize("solver", ["scs", "clarabel"])
@pytest.mark.parametrize("path", ["cones", "relaxation", "cvxpy"])
def test_ctrl_c_is_raised_at_every_stage_of_a_solve(tmp_path, solver, path):
    shape, share = ((6, 3, 6), 0) if path == "cones" else ((2, 3, 2), 0.85)
    h = 10 * oracles.gaussian_channels(1, shape)
    radius, sent = share * (abs(h) ** 2).sum(axis=2) ** 0.5, tmp_path / "sent"

    x = cp.Variable(200)

    def solve():
        if path == "cvxpy":  # As a user's scheme may.
            problem = cp.Problem(cp.Minimize(cp.norm(cp.cumsum(x) - 1) + cp.norm1(x)))
            tdisac.Solver(name=solver).solve(problem)
            return problem.value
        return tdisac.max_min_beamformer(h, noise_w=1, error_radius=radius, solver=solver).sinr

    def solve_until_signalled(delay):
        print(delay, file=sender.stdin, flush=True)
        while not sent.exists():
            solve()

    undisturbed = solve()
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        command = [sys.executable, "-S", "-c", SENDER, str(sent)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as sender:
            for delay in (0.011, 0.017, 0.023, 0.029, 0.037, 0.043, 0.13, 0.19):
                with pytest.raises(KeyboardInterrupt):
                    solve_until_signalled(delay)
                while not sent.exists():
                    os.sched_yield()
                sent.unlink()
        assert solve() == undisturbed
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)


def test_a_ctrl_c_that_a_library_swallows_is_raised_all_the_same():
    @interruptible
    def swallow():
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            swallow()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
