"""`leofast run`."""

import argparse
import json
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain

from leofast.cli import streams, terminal
from leofast.cli.own_methods import load_method
from leofast.cli.settings import add_scenario_arguments, scenario_from
from leofast.planning import METHODS, Status
from leofast.readers.problems import counted
from leofast.reports.labels import number, printable
from leofast.reports.records import PlannedFrame, frame_record
from leofast.reports.run_files import run_folder
from leofast.studies.runs import Run, plan_frames

_COLUMNS = {
    "frame": 5,
    "UTC": -8,
    "status": -10,
    "total kW": 8,
    "radiated": 8,
    "gap": 5,
    "handovers": 9,
    "solve ms": 8,
    "satellites": -1,
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_scenario_arguments(parser)
    parser.add_argument("--method", metavar="M", help=f"{', '.join(METHODS)}, or FILE.py:FUNCTION")
    parser.add_argument("--trial", type=int, default=0, metavar="T", help="use the draws of this trial of a sweep")
    parser.add_argument(
        "--threads", type=int, default=1, metavar="N", help="solver threads, for large frames (default: 1)"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object in place of the table")
    parser.add_argument("--out", metavar="DIR", help="write the scenario, tables, plans and pictures here")
    parser.add_argument("--overwrite", action="store_true", help="replace the files of an earlier run in DIR")
    parser.epilog = "Exit status: 0 if every frame serves every user, 1 if some frame does not, 2 for bad input."
    parser.set_defaults(execute=execute)


def execute(options: argparse.Namespace) -> int:
    """Plan the scenario, and return 0 if every frame serves every user."""
    with terminal.warnings_on_success():
        scenario = scenario_from(options, **({} if options.method is None else {"method": load_method(options.method)}))
        world = scenario.resolve(progress=True)
        snapshots = iter(world.snapshots(options.trial))
        snapshots = chain([next(snapshots)], snapshots)  # An empty sky is refused before the folder is made.
        frames = plan_frames(world, snapshots, scenario.method, trial=options.trial, threads=options.threads)
        folder = None if options.out is None else run_folder(options.out, overwrite=options.overwrite)

    # A reader that leaves early, such as `head`, ends the run only if there are no files to write.
    def show(text: str) -> None:
        with suppress(*([terminal.OutputClosed] if folder else [])):
            terminal.show(text)

    planned = []
    for index, frame in enumerate(_with_progress(frames, scenario.frames, table=not options.json)):
        planned.append(frame)
        if not options.json:
            show("\n".join([*(_heading(frame) if index == 0 else ()), *_rows(index, frame)]))
    run = Run(world.scenario, tuple(planned), options.trial)
    if folder:
        run.save(folder, overwrite=options.overwrite)
    show(json.dumps(run.to_dict(), allow_nan=False) if options.json else _totals(run))
    if folder:
        terminal.say(f"wrote the scenario, tables, plans and pictures to {folder}")
    return 0 if run.feasible else 1


def _with_progress(frames: Iterable[PlannedFrame], total: int, *, table: bool) -> Iterator[PlannedFrame]:
    """Show a bar for a long run, unless the table is scrolling by on the terminal."""
    from tqdm import tqdm

    hidden = table and streams.results().isatty()
    yield from tqdm(frames, total=total, unit="frame", delay=1, leave=False, disable=hidden or None)


def _heading(frame: PlannedFrame) -> list[str]:
    sizes = f"{counted(len(frame.plan.user_ids), 'user')}, {counted(len(frame.plan.satellite_ids), 'satellite')}"
    title = f"{sizes}, from {frame.time:%Y-%m-%d}, by {printable(frame.plan.method)}"
    return [title, "", terminal.aligned(list(_COLUMNS), list(_COLUMNS.values()))]


def _rows(index: int, frame: PlannedFrame) -> list[str]:
    record = frame_record(frame.time, frame.plan)
    cells = [
        str(index),
        f"{frame.time:%H:%M:%S}",
        record["status"],
        number(record["total_power_w"], ".3f", scale=1e-3),
        number(record["radiated_power_w"], ".3f", scale=1e-3),
        number(record["gap"], "z.1%"),
        str(record["handovers"]),
        number(record["solve_time_s"], ".1f", scale=1e3),
        printable(" ".join(map(str, sorted(record["satellite_ids"])))),
    ]
    remarks = [
        record["reason"],
        "The deadline ended the search." if record["timed_out"] else "",
        f"Look-ahead {record['look_ahead']}" if record["look_ahead"].startswith("skipped") else "",
    ]
    lines = [line for remark in remarks for line in textwrap.wrap(printable(remark), 100, break_on_hyphens=False)]
    return [terminal.aligned(cells, list(_COLUMNS.values())), *(f"{'':7}{line}" for line in lines)]


def _totals(run: Run) -> str:
    good = [plan for plan in run.plans if plan.status == Status.FEASIBLE]
    line = f"\n{len(good)} of {counted(len(run.frames), 'frame')} feasible"
    if good:
        mean_kw = sum(plan.total_power_w for plan in good) / len(good) / 1e3
        line += (
            f", with a mean of {mean_kw:.3f} kW and {counted(sum(plan.handovers for plan in good), 'handover')} in all"
        )
    return line
