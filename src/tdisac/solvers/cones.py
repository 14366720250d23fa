"""A second-order cone program, passed straight to the solver.

These are solved a few times for each design and each trial. CVXPY would take as long to compile
one as the solver takes to solve it, and a second to load.
"""

import clarabel
import numpy as np
import scs
from scipy import sparse

from tdisac.arrays import Array
from tdisac.solvers.interrupts import run_scs
from tdisac.solvers.solver import Solver, settings_of

_CLARABEL_HAS_A_POINT = ("Solved", "AlmostSolved", "MaxIterations", "InsufficientProgress")


def maximise_last(
    matrix: sparse.sparray, constant: Array, sizes: list[int], solver: Solver
) -> tuple[Array, int, bool]:
    """Maximise x[-1], with each run of `sizes` rows of matrix·x + constant in a cone ‖v‖ ≤ t.

    A cone's rows are t, then v. The problem must be feasible and bounded.

    Returns:
        x, the solver's iterations, and whether it reached its tolerance.
    """
    rows, cost = sparse.csc_matrix(-matrix), np.append(np.zeros(matrix.shape[1] - 1), -1.0)
    rows.eliminate_zeros()
    if solver.name == "scs":
        data = {"A": rows, "b": constant, "c": cost}
        answer = run_scs(
            lambda: scs.solve(data, {"q": sizes}, verbose=False, **settings_of(solver))
        )
        x, iterations, status = answer["x"], answer["info"]["iter"], answer["info"]["status"]
        usable = answer["info"]["status_val"] in (scs.SOLVED, scs.SOLVED_INACCURATE)
    else:
        settings = clarabel.DefaultSettings()
        for name, value in (settings_of(solver) | {"verbose": False}).items():
            setattr(settings, name, value)
        cones = [clarabel.SecondOrderConeT(size) for size in sizes]
        quadratic = sparse.csc_matrix((len(cost), len(cost)))
        answer = clarabel.DefaultSolver(quadratic, cost, rows, constant, cones, settings).solve()
        x, iterations, status = np.array(answer.x), answer.iterations, str(answer.status)
        usable = status in _CLARABEL_HAS_A_POINT
    if not (usable and np.isfinite(x).all()):
        raise solver.failure(f"reported '{status}' on a solvable problem")
    return x, iterations, status.lower() == "solved"
