"""A conic program, passed straight to the solver.

CVXPY would take as long to compile one as the solver takes to solve it, and a second to load. It
would also double the size of each Hermitian cone, which SCS can take as it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import clarabel
import numpy as np
import scs
from scipy import sparse

from tdisac.arrays import Array
from tdisac.solvers.hermitian import real_embedding
from tdisac.solvers.interrupts import run_scs
from tdisac.solvers.solver import Solver, settings_of

_CLARABEL_HAS_A_POINT = ("Solved", "AlmostSolved", "MaxIterations", "InsufficientProgress")


@dataclass(frozen=True, kw_only=True)
class Cones:
    """The runs of a program's rows, in this order.

    Attributes:
        nonnegative: How many rows.
        second_order: The sizes of cones ‖v‖ ≤ t, whose rows are t, then v.
        hermitian: The orders of positive semidefinite matrices, as `hermitian.packed`.
    """

    nonnegative: int = 0
    second_order: Sequence[int] = ()
    hermitian: Sequence[int] = ()


@dataclass(frozen=True, eq=False)
class Solution:
    """The variables, each row's multiplier and slack, and how the solver fared."""

    x: Array
    duals: Array
    slacks: Array
    iterations: int
    converged: bool


def maximise_last(
    matrix: sparse.sparray,
    constant: Array,
    cones: Cones,
    solver: Solver,
    *,
    loosen: float = 1.0,
    start: Solution | None = None,
) -> Solution:
    """Maximise x[-1], with matrix·x + constant in the `cones`. It must be feasible and bounded.

    `loosen` is a factor on the tolerance, and SCS can `start` from a similar problem's solution.
    """
    rows, cost = sparse.csc_matrix(-matrix), np.append(np.zeros(matrix.shape[1] - 1), -1.0)
    rows.eliminate_zeros()
    options = settings_of(solver, loosen) | {"verbose": False}
    if solver.name == "scs":
        data = {"A": rows, "b": constant, "c": cost}
        data |= {"x": start.x, "y": start.duals, "s": start.slacks} if start else {}
        solution, status, usable = _by_scs(data, cones, options)
    else:
        solution, status, usable = _by_clarabel(rows, constant, cost, cones, options)
    if not (usable and np.isfinite(solution.x).all()):
        raise solver.failure(f"reported '{status}' on a solvable problem")
    return solution


def _by_scs(
    data: dict[str, Any], cones: Cones, options: dict[str, Any]
) -> tuple[Solution, str, bool]:
    sizes = {"l": cones.nonnegative, "q": list(cones.second_order), "cs": list(cones.hermitian)}
    answer = run_scs(lambda: scs.solve(data, sizes, **options))
    info = answer["info"]
    converged = info["status_val"] == scs.SOLVED
    solution = Solution(answer["x"], answer["y"], answer["s"], info["iter"], converged)
    return solution, info["status"], converged or info["status_val"] == scs.SOLVED_INACCURATE


def _by_clarabel(
    rows: sparse.csc_matrix, constant: Array, cost: Array, cones: Cones, options: dict[str, Any]
) -> tuple[Solution, str, bool]:
    settings = clarabel.DefaultSettings()
    for name, value in options.items():
        setattr(settings, name, value)
    plain = sparse.eye_array(cones.nonnegative + sum(cones.second_order))
    lift = sparse.block_diag([plain, *map(real_embedding, cones.hermitian)], format="csr")
    kinds = [clarabel.NonnegativeConeT(cones.nonnegative)] * bool(cones.nonnegative)
    kinds += [clarabel.SecondOrderConeT(size) for size in cones.second_order]
    kinds += [clarabel.PSDTriangleConeT(2 * size) for size in cones.hermitian]
    quadratic, lifted = sparse.csc_matrix((len(cost), len(cost))), sparse.csc_matrix(lift @ rows)
    answer = clarabel.DefaultSolver(
        quadratic, cost, lifted, lift @ constant, kinds, settings
    ).solve()
    x, status = np.array(answer.x), str(answer.status)
    duals, slacks = lift.T @ np.array(answer.z), constant - rows @ x
    solution = Solution(x, duals, slacks, answer.iterations, status == "Solved")
    return solution, status, status in _CLARABEL_HAS_A_POINT
