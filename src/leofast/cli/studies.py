"""`leofast sweep` and `leofast reproduce`."""

import argparse
import json
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from leofast.cli import terminal
from leofast.cli.own_methods import add_channel_argument, load_channel, load_method
from leofast.cli.settings import add_scenario_arguments, given_settings, scenario_from
from leofast.cli.vary import parse_grid
from leofast.paper import tables as paper_tables
from leofast.paper.reproduction import PAPER_TRIALS, reproduce
from leofast.planning import RUN_METHODS
from leofast.reports.labels import value_label
from leofast.reports.sweep_table import summary_table
from leofast.studies.monte_carlo.sweep_tables import as_record
from leofast.studies.monte_carlo.sweeps import DEFAULT_TRIALS, sweep
from leofast.studies.parallel.cluster import UnfitCluster, connected

_RESUME = "finished trials are saved, and the same command resumes"


def configure_sweep(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `sweep`."""
    add_scenario_arguments(parser)
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="NAME=V1,V2,...",
        help="a setting and its values, or ranges FIRST:LAST:STEP; put ; between values that hold commas; "
        "repeat it for a grid",
    )
    parser.add_argument(
        "--methods",
        action="append",
        default=[],
        metavar="M1,M2,...",
        help=f"any of {', '.join(RUN_METHODS)} and FILE.py:FUNCTION, or all "
        "(default: the scenario's; all without --vary)",
    )
    add_channel_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object in place of the table")
    _add_study_arguments(parser, DEFAULT_TRIALS)
    parser.set_defaults(execute=_sweep)


def configure_reproduce(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `reproduce`."""
    _add_study_arguments(parser, PAPER_TRIALS)
    parser.add_argument("--seed", type=int, metavar="S", help="seed of the random draws")
    parser.set_defaults(execute=_reproduce)


def _add_study_arguments(parser: argparse.ArgumentParser, trials: int) -> None:
    parser.add_argument(
        "--trials", type=int, default=trials, metavar="T", help=f"random draws at each value (default: {trials})"
    )
    workers = parser.add_mutually_exclusive_group()
    workers.add_argument(
        "--jobs",
        type=int,
        metavar="J",
        help="processes on this machine (default: one per core, as far as memory allows)",
    )
    workers.add_argument("--cluster", metavar="ADDRESS", help="run the trials on this Dask scheduler")
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="folder for the results; the same command resumes there"
    )


@contextmanager
def _study_arguments(options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Yield the arguments that `sweep` and `reproduce` share, and connect to the cluster if one is named."""
    with nullcontext() if options.cluster is None else connected(options.cluster) as executor:
        try:
            yield {"trials": options.trials, "out": options.out, "jobs": options.jobs, "executor": executor}
        except (KeyboardInterrupt, ConnectionError, UnfitCluster) as error:
            error.add_note(_RESUME)
            raise


def _sweep(options: argparse.Namespace) -> int:
    with terminal.warnings_on_success():
        vary = parse_grid(options.vary)
        for setting in sorted(vary.keys() & given_settings(options)):
            warnings.warn(f"--vary replaces the value that another flag gives for {setting}", stacklevel=1)
        # The first varied values are put in place, since other settings may be valid only together with them.
        scenario = scenario_from(options, **{setting: values[0] for setting, values in vary.items()})
        names = dict.fromkeys(name.strip() for listed in options.methods for name in listed.split(","))
        methods, channel = list(map(load_method, names)), load_channel(options.channel)
    with _study_arguments(options) as arguments:
        finished = sweep(scenario, vary=vary, methods=methods or None, channel=channel, **arguments)
    if options.json:
        shown = {name: getattr(finished, name) for name in ("vary", "methods", "trials", "summary", "comparison")}
        terminal.show(json.dumps(_plain(shown), allow_nan=False))
    else:
        terminal.print_table(summary_table(as_record(finished)))
    terminal.say(f"the tables and plots are in {options.out}")
    return 0


def _plain(value: object) -> object:
    """Return what JSON can hold, with a path, a time or -inf as one would type it."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    held = value is None or isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value))
    return value if held else value_label(value)


def _reproduce(options: argparse.Namespace) -> int:
    with _study_arguments(options) as arguments:
        finished = reproduce(seed=options.seed, **arguments)
    table = paper_tables.agreement_table(finished)
    terminal.show(f"{paper_tables.serving_set_agreement(finished)}\n{table.caption}\n")
    terminal.print_table(table)
    terminal.say(f"the report is {Path(options.out, 'report.html')}")
    return 0
