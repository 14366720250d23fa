"""The garbage collector's settings in tdisac's own processes."""

import atexit
import gc
from functools import cache


@cache
def collect_less_often() -> None:
    """MLflow, Matplotlib and Hydra make so many objects that scanning them takes seconds."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
