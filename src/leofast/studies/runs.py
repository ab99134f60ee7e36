"""Planning the frames of one scenario, one after another."""

from __future__ import annotations

import logging
import os
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice, starmap
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from leofast import _checks
from leofast.planning import Limits, Plan, Scheduler, Status, in_run
from leofast.planning.scheduler import SKIPPED_FOR_GAP
from leofast.radio.link_budget import watts
from leofast.reports import run_rows
from leofast.reports.cells import central_pairs
from leofast.reports.footprints import draw_flux
from leofast.reports.history import History
from leofast.reports.links import LinkTracker, without_beams
from leofast.reports.map import draw_map
from leofast.reports.progress import Report, with_progress
from leofast.reports.records import PlannedFrame, Row, frame_record, outcome
from leofast.reports.run_files import write_run
from leofast.reports.run_pictures import RUN_PICTURES
from leofast.reports.run_table import FluxExcess, RunTable
from leofast.reports.style import check_picture_name, drawn
from leofast.reports.tables import Columns, table_rows
from leofast.scenario.advice import advised
from leofast.scenario.scenario import Scenario
from leofast.scenario.simulation.world import Snapshot, World
from leofast.studies.own_functions import own_channel
from leofast.studies.own_functions.frame_context import FrameContext, contexts
from leofast.studies.own_functions.method_names import Method

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Item = TypeVar("_Item")


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The planned frames of one scenario, as `lf.run` returns them.

    A notebook shows a run as a short table. Below there are F frames, L satellites and U users.

    Attributes:
        scenario: the `Scenario` as it was used, including the settings that the input files decided.
        frames: a tuple of F `PlannedFrame`s in time order. Each has a `plan`, its `time` in UTC, and the (L,2) and
            (U,2) positions of the satellites and users in degrees. `help(run.frames[0])` lists all its fields.
        trial: the number of the Monte-Carlo trial whose random draws were used, counted from 0.
        users_account: a sentence that says which columns of the users' table were read, and how many rows became how
            many users. It is empty if the users were drawn at random.
    """

    scenario: Scenario
    frames: tuple[PlannedFrame, ...]
    trial: int = 0
    users_account: str = ""
    _channel_changed: bool = False

    @property
    def plans(self) -> tuple[Plan, ...]:
        """The F `Plan`s in time order, with their links, beams, rates in bit/s/Hz and powers in watts."""
        return tuple(frame.plan for frame in self.frames)

    @property
    def feasible(self) -> bool:
        """True if every user gets its minimum rate in every frame."""
        return all(plan.status == Status.FEASIBLE for plan in self.plans)

    def to_dict(self) -> dict[str, object]:
        """Return what `leofast run --json` prints: `user_ids`, `users_account` and a list of F dicts, `frames`.

        A quantity that has no value, such as the power of a frame without a plan, is None.
        """
        records = list(map(frame_record, self.frames))
        return json_object(self.frames[0].plan.user_ids, records, self.users_account)

    def frame_rows(self) -> list[Row]:
        """Return the F rows of frames.csv as flat dicts, ready for `pandas.DataFrame`.

        A row has the frame's status, its powers in watts, its number of handovers and its planning time in seconds.
        """
        return _rows(starmap(run_rows.frame_columns, enumerate(self.frames)))

    def rate_rows(self) -> list[Row]:
        """Return the F x U rows of rates.csv as flat dicts, one for each frame and user.

        A row has the user's position in degrees, its rate in bit/s/Hz and Mbit/s, the satellites that serve it, its
        cell, its share of that cell's time, and its SINR in dB.
        """
        return _rows(starmap(run_rows.rate_columns, enumerate(self.frames)))

    def link_rows(self) -> list[Row]:
        """Return the rows of links.csv as flat dicts, one for each link of each frame.

        A row has the link's power in watts, whether it is new or kept, its range in km and its angles in degrees.
        """
        tracker = LinkTracker()
        return _rows(run_rows.link_columns(k, frame, tracker.follow(frame)) for k, frame in enumerate(self.frames))

    def user_rows(self) -> list[Row]:
        """Return the U rows of users.csv as flat dicts, which sum up the frames in which each user asks for a rate.

        A row has `user_id`, `served_share`, `longest_outage_s`, `handovers_per_hour` and `mean_rate_mbps`.
        """
        return table_rows(run_rows.user_columns(_history(self.scenario).extended(self.frames)))

    def figure(self, name: str = "map", *, frame: int | None = None, into: Figure | None = None) -> Figure:
        """Return "map", "flux", "power", "serving_set", "link_durations" or "users" as a Matplotlib figure.

        The map and the flux show the frame with the number `frame`, by default the first one that has links. To draw
        in a figure of your own, such as `plt.figure()`, pass it as `into`.
        """
        check_picture_name(name, RUN_PICTURES)
        history = _history(self.scenario)
        if frame is None:
            return drawn(RUN_PICTURES[name], history.extended(self.frames), into=into)
        if name not in ("map", "flux"):
            raise ValueError(f"frame picks the frame of the map or the flux, and the picture {name!r} shows all frames")
        count = len(self.frames)
        index = _checks.whole_number("frame", frame, least=-count, most=count - 1) % count
        if name == "flux":
            return drawn(draw_flux, index, self.frames[index], into=into)
        return drawn(draw_map, index, self.frames[index], history.center, into=into)

    def save(self, out: str | os.PathLike[str], *, overwrite: bool = False, beams: bool = True) -> None:
        """Write the scenario, tables, plans and pictures into the folder `out`, as `leofast run --out` does.

        If the folder already has such files, this raises FileExistsError unless `overwrite` is true. If `beams` is
        false, or the run has none, the folder is that of `--no-beams`.
        """
        save_frames(
            self.frames,
            self.scenario,
            out,
            trial=self.trial,
            channel_changed=self._channel_changed,
            overwrite=overwrite,
            beams=_checks.flag("beams", beams) and self.frames[0]._link_power_w is None,
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for frame in self.frames:  # The frames of earlier releases did not know their bandwidth.
            vars(frame).setdefault("_bandwidth_mhz", self.scenario.bandwidth_mhz)

    def __repr__(self) -> str:
        feasible = sum(plan.status == Status.FEASIBLE for plan in self.plans)
        return f"Run({feasible} of {len(self.frames)} frames feasible)"

    def _repr_html_(self) -> str:
        return run_table(self.scenario, self.frames[0]).whole(self.frames).html()


def run(
    scenario: Scenario | None = None,
    *,
    method: Method | None = None,
    channel: own_channel.ChannelFunction | None = None,
    trial: int = 0,
    threads: int = 1,
    progress: bool = False,
    beams: bool = True,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Run:
    """Plan every frame of a scenario (the default one if None), keeping links from frame to frame.

    Args:
        scenario: the settings.
        method: replaces the scenario's method. It is a name, or a function `(channel, limits, previous)` that returns
            links or beams. It gets `frame` too if it requires a fourth argument.
        channel: a function `(channel, frame)` that returns the channel to plan in place of the scenario's.
        trial: selects the random draws, which are those of the trial with this number in a sweep.
        threads: the number of solver threads.
        progress: show a progress bar in a terminal or a notebook.
        beams: if false, the plans' beams have no entries, which saves most of a long run's memory, and `out` gets the
            small folder of `--no-beams`.
        out: a folder into which the files of `Run.save` are written as the run goes.
        overwrite: replace the files of an earlier run in `out`.
    """
    trial, beams = _checks.whole_number("trial", trial), _checks.flag("beams", beams)
    scenario = checked_scenario(scenario)
    if method is not None:
        scenario = scenario.replace(method=method)
    world = scenario.resolve(progress=progress)
    snapshots = own_channel.snapshots(world, trial, channel)

    def plan(report: Report | None) -> Iterator[PlannedFrame]:
        return plan_frames(world, snapshots, scenario.method, trial=trial, threads=threads, progress=report)

    kept: list[PlannedFrame] = []
    flux_excess = FluxExcess()

    def keep(frame: PlannedFrame) -> PlannedFrame:
        flux_excess.add(frame)
        kept.append(frame if beams else without_beams(frame))
        return frame

    frames, changed = map(keep, with_progress(plan, scenario.frames) if progress else plan(None)), channel is not None
    if out is None:
        deque(frames, maxlen=0)
    else:
        save_frames(frames, world.scenario, out, trial=trial, channel_changed=changed, overwrite=overwrite, beams=beams)
    if warning := flux_excess.warning():
        # The input is not at fault, so this must not stop a program that turns Python's warnings into errors.
        logging.getLogger("leofast").warning(warning)
    return Run(world.scenario, tuple(kept), trial, world.users_account, changed)


def _rows(parts: Iterable[Columns]) -> list[Row]:
    return [row for columns in parts for row in table_rows(columns)]


def json_object(user_ids: Iterable[object], records: list[Row], users_account: str) -> dict[str, object]:
    """Return what `leofast run --json` prints."""
    return {"user_ids": list(map(str, user_ids)), "frames": records, "users_account": users_account or None}


def run_table(scenario: Scenario, first: PlannedFrame) -> RunTable:
    """Return the empty table of a run that begins with this frame."""
    budget_w = watts(float(np.max(scenario.power_budget_dbm)))
    return RunTable(first, shed=scenario.shed, budget_w=budget_w, whole_sky=scenario.num_satellites == "all")


def save_frames(
    frames: Iterable[PlannedFrame],
    scenario: Scenario,
    out: str | os.PathLike[str],
    *,
    trial: int,
    channel_changed: bool,
    overwrite: bool,
    beams: bool,
) -> None:
    """Write a run's folder, taking one frame at a time."""
    settings = settings_text(scenario, trial, channel_changed)
    write_run(frames, _history(scenario), settings, out, overwrite=overwrite, beams=beams)


def settings_text(scenario: Scenario, trial: int, channel_changed: bool) -> str:
    """Return the scenario file that repeats a run, with a comment on what it cannot hold."""
    flags = [f"--trial {trial}"] * bool(trial) + ["--channel FILE.py:FUNCTION"] * channel_changed
    note = f"# To repeat this run, add {' '.join(flags)}\n" if flags else ""
    return note + scenario.to_toml()


def _history(scenario: Scenario) -> History:
    return History(scenario.frame_s, None if isinstance(scenario.center, str) else scenario.center)


def checked_scenario(scenario: Scenario | None) -> Scenario:
    """Return a caller's scenario, or the default one."""
    if scenario is None:
        return Scenario()
    _checks.check_type("scenario", scenario, Scenario)
    return scenario


class _FrameSnapshot:
    """Returns a frame's snapshot. That is too large to keep, so it is made again once the planner has moved on."""

    _live: weakref.ref[Snapshot] | None = None

    def __init__(self, world: World, trial: int, snapshot: Snapshot) -> None:
        self._world, self._trial, self._time, self._live = world, trial, snapshot.time, weakref.ref(snapshot)

    def __call__(self) -> Snapshot:
        return (self._live and self._live()) or self._world.snapshot_at(self._time, trial=self._trial)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_live"}


def plan_frames(
    world: World,
    snapshots: Iterable[Snapshot],
    method: Method,
    *,
    trial: int = 0,
    threads: int = 1,
    progress: Report | None = None,
    command: bool = False,
) -> Iterator[PlannedFrame]:
    """Plan as `planned_rows` does, and add times, geometry and advice. With `command`, the advice names flags."""

    scenario, names = world.scenario, world.satellite_names

    def placed(now: Snapshot, plan: Plan, limits: Limits) -> PlannedFrame:
        # A channel function may have replaced the array, whose pattern is then unknown.
        own_array = now.channel.num_antennas == scenario.array_rows * scenario.array_columns
        flux_db, excess_db = now._highest_flux(plan) if own_array else (None, None)
        frame = PlannedFrame(
            now.time,
            advised(plan, now, world, command=command),
            now.satellite_lat_lon_deg,
            now.user_lat_lon_deg,
            None,
            now.satellite_altitude_km,
            tuple(names.get(int(satellite), "") for satellite in plan.satellite_ids) if names else (),
            _min_rate=np.broadcast_to(np.asarray(limits.min_rate, float), plan.served.shape),
            _active=now._active,
            _bandwidth_mhz=scenario.bandwidth_mhz,
            _highest_flux_db=flux_db,
            _flux_excess_db=excess_db,
            _snapshot=_FrameSnapshot(world, trial, now) if own_array else None,
        )
        return replace(frame, link_geometry=now.link_geometry(central_pairs(frame)))

    return starmap(placed, _steps(world, snapshots, method, trial, threads, progress=progress))


def planned_rows(
    world: World,
    snapshots: Iterable[Snapshot],
    method: Method,
    *,
    trial: int = 0,
    threads: int = 1,
    free_first_frame: bool = False,
) -> Iterator[Row]:
    """Check the arguments now, and return an iterator that plans each frame as its outcome is asked for.

    With `free_first_frame`, the links of the first frame cost no handover power.
    """
    steps = _steps(world, snapshots, method, trial, threads, free_first_frame=free_first_frame)
    return starmap(lambda now, plan, _: outcome(plan, now._active), steps)


def _steps(
    world: World,
    snapshots: Iterable[Snapshot],
    method: Method,
    trial: int,
    threads: int,
    *,
    free_first_frame: bool = False,
    progress: Report | None = None,
) -> Iterator[tuple[Snapshot, Plan, Limits]]:
    scenario, limits = world.scenario, world._limits
    context = contexts(world, trial, b"method")
    current_frame: Callable[[], FrameContext]
    scheduler = Scheduler(
        limits,
        in_run(method, lambda: current_frame()),
        scenario.deadline_s,
        scenario.shed,
        seed=(scenario.seed, trial),
        threads=threads,
        gap=scenario.gap,
    )

    def step(now: Snapshot, *upcoming: Snapshot) -> tuple[Snapshot, Plan, Limits]:
        nonlocal current_frame
        current_frame = partial(context, scheduler.steps, now)
        if method != "priced":  # It never asks for the context, and a cache takes 2% of a small frame's time.
            current_frame = cache(current_frame)
        channels = [snapshot.channel for snapshot in upcoming]
        own_limits = world.limits_at(now.time) if scenario.tracks else limits
        if free_first_frame and not scheduler.steps:
            own_limits = replace(own_limits, handover_power_w=0.0)
        plan = scheduler.step(now.channel, channels, limits=own_limits, progress=progress)
        if gap_comes_first and scheduler.steps < scenario.frames:
            plan = replace(plan, look_ahead=SKIPPED_FOR_GAP)
        return now, plan, own_limits

    ahead = scenario.look_ahead if isinstance(method, str) and method == "priced" else 0
    # A gap asks for the least power of each frame alone, which the look-ahead of a preset would give up.
    gap_comes_first = ahead > 0 and scenario.gap is not None and scenario.asynchronous
    return starmap(step, _windows(snapshots, 1 if gap_comes_first else 1 + ahead))


def _windows(items: Iterable[_Item], size: int) -> Iterator[tuple[_Item, ...]]:
    """Yield each item with those that follow it, `size` in all, or fewer at the end."""
    rest = iter(items)
    window = deque(islice(rest, size))
    while window:
        yield tuple(window)
        window.popleft()
        window.extend(islice(rest, 1))
