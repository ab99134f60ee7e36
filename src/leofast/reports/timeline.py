"""Pictures of a run over time."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from leofast._checks import Floats, Identifier
from leofast.planning import Status
from leofast.readers.problems import counted
from leofast.reports.history import History
from leofast.reports.labels import PowerUnit
from leofast.reports.style import BLACK, BLUE, GREY, ORANGE, SKY, VERMILION, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_BARS = 40
_MOST_WIDE_FRAMES = 400  # Among more frames, one that falls short can be seen only if it has an outline.


def _time_unit(longest_s: float) -> tuple[str, int]:
    return ("s", 1) if longest_s <= 900 else ("min", 60) if longest_s <= 5 * 3600 else ("h", 3600)


def _time_axis(axes: Axes, run: History) -> Floats:
    return time_axis(axes, run.start, run.frame_s, len(run.steps))


def time_axis(axes: Axes, start: datetime, frame_s: float, frames: int) -> Floats:
    """Label the axis in a unit that suits the run's length, and return the frames' edges."""
    edges_s = frame_s * np.arange(frames + 1.0)
    unit, seconds = _time_unit(edges_s[-1])
    axes.set(xlim=(0, edges_s[-1] / seconds), xlabel=f"Time after {start:%Y-%m-%d %H:%M:%S} UTC ({unit})")
    return edges_s / seconds


def draw_serving_set(figure: Figure, run: History) -> None:
    """Draw when each satellite serves; for a long or large run, how many links there are and how long they last."""
    if run.loads:
        _draw_loads(figure, run, run.loads)
        return
    figure.set_figheight(6.5)
    above, below = figure.subplots(2, height_ratios=(2, 3))
    edges = _time_axis(above, run)
    links, new = np.array([(step.links, step.new_links) for step in run.steps]).T
    if (kept := links - new).any():
        above.stairs(kept, edges, fill=True, color=BLUE, alpha=0.8, label="Kept")
    if new.any():
        above.stairs(links, edges, baseline=kept, fill=True, color=ORANGE, label="New")
    _finish_counts(above, "Links over time", "Links", links.max())
    _draw_durations(below, run)


def draw_link_durations(figure: Figure, run: History) -> None:
    """Draw how long the links last."""
    _draw_durations(figure.subplots(), run)


def _draw_loads(figure: Figure, run: History, loads: dict[Identifier, dict[int, int]]) -> None:
    from matplotlib import colormaps
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import BoundaryNorm, ListedColormap
    from matplotlib.ticker import MaxNLocator

    figure.set_figheight(max(3.5, 1.2 + 0.19 * len(loads)))
    axes = figure.subplots()
    edges = _time_axis(axes, run)
    boxes = [
        [(edges[k], row - 0.4), (edges[k + 1], row - 0.4), (edges[k + 1], row + 0.4), (edges[k], row + 0.4)]
        for row, by_frame in enumerate(loads.values())
        for k in by_frame
    ]
    links = [count for by_frame in loads.values() for count in by_frame.values()]
    most = max(1, *links)
    shades = ListedColormap(["#D0D0D0", *colormaps["Blues"](np.linspace(1, 0.35, most)[::-1])])
    cells = PolyCollection(boxes, array=links, cmap=shades, norm=BoundaryNorm(np.arange(most + 2) - 0.5, most + 1))
    cells.set(edgecolor="white", linewidth=0.6)
    axes.add_collection(cells, autolim=False)
    axes.set(ylim=(len(loads) - 0.4, -0.6), ylabel="Satellite", title="The serving set")
    axes.set_yticks(range(len(loads)), [plain(satellite) for satellite in loads])
    axes.grid(False)
    figure.colorbar(cells, label="Links", ticks=MaxNLocator(integer=True), shrink=0.7).minorticks_off()


def _draw_durations(axes: Axes, run: History) -> None:
    groups = {"Ended": (run.links.ended, BLUE), "Up at the end of the run": (run.links.still_up, SKY)}
    groups = {label: group for label, group in groups.items() if group[0]}
    longest = max((max(counts) for counts, _ in groups.values()), default=1)
    unit, seconds = _time_unit(longest * run.frame_s)
    frames_per_bar = -(-longest // _MOST_BARS)
    edges = np.arange(0, longest + frames_per_bar, frames_per_bar) + 0.5
    middles = (edges[:-1] + edges[1:]) / 2 * run.frame_s / seconds
    below = np.zeros(len(middles))
    for label, (counts, colour) in groups.items():
        heights, _ = np.histogram(list(counts), edges, weights=list(counts.values()))
        axes.bar(middles, heights, 0.85 * frames_per_bar * run.frame_s / seconds, below, color=colour, label=label)
        below = below + heights
    if len(middles) <= 12:
        axes.set_xticks(middles)
    axes.set_xlabel(f"Time that a link is up ({unit})")
    _finish_counts(axes, f"How long links last ({counted(int(below.sum()), 'link')})", "Links", below.max())


def _finish_counts(axes: Axes, title: str, label: str, most: float) -> None:
    from matplotlib.ticker import MaxNLocator

    axes.set(title=title, ylabel=label, ylim=(0, 1.05 * most or 1))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)


def draw_power(figure: Figure, run: History) -> None:
    """Draw each frame's radiated and handover power, its lower bound, and the frames that fall short."""
    axes = figure.subplots()
    edges = _time_axis(axes, run)
    unit = PowerUnit.suiting(step.total_power_w for step in run.steps)
    powers_w = [(step.radiated_power_w, step.total_power_w, step.lower_bound_w) for step in run.steps]
    radiated, total, bound = np.array(powers_w, dtype=float).T / unit.watts
    radiated, total = np.nan_to_num(radiated), np.nan_to_num(total)
    if radiated.any():
        axes.stairs(radiated, edges, fill=True, color=BLUE, alpha=0.8, label="Radiated")
    if (total > radiated).any():
        axes.stairs(total, edges, baseline=radiated, fill=True, color=ORANGE, label="Handovers")
    if np.isfinite(bound).any():
        axes.hlines(bound, edges[:-1], edges[1:], BLACK, linewidth=1.3, label="Lower bound on the total")
    for label, colour, statuses in (
        ("Users shed", VERMILION, {Status.PARTIAL}),
        ("No plan", GREY, {Status.INFEASIBLE, Status.NOT_FOUND}),
    ):
        spans = [(edges[k], edges[1]) for k, step in enumerate(run.steps) if step.status in statuses]
        if spans:
            alpha, outline = (1.0, 1) if len(run.steps) > _MOST_WIDE_FRAMES else (0.25, 0)
            style: dict[str, Any] = {"color": colour, "alpha": alpha, "linewidth": outline, "zorder": 0, "label": label}
            axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), **style)
    axes.set(ylim=(0, 1.08 * total.max() or 1), ylabel=f"Power ({unit.name})")
    axes.set_title(f"Power per frame ({plain(run.method)})")
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=5, columnspacing=1.2)
