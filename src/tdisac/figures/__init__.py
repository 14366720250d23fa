"""The paper's figures, and a verdict on each of its claims. `draw` is the public entry."""

import os
import sys

# A script that a notebook starts inherits its backend, which may not be installed here.
if "ipykernel" not in sys.modules and os.environ.get("MPLBACKEND", "").startswith("module://"):
    del os.environ["MPLBACKEND"]

from tdisac.figures.catalogue import draw

__all__ = ["draw"]
