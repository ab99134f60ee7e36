"""Pictures of a sweep: one setting runs along the x axis, and any others make curves or panels."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from itertools import cycle, islice, product
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from leofast.readers.problems import counted
from leofast.reports.column import column_axes
from leofast.reports.curves import draw_curve, fit_x, fit_y, method_legend, share_axis
from leofast.reports.labels import PowerUnit, setting_label, value_label
from leofast.reports.records import Row, SweepRecord
from leofast.reports.statistics import Estimate
from leofast.reports.style import METHOD_LOOKS, Look, check_picture_name, drawn, looks, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS, _MOST_PANELS_IN_A_COLUMN = 24, 4
_MOST_VALUES_AS_CURVES = 8


class _Quantity(NamedTuple):
    """What a picture shows: a column of some rows, and the column that counts the trials behind it."""

    rows: Sequence[Row]
    column: str
    trials_column: str
    label: str
    title: str
    scale: float = 1

    def estimate(self, row: Row | None) -> Estimate:
        if row is None:
            return Estimate(None)
        value, low, high = (row.get(self.column + end) for end in ("", "_low", "_high"))
        return Estimate(value, low, high, row[self.trials_column])


def sweep_picture_names(methods: Sequence[str], shed: bool) -> list[str]:
    """Return the pictures that a sweep's folder has."""
    return ["power", "feasible_share", "handovers", *["users_served"] * shed, *["comparison"] * (len(methods) > 1)]


def sweep_figure(
    sweep: SweepRecord, name: str = "power", *, x: str | None = None, column: bool = False, into: Figure | None = None
) -> Figure:
    """Return one of the sweep's pictures, against the setting `x` or else the first one varied."""
    check_picture_name(name, sweep_picture_names(sweep.methods, sweep.shed))
    if x is not None and x not in sweep.vary:
        raise ValueError(f"x must be a setting that the sweep varies ({', '.join(sweep.vary) or 'none'}), not {x!r}")
    return drawn(draw_sweep, sweep, name, x, column, into=into)


def draw_sweep(figure: Figure, sweep: SweepRecord, name: str, x: str | None = None, column: bool = False) -> None:
    """Draw the picture called `name`. With `column` it has no title, and fits a journal's column."""
    quantity = _quantity(sweep, name)
    along = x or next((setting for setting, values in sweep.vary.items() if len(values) > 1), None)
    others = {setting: values for setting, values in sweep.vary.items() if setting != along and len(values) > 1}
    series, series_looks = _series(sweep, others)
    others.pop(series, None)
    most = _MOST_PANELS_IN_A_COLUMN if column else _MOST_PANELS
    panels = [dict(zip(others, values, strict=True)) for values in islice(product(*others.values()), most)]
    title = f"{quantity.title} ({counted(sweep.trials, 'trial')}, 95% intervals)"
    if (points := math.prod(map(len, others.values()))) > len(panels):
        title += f"; the first {len(panels)} of {points:,} panels"
        if column:
            figure.suptitle(f"The first {len(panels)} of {points:,} panels", size=8)

    with (
        column_axes(figure, len(panels), legend=True)
        if column
        else nullcontext(_panel_axes(figure, len(panels), title))
    ) as every:
        shown = []
        for axes, fixed in zip(every, panels, strict=True):
            rows = [row for row in quantity.rows if all(row[setting] == value for setting, value in fixed.items())]
            values = sweep.vary[along] if along else sweep.methods
            shown += _draw_panel(axes, quantity._replace(rows=rows), along or "method", values, series, series_looks)
            if name == "comparison":
                axes.axhline(1, color=looks(sweep.methods)[sweep.methods[0]].colour, linewidth=1.5, zorder=1)
            if fixed:
                lines = (f"{setting} = {plain(_short(value))}" for setting, value in fixed.items())
                axes.set_title("\n".join(lines), size=7 if column else 9)
        _finish_y(every, name, quantity.label)
        if along and shown:
            listed = {_short(key): look for key, look in series_looks.items() if key in shown}
            heading = None if series == "method" else setting_label(series)
            columns = 4 if not column else 3 if max(map(len, listed)) <= 15 else 2
            method_legend(figure, listed, columns=columns, title=heading)


def _quantity(sweep: SweepRecord, name: str) -> _Quantity:
    if name == "comparison":
        reference = sweep.methods[0]
        rows = [row for row in sweep.comparison if row["reference"] == reference]
        label = f"Total power / that of {plain(reference)}"
        return _Quantity(rows, "power_ratio", "both_feasible", label, "On the trials that both solved")
    rows = list(sweep.summary)
    if name == "feasible_share":
        return _Quantity(rows, name, "trials", "Feasible trials", "Trials in which every frame serves every user")
    if name == "users_served":
        return _Quantity(rows, name, "trials", "Users served per frame", "Mean over all trials")
    count = "averaged_trials" if all("averaged_trials" in row for row in rows) else "feasible_trials"
    title = "Mean for the users served" if sweep.shed else "Mean over each method's own feasible trials"
    if name == "handovers":
        return _Quantity(rows, name, count, "Handovers per frame", title)
    unit = PowerUnit.suiting(row["total_power_w"] for row in rows)
    return _Quantity(rows, "total_power_w", count, f"Total power per frame ({unit.name})", title, 1 / unit.watts)


def _series(sweep: SweepRecord, others: Mapping[str, Sequence[Any]]) -> tuple[str, dict[Any, Look]]:
    """Return the column that tells curves apart: the method, or with one method a further setting."""
    setting = next(iter(others), None)
    if len(sweep.methods) > 1 or setting is None or len(others[setting]) > _MOST_VALUES_AS_CURVES:
        return "method", looks(sweep.methods)
    return setting, dict(zip(others[setting], cycle(METHOD_LOOKS.values())))


def _panel_axes(figure: Figure, count: int, title: str) -> list[Axes]:
    if count == 1:
        return [figure.add_subplot(title=title)]
    columns = 2 if count in (2, 4) else 3 if count <= 9 else 4
    rows = math.ceil(count / columns)
    figure.set_size_inches(max(8, 3.4 * columns), 1.2 + 2.8 * rows)
    figure.suptitle(title, size=10.5)
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _draw_panel(
    axes: Axes, quantity: _Quantity, along: str, values: Sequence[Any], series: str, series_looks: Mapping[Any, Look]
) -> list[Any]:
    """Draw a curve for each of a series' values, and return those that have a point."""
    numeric = all(type(value) in (int, float) and math.isfinite(value) for value in values)
    values = sorted(values) if numeric else list(values)
    x = np.array(values if numeric else range(len(values)), float)
    by_place = {(row[series], row[along]): row for row in quantity.rows}
    shown = []
    for index, (key, look) in enumerate(series_looks.items()):
        y = [quantity.estimate(by_place.get((key, value))) for value in values]
        if any(estimate.value is not None for estimate in y):
            aside = 0 if numeric or along == series else 0.4 * ((index + 0.5) / len(series_looks) - 0.5)
            draw_curve(axes, (x + aside).tolist(), y, look, scale=quantity.scale, joined=numeric)
            shown.append(key)
    if numeric:
        fit_x(axes, values)
    else:
        slant: dict[str, Any] = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
        labels = [plain(_short(value), 20) for value in values]
        room = 80 * axes.get_position().width * min(1, axes.figure.bbox.width / axes.figure.dpi / 6)
        axes.set_xticks(x, labels, **(slant if len(labels) * max(map(len, labels)) > room else {}))
        axes.set_xlim(-0.5, len(x) - 0.5)
    if not shown:
        axes.text(0.5, 0.6, "Nothing to average", transform=axes.transAxes, ha="center")
    axes.set_xlabel(setting_label(along))
    return shown


def _finish_y(every: Sequence[Axes], name: str, label: str) -> None:
    """Give all panels one scale, named at the left edge."""
    for axes in every:
        if name == "feasible_share":
            share_axis(axes)
        else:
            fit_y(axes, from_zero=name != "comparison", among=every)
        if (place := axes.get_subplotspec()) and place.is_first_col():
            axes.set_ylabel(label)


def _short(value: object) -> str:
    return value.name if isinstance(value, Path) else value_label(value)
