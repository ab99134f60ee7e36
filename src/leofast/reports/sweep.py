"""Pictures of a sweep."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from leofast.readers.problems import counted
from leofast.reports.curves import draw_curve, fit_x, fit_y, method_legend, share_axis
from leofast.reports.labels import setting_label, value_label
from leofast.reports.records import Row
from leofast.reports.statistics import Estimate
from leofast.reports.style import looks, plain
from leofast.studies.sweeps import Sweep

_SUMMARIES = {
    "total_power_w": ("Total power per frame (kW)", 1e-3, "Mean over each method's own feasible trials"),
    "handovers": ("Handovers per frame", 1, "Mean over each method's own feasible trials"),
    "feasible_share": ("Feasible trials", 1, "Trials in which every frame serves every user"),
}


def draw_summary(figure: Figure, sweep: Sweep, column: str) -> None:
    """Draw a column of the summary against the varied setting."""
    label, scale, title = _SUMMARIES[column]
    is_share = column == "feasible_share"
    axes = _draw_rows(figure, sweep, sweep.summary, column, "trials" if is_share else "feasible_trials", scale)
    axes.set(ylabel=label, title=f"{title} ({counted(sweep.trials, 'trial')}, 95% intervals)")
    if is_share:
        share_axis(axes)
    else:
        fit_y(axes, from_zero=True)


def draw_comparison(figure: Figure, sweep: Sweep) -> None:
    """Draw each method's power over the first method's, on the trials that both solved."""
    reference = sweep.methods[0]
    rows = [row for row in sweep.comparison if row["reference"] == reference]
    axes = _draw_rows(figure, sweep, rows, "power_ratio", "both_feasible", 1)
    axes.axhline(1, color=looks(sweep.methods)[reference].colour, linewidth=1.5, zorder=1)
    axes.set(ylabel=f"Total power / that of {plain(reference)}", title="On the trials that both solved (95% intervals)")
    fit_y(axes)


def _draw_rows(figure: Figure, sweep: Sweep, rows: Sequence[Row], column: str, count: str, scale: float) -> Axes:
    axes = figure.subplots()
    numeric = all(type(value) in (int, float) and abs(value) < float("inf") for value in sweep.values)
    values = sorted(sweep.values) if numeric else list(sweep.values)
    x = values if numeric else list(range(len(values)))
    method_looks = looks(sweep.methods)
    for method, look in method_looks.items():
        own = sorted((row for row in rows if row["method"] == method), key=lambda row: values.index(row[sweep.setting]))
        if own:
            y = [Estimate(row[column], row[f"{column}_low"], row[f"{column}_high"], row[count]) for row in own]
            draw_curve(axes, x, y, look, scale=scale, joined=numeric)
    if numeric:
        fit_x(axes, x)
    else:
        names = (value.name if isinstance(value, Path) else value_label(value) for value in values)
        axes.set_xticks(x, [plain(name, 80 // max(len(x), 2) + 2) for name in names])
        axes.set_xlim(-0.5, len(x) - 0.5)
    if all(row[column] is None for row in rows):
        axes.text(0.5, 0.6, "Nothing to average", transform=axes.transAxes, ha="center")
    axes.set_xlabel(setting_label(sweep.setting))
    method_legend(figure, method_looks)
    return axes
