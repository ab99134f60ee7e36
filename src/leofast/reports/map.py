"""A map of one frame's satellites, users and links."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from leofast._checks import Floats
from leofast.readers.problems import counted
from leofast.reports.basemap import SEA, Ground, credit_coasts, ground_for
from leofast.reports.cells import cells_of
from leofast.reports.labels import power_label, rate_label
from leofast.reports.links import link_pairs, link_powers_w, satellite_loads, users_ends
from leofast.reports.records import PlannedFrame, asking, dropped, gap_label, receiving
from leofast.reports.style import BLACK, BLUE, GREY, ORANGE, VERMILION, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.transforms import Bbox

_MOST_LABELLED = 40
_MOST_LETTERS = 180  # The limit on the total length of the users' names.
_CLOSE_UP_SHARE = 0.12  # Users within this share of the map's width get a panel of their own.
_STUB_SHARE = 0.035
_KM_PER_DEGREE = 111.2
_LABEL_PLACES = np.array([(7, 0), (-7, 0), (0, 7), (0, -7), (5, 5), (-5, 5), (5, -5), (-5, -5)])  # In points.


def draw_map(figure: Figure, index: int, frame: PlannedFrame, center: Sequence[float] | None) -> None:
    """Draw the frame of this number, with a close-up beside it if the users are close together."""
    users = frame.user_lat_lon_deg
    grounds = [ground_for(np.vstack([frame.satellite_lat_lon_deg, users]), center)]
    width = np.ptp(grounds[0].corners[:, 0])
    if len(users) > 1 and np.ptp(grounds[0].project(users), axis=0).max() < _CLOSE_UP_SHARE * width:
        grounds.append(ground_for(users))
    shapes = [np.divide(*np.ptp(ground.corners, axis=0)) for ground in grounds]
    inches = 12 if sum(shapes) > 1.7 or len(users) > 500 else 8
    margins = 0.9 * (len(grounds) + (frame.plan.cells is not None))
    figure.set_size_inches(inches, 1.35 + (inches - margins) / sum(shapes))
    figure.set_layout_engine("compressed")  # The usual layout pushes the labels of a map of fixed shape off the page.
    panels = figure.subplots(1, len(grounds), width_ratios=shapes, squeeze=False)[0]
    handles = _draw_panel(panels[0], grounds[0], frame, stubs=False)
    if len(panels) > 1:
        _draw_panel(panels[1], grounds[1], frame, stubs=True)
    _draw_cells(figure, panels, grounds, frame)
    columns = len(handles) if len(handles) < 5 or inches > 8 else 3
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, columnspacing=1.2, handletextpad=0.6)
    figure.suptitle(_title(index, frame), size=10.5)
    credit_coasts(panels[-1])

    figure.draw_without_rendering()  # Labels are placed by their size on the finished layout.
    for axes, ground in zip(panels, grounds, strict=True):
        _draw_names(axes, ground, frame, of_users=axes is panels[-1])


def _title(index: int, frame: PlannedFrame) -> str:
    plan = frame.plan
    parts = [str(plan.status)]
    if links := len(link_pairs(plan)):
        served, users = int(receiving(frame).sum()), counted(int(asking(frame).sum()), "user")
        parts += [f"{served:,} of {users}" if dropped(frame).any() else users, counted(links, "link")]
        if (rate_mbps := plan.rates.sum() * frame._bandwidth_mhz) > 0:
            parts.append(f"{rate_label(rate_mbps)} Mbit/s")
        parts += [power_label(plan.total_power_w), *([] if plan.gap is None else [f"gap {gap_label(plan)}"])]
    else:
        parts.append("no links")
    return f"Frame {index}, {frame.time:%Y-%m-%d %H:%M:%S} UTC: {', '.join(parts)}"


def _draw_panel(axes: Axes, ground: Ground, frame: PlannedFrame, *, stubs: bool) -> list[Line2D]:
    """Draw the frame on a ground, and return the legend's entries."""
    ground.draw(axes)
    handles = _draw_links(axes, ground, frame, stubs=stubs)
    satellites, users = ground.project(frame.satellite_lat_lon_deg), ground.project(frame.user_lat_lon_deg)
    sending, served = satellite_loads(frame.plan) > 0, receiving(frame)
    satellite_size, user_size = _marker_scale(len(satellites)), _marker_scale(len(users))
    for points, label, marker, colour, edge, size, order in (
        (satellites[sending], "Satellite", "D", ORANGE, BLACK, 8 * satellite_size, 2.3),
        (satellites[~sending], "Idle satellite", "D", "white", GREY, 8 * satellite_size, 0.9),
        (users[~asking(frame)], "User that asks for nothing", "o", "white", GREY, 6 * user_size, 2.05),
        (users[served], "User", "o", BLACK, "white" if user_size > 0.5 else BLACK, 7 * user_size, 2.2),
        (
            users[dropped(frame)],
            "User not served",
            "X",
            VERMILION,
            VERMILION,
            8 * max(user_size, 0.55),
            2.1 if served.mean() < 0.5 else 2.25,
        ),
    ):
        if len(points):
            style: dict[str, Any] = {
                "color": colour,
                "mec": edge,
                "ms": size,
                "mew": size / 12 * (edge != colour),
                "zorder": order,
            }
            handles += axes.plot(*points.T, linestyle="none", marker=marker, label=label, **style)
    return handles


def _draw_cells(figure: Figure, panels: Sequence[Axes], grounds: Sequence[Ground], frame: PlannedFrame) -> None:
    """Draw a circle round the members of each cell that is served, in the colour of the traffic that it carries."""
    from matplotlib.collections import EllipseCollection
    from matplotlib.colors import Normalize

    if frame.plan.cells is None or not receiving(frame).any():
        return
    cells = cells_of(frame)
    shown = np.argsort(cells.rate_mbps)[(cells.users_served == 0).sum() :]  # The busiest lie on top.
    middles, rates_mbps = cells.lat_lon_deg[shown], cells.rate_mbps[shown]
    edges = middles - np.c_[np.copysign(cells.radius_km[shown], middles[:, 0]) / _KM_PER_DEGREE, np.zeros(len(shown))]
    style: dict[str, Any] = {"array": rates_mbps, "cmap": "viridis_r", "norm": Normalize(0, rates_mbps.max())}
    for axes, ground in zip(panels, grounds, strict=True):
        points = ground.project(middles)
        least = 0.02 * _marker_scale(len(shown)) * np.ptp(ground.corners[:, 0])
        widths = np.maximum(2 * np.linalg.norm(ground.project(edges) - points, axis=1), least)
        circles = EllipseCollection(widths, widths, 0, units="xy", offsets=points, offset_transform=axes.transData)
        # Users would hide cells that are mere dots, and large cells would hide the users and the coasts.
        dots = np.median(widths) <= least
        circles.set(**style, alpha=0.8 if dots else 0.35, gid="cells", zorder=2.22 if dots else 1.5)
        axes.add_collection(circles, autolim=False)
    figure.colorbar(circles, ax=panels[-1], label="Traffic of a cell (Mbit/s)", shrink=0.7)


def _marker_scale(count: int) -> float:
    return min(1.0, float((_MOST_LABELLED / max(count, 1)) ** 0.33))


def _draw_links(axes: Axes, ground: Ground, frame: PlannedFrame, *, stubs: bool) -> list[Line2D]:
    """Draw whole links, or `stubs` that point from the users and do not hide them."""
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    satellites, ends = link_pairs(frame.plan).T
    if not len(ends):
        return []
    power_w = link_powers_w(frame)
    scale = _marker_scale(len(ends))
    widths = scale * (0.6 + 5 * power_w / (power_w.max() or 1))
    segments, twice = ground.segments(frame.satellite_lat_lon_deg[satellites], cells_of(frame).lat_lon_deg[ends])
    if stubs:
        upward = segments[:, 0] - segments[:, 1]
        length = _STUB_SHARE * np.ptp(ground.corners[:, 0])
        segments[:, 0] = segments[:, 1] + upward * (length / np.maximum(np.hypot(*upward.T), length))[:, None]
    lines = LineCollection(list(segments), linewidths=[*widths, *widths[twice]], color=BLUE, alpha=0.6, gid="links")
    axes.add_collection(lines, autolim=False)
    label = f"Link, by power (widest {power_label(power_w.max())})"
    return [Line2D([], [], color=BLUE, alpha=0.6, linewidth=widths.max(), label=label)]


def _draw_names(axes: Axes, ground: Ground, frame: PlannedFrame, *, of_users: bool) -> None:
    from matplotlib.transforms import Bbox

    plan, pairs = frame.plan, link_pairs(frame.plan)
    if len(plan.satellite_ids) > _MOST_LABELLED and len(plan.user_ids) > _MOST_LABELLED:
        return
    satellites, users = ground.project(frame.satellite_lat_lon_deg), ground.project(frame.user_lat_lon_deg)
    taken = [Bbox([point - 5, point + 5]) for point in axes.transData.transform(np.vstack([satellites, users]))]
    outward = ground.project(cells_of(frame).lat_lon_deg)[pairs[:, 1]] - satellites[pairs[:, 0]]
    if len(satellites) <= _MOST_LABELLED:
        for place, name in enumerate(plan.satellite_ids):
            _draw_name(axes, satellites[place], name, outward[pairs[:, 0] == place], taken, weight="bold")
    if of_users and len(users) <= _MOST_LABELLED and sum(len(str(name)) for name in plan.user_ids) <= _MOST_LETTERS:
        for point, name, end in zip(users, plan.user_ids, users_ends(plan), strict=True):
            _draw_name(axes, point, name, -outward[pairs[:, 1] == end], taken, weight="normal")


def _draw_name(axes: Axes, point: Floats, name: object, links: Floats, taken: list[Bbox], *, weight: str) -> None:
    """Name a point on the free side farthest from its links. Ships at one quay leave no room for all names."""
    from matplotlib.patheffects import withStroke

    if not axes.viewLim.contains(*point):
        return
    cosines = _LABEL_PLACES @ links.T / np.maximum(np.hypot(*links.T), 1e-9)
    for dx, dy in _LABEL_PLACES[np.argsort(cosines.max(axis=1, initial=-np.inf), kind="stable")]:
        text = axes.annotate(plain(name, 20), tuple(point), (dx, dy), textcoords="offset points", size=8, weight=weight)
        text.set(ha=("center", "left", "right")[np.sign(dx)], va=("center", "bottom", "top")[np.sign(dy)])
        text.set(in_layout=False, path_effects=[withStroke(linewidth=2.5, foreground=SEA)])
        box = text.get_window_extent()
        if not box.count_overlaps(taken) and axes.bbox.count_contains(box.corners()) == 4:
            taken.append(box)
            return
        text.remove()
