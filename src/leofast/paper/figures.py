"""The paper's figures, with its values beside ours."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from leofast.paper import values as paper_values
from leofast.paper.panels import Panel
from leofast.paper.result import Reproduction
from leofast.paper.tables import FIGURE_TITLES, QUANTITY_LABELS, figure_panels
from leofast.readers.problems import counted
from leofast.reports.curves import draw_curve, fit_x, fit_y, method_legend, share_axis
from leofast.reports.labels import setting_label
from leofast.reports.style import BLACK, METHOD_LOOKS

_TITLES = {
    "4b": "Mean over trials; the paper has one draw",
    "8a": "Mean over feasible frames",
    "8b": "Mean over frames 2 to 6",
    "radiated_power_kw": "Mean over feasible first frames",
    "feasible_share": "Share of first frames with a plan",
}
_KEY_COLOUR = "#555555"


def draw_figure(figure: Figure, result: Reproduction, number: int) -> None:
    """Draw both panels of one figure."""
    figure.set_size_inches(11.5, 5.4)
    figure.suptitle(f"Figure {number}. {FIGURE_TITLES[number]} ({counted(result.trials, 'trial')})", weight="bold")
    both = dict(zip("ab", figure.subplots(1, 2), strict=True))
    if number == 4:
        _draw_serving_sets(both["a"], result)
    for panel in figure_panels(result, number):
        _draw_panel(both[panel.name[1]], panel)
    sources = [
        Line2D([], [], color=_KEY_COLOUR, marker="o", label=" leofast, with 95% intervals"),
        Line2D([], [], color=_KEY_COLOUR, marker="o", mfc="none", ms=8, linestyle=":", label=" the paper"),
    ]
    method_legend(figure, METHOD_LOOKS, sources, columns=5)


def _draw_panel(axes: Axes, panel: Panel) -> None:
    for method, curve in panel.ours.items():
        draw_curve(axes, panel.x, curve, METHOD_LOOKS[method])
    for method, values in panel.paper.items():
        colour, marker = METHOD_LOOKS[method]
        axes.plot(panel.x, np.array(values, float), ":", color=colour, marker=marker, mfc="none", ms=8, mew=0.9, lw=1.1)
    fit_x(axes, panel.x)
    title = _TITLES.get(panel.name) or _TITLES[panel.quantity]
    axes.set(
        xlabel=setting_label(panel.setting), ylabel=QUANTITY_LABELS[panel.quantity], title=f"({panel.name[1]}) {title}"
    )
    if panel.quantity == "feasible_share":
        share_axis(axes)
    else:
        fit_y(axes)


def _draw_serving_sets(axes: Axes, result: Reproduction) -> None:
    satellites = sorted(
        {satellite for frame in (*result.serving_sets, *paper_values.SERVING_SETS) for satellite in frame}
    )
    for sets, face, size in ((result.serving_sets, BLACK, 5), (paper_values.SERVING_SETS, "none", 10)):
        points = [(k, satellites.index(satellite)) for k, frame in enumerate(sets, 1) for satellite in frame]
        axes.plot(*np.transpose(points), "o", color=BLACK, mfc=face, ms=size, mew=0.8)
    axes.set_yticks(range(len(satellites)), list(map(str, satellites)))
    axes.set(xlabel="Frame", ylabel="Satellite", title="(a) The serving set: ours as dots, the paper's as rings")
