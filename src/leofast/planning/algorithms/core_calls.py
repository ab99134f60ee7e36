"""The calls into the core, which has one solver for each model."""

import threading
from typing import TYPE_CHECKING

import numpy as np

from leofast import _core
from leofast._checks import Flags, Floats, Rows
from leofast.planning.algorithms.task_and_outcome import Outcome, Task
from leofast.planning.model.beams import flags_at
from leofast.planning.model.frame import Frame
from leofast.planning.model.gap import gap_watcher
from leofast.radio.responses import compact_responses

if TYPE_CHECKING:
    from leofast._core._baseline import Answer, NetworkWorkspace, Workspace, _NetworkFrame

# A workspace is kept for the next frame only up to this L x U x U. A larger one holds tens of megabytes, and building
# it takes little time compared with planning such a frame.
_MOST_REUSED_SIZE = 2**18
_per_thread = threading.local()


class BorrowedWorkspace:
    """Lends this thread's coherent workspace. While it is out, a signal handler that plans gets a new one."""

    def __init__(self, frame: Frame) -> None:
        self._is_reused = frame.kept.size * frame.min_rate.size <= _MOST_REUSED_SIZE

    def __enter__(self) -> "Workspace":
        self._workspace: Workspace = _per_thread.__dict__.pop("workspace", None) or _core.new_workspace()
        return self._workspace

    def __exit__(self, error: object, *_: object) -> None:
        if self._is_reused and error is None:
            _per_thread.workspace = self._workspace


def _network_workspace() -> "NetworkWorkspace":
    workspace: NetworkWorkspace = _core.build(_core.instruction_set()).NetworkWorkspace()
    return workspace


def _network_fields(frame: Frame, links: Flags | None = None) -> "_NetworkFrame":
    channel, pointing = frame.channel, frame.channel.pointing
    return (
        compact_responses(channel),
        channel.mean.ravel(),
        channel.variance.ravel(),
        frame.min_rate,
        frame.max_users,
        frame.power_budget_w,
        (channel.usable if links is None else links & channel.usable).ravel(),
        frame.kept.ravel(),
        channel.noise_w,
        frame.limits.handover_power_w,
        frame.limits.handover_fraction,
        frame.max_links,
        frame.max_handovers,
        frame.index.pairs,
        channel.phase_error_rad,
        channel.cells,
        None if pointing is None else (pointing.directions, pointing.off_axis_deg, pointing.gain_db),
    )


def _earlier_multipliers(frame: Frame) -> tuple[Floats, Floats] | None:
    return None if frame.earlier is None else frame.earlier.multipliers_in(frame.channel)


def screen(frame: Frame) -> "Answer":
    if frame.channel.asynchronous:
        return _network_workspace().screen(_network_fields(frame))
    with BorrowedWorkspace(frame) as workspace:
        return workspace.screen(frame.core_fields())


def beamform(frame: Frame, task: Task, rows: Rows, *, matched: bool = False) -> "Answer":
    """Find the best beams on these links or, if `matched`, the least powers of matched-filter beams.

    Matched filters come with one link for each user. The two models are then the same, so one solver serves both.
    """
    channel = frame.channel
    links = flags_at(channel, frame.index.members_at(rows).row)
    if channel.asynchronous or matched:
        call = (*task.core_call(), task.progress, task.recheck_s)
        return _network_workspace().beamform(_network_fields(frame, links), call, matched)
    with BorrowedWorkspace(frame) as workspace:
        return workspace.beamform(frame.core_fields(links), task.core_call())


def priced(frame: Frame, task: Task) -> "Answer":
    """Plan for all users or, if the task allows shedding, for as many as can be served."""
    candidates = None if task.ranks is None else (task.ranks, frame.served_before)
    if frame.channel.asynchronous:
        credits_w = None if task.credits_w is None else task.credits_w.ravel()
        start = _earlier_multipliers(frame)
        by_pair = _network_fields(frame), (*task.core_call(), task.progress, task.recheck_s), credits_w, start
        solver = _network_workspace()
        return solver.priced(*by_pair) if candidates is None else solver.admit(*by_pair, *candidates)
    with BorrowedWorkspace(frame) as workspace:
        whole = frame.core_fields(), task.core_call(), task.credits_w
        proof = task.gap, gap_watcher(task.gap, task.progress) if task.progress and task.gap is not None else None
        return workspace.priced(*whole, *proof) if candidates is None else workspace.admit(*whole, *candidates, *proof)


def adapt(frame: Frame, task: Task, near: Outcome | None, *, seeks_proof: bool) -> "Answer":
    """Search briefly, from the plan for nearly the same rates, either for a plan or for a proof that there is none."""
    if frame.channel.asynchronous:
        call = (*task.core_call(), None, task.recheck_s)
        return _network_workspace().adapt(_network_fields(frame), call, _earlier_multipliers(frame), seeks_proof)
    links, prices = np.zeros(frame.kept.shape, bool), np.zeros(frame.channel.num_satellites)
    if near and near.metrics and near.budget_prices is not None:
        links, prices = near.metrics.links.astype(bool), near.budget_prices
    with BorrowedWorkspace(frame) as workspace:
        return workspace.adapt(frame.core_fields(), task.core_call(), links, prices, seeks_proof)


def reweighted(frame: Frame, task: Task) -> "Answer":
    constants = task.reweighting
    with BorrowedWorkspace(frame) as workspace:
        return workspace.reweighted(
            frame.core_fields(),
            task.core_call(),
            constants.epsilon,
            constants.initial_penalty,
            constants.max_penalty,
            constants.penalty_growth,
            constants.max_outer_iterations,
            constants.max_inner_iterations,
            constants.tolerance,
        )
