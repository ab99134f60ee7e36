"""One convex subproblem of a `paper` frame: the core, the general solvers, and CVXPY."""

import statistics

import leofast as lf
from leofast import reference

from . import amount, families, peers
from .meters import figure, median_s

FRAMES = ("first", "later")
_AGREEMENT = {"Clarabel": 1e-6, "CVXPY": 1e-6, "SCS": 1e-3}


def _compare(arguments):
    objective_w, posed = lf.solve_subproblem(*arguments).objective_w, peers.pose(*arguments)

    def check(name, theirs_w):
        if not abs(theirs_w / objective_w - 1) < _AGREEMENT[name]:
            raise RuntimeError(f"{name} found {theirs_w} W, and the core {objective_w} W")

    row = {"core_s": median_s(lf.solve_subproblem, *arguments)}
    for name, solve in peers.SOLVERS.items():
        row[f"{name}_s"] = median_s(lambda name=name, solve=solve: check(name, solve(posed)))
    result = reference.solve_subproblem(*arguments)
    check("CVXPY", result.objective_w)
    return row | {"cvxpy_wall_s": result.solve_time_s, "cvxpy_solver_s": result.solver_time_s}


def comparison():
    """Return the median times over draws, for a first and a later frame. The objectives must agree."""
    medians = {}
    for frame in FRAMES:
        rows = [_compare(families.subproblem(frame == "later", number)) for number in range(amount(3, 1))]
        row = {key: statistics.median(row[key] for row in rows) for key in rows[0]}
        medians[frame] = row | {"time_ratio": row["core_s"] / min(row["Clarabel_s"], row["SCS_s"])}
    return medians


class Core:
    params = FRAMES
    param_names = ("frame",)

    def setup(self, frame):
        self.arguments = families.subproblem(frame == "later")

    def time_solve(self, frame):
        lf.solve_subproblem(*self.arguments)

    def track_iterations(self, frame):
        return lf.solve_subproblem(*self.arguments).iterations

    track_iterations.unit = "iterations"


class Peers:
    params = FRAMES
    param_names = ("frame",)

    def setup_cache(self):
        return comparison()

    track_clarabel = figure("Clarabel_s", "seconds")
    track_scs = figure("SCS_s", "seconds")
    track_cvxpy_wall = figure("cvxpy_wall_s", "seconds")
    track_cvxpy_solver = figure("cvxpy_solver_s", "seconds")
    track_core_over_faster_peer = figure("time_ratio", "ratio")
