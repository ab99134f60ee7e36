"""`leofast sweep` and `leofast reproduce`."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from leofast.cli import terminal
from leofast.cli.own_methods import load_method
from leofast.cli.settings import add_scenario_arguments, assignment, scenario_from
from leofast.paper import tables as paper_tables
from leofast.paper.reproduction import PAPER_TRIALS, reproduce
from leofast.planning import METHODS
from leofast.reports.labels import number, value_label
from leofast.reports.records import Row
from leofast.scenario.scenario import Scenario
from leofast.studies.executors import cluster
from leofast.studies.methods import labelled
from leofast.studies.sweeps import DEFAULT_TRIALS, Sweep, sweep

_RESUME = "finished trials are saved, and the same command resumes"


def configure_sweep(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `sweep`."""
    add_scenario_arguments(parser)
    parser.add_argument(
        "--vary",
        required=True,
        action="append",
        metavar="NAME=V1,V2,...",
        help="a setting and its values; put ; between values that hold commas",
    )
    parser.add_argument(
        "--methods",
        metavar="M1,M2,...",
        help=f"any of {', '.join(METHODS)} and FILE.py:FUNCTION, or all (default: the scenario's)",
    )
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
    workers.add_argument("--jobs", type=int, metavar="J", help="processes on this machine (default: one per core)")
    workers.add_argument("--cluster", metavar="ADDRESS", help="run the trials on this Dask scheduler")
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="folder for the results; the same command resumes there"
    )


@contextmanager
def _study_arguments(options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Yield what both Python forms take, connected to the cluster if there is one."""
    started = False
    try:
        workers = nullcontext() if options.cluster is None else cluster(options.cluster)
        with terminal.dask_logs_muted(), workers as executor:
            started = True
            yield {"trials": options.trials, "out": options.out, "jobs": options.jobs, "executor": executor}
    except (KeyboardInterrupt, ConnectionError) as error:
        if started:
            error.add_note(_RESUME)
        raise


def _sweep(options: argparse.Namespace) -> int:
    if len(options.vary) > 1:
        raise ValueError("--vary may be given once; fix other settings with --set")
    setting, texts = assignment("--vary", options.vary[0], "NAME=V1,V2,...")
    separator = ";" if ";" in texts or setting == "center" else ","
    values = [Scenario.parse_setting(setting, text.strip()) for text in texts.split(separator) if text.strip()]
    if not values:
        raise ValueError(f"--vary lists no values for {setting}")
    # With the first value in place, since other settings may be valid only beside it.
    scenario = scenario_from(options, **{setting: values[0]})
    names = [] if options.methods is None else [name.strip() for name in options.methods.split(",")]
    methods = [load_method(name) for listed in names for name in (METHODS if listed == "all" else [listed])]
    named = labelled(methods or scenario.method)
    with _study_arguments(options) as arguments:
        finished = sweep(scenario, vary={setting: values}, methods=named, **arguments)
    terminal.show_table(_summary_table(finished), text_columns=2)
    terminal.say(f"the tables and plots are in {options.out}")
    return 0


def _summary_table(finished: Sweep) -> list[list[str]]:
    setting, reference = finished.setting, finished.methods[0]
    paired = {(row[setting], row["method"]): row for row in finished.comparison if row["reference"] == reference}
    table = [[setting, "method", "feasible", "mean kW", "95% interval", "handovers"]]
    table[0] += [f"power / {reference}", "both feasible"] if paired else []
    for row in finished.summary:
        cells = [
            value_label(row[setting]),
            row["method"],
            f"{row['feasible_trials']}/{row['trials']}",
            number(row["total_power_w"], ".3f", scale=1e-3),
            _interval_kw(row),
            number(row["handovers"], ".1f"),
        ]
        if pair := paired.get((row[setting], row["method"])):
            cells += [number(pair["power_ratio"], ".3f"), str(pair["both_feasible"])]
        table.append(cells + [""] * (len(table[0]) - len(cells)))
    return table


def _interval_kw(row: Row) -> str:
    low, high = row["total_power_w_low"], row["total_power_w_high"]
    return "-" if low is None else f"{low / 1e3:.2f} to {high / 1e3:.2f}"


def _reproduce(options: argparse.Namespace) -> int:
    with _study_arguments(options) as arguments:
        finished = reproduce(seed=options.seed, **arguments)
    table = paper_tables.agreement_table(finished)
    terminal.show(f"{paper_tables.serving_set_agreement(finished)}\n{table.caption}\n")
    terminal.show_table([table.header, *table.rows], text_columns=1)
    terminal.say(f"the report is {Path(options.out, 'report.html')}")
    return 0
