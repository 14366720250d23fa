"""One process for all the figures' sweeps. It works ahead while this one computes and draws."""

import json
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress


class Sweeps:
    """A context that runs `tdisac` commands in the order in which they are booked."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._booked: list[Sequence[str]] = []
        self._finished = 0

    def __enter__(self) -> "Sweeps":
        return self

    def book(self, arguments: Sequence[str]) -> None:
        """Queue a command, unless it is queued already."""
        if arguments in self._booked:
            return
        self._booked.append(arguments)
        self._process = self._process or subprocess.Popen(
            [sys.executable, "-P", "-m", "tdisac.commands.batch"],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        assert self._process.stdin
        with suppress(BrokenPipeError):  # An earlier command failed, as `run` will tell.
            self._process.stdin.write(f"{json.dumps(arguments)}\n".encode())

    def run(self, arguments: Sequence[str]) -> bool:
        """Wait for a command. False if it failed, or one before it did."""
        self.book(arguments)
        assert self._process and self._process.stdout
        while self._finished <= self._booked.index(arguments):
            if not self._process.stdout.readline():
                return False
            self._finished += 1
        return True

    def __exit__(self, kind: type | None, *_: object) -> None:
        if not (process := self._process):
            return
        assert process.stdin and process.stdout
        process.stdin.close()
        if self._finished < len(self._booked):
            with suppress(subprocess.TimeoutExpired):
                # Ctrl-C at a terminal has reached it too, and a second signal would cut it short.
                process.wait(3 if kind is KeyboardInterrupt else 0)
            process.terminate()
        process.wait()
        process.stdout.close()
