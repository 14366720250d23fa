"""SciPy's L-BFGS, for a fixed number of iterations."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from tdisac.arrays import Array
from tdisac.solvers import progress

_MOST_STORED = 1 << 25  # Numbers in the history of steps.


def descend(
    function: Callable[[Array], tuple[float, Array]],
    start: Array,
    iterations: int,
    *,
    enough: float = -np.inf,
) -> Array:
    """The lowest point met on `function`, which gives a value and its gradient.

    It stops at the value `enough`, or where rounding leaves the function undefined.
    """
    lowest, best = np.inf, start

    def recorded(x: Array) -> tuple[float, Array]:
        nonlocal lowest, best
        progress.tick()
        value, gradient = function(x)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            raise StopIteration
        if value < lowest:
            lowest, best = value, x.copy()
        if value <= enough:
            raise StopIteration
        return value, gradient

    memory = int(np.clip(_MOST_STORED // start.size, 4, 12))
    options = {"maxiter": iterations, "maxcor": memory, "ftol": 1e-12, "gtol": 0}
    try:
        with np.errstate(all="ignore"):
            minimize(recorded, start, jac=True, method="L-BFGS-B", options=options)
    except (StopIteration, np.linalg.LinAlgError):
        pass
    return best
