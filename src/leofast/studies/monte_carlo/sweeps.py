"""Varying settings over methods and Monte-Carlo trials."""

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

from leofast.reports.labels import value_label
from leofast.reports.sweep_folder import sweep_file_names, sweep_files
from leofast.scenario.scenario import Scenario
from leofast.studies.monte_carlo import grid
from leofast.studies.monte_carlo.saved_sweeps import description, holds_old_trials
from leofast.studies.monte_carlo.sweep_tables import Sweep, as_record, sheds, tabulated
from leofast.studies.monte_carlo.trials import Study, check_trials
from leofast.studies.own_functions.method_names import Method, labelled
from leofast.studies.own_functions.own_channel import ChannelFunction, check_channel_function
from leofast.studies.parallel.executors import check_workers
from leofast.studies.resuming.journal import Request, open_journal
from leofast.studies.runs import checked_scenario

DEFAULT_TRIALS = 20


def sweep(
    scenario: Scenario | None = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    methods: Method | Iterable[Method] | Mapping[str, Method] | None = None,
    trials: int = DEFAULT_TRIALS,
    channel: ChannelFunction | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Sweep:
    """Plan a scenario by several methods, on draws that depend only on its seed and the trial's number.

    Args:
        scenario: the settings; by default the paper's.
        vary: the values of some settings, such as ``{"min_rate": [0.02, 0.05]}``. Every combination is planned.
        methods: names, "all", and functions ``(channel, limits, previous[, frame]) -> links or beams``; or a dict
            from names of your choice to them. "all" stands for `METHODS`. The default is the scenario's method, and
            "all" as well if nothing is varied.
        trials: random draws at each combination.
        channel: a function ``(channel, frame) -> channel`` that changes or replaces each frame's channel.
        out: a folder. Trials are saved there as they finish, the same call resumes after an interruption, and the
            tables and plots are written at the end.
        jobs: processes on this machine; by default one per core, as far as memory allows.
        executor: any executor in their place, which is left running.
        progress: show a progress bar in a terminal or a notebook.
    """
    scenario = checked_scenario(scenario)
    varied = grid.checked_grid(scenario, vary)
    check_trials(trials, len(grid.points(varied)))
    check_workers(jobs, executor)
    check_channel_function(channel)
    worlds = grid.worlds(scenario, varied, progress=progress)
    if methods is None:
        methods = scenario.method if varied else [scenario.method, "all"]
    asynchronous = any(world.scenario.asynchronous for world in worlds)
    named = labelled(methods, asynchronous=asynchronous, resumes_old_sweep=partial(holds_old_trials, out))
    study = Study(worlds, named, trials, channel=channel)
    first, shown = worlds[0].scenario, grid.for_tables(varied)

    def request() -> Request:
        listed = (f"{setting}={';'.join(map(value_label, values))}" for setting, values in shown.items())
        kind = {"command": "sweep", "varied setting": " x ".join(listed) or "none"}
        outputs = sweep_file_names(list(named), sheds(first, shown))
        return study.request(kind, outputs, description(first, shown, list(named), study.trials))

    with open_journal(out, request) as journal:
        done = study.outcomes(journal, jobs=jobs, executor=executor, progress=progress)
        finished = tabulated(first, shown, list(named), study.trials, done)
        if journal:
            note = "" if channel is None else "# A function changed each frame's channel; pass it with --channel\n"
            settings = {"scenario.toml": (note + first.to_toml()).encode()}
            journal.publish(lambda: sweep_files(as_record(finished), settings))
    return finished
