"""The background of a map: a projection that suits the places shown, with coasts and a graticule."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from leofast._checks import Flags, Floats
from leofast.orbits.earth import SPHERE, direction_lat_lon_deg, zenith
from leofast.reports.coasts import CREDIT, rings_within
from leofast.reports.style import GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SEA, LAND, SHORE, GRID_TEXT = "#E4EEF6", "#F7F4EA", "#A9B5BE", "#667784"
_GRID = "#D3DDE5"
_RADIUS_KM = SPHERE.radius_m / 1e3


class Ground(Protocol):
    """A rectangle in some projection."""

    @property
    def corners(self) -> Floats:
        """(2,2): the lower left and the upper right."""

    def project(self, lat_lon_deg: ArrayLike) -> Floats:
        """Return the (...,2) points of places."""

    def places(self, points: Floats) -> Floats:
        """Return the (...,2) latitudes and longitudes of points."""

    def segments(self, starts_deg: Floats, ends_deg: Floats) -> tuple[Floats, Flags]:
        """Return the lines between (K,2) places, and a (K,) mask of those that cross the seam and are repeated last."""

    def draw(self, axes: Axes) -> None:
        """Draw the land and the graticule, and fix the limits."""


def ground_for(lat_lon_deg: Floats, center: Sequence[float] | None = None) -> Ground:
    """Return a ground that shows all of (n,2) places, measured from `center` if that lies among them."""
    lat, lon = direction_lat_lon_deg(zenith(lat_lon_deg).mean(axis=0)).tolist()
    reach_km = np.hypot(*project_km(lat_lon_deg, (lat, lon)).T).max()
    if center is None or np.hypot(*project_km(center, (lat, lon))) > reach_km / 2:
        digits = 0 if reach_km > 500 else 2
        center = round(lat, digits), round(lon, digits)
    region = _Region(_framed(project_km(lat_lon_deg, center), least_half=8), (center[0], center[1]))
    # These limits keep the land that is drawn well away from the antipode, round which it would turn inside out.
    return region if region.reach_deg < max(55, 1.4 * abs(center[0])) else _Globe.around(lat_lon_deg)


def project_km(lat_lon_deg: ArrayLike, center: Sequence[float]) -> Floats:
    """Return (...,2) east and north in the azimuthal equidistant projection, which has no seam and suits the poles."""
    lat, lon = np.moveaxis(np.radians(np.asarray(lat_lon_deg, dtype=float)), -1, 0)
    center_lat, center_lon = np.radians(center)
    ahead = np.cos(lat) * np.cos(lon - center_lon)
    east = np.cos(lat) * np.sin(lon - center_lon)
    north = np.cos(center_lat) * np.sin(lat) - np.sin(center_lat) * ahead
    up = np.sin(center_lat) * np.sin(lat) + np.cos(center_lat) * ahead
    distance_km, bearing = _RADIUS_KM * np.arctan2(np.hypot(east, north), up), np.arctan2(east, north)
    return np.stack([distance_km * np.sin(bearing), distance_km * np.cos(bearing)], axis=-1)


def credit_coasts(axes: Axes) -> None:
    """Name the source of the coasts in a corner."""
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 1.5}
    style: dict[str, Any] = {"ha": "right", "va": "top", "size": 6, "color": GRID_TEXT, "bbox": backing}
    axes.text(0.995, 0.995, CREDIT, transform=axes.transAxes, **style)


def middle_longitude(lons_deg: Floats) -> float:
    """Return the longitude opposite the widest gap between these, or 0 if they go all the way round."""
    lons = np.sort(lons_deg)
    gaps = np.diff(lons, append=lons[0] + 360)
    widest = gaps.argmax()
    return float(_signed(lons[widest] + gaps[widest] / 2 + 180)) if gaps[widest] > 30 else 0.0


def _signed(angle_deg: ArrayLike) -> Floats:
    return np.asarray((np.asarray(angle_deg) + 180) % 360 - 180)


def _framed(points: Floats, least_half: float) -> Floats:
    low, high = points.min(axis=0), points.max(axis=0)
    half = np.maximum(0.555 * (high - low), least_half)
    half = np.maximum(half, half[::-1] * (1.1, 0.5))  # The map should be neither very tall nor very flat.
    return np.array([(low + high) / 2 - half, (low + high) / 2 + half])


@dataclass(frozen=True)
class _Region:
    """Kilometres from a centre."""

    corners: Floats
    center: tuple[float, float]

    @property
    def reach_deg(self) -> float:
        """The angle from the centre to the farthest corner."""
        return float(np.degrees(np.hypot(*np.abs(self.corners).max(axis=0)) / _RADIUS_KM))

    def project(self, lat_lon_deg: ArrayLike) -> Floats:
        return project_km(lat_lon_deg, self.center)

    def places(self, points: Floats) -> Floats:
        (lat, lon), angle = self.center, np.linalg.norm(points, axis=-1, keepdims=True) / _RADIUS_KM
        east, north, up = zenith(np.array([(0, lon + 90), (lat + 90, lon), (lat, lon)], float))
        aside = np.sinc(angle / np.pi) * points / _RADIUS_KM @ np.array([east, north])
        return direction_lat_lon_deg(np.cos(angle) * up + aside)

    def segments(self, starts_deg: Floats, ends_deg: Floats) -> tuple[Floats, Flags]:
        return self.project(np.stack([starts_deg, ends_deg], axis=1)), np.zeros(len(ends_deg), bool)

    def draw(self, axes: Axes) -> None:
        from matplotlib.ticker import MaxNLocator

        (lat, lon), reach_deg = self.center, self.reach_deg
        around_pole = abs(lat) + reach_deg >= 90
        spread_deg = (
            180 if around_pole else np.degrees(np.arcsin(np.sin(np.radians(reach_deg)) / np.cos(np.radians(lat))))
        )
        low = np.array([lon - spread_deg, max(lat - reach_deg, -90)])
        high = np.array([lon + spread_deg, min(lat + reach_deg, 90)])
        _draw_land(axes, self.corners, low, high, self.project)
        axes.set(xlabel=f"East of {_degrees(lat, sides='NS')}, {_degrees(lon, sides='EW')} (km)", ylabel="North (km)")
        axes.grid(False)
        lons, lats = np.linspace(low, high, 800).T
        ticks = MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values
        for parallel in ticks(lats[0], lats[-1]):
            if abs(parallel) < 90:
                line_km = self.project(np.c_[np.full_like(lons, parallel), lons])
                _draw_grid_line(axes, line_km, _degrees(parallel, sides="NS"), along=0)
        for meridian in range(-180, 180, 30) if around_pole else ticks(lons[0], lons[-1]):
            line_km = self.project(np.c_[lats, np.full_like(lats, meridian)])
            _draw_grid_line(axes, line_km, _degrees(meridian, sides="EW"), along=1)


@dataclass(frozen=True)
class _Globe:
    """Longitude and latitude as they are, with the seam where there is least to see."""

    corners: Floats
    middle_lon_deg: float

    @classmethod
    def around(cls, lat_lon_deg: Floats) -> _Globe:
        middle = middle_longitude(lat_lon_deg[:, 1])
        whole = np.array([(middle - 180, -90), (middle + 180, 90)])
        return cls(np.clip(_framed(cls(whole, middle).project(lat_lon_deg), least_half=1), *whole), middle)

    def project(self, lat_lon_deg: ArrayLike) -> Floats:
        lat, lon = np.moveaxis(np.asarray(lat_lon_deg, dtype=float), -1, 0)
        return np.stack([self.middle_lon_deg + _signed(lon - self.middle_lon_deg), lat], axis=-1)

    def places(self, points: Floats) -> Floats:
        return np.stack([points[..., 1], _signed(points[..., 0])], axis=-1)

    def segments(self, starts_deg: Floats, ends_deg: Floats) -> tuple[Floats, Flags]:
        starts, ends = self.project(starts_deg), self.project(ends_deg)
        turns = np.round((ends - starts) / 360) * (360, 0)
        lines = np.stack([starts, ends - turns], axis=1)
        crosses = turns[:, 0] != 0
        return np.concatenate([lines, (lines + turns[:, None])[crosses]]), crosses

    def draw(self, axes: Axes) -> None:
        from matplotlib.ticker import MultipleLocator

        low, high = self.corners
        _draw_land(axes, self.corners, low - 1, high + 1, np.fliplr)
        for axis, sides in ((axes.xaxis, "EW"), (axes.yaxis, "NS")):
            axis.set_major_locator(MultipleLocator(30 if high[0] - low[0] > 170 else 15))
            axis.set_major_formatter(partial(_degrees, sides=sides))
        axes.grid(True, color=_GRID, linewidth=0.7)


def _draw_land(
    axes: Axes, corners: Floats, low_deg: Floats, high_deg: Floats, project: Callable[[Floats], Floats]
) -> None:
    from matplotlib.collections import PolyCollection

    axes.set(xlim=corners[:, 0], ylim=corners[:, 1], aspect="equal", facecolor=SEA)
    axes.spines[:].set(visible=True, color=GREY)
    rings = rings_within(low_deg, high_deg)
    # Land is cut at longitude 180. Its fill goes over half the width of its outline, and so hides the cuts.
    for depth, fill in enumerate((LAND, SEA, LAND)):
        outlines = [project(points[:, ::-1]) for points, own_depth in rings if own_depth == depth]
        axes.add_collection(PolyCollection(outlines, fc="none", ec=SHORE, lw=1.5, zorder=0), autolim=False)
        axes.add_collection(PolyCollection(outlines, color=fill, lw=0.5, zorder=0), autolim=False)


def _degrees(angle: float, _tick: object = None, *, sides: str) -> str:
    signed = round(float(_signed(angle)), 6)
    return f"{abs(signed):g}°{'' if abs(signed) in (0, 180) else sides[int(signed < 0)]}"


def _draw_grid_line(axes: Axes, line_km: Floats, label: str, *, along: int) -> None:
    """Draw a parallel (along 0) or a meridian (along 1), named where it is nearest the left or lower edge."""
    axes.plot(*line_km.T, color=_GRID, linewidth=0.7, zorder=0.5, scalex=False, scaley=False)
    fractions = axes.transLimits.transform(line_km)
    inside = fractions[(fractions > 0.008).all(axis=1) & (fractions < 0.9).all(axis=1)]
    if len(inside) and (spot := inside[inside[:, along].argmin()])[along] < 0.05 < spot[1 - along]:
        axes.text(spot[0], spot[1], label, transform=axes.transAxes, color=GRID_TEXT, size=8, va="bottom", zorder=1)
