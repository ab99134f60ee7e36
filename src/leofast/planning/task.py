"""What a planning method is given, and what it gives back."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from leofast import _core
from leofast._checks import Complexes, Floats
from leofast.planning.frame import Frame
from leofast.planning.metrics import Metrics, score
from leofast.planning.plan import Iterate
from leofast.planning.reasons import explain
from leofast.planning.reweighting import Reweighting

if TYPE_CHECKING:
    from leofast._core._baseline import Answer, Workspace

MAX_THREADS = 256
_MOST_REUSED_SIZE = 2**18  # L U U; a workspace for more holds tens of megabytes, and takes no time to build beside that
_per_thread = threading.local()


@contextmanager
def borrowed_workspace(frame: Frame) -> Iterator["Workspace"]:
    """Lend this thread's workspace. While it is out, a signal handler that plans gets a new one."""
    workspace = vars(_per_thread).pop("workspace", None) or _core.new_workspace()
    yield workspace
    if frame.kept.size * frame.min_rate.size <= _MOST_REUSED_SIZE:
        _per_thread.workspace = workspace


@dataclass
class Task:
    """How to plan a frame. Moments are readings of `time.perf_counter`."""

    workspace: "Workspace"
    deadline: float = math.inf
    give_up: float = math.inf
    """An earlier deadline, for as long as there is no feasible plan."""
    threads: int = 1
    seed: tuple[int, ...] = (0,)
    reweighting: Reweighting = field(default=Reweighting())
    credits_w: Floats | None = None
    """(L,U): what having each link up is worth to later frames."""
    first_plan_only: bool = False
    """Any feasible plan will do."""

    def remaining_s(self) -> float:
        return self.deadline - time.perf_counter()

    def core_call(self) -> tuple[float, int, bool]:
        return self.remaining_s(), self.threads, threading.current_thread() is threading.main_thread()


@dataclass
class Outcome:
    """A method's result. `metrics` is there only if the beams were rechecked and found feasible."""

    beams: Complexes | None = None
    metrics: Metrics | None = None
    infeasible: bool = False
    """It is proved that no plan exists."""
    timed_out: bool = False
    reason: str = ""
    lower_bound_w: float | None = None
    rate_prices_w: Floats | None = None
    budget_prices: Floats | None = None
    iterates: tuple[Iterate, ...] = ()

    @classmethod
    def rechecked(cls, frame: Frame, beams: Complexes) -> "Outcome":
        """Accept the beams only if they pass in the caller's units."""
        metrics = score(frame, beams)
        if metrics.feasible:
            return cls(beams, metrics)
        return cls(reason="The beams failed the final check of rates and budgets: the channel is too ill-conditioned.")

    @classmethod
    def from_core(cls, frame: Frame, answer: "Answer", *, links: str = "") -> "Outcome":
        """Read the core's answer. `links` names the links, if they were fixed beforehand."""
        if answer["found"]:
            outcome = cls.rechecked(frame, answer["beams"])
            if outcome.metrics is not None:
                outcome.rate_prices_w, outcome.budget_prices = answer["rate_prices_w"], answer["budget_prices"]
        else:
            outcome = cls(infeasible=answer["infeasible"], reason=explain(frame, answer, links))
        outcome.timed_out = answer["timed_out"]
        return outcome


Method = Callable[[Frame, Task], Outcome]
