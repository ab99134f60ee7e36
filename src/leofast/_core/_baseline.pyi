from collections.abc import Callable
from typing import NotRequired, TypeAlias, TypedDict, type_check_only

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Complexes, Flags, Floats

# response, mean, variance, min_rate, max_users, power_budget_w, usable, kept, noise_w, handover_w, handover_fraction,
# max_links, max_handovers
_Frame: TypeAlias = tuple[
    Complexes, Floats, Floats, Floats, Floats, Floats, Flags, Flags, float, float, float, Floats, Floats
]
# deadline_s, threads, whether to run signal handlers
_Call: TypeAlias = tuple[float, int, bool]
# The entries of _Frame, by pair; then the (P,2) pairs, phase_error_rad, the cells and the pointing. A planar array's
# response is its cosines, rows, columns and spacing. The pointing is its directions, off_axis_deg and gain_db.
_NetworkFrame: TypeAlias = tuple[
    Complexes | tuple[Floats, int, int, float],
    Floats,
    Floats,
    Floats,
    Floats,
    Floats,
    Flags,
    Flags,
    float,
    float,
    float,
    Floats,
    Floats,
    NDArray[np.int32],
    float,
    NDArray[np.int32] | None,
    tuple[Floats, Floats, Floats] | None,
]
# The entries of _Call, a function of the stage and the share of it that is done, and the seconds that the recheck
# takes per beam and pair of its satellite
_WatchedCall: TypeAlias = tuple[float, int, bool, Callable[[str, float], object] | None, float]
# the last plan's rate_prices_w and budget_prices
_Start: TypeAlias = tuple[Floats, Floats] | None
# hears the total power and the bound, in watts, while a gap is being proved
_Watch: TypeAlias = Callable[[float, float], object]

LANES: int

@type_check_only
class Answer(TypedDict):
    found: bool
    infeasible: bool
    timed_out: bool
    beams: Complexes
    links: NotRequired[NDArray[np.int64]]  # of a network: the row of its pairs for each beam
    rate_prices_w: Floats | None  # A coherent frame's first plan under a deadline has no prices.
    budget_prices: Floats | None
    lower_bound_w: float
    diagnosis: NotRequired[tuple[str, list[int], list[int], list[float]]]  # cause, users, satellites, extra watts
    report: NotRequired[tuple[float, int, float, float, bool]]  # objective_w, iterations, two residuals, converged
    iterates: NotRequired[list[tuple[float, float, float, float, int]]]
    served: NotRequired[Flags]  # from admit
    stop: NotRequired[str]  # why the last search ended
    work: NotRequired[float]  # a count of the coherent solver's effort, for tests
    plans: NotRequired[list[tuple[float, int, float]]]  # the work, users and watts of each plan that was in hand
    first_plan: NotRequired[tuple[float, int]]  # the work and the users of a coherent frame's first plan
    step: NotRequired[Floats]

def stage_names() -> list[str]: ...
def switch_stage(name: str, on: bool, /) -> None: ...

class Workspace:
    def priced(
        self, frame: _Frame, call: _Call, credits_w: Floats | None, gap: float | None, watch: _Watch | None, /
    ) -> Answer: ...
    def admit(
        self,
        frame: _Frame,
        call: _Call,
        credits_w: Floats | None,
        ranks: NDArray[np.int32],
        served_before: Flags,
        gap: float | None,
        watch: _Watch | None,
        /,
    ) -> Answer: ...
    def adapt(
        self, frame: _Frame, call: _Call, links: Flags, budget_prices: Floats, seeks_proof: bool, /
    ) -> Answer: ...
    def reweighted(
        self,
        frame: _Frame,
        call: _Call,
        epsilon: float,
        first_penalty: float,
        most_penalty: float,
        growth: float,
        most_outer: int,
        most_inner: int,
        tolerance: float,
        /,
    ) -> Answer: ...
    def beamform(self, frame: _Frame, call: _Call, /) -> Answer: ...
    def screen(self, frame: _Frame, /) -> Answer: ...  # it has no beams or prices
    def subproblem(
        self, frame: _Frame, call: _Call, weights: Floats, penalty_w: float, lam: Complexes | None, /
    ) -> Answer: ...
    def newton_step(
        self, frame: _Frame, weights: Floats, penalty_w: float, lam: Complexes, barrier_w: float, point: Floats, /
    ) -> Answer: ...

class NetworkWorkspace:
    def priced(
        self, frame: _NetworkFrame, call: _WatchedCall, credits_w: Floats | None, start: _Start, /
    ) -> Answer: ...
    def admit(
        self,
        frame: _NetworkFrame,
        call: _WatchedCall,
        credits_w: Floats | None,
        start: _Start,
        ranks: NDArray[np.int32],
        served_before: Flags,
        /,
    ) -> Answer: ...
    def adapt(self, frame: _NetworkFrame, call: _WatchedCall, start: _Start, seeks_proof: bool, /) -> Answer: ...
    def beamform(self, frame: _NetworkFrame, call: _WatchedCall, matched: bool, /) -> Answer: ...
    def screen(self, frame: _NetworkFrame, /) -> Answer: ...
