"""The result of a sweep, and how its tables follow from the trials."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

from leofast.readers.problems import counted
from leofast.reports.records import Row, SweepRecord
from leofast.reports.sweep_pictures import sweep_figure
from leofast.reports.sweep_table import summary_table
from leofast.scenario.scenario import Scenario
from leofast.studies.grid import Grid, points
from leofast.studies.journal import Outcomes
from leofast.studies.summaries import comparison, summary
from leofast.studies.trials import by_method, frame_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, kw_only=True)
class Sweep:
    """A sweep's results. Its three tables are lists of flat dicts, with the columns of the CSV files of those names."""

    scenario: Scenario
    """The resolved settings at the first point."""
    vary: Grid
    """The values of each varied setting. The points are all their combinations."""
    methods: tuple[str, ...]
    trials: int
    results: list[Row]
    """One row per point, method, trial and frame."""
    summary: list[Row]
    """One row per point and method."""
    comparison: list[Row]
    """One row per point and pair of methods."""
    finished: bool = True
    """False for a saved sweep that lacks some of its trials."""

    @property
    def setting(self) -> str | None:
        """The first varied setting, if there is one."""
        return next(iter(self.vary), None)

    @property
    def values(self) -> tuple[Any, ...]:
        """The values of `setting`."""
        return next(iter(self.vary.values()), ())

    def figure(self, name: str = "power", *, x: str | None = None, into: "Figure | None" = None) -> "Figure":
        """Return a matplotlib figure: "power", "feasible_share", "handovers", "comparison" or "users_served".

        `x` names the setting along the x axis, by default the first. `into` is a figure of your own to draw in.
        """
        return sweep_figure(as_record(self), name, x=x, into=into)

    def _repr_html_(self) -> str:
        return summary_table(as_record(self)).html()

    def __repr__(self) -> str:
        varied = [" x ".join(self.vary), counted(len(points(self.vary)), "value")] if self.vary else []
        sizes = counted(len(self.methods), "method"), counted(self.trials, "trial")
        return f"Sweep({', '.join([*varied, *sizes, *['unfinished'] * (not self.finished)])})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "setting" in state:  # Pickled by version 0.1.0.
            state["vary"] = {state.pop("setting"): state.pop("values")}
            state["summary"] = [row | {"averaged_trials": row["feasible_trials"]} for row in state["summary"]]
        vars(self).update(state)


def sheds(scenario: Scenario, vary: Grid) -> bool:
    """Tell whether users may be dropped at some point."""
    return any(vary.get("shed", [scenario.shed]))


def as_record(sweep: Sweep) -> SweepRecord:
    """Return what tables and pictures are made from."""
    tables = sweep.results, sweep.summary, sweep.comparison
    return SweepRecord(sweep.vary, sweep.methods, sweep.trials, *tables, shed=sheds(sweep.scenario, sweep.vary))


def tabulated(
    scenario: Scenario, vary: Grid, methods: Sequence[str], trials: int, done: Mapping[tuple[int, int], Outcomes]
) -> Sweep:
    """Return the sweep of the trials that are done, which are keyed by point and trial."""
    numbers: dict[int, list[int]] = defaultdict(list)
    for index, number in sorted(done):
        numbers[index].append(number)
    grid = points(vary)
    sweep = Sweep(
        scenario=scenario,
        vary=vary,
        methods=tuple(methods),
        trials=trials,
        results=[],
        summary=[],
        comparison=[],
        finished=len(done) == len(grid) * trials,
    )
    for index, present in numbers.items():
        at, point = grid[index], by_method([done[index, number] for number in present])
        shed = at.get("shed", scenario.shed)
        sweep.results.extend(at | row for row in frame_rows(point, present))
        sweep.summary.extend({**at, "method": method, **summary(point[method], shed=shed)} for method in methods)
        sweep.comparison.extend(
            {**at, "method": method, "reference": reference, **comparison(point[method], point[reference])}
            for reference, method in combinations(methods, 2)
        )
    return sweep
