"""`leofast run`."""

import argparse
import importlib
import json
import tempfile
import textwrap
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import IO

from leofast._checks import MAX_THREADS, thread_count
from leofast.cli import streams, terminal
from leofast.cli.own_methods import add_channel_argument, load_channel, load_method
from leofast.cli.settings import add_scenario_arguments, scenario_from
from leofast.planning import RUN_METHODS
from leofast.reports.labels import printable
from leofast.reports.progress import Report, with_progress
from leofast.reports.records import PlannedFrame, frame_record
from leofast.reports.run_files import run_folder
from leofast.reports.run_table import RunTable, remarks
from leofast.scenario.simulation.world import Snapshot, World
from leofast.studies import runs
from leofast.studies.own_functions import own_channel

_JSON_IN_MEMORY = 2**21


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_arguments(parser, out="write the scenario, tables, plans, pictures and view.html here")
    parser.epilog = "Exit status: 0 if every frame serves every user, 1 if some frame does not, 2 for bad input."
    parser.set_defaults(execute=execute)


def add_arguments(parser: argparse.ArgumentParser, *, out: str) -> None:
    """Add the arguments of a command that goes through the frames of a scenario. `out` is the help for --out."""
    add_scenario_arguments(parser)
    parser.add_argument("--method", metavar="M", help=f"{', '.join(RUN_METHODS)}, or FILE.py:FUNCTION")
    add_channel_argument(parser)
    parser.add_argument("--trial", type=int, default=0, metavar="T", help="use the draws of this trial of a sweep")
    parser.add_argument(
        "--threads", type=int, metavar="N", help="solver threads (default: one per core for a network, otherwise 1)"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object in place of the table")
    parser.add_argument("--out", metavar="DIR", help=out)
    parser.add_argument("--overwrite", action="store_true", help="replace the files of an earlier run in DIR")
    parser.add_argument(
        "--no-beams",
        dest="beams",
        action="store_false",
        help="keep DIR small: leave out plans.npz, and round and compress rates.csv and links.csv",
    )


def execute(options: argparse.Namespace) -> int:
    """Plan the scenario, and return 0 if every frame serves every user. No frame's beams are kept."""
    with terminal.warnings_on_success():
        scenario = scenario_from(options, **({} if options.method is None else {"method": load_method(options.method)}))
        world = scenario.resolve(progress=True)
        frames = _planned(world, options)
        folder = None if options.out is None else run_folder(options.out, overwrite=options.overwrite)

    # The JSON object is printed only if the run ends well. Until then its frames wait in a file if they are many.
    with tempfile.SpooledTemporaryFile(_JSON_IN_MEMORY, "w+") as records:
        printer = _Printer(world, records if options.json else None, outlasts_reader=folder is not None)
        printed = map(printer.add, frames)
        if folder:
            runs.save_frames(
                printed,
                world.scenario,
                folder,
                trial=options.trial,
                channel_changed=options.channel is not None,
                overwrite=options.overwrite,
                beams=options.beams,
            )
        else:
            deque(printed, maxlen=0)
        printer.finish()
    if folder:
        written = "the scenario, tables, plans and pictures" if options.beams else "the scenario, tables and pictures"
        terminal.say(f"wrote {written} to {folder}; open {folder / 'view.html'}")
    return 0 if printer.table.feasible == printer.table.frames else 1


def _planned(world: World, options: argparse.Namespace) -> Iterator[PlannedFrame]:
    """Check the options, and return an iterator that plans the frames."""
    scenario, trial = world.scenario, options.trial
    snapshots, threads = snapshots_from(world, options), threads_from(world, options)

    def plan(report: Report | None) -> Iterator[PlannedFrame]:
        return runs.plan_frames(
            world, snapshots, scenario.method, trial=trial, threads=threads, progress=report, command=True
        )

    return with_progress(plan, scenario.frames, between_rows=not options.json and streams.results().isatty())


def snapshots_from(world: World, options: argparse.Namespace) -> Iterator[Snapshot]:
    """Return the frames that the options ask for. The first is made now, so that it fails before a folder is made."""
    snapshots = own_channel.snapshots(world, options.trial, load_channel(options.channel))
    return chain(iter([next(snapshots)]), snapshots)


def threads_from(world: World, options: argparse.Namespace) -> int:
    """Return the number of solver threads."""
    if options.threads is not None:
        return thread_count(options.threads)
    return _cores() if world.scenario.num_satellites == "all" else 1


def _cores() -> int:
    return min(int(importlib.import_module("joblib").cpu_count()), MAX_THREADS)  # It knows containers' quotas.


class _Printer:
    """Prints a row as each frame comes, or one JSON object at the end."""

    table: RunTable

    def __init__(self, world: World, records: IO[str] | None, *, outlasts_reader: bool) -> None:
        self._world, self._records, self._outlasts_reader = world, records, outlasts_reader
        self._started = False
        self._last_remarks: list[str] = []
        if world.users_account and records:
            terminal.say(world.users_account)
        elif world.users_account:
            self._show(printable(world.users_account))

    def add(self, frame: PlannedFrame) -> PlannedFrame:
        lines = []
        if not self._started:
            self._started, self.table = True, runs.run_table(self._world.scenario, frame)
            lines = [self.table.title, "", self._aligned(list(self.table.widths))]
        cells = self.table.add(frame)
        if self._records:
            self._records.write(", " * (self.table.frames > 1) + json.dumps(frame_record(frame), allow_nan=False))
        else:
            self._show(*lines, self._aligned(cells), *self._remark_lines(frame))
        return frame

    def finish(self) -> None:
        if self._records:
            empty = json.dumps(runs.json_object(self._world.user_ids, [], self._world.users_account))
            before, opening, after = empty.partition('"frames": [')  # Within a text, the quotes would be escaped.
            self._records.seek(0)
            for text in chain([before + opening], iter(partial(self._records.read, _JSON_IN_MEMORY), "")):
                self._show(text, end="")
            self._show(after)
            if warning := self.table.flux_excess.warning():
                terminal.say(f"warning: {warning}")
        else:
            self._show("", *self.table.footer())

    def _aligned(self, cells: list[str]) -> str:
        return terminal.aligned(cells, list(self.table.widths.values()))

    def _remark_lines(self, frame: PlannedFrame) -> list[str]:
        before, self._last_remarks = self._last_remarks, remarks(frame)
        said = ["As above."] if self._last_remarks and self._last_remarks == before else self._last_remarks
        return [f"{'':7}{line}" for remark in said for line in textwrap.wrap(remark, 100, break_on_hyphens=False)]

    def _show(self, *lines: str, end: str = "\n") -> None:
        terminal.show("\n".join(lines), end, outlasts_reader=self._outlasts_reader)
