"""Solving cone programs with Clarabel, through CVXPY."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from leofast._checks import Floats
from leofast._extras import require
from leofast.planning.model.plan import Status
from leofast.reference.program import ConeProgram

_LOOSEST = 1e-7  # A solve that stalls short of its tolerance still counts if it has reached this accuracy.
# Clarabel can stall near the solution and then lose accuracy, so these settings are tried in turn. Each gives a factor
# on the tolerance, the largest step fraction, and whether to equilibrate, which is seldom needed.
_ATTEMPTS = ((1, 0.99, False), (1, 0.9, False), (10, 0.9, True), (10, 0.8, False))


@dataclass(frozen=True)
class Solution:
    """Clarabel's answer. The status is `infeasible` only if Clarabel has a certificate of that."""

    status: Status
    vector: Floats | None = None
    objective_w: float = math.nan
    duality_gap_w: float = math.nan
    primal_residual: float = math.nan
    dual_residual: float = math.nan


class Solver:
    """Solves cone programs to a relative `tolerance`, and counts the solves and their time."""

    def __init__(self, tolerance: float, threads: int) -> None:
        self._cvxpy = require("cvxpy", extra="reference")
        self._tolerance, self._threads = tolerance, threads
        self.time_s, self.iterations, self.solves = 0.0, 0, 0

    def _settings(self, looseness: float, step_fraction: float, equilibrate: bool) -> dict[str, Any]:
        settings = {"max_threads": self._threads, "max_step_fraction": step_fraction, "equilibrate_enable": equilibrate}
        for name in ("tol_gap_abs", "tol_gap_rel", "tol_feas"):
            settings |= {name: looseness * self._tolerance, f"reduced_{name}": max(_LOOSEST, 10 * self._tolerance)}
        return settings

    def _problem(self, program: ConeProgram, x: Any) -> Any:
        """Pose the program, with all cones of one size in one constraint, as CVXPY's time grows with their number."""
        cp = self._cvxpy

        def rows(indices: Any) -> Any:
            return program.matrix[indices] @ x + program.offset[indices]

        start = program.nonnegative
        constraints = [rows(np.arange(start)) >= 0] if start else []
        for size, group in itertools.groupby(program.second_order):
            cones = start + np.arange(size * len(list(group))).reshape(-1, size)
            vectors = cp.reshape(rows(cones[:, 1:].ravel()), (size - 1, len(cones)), order="F")
            constraints.append(cp.SOC(rows(cones[:, 0]), vectors))
            start += cones.size
        if program.exponential:
            constraints.append(cp.ExpCone(*(rows(start + 3 * np.arange(program.exponential) + k) for k in range(3))))
        squares = cp.quad_form(x, sparse.diags(program.squares, format="csc"), assume_PSD=True)
        return cp.Problem(cp.Minimize(squares + program.linear @ x), constraints)

    def solve(self, program: ConeProgram) -> Solution:
        x = self._cvxpy.Variable(program.linear.size)
        problem = self._problem(program, x)
        # These are the three steps of Problem.solve, which itself hides the residuals and raises if the solver stalls.
        data, chain, inverse = problem.get_problem_data("CLARABEL", solver_opts={})
        self.solves += 1
        for attempt in _ATTEMPTS:
            answer = chain.solve_via_data(problem, data, solver_opts=self._settings(*attempt))
            self.time_s += answer.solve_time
            self.iterations += answer.iterations
            if str(answer.status) == "PrimalInfeasible":
                return Solution(Status.INFEASIBLE)
            if str(answer.status) in ("Solved", "AlmostSolved"):
                return Solution(
                    Status.FEASIBLE,
                    chain.invert(answer, inverse).primal_vars[x.id],
                    answer.obj_val * program.unit_w,
                    (answer.obj_val - answer.obj_val_dual) * program.unit_w,
                    answer.r_prim,
                    answer.r_dual,
                )
        return Solution(Status.NOT_FOUND)
