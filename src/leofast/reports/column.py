"""Figures at the width of a journal's column."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WIDTH_INCHES, _PANEL_INCHES, _LEGEND_INCHES = 3.5, 2.3, 0.5
_SETTINGS = {"font.size": 8, "legend.fontsize": 7, "lines.markersize": 3.5, "lines.linewidth": 1}


@contextmanager
def column_axes(figure: Figure, panels: int, *, legend: bool) -> Iterator[list[Axes]]:
    """Yield panels that lie one above the other. What is drawn within the block gets small type and thin lines."""
    import matplotlib.style
    from matplotlib.ticker import MaxNLocator

    figure.set(size_inches=(_WIDTH_INCHES, _PANEL_INCHES * panels + _LEGEND_INCHES * legend), dpi=300)
    with matplotlib.style.context(_SETTINGS):
        every = list(figure.subplots(panels, squeeze=False).flat)
        for axes in every:
            axes.tick_params(labelsize=7)
        yield every
        for axes in every:
            if len(axes.get_xticks()) > 8 and isinstance(axes.xaxis.get_major_locator(), MaxNLocator):
                axes.locator_params("x", nbins=6)
