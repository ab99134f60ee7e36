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
from leofast.studies.monte_carlo.grid import Grid, points
from leofast.studies.monte_carlo.summaries import comparison, summary
from leofast.studies.monte_carlo.trials import by_method, frame_rows
from leofast.studies.resuming.journal import Outcomes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, kw_only=True)
class Sweep:
    """The results of a Monte-Carlo study, as `lf.sweep` and `lf.load_sweep` return them.

    A point is one combination of the varied settings' values. A trial is one random draw of the users and the fading,
    planned through all its frames, and it is feasible if all its frames are. Below there are P points, M methods,
    T trials and F frames.

    The three tables are lists of flat dicts, ready for `pandas.DataFrame`, with the same columns as the CSV files of
    their names. Every row begins with the varied settings and `method`. Columns that end in `_w` are in watts, and a
    value that does not exist is None. Where a column has companions that end in `_low` and `_high`, they bound its 95%
    confidence interval over the trials.

    Attributes:
        scenario: the `Scenario` at the first point, including the settings that the input files decided.
        vary: a dict from each varied setting to the tuple of its values, in that setting's units. Users and orbits
            that were given in memory are listed as "users 1", "users 2" and so on.
        methods: the names of the M methods.
        trials: T, the number of trials that were requested at each point.
        results: P x M x T x F rows, one for each planned frame. `trial` and `frame` count from 0. `status` is
            "feasible", "partial", "infeasible" or "not_found". `total_power_w` includes the handover fees and
            `radiated_power_w` does not. `lower_bound_w` is a proved bound on the total power. `handovers` counts new
            links, `users_served` counts the active users that get their rate, and `solve_time_s` is in seconds.
        summary: P x M rows. Of the `trials` that have finished, `feasible_trials` were feasible, which is the fraction
            `feasible_share`; `feasible_frame_share` is the fraction of frames. `total_power_w`, `radiated_power_w` and
            `handovers` are means per frame over the `averaged_trials`, which are the feasible trials or, with
            shedding, all trials. `solve_time_s` and `users_served` are means per frame over all trials.
        comparison: P x M(M-1)/2 rows, which compare a method with each `reference` method listed before it.
            `both_feasible`, `only_method_feasible` and `only_reference_feasible` count trials. `total_power_w` and
            `reference_total_power_w` are means per frame over the trials that both solved, and `power_ratio` is the
            first divided by the second. `users_served_ratio` is the ratio of the users served over all trials.
        finished: False for a saved sweep that still lacks some trials. Its tables then have fewer rows.
    """

    scenario: Scenario
    vary: Grid
    methods: tuple[str, ...]
    trials: int
    results: list[Row]
    summary: list[Row]
    comparison: list[Row]
    finished: bool = True

    @property
    def setting(self) -> str | None:
        """The name of the first varied setting, or None if nothing was varied."""
        return next(iter(self.vary), None)

    @property
    def values(self) -> tuple[Any, ...]:
        """The values of the first varied setting, in its units; empty if nothing was varied."""
        return next(iter(self.vary.values()), ())

    def figure(
        self, name: str = "power", *, x: str | None = None, column: bool = False, into: "Figure | None" = None
    ) -> "Figure":
        """Return a matplotlib figure: "power", "feasible_share", "handovers", "comparison" or "users_served".

        `x` names the setting along the x axis, by default the first. With `column` the figure has no title, and fits
        one column of a journal. `into` is a figure of your own to draw in.
        """
        return sweep_figure(as_record(self), name, x=x, column=column, into=into)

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
