"""A picture of how well the users of a run are served."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from leofast.readers.problems import counted
from leofast.reports.history import History
from leofast.reports.service import FIGURES
from leofast.reports.style import BLUE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_users(figure: Figure, run: History) -> None:
    """Draw the cumulative distribution of each column of users.csv, over the users that ever ask for a rate."""
    from matplotlib.ticker import PercentFormatter

    figures = run.users.figures()
    asked = ~np.isnan(figures["served_share"])
    figure.set_figheight(5.6)
    figure.suptitle(f"{counted(int(asked.sum()), 'user')} over {counted(len(run.steps), 'frame')}", size=10.5)
    figure.supylabel("Users with at most this value", size=10)
    for axes, (name, label) in zip(figure.subplots(2, 2, sharey=True).flat, FIGURES.items(), strict=True):
        values = np.sort(figures[name][asked])
        most = 1 if name == "served_share" else values.max(initial=0) or 1
        axes.set(xlabel=label, xlim=(-0.03 * most, 1.03 * most), ylim=(0, 1.03))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        if len(values):
            shares = np.arange(len(values) + 1) / len(values)
            axes.step([-most, *values, 2 * most], [*shares, 1], where="post", color=BLUE)
            least, median, greatest = (
                np.format_float_positional(value, 4, fractional=False, trim="-")
                for value in np.quantile(values, (0, 0.5, 1))
            )
            axes.set_title(f"Median {median}, from {least} to {greatest}", size=9)
