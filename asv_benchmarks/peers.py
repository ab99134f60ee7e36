"""Clarabel and SCS, called directly on the reduced, well-scaled cone program. Posing it is not timed."""

from functools import cache
from typing import NamedTuple

from scipy import sparse

from leofast.planning.model.frame import Frame
from leofast.reference.beam_space import BeamSpace, linearise
from leofast.reference.program import subproblem_program

from . import families
from .meters import median_s

_YARDSTICK_DRAW = 3


class Posed(NamedTuple):
    """Minimise x' squares x / 2 + linear' x, with offset - matrix x in the cones."""

    squares: sparse.csc_matrix
    linear: object
    matrix: sparse.csc_matrix
    offset: object
    cones: dict
    unit_w: float


def pose(channel, limits, previous, weights, penalty_w, around):
    frame = Frame.checked(channel, limits, previous)
    lam = None if around is None else linearise(frame, around)
    program = subproblem_program(BeamSpace(frame, channel.usable, weights), penalty_w, lam)
    return Posed(
        sparse.diags(2 * program.squares, format="csc"),
        program.linear,
        sparse.csc_matrix(-program.matrix),
        program.offset,
        {"l": program.nonnegative, "q": program.second_order, "ep": program.exponential},
        program.unit_w,
    )


def by_clarabel(posed, *, equilibrate=False):
    """Return the objective in watts. On this program Clarabel needs fewer iterations without equilibration."""
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.equilibrate_enable = False, 1, equilibrate
    cones = [
        clarabel.NonnegativeConeT(posed.cones["l"]),
        *(clarabel.SecondOrderConeT(size) for size in posed.cones["q"]),
        *[clarabel.ExponentialConeT()] * posed.cones["ep"],
    ]
    answer = clarabel.DefaultSolver(*posed[:4], cones, settings).solve()
    if str(answer.status) not in ("Solved", "AlmostSolved"):
        raise RuntimeError(f"Clarabel ended with {answer.status}")
    return answer.obj_val * posed.unit_w


def by_scs(posed):
    """Return the objective in watts, to a tolerance that is a thousand times looser than the core's."""
    import scs

    data = dict(zip("PcAb", posed[:4], strict=True))
    # This starting scale takes about half the iterations of the default.
    info = scs.solve(data, posed.cones, eps_abs=1e-5, eps_rel=1e-5, scale=0.03, verbose=False)["info"]
    if info["status"] != "solved":
        raise RuntimeError(f"SCS ended with {info['status']}")
    return info["pobj"] * posed.unit_w


SOLVERS = {"Clarabel": by_clarabel, "SCS": by_scs}


def yardstick():
    """Return the program of "one Clarabel solve": a subproblem of a later `paper` frame."""
    return pose(*families.subproblem(True, _YARDSTICK_DRAW))


@cache
def one_clarabel_solve_s():
    """Return the unit in which the time of whole frames is stated. Clarabel has its default settings."""
    return median_s(by_clarabel, yardstick(), equilibrate=True)
