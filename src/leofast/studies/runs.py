"""Planning the frames of one scenario, one after another."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, starmap
from typing import TypeVar

from leofast import _checks
from leofast.planning import Plan, Scheduler, Status
from leofast.reports.records import PlannedFrame, RunRecord, frame_record
from leofast.reports.run_files import write_run
from leofast.scenario.scenario import Scenario
from leofast.scenario.world import Snapshot, World
from leofast.studies.methods import Method

_Item = TypeVar("_Item")


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The frames of a scenario, as planned."""

    scenario: Scenario
    """The settings, with those that the files decide filled in."""
    frames: tuple[PlannedFrame, ...]
    trial: int = 0

    @property
    def plans(self) -> tuple[Plan, ...]:
        """One plan per frame."""
        return tuple(frame.plan for frame in self.frames)

    @property
    def feasible(self) -> bool:
        """Whether every frame serves every user."""
        return all(plan.status == Status.FEASIBLE for plan in self.plans)

    def to_dict(self) -> dict[str, object]:
        """Return the object that `leofast run --json` prints, with None for what is not a number."""
        return {
            "user_ids": [str(user) for user in self.frames[0].plan.user_ids],
            "frames": [frame_record(frame.time, frame.plan) for frame in self.frames],
        }

    def save(self, out: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the scenario, tables, plans and pictures into a folder; FileExistsError if it has some already."""
        note = f"# To repeat this run, add --trial {self.trial}\n" if self.trial else ""
        write_run(
            self._record(), {"scenario.toml": (note + self.scenario.to_toml()).encode()}, out, overwrite=overwrite
        )

    def _record(self) -> RunRecord:
        return RunRecord(self.frames, self.scenario.frame_s, self.scenario.center)

    def __repr__(self) -> str:
        feasible = sum(plan.status == Status.FEASIBLE for plan in self.plans)
        return f"Run({feasible} of {len(self.frames)} frames feasible)"


def run(scenario: Scenario | None = None, *, method: Method | None = None, trial: int = 0, threads: int = 1) -> Run:
    """Plan every frame of a scenario (the default one if None), keeping links from frame to frame.

    `method` is a name, or a function `(channel, limits, previous) -> (L,U) boolean links`, in place of the scenario's.
    `trial` picks the random draws; the result is that of the same trial in a sweep.
    """
    trial = _checks.whole_number("trial", trial)
    scenario = checked_scenario(scenario)
    if method is not None:
        scenario = scenario.replace(method=method)
    world = scenario.resolve()
    frames = plan_frames(world, world.snapshots(trial), scenario.method, trial=trial, threads=threads)
    return Run(world.scenario, tuple(frames), trial)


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
    free_first_frame: bool = False,
) -> Iterator[PlannedFrame]:
    """As `plan_snapshots`, with each plan's time and places."""
    steps = _steps(world, snapshots, method, trial, threads, free_first_frame)
    return (PlannedFrame(now.time, plan, now.satellite_lat_lon_deg, now.user_lat_lon_deg) for now, plan in steps)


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
    return (plan for _, plan in _steps(world, snapshots, method, trial, threads, free_first_frame))


def _steps(
    world: World, snapshots: Iterable[Snapshot], method: Method, trial: int, threads: int, free_first_frame: bool
) -> Iterator[tuple[Snapshot, Plan]]:
    scenario, limits = world.scenario, world.limits()
    first_limits = replace(limits, handover_power_w=0.0) if free_first_frame else limits
    scheduler = Scheduler(
        limits, method, scenario.deadline_s, scenario.shed, seed=(scenario.seed, trial), threads=threads
    )

    def step(now: Snapshot, *upcoming: Snapshot) -> tuple[Snapshot, Plan]:
        channels = [snapshot.channel for snapshot in upcoming]
        plan = scheduler.step(now.channel, channels, limits=limits if scheduler.steps else first_limits)
        return now, plan

    return starmap(step, _windows(snapshots, 1 + scenario.look_ahead))


def _windows(items: Iterable[_Item], size: int) -> Iterator[tuple[_Item, ...]]:
    """Yield each item with those that follow it, `size` in all, or fewer at the end."""
    rest = iter(items)
    window = deque(islice(rest, size))
    while window:
        yield tuple(window)
        window.popleft()
        window.extend(islice(rest, 1))
