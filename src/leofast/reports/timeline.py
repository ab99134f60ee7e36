"""Pictures of a run over time."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from leofast._checks import Floats, Identifier
from leofast.planning import Status
from leofast.reports.records import RunRecord
from leofast.reports.style import BLACK, BLUE, GREY, ORANGE, VERMILION, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELLED_SATELLITES = 60


def _time_axis(run: RunRecord) -> tuple[Floats, str]:
    """Return the frames' edges in a unit that suits the run's length, and the axis label."""
    edges_s = run.frame_s * np.arange(len(run.frames) + 1.0)
    unit, seconds = ("s", 1) if edges_s[-1] <= 900 else ("min", 60) if edges_s[-1] <= 5 * 3600 else ("h", 3600)
    return edges_s / seconds, f"Time after {run.frames[0].time:%Y-%m-%d %H:%M:%S} UTC ({unit})"


def draw_serving_set(figure: Figure, run: RunRecord) -> None:
    """Draw when each satellite is in the serving set, shaded by its number of links."""
    from matplotlib import colormaps
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import BoundaryNorm, ListedColormap
    from matplotlib.ticker import MaxNLocator

    edges, time_label = _time_axis(run)
    rows: dict[Identifier, int] = defaultdict(lambda: len(rows))
    boxes, links = [], []
    for start, end, plan in zip(edges[:-1], edges[1:], run.plans, strict=True):
        for satellite, count in zip(plan.satellite_ids, plan.links.sum(axis=1), strict=True):
            top, bottom = rows[satellite] - 0.4, rows[satellite] + 0.4
            boxes.append([(start, top), (end, top), (end, bottom), (start, bottom)])
            links.append(count)
    labelled = len(rows) <= _MOST_LABELLED_SATELLITES
    figure.set_figheight(max(3.5, 1.2 + 0.19 * len(rows)) if labelled else 7)
    axes = figure.subplots()
    most = max(1, *links)
    shades = ListedColormap(["#D0D0D0", *colormaps["Blues"](np.linspace(1, 0.35, most)[::-1])])
    cells = PolyCollection(boxes, array=links, cmap=shades, norm=BoundaryNorm(np.arange(most + 2) - 0.5, most + 1))
    cells.set(edgecolor="white" if len(run.frames) <= 60 else "face", linewidth=0.6)
    axes.add_collection(cells)
    axes.set(xlim=(0, edges[-1]), ylim=(len(rows) - 0.4, -0.6), xlabel=time_label, title="The serving set")
    axes.set_ylabel("Satellite" if labelled else "Satellites, in order of arrival")
    if labelled:
        axes.set_yticks(range(len(rows)), [plain(satellite) for satellite in rows])
    axes.grid(False)
    figure.colorbar(cells, label="Links", ticks=MaxNLocator(integer=True), shrink=0.7).minorticks_off()


def draw_power(figure: Figure, run: RunRecord) -> None:
    """Draw each frame's radiated and handover power, its lower bound, and the frames that fall short."""
    edges, time_label = _time_axis(run)
    powers_w = [
        (plan.radiated_power_w, plan.total_power_w, plan.lower_bound_w if plan.gap is not None else None)
        for plan in run.plans
    ]
    radiated_kw, total_kw, bound_kw = np.array(powers_w, dtype=float).T / 1e3
    axes = figure.subplots()
    radiated_kw, total_kw = np.nan_to_num(radiated_kw), np.nan_to_num(total_kw)
    axes.stairs(radiated_kw, edges, fill=True, color=BLUE, alpha=0.8, label="Radiated")
    axes.stairs(total_kw, edges, baseline=radiated_kw, fill=True, color=ORANGE, label="Handovers")
    if np.isfinite(bound_kw).any():
        axes.hlines(bound_kw, edges[:-1], edges[1:], BLACK, linewidth=1.3, label="Lower bound on the total")
    for label, colour, statuses in (
        ("Users shed", VERMILION, {Status.PARTIAL}),
        ("No plan", GREY, {Status.INFEASIBLE, Status.NOT_FOUND}),
    ):
        spans = [(edges[k], edges[1]) for k, plan in enumerate(run.plans) if plan.status in statuses]
        if spans:
            axes.broken_barh(
                spans, (0, 1), transform=axes.get_xaxis_transform(), facecolor=colour, alpha=0.25, zorder=0, label=label
            )
    axes.set(xlim=(0, edges[-1]), ylim=(0, 1.08 * total_kw.max() or 1), xlabel=time_label, ylabel="Power (kW)")
    axes.set_title(f"Power per frame ({plain(run.plans[0].method)})")
    figure.legend(loc="outside lower center", ncols=5)
