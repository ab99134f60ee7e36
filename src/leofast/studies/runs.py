"""Planning the frames of one scenario, one after another."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, starmap
from operator import itemgetter
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from leofast import _checks
from leofast.planning import Plan, Scheduler, Status
from leofast.radio.link_budget import watts
from leofast.reports import run_rows
from leofast.reports.history import History
from leofast.reports.links import LinkTracker, link_pairs
from leofast.reports.map import draw_map
from leofast.reports.progress import Report, with_progress
from leofast.reports.records import PlannedFrame, Row, frame_record
from leofast.reports.run_files import write_run
from leofast.reports.run_pictures import RUN_PICTURES
from leofast.reports.run_table import RunTable
from leofast.reports.style import check_picture_name, drawn
from leofast.scenario.advice import advised
from leofast.scenario.scenario import Scenario
from leofast.scenario.simulation.world import Snapshot, World
from leofast.studies.own_functions import own_channel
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
        records = [frame_record(frame.time, frame.plan) for frame in self.frames]
        return json_object(self.frames[0].plan.user_ids, records, self.users_account)

    def frame_rows(self) -> list[Row]:
        """Return the F rows of frames.csv as flat dicts, ready for `pandas.DataFrame`.

        A row has the frame's status, its powers in watts, its number of handovers and its planning time in seconds.
        """
        return list(starmap(run_rows.frame_row, enumerate(self.frames)))

    def rate_rows(self) -> list[Row]:
        """Return the F x U rows of rates.csv as flat dicts, one for each frame and user.

        A row has the user's position in degrees, its rate in bit/s/Hz, and the satellites that serve it.
        """
        return [row for index, frame in enumerate(self.frames) for row in run_rows.rate_rows(index, frame)]

    def link_rows(self) -> list[Row]:
        """Return the rows of links.csv as flat dicts, one for each link of each frame.

        A row has the link's power in watts, whether it is new or kept, its range in km and its angles in degrees.
        """
        tracker = LinkTracker()
        return [
            row
            for index, frame in enumerate(self.frames)
            for row in run_rows.link_rows(index, frame, tracker.follow(frame.plan))
        ]

    def figure(self, name: str = "map", *, frame: int | None = None, into: Figure | None = None) -> Figure:
        """Return "map", "power", "serving_set" or "link_durations" as a Matplotlib figure.

        The map shows the frame with the number `frame`, by default the first one that has links. To draw in a figure
        of your own, such as `plt.figure()`, pass it as `into`.
        """
        check_picture_name(name, RUN_PICTURES)
        history = _history(self.scenario)
        if frame is None:
            return drawn(RUN_PICTURES[name], history.extended(self.frames), into=into)
        if name != "map":
            raise ValueError(f"frame picks the frame of the map, and the picture {name!r} shows all frames")
        count = len(self.frames)
        index = _checks.whole_number("frame", frame, least=-count, most=count - 1) % count
        return drawn(draw_map, index, self.frames[index], history.center, into=into)

    def save(self, out: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the scenario, tables, plans and pictures into the folder `out`, as `leofast run --out` does.

        If the folder already has such files, this raises FileExistsError unless `overwrite` is true.
        """
        save_frames(
            self.frames,
            self.scenario,
            out,
            trial=self.trial,
            channel_changed=self._channel_changed,
            overwrite=overwrite,
        )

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
) -> Run:
    """Plan every frame of a scenario (the default one if None), keeping links from frame to frame.

    Args:
        scenario: the settings.
        method: replaces the scenario's method. It is a name, or a function `(channel, limits, previous)` that returns
            links or beams.
        channel: a function `(channel, frame)` that returns the channel to plan in place of the scenario's.
        trial: selects the random draws, which are those of the trial with this number in a sweep.
        threads: the number of solver threads.
        progress: show a progress bar in a terminal or a notebook.
    """
    trial = _checks.whole_number("trial", trial)
    scenario = checked_scenario(scenario)
    if method is not None:
        scenario = scenario.replace(method=method)
    world = scenario.resolve(progress=progress)
    snapshots = own_channel.snapshots(world, trial, channel)

    def plan(report: Report | None) -> Iterator[PlannedFrame]:
        return plan_frames(world, snapshots, scenario.method, trial=trial, threads=threads, progress=report)

    frames = with_progress(plan, scenario.frames) if progress else plan(None)
    return Run(world.scenario, tuple(frames), trial, world.users_account, channel is not None)


def json_object(user_ids: Iterable[object], records: list[Row], users_account: str) -> dict[str, object]:
    """Return what `leofast run --json` prints."""
    return {"user_ids": list(map(str, user_ids)), "frames": records, "users_account": users_account or None}


def run_table(scenario: Scenario, first: PlannedFrame) -> RunTable:
    """Return the empty table of a run that begins with this frame."""
    return RunTable(first, shed=scenario.shed, budget_w=watts(float(np.max(scenario.power_budget_dbm))))


def save_frames(
    frames: Iterable[PlannedFrame],
    scenario: Scenario,
    out: str | os.PathLike[str],
    *,
    trial: int,
    channel_changed: bool,
    overwrite: bool,
) -> None:
    """Write a run's folder, taking one frame at a time."""
    flags = [f"--trial {trial}"] * bool(trial) + ["--channel FILE.py:FUNCTION"] * channel_changed
    note = f"# To repeat this run, add {' '.join(flags)}\n" if flags else ""
    write_run(frames, _history(scenario), note + scenario.to_toml(), out, overwrite=overwrite)


def _history(scenario: Scenario) -> History:
    return History(scenario.frame_s, None if isinstance(scenario.center, str) else scenario.center)


def checked_scenario(scenario: Scenario | None) -> Scenario:
    """Return a caller's scenario, or the default one."""
    if scenario is None:
        return Scenario()
    _checks.check_type("scenario", scenario, Scenario)
    return scenario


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
    """Plan as `plan_snapshots` does, and add times, geometry and advice. With `command`, the advice names flags."""

    def placed(now: Snapshot, plan: Plan) -> PlannedFrame:
        names = world.satellite_names
        return PlannedFrame(
            now.time,
            advised(plan, now, world, command=command),
            now.satellite_lat_lon_deg,
            now.user_lat_lon_deg,
            now.link_geometry(link_pairs(plan)),
            now.satellite_altitude_km,
            tuple(names.get(int(satellite), "") for satellite in plan.satellite_ids) if names else (),
        )

    return starmap(placed, _steps(world, snapshots, method, trial, threads, progress=progress))


def plan_snapshots(
    world: World,
    snapshots: Iterable[Snapshot],
    method: Method,
    *,
    trial: int = 0,
    threads: int = 1,
    free_first_frame: bool = False,
) -> Iterator[Plan]:
    """Check the arguments now, and return an iterator that plans each frame as it is asked for.

    With `free_first_frame`, the links of the first frame cost no handover power.
    """
    return map(itemgetter(1), _steps(world, snapshots, method, trial, threads, free_first_frame=free_first_frame))


def _steps(
    world: World,
    snapshots: Iterable[Snapshot],
    method: Method,
    trial: int,
    threads: int,
    *,
    free_first_frame: bool = False,
    progress: Report | None = None,
) -> Iterator[tuple[Snapshot, Plan]]:
    scenario, limits = world.scenario, world.limits()
    first_limits = replace(limits, handover_power_w=0.0) if free_first_frame else limits
    scheduler = Scheduler(
        limits,
        method,
        scenario.deadline_s,
        scenario.shed,
        seed=(scenario.seed, trial),
        threads=threads,
        gap=scenario.gap,
    )

    def step(now: Snapshot, *upcoming: Snapshot) -> tuple[Snapshot, Plan]:
        channels = [snapshot.channel for snapshot in upcoming]
        own_limits = limits if scheduler.steps else first_limits
        return now, scheduler.step(now.channel, channels, limits=own_limits, progress=progress)

    return starmap(step, _windows(snapshots, 1 + scenario.look_ahead))


def _windows(items: Iterable[_Item], size: int) -> Iterator[tuple[_Item, ...]]:
    """Yield each item with those that follow it, `size` in all, or fewer at the end."""
    rest = iter(items)
    window = deque(islice(rest, size))
    while window:
        yield tuple(window)
        window.popleft()
        window.extend(islice(rest, 1))
