"""Meeting the rate constraints on a set of links: by one cone program, or by fractional programming."""

import math
from dataclasses import dataclass

import numpy as np

from leofast._checks import Complexes
from leofast.planning.model.plan import Status
from leofast.reference.beam_space import BeamSpace, linearise
from leofast.reference.program import shortfall_program, subproblem_program
from leofast.reference.solver import Solution, Solver

_MOST_LINEARISATIONS = 200
# Each linearisation must remove this share of the shortfall, or the search would not end in time.
_LEAST_PROGRESS = 1e-3


@dataclass(frozen=True)
class Beamformer:
    """The subproblem on the links of `space`. `margin` tightens the rates and budgets by that fraction."""

    solver: Solver
    space: BeamSpace
    penalty_w: float = 0.0
    margin: float = 0.0

    @property
    def single_share(self) -> float | None:
        """The share of the frame in which data is sent, or None if it is sent in two segments with different links."""
        if not self.space.kept.any():
            return float(self.space.shares[0])
        return 1.0 if self.space.kept.all() or self.space.shares[1] == 0 else None

    def beams(self, solution: Solution) -> Complexes:
        if solution.vector is None:
            return np.zeros_like(self.space.frame.dense.response)
        return self.space.beams(solution.vector)

    def solve_once(self, around: Complexes | None, share: float | None = None) -> Solution:
        """Solve with the rates linearised at the beams `around`, or else with a single segment."""
        if self.space.users.size == 0:
            return Solution(Status.FEASIBLE, None, 0.0, 0.0, 0.0, 0.0)
        if not self.space.reaches_everyone:
            return Solution(Status.INFEASIBLE)
        lam = None if around is None else linearise(self.space.frame, around, self.space.anchors)
        return self.solver.solve(subproblem_program(self.space, self.penalty_w, lam, share=share, margin=self.margin))

    def solve(self, tolerance: float, near: Complexes | None = None) -> Solution:
        """Solve under the true rates. With two segments this is a local optimum, and a failure proves nothing."""
        if self.single_share is not None or not self.space.reaches_everyone:
            return self.solve_once(None, self.single_share)
        best = self._start(near)
        if best.status != Status.FEASIBLE:
            return Solution(Status.NOT_FOUND)
        for _ in range(_MOST_LINEARISATIONS):
            before, following = best.objective_w, self.solve_once(self.beams(best))
            if following.status != Status.FEASIBLE:
                break
            best = following
            if before - best.objective_w <= tolerance * before:
                break
        return best

    def _start(self, near: Complexes | None) -> Solution:
        """Find beams that meet the true rates, and so every later linearisation."""
        if near is not None and (solution := self.solve_once(near)).status == Status.FEASIBLE:
            return solution
        # Counting no rate in the handover segment is conservative, and makes the problem convex.
        if (solution := self.solve_once(None)).status == Status.FEASIBLE:
            return solution
        # Otherwise raise the worst rate step by step, until all are met.
        beams, shortfall = self.space.matched_beams() if near is None else near, math.inf
        for _ in range(_MOST_LINEARISATIONS):
            step = self.solver.solve(
                shortfall_program(self.space, linearise(self.space.frame, beams, self.space.anchors))
            )
            if step.status != Status.FEASIBLE or step.objective_w > shortfall * (1 - _LEAST_PROGRESS):
                break
            beams, shortfall = self.beams(step), step.objective_w
            if shortfall < -self.margin:
                return self.solve_once(beams)
        return Solution(Status.NOT_FOUND)
