"""Varying one setting over methods and Monte-Carlo trials."""

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from leofast.readers.problems import counted
from leofast.reports.labels import value_label
from leofast.reports.records import Row
from leofast.scenario.scenario import Scenario
from leofast.studies.executors import check_workers
from leofast.studies.methods import Method, labelled
from leofast.studies.runs import checked_scenario
from leofast.studies.summaries import comparison, summary
from leofast.studies.trials import Study, check_trials, frame_rows

DEFAULT_TRIALS = 20


@dataclass(frozen=True, repr=False, kw_only=True)
class Sweep:
    """A finished sweep. Its three tables are lists of dicts, with the columns of the CSV files of the same names."""

    scenario: Scenario
    """The resolved settings at the first value."""
    setting: str
    values: tuple[Any, ...]
    methods: tuple[str, ...]
    trials: int
    results: list[Row]
    """One row per value, method, trial and frame."""
    summary: list[Row]
    """One row per value and method."""
    comparison: list[Row]
    """One row per value and pair of methods, on the trials that both solved."""

    def __repr__(self) -> str:
        sizes = counted(len(self.values), "value"), counted(len(self.methods), "method"), counted(self.trials, "trial")
        return f"Sweep({self.setting}, {', '.join(sizes)})"


def sweep(
    scenario: Scenario | None = None,
    *,
    vary: Mapping[str, Iterable[Any]],
    methods: Method | Iterable[Method] | Mapping[str, Method] | None = None,
    trials: int = DEFAULT_TRIALS,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Sweep:
    """Plan a scenario at each value of one setting, such as `vary={"min_rate": [0.02, 0.05]}`.

    `methods` lists names and functions `(channel, limits, previous) -> (L,U) boolean links`, or maps names of your
    choice to them; the default is the scenario's method. All see the same draws, which depend only on the scenario's
    seed and the trial's number. With `out`, trials are saved there as they finish, the same call resumes after an
    interruption, and the tables and plots are written at the end. The work runs in `jobs` processes (default: one per
    core) or on any `executor`, which is left running. `progress` shows a bar if standard error is a terminal.
    """
    from leofast.reports.sweep_files import SWEEP_FILES, sweep_files
    from leofast.studies.journal import open_journal

    scenario = checked_scenario(scenario)
    setting, values = _variation(scenario, vary)
    named = labelled(scenario.method if methods is None else methods)
    trials = check_trials(trials, len(values) * len(named))
    check_workers(jobs, executor)
    first = scenario.replace(**{setting: values[0]}).resolve(progress=progress)
    study = Study([first, *(first.replace(**{setting: value}) for value in values[1:])], named, trials)

    identity = {
        "command": "sweep",
        "varied setting": f"{setting}={';'.join(map(value_label, values))}",
        **study.identity(),
    }
    outputs = [name for name in SWEEP_FILES if len(named) > 1 or not name.startswith("comparison")]
    with open_journal(out, identity, trials, outputs) as journal:
        points = list(zip(values, study.results(journal, jobs=jobs, executor=executor, progress=progress), strict=True))
        finished = Sweep(
            scenario=first.scenario,
            setting=setting,
            values=values,
            methods=tuple(named),
            trials=trials,
            results=[{setting: value, **row} for value, point in points for row in frame_rows(point)],
            summary=[
                {setting: value, "method": method, **summary(point[method])}
                for value, point in points
                for method in named
            ],
            comparison=[
                {
                    setting: value,
                    "method": method,
                    "reference": reference,
                    **comparison(point[method], point[reference]),
                }
                for value, point in points
                for reference, method in combinations(named, 2)
            ],
        )
        if journal:
            journal.publish(lambda: sweep_files(finished))
    return finished


def _variation(scenario: Scenario, vary: Mapping[str, Iterable[Any]]) -> tuple[str, tuple[Any, ...]]:
    """Return the setting and its values, as the scenario holds them."""
    if not isinstance(vary, Mapping):
        raise TypeError(f'vary must be a dict such as {{"min_rate": [0.02, 0.05]}}, not {type(vary).__name__}')
    if len(vary) != 1:
        raise ValueError(f"vary must name one setting, not {len(vary)}")
    ((setting, given),) = vary.items()
    if setting == "method":
        raise ValueError("method is not varied like a setting: list the methods with --methods (methods=...)")
    if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
        raise TypeError(f"vary must give a list of values for {setting}, not {given!r}")
    values: list[Any] = []
    for value in given.tolist() if isinstance(given, np.ndarray) else given:
        held = getattr(scenario.replace(**{setting: value}), setting)
        if held in values:
            raise ValueError(f"vary lists {setting} = {value_label(held)} twice")
        values.append(held)
    if not values:
        raise ValueError(f"vary lists no values for {setting}")
    return setting, tuple(values)
