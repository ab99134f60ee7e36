"""Curves with confidence intervals, and their legends."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from leofast.reports.statistics import Estimate
from leofast.reports.style import Look, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_FEWEST_FOR_A_BAR = 4  # With fewer trials the interval is so wide that it would hide the other curves.


def draw_curve(
    axes: Axes, x: Sequence[float], y: Sequence[Estimate], look: Look, *, scale: float = 1, joined: bool = True
) -> None:
    """Draw estimates with a gap where there is none."""
    value, low, high, trials = np.array(y, dtype=float).T
    # Earlier curves lie on top, since the methods that matter most come first.
    order = 3 - len(axes.lines) / 1000
    axes.plot(
        x, value * scale, "-" if joined else " ", color=look.colour, marker=look.marker, zorder=order, clip_on=False
    )
    bars = trials >= _FEWEST_FOR_A_BAR
    axes.vlines(np.array(x)[bars], low[bars] * scale, high[bars] * scale, look.colour, linewidth=1.2, alpha=0.5)


def fit_y(axes: Axes, *, from_zero: bool = False, among: Sequence[Axes] = ()) -> None:
    """Fit the y axis to the curves and error bars of these axes, and of the panels that they are `among`."""
    panels = axes, *among
    curves = [np.asarray(line.get_ydata(), float) for panel in panels for line in panel.lines]
    bars = [
        np.asarray(bar.vertices)[:, 1] for panel in panels for group in panel.collections for bar in group.get_paths()
    ]
    values = [y for heights in curves + bars for y in heights if np.isfinite(y)]
    low, high = 0 if from_zero else min(values, default=0), max(values, default=0)
    margin = 0.08 * (high - low) or 0.05 * high or 1
    axes.set_ylim(max(0, low - margin), high + margin)


def fit_x(axes: Axes, x: Sequence[float]) -> None:
    """Span every value, also those at which no method has a result, with a tick at each if there is room."""
    from matplotlib.ticker import MaxNLocator

    margin = 0.04 * (max(x) - min(x)) or 0.5 * abs(x[0]) or 1
    axes.set_xlim(min(x) - margin, max(x) + margin)
    if len(x) <= 8 and (np.diff(x) > 2.5 * margin).all():
        axes.set_xticks(x)
    elif all(isinstance(value, int) for value in x):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def share_axis(axes: Axes) -> None:
    """Show shares from 0 to 100%."""
    from matplotlib.ticker import PercentFormatter

    axes.set_ylim(-0.03, 1.03)
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def method_legend(
    figure: Figure,
    looks: Mapping[str, Look],
    extra: Sequence[Line2D] = (),
    *,
    columns: int = 4,
    title: str | None = None,
) -> None:
    """Put the methods' legend below the axes, where it hides no curve."""
    from matplotlib.lines import Line2D

    handles = [Line2D([], [], color=look.colour, marker=look.marker) for look in looks.values()]
    # The leading space keeps a name that starts with an underscore, which older Matplotlibs drop.
    labels = [f" {plain(method, 20)}" for method in looks] + [str(line.get_label()) for line in extra]
    figure.legend([*handles, *extra], labels, loc="outside lower center", ncols=columns, handletextpad=0.4, title=title)
