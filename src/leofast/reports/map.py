"""A map of one frame's satellites, users and links."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from leofast._checks import Floats
from leofast.readers.problems import counted
from leofast.reports.records import PlannedFrame, RunRecord
from leofast.reports.style import BLACK, BLUE, GREY, ORANGE, VERMILION, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.transforms import Bbox

_EARTH_RADIUS_KM = 6371.0
_SEA = "#F5F9FC"
_MOST_LABELLED_USERS = 40
_LABEL_PLACES = np.array(
    [(7, 0), (-7, 0), (0, 7), (0, -7), (5, 5), (-5, 5), (5, -5), (-5, -5)]
)  # Points from the marker.


def project_km(lat_lon_deg: ArrayLike, center: Sequence[float]) -> Floats:
    """Return (...,2) east and north in the azimuthal equidistant projection, which has no seam and suits the poles."""
    lat, lon = np.moveaxis(np.radians(np.asarray(lat_lon_deg, dtype=float)), -1, 0)
    center_lat, center_lon = np.radians(center)
    ahead = np.cos(lat) * np.cos(lon - center_lon)
    east = np.cos(lat) * np.sin(lon - center_lon)
    north = np.cos(center_lat) * np.sin(lat) - np.sin(center_lat) * ahead
    up = np.sin(center_lat) * np.sin(lat) + np.cos(center_lat) * ahead
    distance_km, bearing = _EARTH_RADIUS_KM * np.arctan2(np.hypot(east, north), up), np.arctan2(east, north)
    return np.stack([distance_km * np.sin(bearing), distance_km * np.cos(bearing)], axis=-1)


def draw_map(figure: Figure, run: RunRecord) -> None:
    """Draw the first frame that has links, or else the first frame."""
    from matplotlib.transforms import Bbox

    index = next((k for k, plan in enumerate(run.plans) if plan.links.any()), 0)
    frame, center = run.frames[index], run.center
    plan = frame.plan
    satellites, users = project_km(frame.satellite_lat_lon_deg, center), project_km(frame.user_lat_lon_deg, center)
    axes = _base_map(figure, np.vstack([satellites, users]), center)

    handles = _draw_links(axes, frame, satellites, users)
    active = plan.links.any(axis=1)
    for points, label, style in (
        (satellites[active], "Satellite", {"marker": "D", "color": ORANGE, "mec": BLACK, "mew": 0.7, "ms": 8}),
        (satellites[~active], "Idle satellite", {"marker": "D", "color": "white", "mec": GREY, "ms": 8}),
        (users[plan.served], "User", {"marker": "o", "color": BLACK, "mec": "white", "ms": 7}),
        (users[~plan.served], "User not served", {"marker": "X", "color": VERMILION, "mec": "white", "ms": 9}),
    ):
        if len(points):
            handles += axes.plot(*points.T, linestyle="none", label=label, **style)  # type: ignore[arg-type]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), columnspacing=1.2, handletextpad=0.6)
    outcome = (
        f"{counted(int(plan.links.sum()), 'link')}, {plan.total_power_w / 1e3:.3g} kW" if active.any() else "no links"
    )
    if active.any() and plan.gap is not None:
        outcome += f", gap {plan.gap:.1%}"
    axes.set_title(f"Frame {index}, {frame.time:%Y-%m-%d %H:%M:%S} UTC: {plan.status}, {outcome}")

    figure.draw_without_rendering()  # Labels are placed by their size on the finished layout.
    taken = [Bbox([point - 5, point + 5]) for point in axes.transData.transform(np.vstack([satellites, users]))]
    links_km = (users - satellites[:, None]) * plan.links[..., None]
    _label(axes, satellites, plan.satellite_ids, links_km, taken, weight="bold")
    if len(users) <= _MOST_LABELLED_USERS:
        _label(axes, users, plan.user_ids, -links_km.swapaxes(0, 1), taken, weight="normal")


def _base_map(figure: Figure, points_km: Floats, center: Sequence[float]) -> Axes:
    low, high = points_km.min(axis=0), points_km.max(axis=0)
    half = np.maximum(0.59 * (high - low), 25)
    half = np.maximum(half, half[::-1] * (1.1, 0.6))  # Neither a tower nor a strip.
    (west, south), (east, north) = (low + high) / 2 - half, (low + high) / 2 + half
    figure.set_size_inches(8, 1.3 + 7.1 * half[1] / half[0])
    axes = figure.subplots()
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal", facecolor=_SEA)
    axes.set(xlabel=f"East of {_degrees(center[0], 'NS')}, {_degrees(center[1], 'EW')} (km)", ylabel="North (km)")
    axes.spines[:].set(visible=True, color=GREY)
    axes.grid(False)
    _draw_graticule(axes, center, float(np.hypot(max(-west, east), max(-south, north))))
    return axes


def _degrees(angle: float, sides: str) -> str:
    signed = (angle + 180) % 360 - 180
    return f"{abs(signed):g}°{'' if signed in (0, -180) else sides[int(signed < 0)]}"


def _draw_graticule(axes: Axes, center: Sequence[float], reach_km: float) -> None:
    from matplotlib.ticker import MaxNLocator

    reach_deg = np.degrees(reach_km / _EARTH_RADIUS_KM)
    lats = np.linspace(max(center[0] - reach_deg, -90), min(center[0] + reach_deg, 90), 400)
    around_pole = abs(center[0]) + reach_deg >= 90
    spread_deg = (
        180 if around_pole else np.degrees(np.arcsin(np.sin(np.radians(reach_deg)) / np.cos(np.radians(center[0]))))
    )
    lons = center[1] + np.linspace(-spread_deg, spread_deg, 400)
    ticks = MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values
    for lat in ticks(lats[0], lats[-1]):
        if abs(lat) < 90:
            _draw_grid_line(axes, project_km(np.c_[np.full(400, lat), lons], center), _degrees(lat, "NS"), along=0)
    for lon in range(-180, 180, 30) if around_pole else ticks(lons[0], lons[-1]):
        _draw_grid_line(axes, project_km(np.c_[lats, np.full(400, lon)], center), _degrees(lon, "EW"), along=1)


def _draw_grid_line(axes: Axes, line_km: Floats, label: str, *, along: int) -> None:
    """Draw a parallel (along 0) or a meridian (along 1), named where it is nearest the left or lower edge."""
    axes.plot(*line_km.T, color="#D3DDE5", linewidth=0.7, zorder=0, scalex=False, scaley=False)
    fractions = axes.transLimits.transform(line_km)
    inside = fractions[(fractions > 0.008).all(axis=1) & (fractions < 0.95).all(axis=1)]
    if len(inside) and (spot := inside[inside[:, along].argmin()])[along] < 0.05 < spot[1 - along]:
        axes.text(spot[0], spot[1], label, transform=axes.transAxes, color="#667784", size=8, va="bottom", zorder=1)


def _draw_links(axes: Axes, frame: PlannedFrame, satellites: Floats, users: Floats) -> list[Line2D]:
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    rows, columns = frame.plan.links.nonzero()
    if not len(rows):
        return []
    power_w = (np.abs(frame.plan.beams[rows, columns]) ** 2).sum(axis=1)
    widest = 5 if len(rows) <= 60 else 2.5
    widths = 0.5 + widest * power_w / power_w.max()
    segments = list(np.stack([satellites[rows], users[columns]], axis=1))
    axes.add_collection(LineCollection(segments, linewidths=widths, color=BLUE, alpha=0.65), autolim=False)
    label = f"Link, by power (widest {power_w.max() / 1e3:.2g} kW)"
    return [Line2D([], [], color=BLUE, alpha=0.65, linewidth=widths.max(), label=label)]


def _label(
    axes: Axes, points: Floats, names: Sequence[object], links_km: Floats, taken: list[Bbox], *, weight: str
) -> None:
    """Name each point on the free side farthest from its links. Ships in one harbour leave no room for all names."""
    from matplotlib.patheffects import withStroke

    for (x, y), name, links in zip(points, names, links_km, strict=True):
        cosines = _LABEL_PLACES @ links.T / np.maximum(np.hypot(*links.T), 1e-9)
        for dx, dy in _LABEL_PLACES[np.argsort(cosines.max(axis=1), kind="stable")]:
            text = axes.annotate(plain(name, 20), (x, y), (dx, dy), textcoords="offset points", size=8, weight=weight)
            text.set(ha=("center", "left", "right")[np.sign(dx)], va=("center", "bottom", "top")[np.sign(dy)])
            text.set(in_layout=False, path_effects=[withStroke(linewidth=2.5, foreground=_SEA)])
            box = text.get_window_extent()
            if not box.count_overlaps(taken) and axes.bbox.count_contains(box.corners()) == 4:
                taken.append(box)
                break
            text.remove()
