"""Planning frame after frame."""

import itertools
import threading
import time
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from leofast import _checks
from leofast._checks import Floats
from leofast.planning.algorithms.method_table import find_method
from leofast.planning.algorithms.own_methods import LinkFunction
from leofast.planning.algorithms.task_and_outcome import Progress
from leofast.planning.lookahead.credits import (
    FORESIGHT_COLUMNS,
    Foresight,
    LookAheadSkipped,
    load_solver,
    look_ahead_credits_w,
)
from leofast.planning.lookahead.horizon import Candidates
from leofast.planning.model.frame import Frame, check_channel
from leofast.planning.model.limits import Limits
from leofast.planning.model.link_state import LinkState, as_pairs
from leofast.planning.model.plan import Plan
from leofast.planning.model.reweighting import Reweighting
from leofast.planning.planner import Options, check_progress, checked_ranks, solve_frame
from leofast.planning.saving.archive import ArrayReader, Path, read_archive, write_archive
from leofast.planning.saving.plans_and_frames import (
    limits_from_json,
    limits_to_json,
    prices_from_json,
    prices_to_json,
    read_cell_ids,
    read_cells,
)
from leofast.radio.network import AnyChannel

STATE_VERSION = 3  # Version 3 added the labels of limits, and cells.
MAX_LOOK_AHEAD = 32
_NO_LINKS = LinkState(_checks.frozen(np.zeros((0, 0), bool)), (), ())

SKIPPED_FOR_GAP = "skipped: gap asks for the least power of this frame alone"


@dataclass(frozen=True)
class _State:
    """Everything that a step changes. It is replaced in one assignment, so no error or interrupt can corrupt it."""

    limits: Limits
    earlier: LinkState = _NO_LINKS
    steps: int = 0
    foresight: Foresight | None = None


def _read_foresight(names: dict[str, Any], read: ArrayReader) -> Foresight:
    links = read("ahead_links").astype(np.int32, casting="safe").reshape(-1, 3)
    values = _checks.real_array("ahead_values", read("ahead_values"), (len(links), FORESIGHT_COLUMNS), signed=True)
    ids = (_checks.identifiers(name, names[name], len(names[name])) for name in ("satellite_ids", "user_ids"))
    return Foresight(Candidates(links, *ids), values)


class Scheduler:
    """Plans one frame a call, and remembers which links are up.

    The arguments are those of `plan_frame`; `deadline_s` counts from each call of `step`. Separate schedulers may run
    in separate threads. A second thread that steps a busy scheduler gets a RuntimeError.
    """

    def __init__(
        self,
        limits: Limits,
        method: str | LinkFunction = "priced",
        deadline_s: float | None = None,
        shed: bool = True,
        *,
        seed: int | Sequence[int] = 0,
        threads: int = 1,
        reweighting: Reweighting | None = None,
        gap: float | None = None,
    ) -> None:
        _checks.check_type("limits", limits, Limits)
        find_method(method)
        self._start(Options.checked(method, deadline_s, shed, seed, threads, reweighting, gap), _State(limits))

    def _start(self, options: Options, state: _State) -> None:
        self._options, self._state, self._busy = options, state, threading.Lock()
        if options.deadline_s is not None and options.method == "priced":
            load_solver()  # Importing OSQP now keeps that time out of a step's deadline.

    @property
    def limits(self) -> Limits:
        """The limits of the next step. Values without labels follow the order of that step's channel."""
        return self._state.limits

    @limits.setter
    def limits(self, limits: Limits) -> None:
        _checks.check_type("limits", limits, Limits)
        with self._claim():
            self._state = replace(self._state, limits=limits)

    @property
    def steps(self) -> int:
        """How many frames have been planned."""
        return self._state.steps

    def _claim(self) -> threading.Lock:
        # A non-blocking acquire could be interrupted before its `try` block, and leave the lock held. Testing it and
        # then entering it cannot. If two threads pass the test together, the second waits for the first.
        if self._busy.locked():
            raise RuntimeError("this Scheduler is in the middle of a step; give each thread a Scheduler of its own")
        return self._busy

    def step(
        self,
        channel: AnyChannel,
        upcoming: Iterable[AnyChannel] = (),
        *,
        limits: Limits | None = None,
        priorities: ArrayLike | None = None,
        progress: Progress | None = None,
    ) -> Plan:
        """Plan the next frame. Satellites, users and cells are matched to the last frame's by identifier.

        Args:
            channel: this frame's channel, or a network.
            upcoming: the channels of the next frames, of which `priced` looks at up to 32.
            limits: new limits, for this step and those after it.
            priorities: (U,) numbers for shedding; a user is never dropped for the sake of users of lower priority.
            progress: as for `plan_frame`.
        """
        started = time.perf_counter()
        with self._claim():
            state = self._state
            earlier = state.earlier if state.earlier.user_ids else None
            frame = Frame.checked(channel, state.limits if limits is None else limits, earlier)
            ranks = checked_ranks(frame, priorities)
            check_progress(progress)
            credits_w, foresight, note = self._look_ahead(frame, upcoming, started)
            plan = solve_frame(frame, self._options, started, ranks, credits_w, note, (state.steps,), progress)
            self._state = _State(frame.limits, LinkState.of(plan), state.steps + 1, foresight)
            return plan

    def _look_ahead(
        self, frame: Frame, upcoming: Iterable[AnyChannel], started: float
    ) -> tuple[Floats | None, Foresight | None, str]:
        if isinstance(upcoming, tuple) and not upcoming:
            return None, None, "off"
        if not isinstance(upcoming, Iterable):
            raise TypeError(f"upcoming must be a sequence of channels, not {type(upcoming).__name__}")
        channels = list(itertools.islice(upcoming, MAX_LOOK_AHEAD))
        for channel in channels:
            check_channel("each of upcoming", channel)
        if not channels:
            return None, None, "off"
        if self._options.method != "priced":
            return None, None, "skipped: only the priced method looks ahead"
        if self._options.gap is not None and not frame.channel.asynchronous:
            return None, None, SKIPPED_FOR_GAP
        try:
            deadline = self._options.deadline(started)
            return *look_ahead_credits_w(frame, channels, self._state.foresight, deadline), "used"
        except LookAheadSkipped as why:
            return None, None, f"skipped: {why}"

    def save(self, path: Path) -> None:
        """Save the settings, the current links and their multipliers.

        The file is replaced atomically. Another thread may be in the middle of a step.
        """
        state, options = self._state, self._options
        fields = {
            "limits": limits_to_json(state.limits),
            "method": options.method if isinstance(options.method, str) else None,
            "deadline_s": options.deadline_s,
            "shed": options.shed,
            "seed": options.seed,
            "threads": options.threads,
            "reweighting": asdict(options.reweighting),
            "gap": options.gap,
            "steps": state.steps,
            "satellite_ids": state.earlier.satellite_ids,
            "user_ids": state.earlier.user_ids,
            "cell_ids": state.earlier.cell_ids,
            **prices_to_json(state.earlier),
        }
        with write_archive(path, "scheduler", STATE_VERSION) as (header, write):
            header |= fields
            write("links", as_pairs(state.earlier.links))
            if state.earlier.turns is not None:
                write("turns", state.earlier.turns)
            if (foresight := state.foresight) is not None:
                ahead = foresight.candidates
                header["ahead"] = {"satellite_ids": ahead.satellite_ids, "user_ids": ahead.user_ids}
                write("ahead_links", ahead.links)
                write("ahead_values", foresight.values)

    @classmethod
    def load(cls, path: Path, *, method: str | LinkFunction | None = None) -> "Scheduler":
        """Restore a saved scheduler. A function of your own is not stored, so pass it again as `method`."""
        if method is not None:
            find_method(method)
        with read_archive(path, "scheduler", STATE_VERSION) as (header, read):
            shape, links = (len(header["satellite_ids"]), len(header["user_ids"])), read("links")
            if header["version"] == 1:
                links = as_pairs(_checks.flag_array("links", links, shape))
            cell_ids = read_cell_ids(header)
            earlier = LinkState(
                _checks.pair_array("links", links, shape[0], len(cell_ids or header["user_ids"])),
                _checks.identifiers("satellite_ids", header["satellite_ids"], shape[0]),
                _checks.identifiers("user_ids", header["user_ids"], shape[1]),
                cell_ids=cell_ids,
                turns=read_cells(read("turns"), shape[1], len(cell_ids), least=-1) if cell_ids else None,
                **prices_from_json(header, *shape),
            )
            foresight = _read_foresight(header["ahead"], read) if "ahead" in header else None
            state = _State(
                limits_from_json(header["limits"]), earlier, _checks.whole_number("steps", header["steps"]), foresight
            )
            chosen = header["method"] if method is None else method
            options = Options.checked(
                chosen or "priced",
                header["deadline_s"],
                header["shed"],
                header["seed"],
                header["threads"],
                Reweighting(**header["reweighting"]),
                header.get("gap"),
            )
        if chosen is None:
            raise ValueError(f"{path} was saved with a function as its method; pass it again as method")
        scheduler = cls.__new__(cls)
        scheduler._start(options, state)
        return scheduler

    def __getstate__(self) -> tuple[Options, _State]:
        return self._options, self._state

    def __setstate__(self, state: Any) -> None:
        self._start(*state)

    def __repr__(self) -> str:
        name, state = find_method(self._options.method)[0], self._state
        return f"Scheduler({name}, {state.steps} steps, {len(as_pairs(state.earlier.links))} links up)"
