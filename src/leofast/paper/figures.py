"""The paper's figures: with its values beside ours, or ours alone at the width of a journal's column."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np

from leofast._checks import Identifier
from leofast.paper import values as paper_values
from leofast.paper.panels import FIGURE_TITLES, QUANTITY_LABELS, Panel
from leofast.readers.problems import counted
from leofast.reports.column import column_axes
from leofast.reports.curves import draw_curve, fit_x, fit_y, method_legend, share_axis
from leofast.reports.labels import setting_label
from leofast.reports.style import BLACK, METHOD_LOOKS, Look, check_picture_name, drawn

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TITLES = {
    "4a": "The serving set: ours as dots, the paper's as rings",
    "4b": "Mean over trials; the paper has one draw",
    "8a": "Mean over feasible frames",
    "8b": "Mean over frames 2 to 6",
    "radiated_power_kw": "Mean over feasible first frames",
    "feasible_share": "Share of first frames with a plan",
}
_KEY_COLOUR = "#555555"


class Findings(Protocol):
    """What is drawn of a reproduction."""

    @property
    def trials(self) -> int: ...

    @property
    def serving_sets(self) -> Sequence[Sequence[Identifier]]: ...

    @property
    def panels(self) -> Mapping[str, Panel]: ...


def panel_names(number: int) -> list[str]:
    """Return the names of a figure's panels."""
    return [f"{number}a", f"{number}b"]


def paper_figure(result: Findings, name: int | str, *, column: bool = False, into: Figure | None = None) -> Figure:
    """Return a figure, such as 5, or one of its panels, such as "5a"."""
    choices = {str(number): panel_names(number) for number in FIGURE_TITLES}
    choices |= {panel: [panel] for number in FIGURE_TITLES for panel in panel_names(number)}
    check_picture_name(str(name), choices)
    return drawn(draw_column if column else draw_figure, result, choices[str(name)], into=into)


def draw_figure(figure: Figure, result: Findings, names: Sequence[str]) -> None:
    """Draw panels of one figure side by side, with the paper's values."""
    from matplotlib.lines import Line2D

    number = int(names[0][0])
    figure.set_size_inches(11.5 if len(names) > 1 else 8, 5.4)
    figure.suptitle(f"Figure {number}. {FIGURE_TITLES[number]} ({counted(result.trials, 'trial')})", weight="bold")
    for name, axes in zip(names, figure.subplots(1, len(names), squeeze=False).flat, strict=True):
        _draw_panel(axes, result, name, with_paper=True)
        axes.set_title(f"({name[1]}) {_TITLES.get(name) or _TITLES[result.panels[name].quantity]}")
    sources = [
        Line2D([], [], color=_KEY_COLOUR, marker="o", label=" leofast, with 95% intervals"),
        Line2D([], [], color=_KEY_COLOUR, marker="o", mfc="none", ms=8, linestyle=":", label=" the paper"),
    ]
    if looks := _drawn_methods(result, names, with_paper=True):
        method_legend(figure, looks, sources, columns=5 if len(names) > 1 else 4)


def draw_column(figure: Figure, result: Findings, names: Sequence[str]) -> None:
    """Draw our panels one above the other, with no title."""
    looks = _drawn_methods(result, names, with_paper=False)
    with column_axes(figure, len(names), legend=bool(looks)) as every:
        for name, axes in zip(names, every, strict=True):
            _draw_panel(axes, result, name, with_paper=False)
            if len(names) > 1:
                axes.set_xlabel(f"{axes.get_xlabel()}\n({name[1]})")
        if looks:
            method_legend(figure, looks, columns=3)


def _drawn_methods(result: Findings, names: Sequence[str], *, with_paper: bool) -> dict[str, Look]:
    shown = set()
    for panel in (result.panels[name] for name in names if name in result.panels):
        shown |= {method for method, curve in panel.ours.items() if any(y.value is not None for y in curve)}
        shown |= {method for method, curve in panel.paper.items() if with_paper and any(y is not None for y in curve)}
    return {method: look for method, look in METHOD_LOOKS.items() if method in shown}


def _draw_panel(axes: Axes, result: Findings, name: str, *, with_paper: bool) -> None:
    if name == "4a":
        _draw_serving_sets(axes, result.serving_sets, paper_values.SERVING_SETS if with_paper else ())
    else:
        _draw_curves(axes, result.panels[name], with_paper=with_paper)


def _draw_curves(axes: Axes, panel: Panel, *, with_paper: bool) -> None:
    for method, curve in panel.ours.items():
        draw_curve(axes, panel.x, curve, METHOD_LOOKS[method])
    for method, values in panel.paper.items() if with_paper else ():
        colour, marker = METHOD_LOOKS[method]
        axes.plot(panel.x, np.array(values, float), ":", color=colour, marker=marker, mfc="none", ms=8, mew=0.9, lw=1.1)
    fit_x(axes, panel.x)
    axes.set(xlabel=setting_label(panel.setting), ylabel=QUANTITY_LABELS[panel.quantity])
    if panel.quantity == "feasible_share":
        share_axis(axes)
    else:
        fit_y(axes)


def _draw_serving_sets(
    axes: Axes, ours: Sequence[Sequence[Identifier]], theirs: Sequence[Sequence[Identifier]]
) -> None:
    satellites = sorted({satellite for frame in (*ours, *theirs) for satellite in frame})
    for sets, face, size in ((ours, BLACK, None), (theirs, "none", 10)):
        if points := [(k, satellites.index(satellite)) for k, frame in enumerate(sets, 1) for satellite in frame]:
            axes.plot(*np.transpose(points), "o", color=BLACK, mfc=face, ms=size, mew=0.8)
    axes.set_yticks(range(len(satellites)), list(map(str, satellites)))
    axes.set(xlabel="Frame", ylabel="Satellite")
