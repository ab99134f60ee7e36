"""`leofast capacity`."""

import argparse
import json
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from leofast.cli import run, streams, terminal
from leofast.cli.settings import given_settings, scenario_from
from leofast.planning import highest_rate, plan_frame
from leofast.readers.problems import counted, warn
from leofast.reports import capacity
from leofast.reports.labels import number, printable
from leofast.reports.progress import Report, with_progress
from leofast.reports.records import Row
from leofast.scenario.advice import advised
from leofast.scenario.simulation.world import Snapshot, World
from leofast.studies import runs

_WIDTHS = {"frame": 5, "UTC": -8, "users": 7, "Mbit/s": 8, "at most": 8, "factor": 8, "all users": 10, "solve ms": 8}
_WIDTHS["limited by"] = -1
_UNUSED = ("method", "shed", "look_ahead", "gap")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments, which are those of `leofast run`."""
    run.add_arguments(parser, out="write capacity.csv, capacity.png and capacity.toml here")
    parser.epilog = (
        "--method, --shed, --look-ahead, --gap and --no-beams have no effect here. "
        "Exit status: 0 if every frame has a rate above 0 for all who ask, 1 if some frame has not, 2 for bad input."
    )
    parser.set_defaults(execute=execute)


def execute(options: argparse.Namespace) -> int:
    """Find each frame's highest rate, and return 0 if none is 0."""
    with terminal.warnings_on_success():
        world = scenario_from(options).resolve(progress=True)
        given = given_settings(options) | ({"method"} if options.method else set())
        if unused := [name for name in _UNUSED if name in given]:
            warn([f"the highest rate is that of every user in each frame alone, so it ignores {', '.join(unused)}"])
        asked = np.unique(world._limits.min_rate)
        if not asked.any():
            raise ValueError("every user's rate is 0, and capacity scales those rates; give one, as --min-rate-mbps 1")
        found = _records(world, run.snapshots_from(world, options), options)
        folder = None if options.out is None else capacity.capacity_folder(options.out, overwrite=options.overwrite)
    files, equal_rates = folder and capacity.CapacityFiles(folder), np.count_nonzero(asked) == 1
    records: list[Row] = []

    def show(*lines: str) -> None:
        terminal.show("\n".join(map(printable, lines)), outlasts_reader=bool(files))

    if world.users_account:
        (terminal.say if options.json else show)(world.users_account)
    try:
        for index, record in enumerate(found):
            if files:
                files.add(index, record)
            records.append(record)
            if not options.json:
                show(*([] if index else _heading(world)), _row(index, record))
    except BaseException as error:
        if files and records:
            error.add_note(f"the rates of the first {counted(len(records), 'frame')} can be found in {files.table}")
        raise
    finally:
        if files and records:
            scenario = world.scenario
            settings = runs.settings_text(scenario, options.trial, options.channel is not None)
            whole = len(records) == scenario.frames
            files.finish(records, settings, scenario.frame_s, equal_rates=equal_rates, whole=whole)
    if options.json:
        least = capacity.least_frame(records)
        overall = {f"least_{name}": None if least is None else records[least][name] for name in ("rate_mbps", "factor")}
        show(json.dumps(runs.json_object(world.user_ids, records, world.users_account) | overall, allow_nan=False))
    else:
        show("", *capacity.summary(records, equal_rates=equal_rates))
    if folder:
        terminal.say(f"wrote the table, its picture and the scenario to {folder}")
    return int(any(record["factor"] == 0 for record in records))


def _records(world: World, snapshots: Iterator[Snapshot], options: argparse.Namespace) -> Iterator[Row]:
    scenario, threads = world.scenario, run.threads_from(world, options)

    def search(report: Report | None) -> Iterator[Row]:
        for now in snapshots:
            limits = world.limits_at(now.time)
            # All links count as new, so that the rate holds whichever links the frame before has left.
            found = highest_rate(now.channel, limits, deadline_s=scenario.deadline_s, threads=threads, progress=report)
            if found.upper_bound == 0:
                # No rate has a plan. The plan of a run fails for the same cause, and gets advice on the settings.
                failed = plan_frame(now.channel, limits, deadline_s=scenario.deadline_s, threads=threads)
                if failed.status == "infeasible":
                    found = replace(found, reason=advised(failed, now, world, command=True, may_shed=False).reason)
            asked_mbps = np.broadcast_to(limits.min_rate, len(world.user_ids)) * scenario.bandwidth_mhz
            yield capacity.capacity_record(now.time, found, asked_mbps)

    return with_progress(search, scenario.frames, between_rows=not options.json and streams.results().isatty())


def _heading(world: World) -> list[str]:
    count, users = world.scenario.num_satellites, counted(len(world.user_ids), "user")
    satellites = "every satellite in sight" if isinstance(count, str) else counted(count, "satellite")
    title = (
        f"The highest rate of {users}, {satellites}, {world.scenario.bandwidth_mhz:g} MHz, from {world.start:%Y-%m-%d}"
    )
    return [title, "", terminal.aligned(list(_WIDTHS), list(_WIDTHS.values()))]


def _row(index: int, record: Row) -> str:
    cells = [
        str(index),
        record["time"][11:19],
        f"{record['users_asking']:,}",
        capacity.rounded_down(record["rate_mbps"]),
        capacity.rounded_up(record["upper_bound_mbps"]),
        capacity.rounded_down(record["factor"]),
        capacity.rounded_down(record["total_rate_mbps"]),
        number(record["solve_time_s"], ".1f", scale=1e3),
        record["limited_by"],
    ]
    return terminal.aligned(cells, list(_WIDTHS.values()))
