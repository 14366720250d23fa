"""Runs `tdisac` commands one after another, so that they share imports, workers and the store.

Each line of standard input is a JSON list of arguments. Each command that succeeds is answered
with an empty line, and the first that fails ends the process.
"""

import json
import os
import sys
from contextlib import suppress

from tdisac.commands.main import main

if __name__ == "__main__":
    answers = os.dup(1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    with suppress(KeyboardInterrupt, BrokenPipeError):
        for line in sys.stdin:
            sys.argv[1:] = json.loads(line)
            main()
            os.write(answers, b"\n")
