"""Users on the ground."""

import hashlib
import json
from collections.abc import Iterable, Sized
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leofast import _checks
from leofast._checks import Floats
from leofast._immutable import HoldsArrays
from leofast._labels import Axis, aligned, check_column_order, labels_of
from leofast.orbits.earth import SPHERE, WGS84, direction_lat_lon_deg, unit, zenith

_WINDOW_KM = 1500.0  # Users that are farther apart than about this cannot share satellites in a low orbit.
_MOST_SHIFTS = 30


def checked_places(lat_lon_deg: ArrayLike, rows: str = "users") -> Floats:
    """Return a copy of (M,2) latitudes and longitudes, with the longitudes brought into -180..180."""
    check_column_order("lat_lon_deg", lat_lon_deg, "lat", "lon")
    places = np.array(_checks.real_array("lat_lon_deg", lat_lon_deg, signed=True))
    if places.ndim != 2 or places.shape[1] != 2:
        raise ValueError(f"lat_lon_deg must have shape ({rows}, 2), not {places.shape}")
    if (np.abs(places) > (90, 360)).any():
        raise ValueError("lat_lon_deg must hold latitudes within -90..90, then longitudes within -360..360")
    places[:, 1] -= 360 * np.sign(places[:, 1]) * (np.abs(places[:, 1]) > 180)
    return places


def _own_rates(name: str, value: ArrayLike | None, count: int) -> Floats | None:
    if value is None:
        return None
    rates = _checks.numeric_view(name, value).astype(float)
    _checks.real_array(name, np.where(np.isnan(rates), 0, rates), (count,))
    # All NaNs get the same bits, so that equal users have equal digests.
    return np.where(np.isnan(rates), np.nan, rates).ravel()


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Users(HoldsArrays):
    """Named places on the Earth's surface. Two with the same content are equal.

    Args:
        ids: U distinct identifiers, which are kept as text.
        lat_lon_deg: (U,2) latitudes and longitudes. Longitudes up to 360 are brought into -180..180.
        min_rate: (U,) bit/s/Hz, with NaN for a user that has no rate of its own; None if nobody has.
        min_rate_mbps: (U,) likewise, in Mbit/s. A user that has both kinds of rate needs the greater.
    """

    ids: tuple[str, ...]
    lat_lon_deg: Floats
    min_rate: Floats | None
    min_rate_mbps: Floats | None = None

    def __init__(
        self,
        ids: Iterable[str | int],
        lat_lon_deg: ArrayLike,
        *,
        min_rate: ArrayLike | None = None,
        min_rate_mbps: ArrayLike | None = None,
    ) -> None:
        if any(map(labels_of, (lat_lon_deg, min_rate, min_rate_mbps))):
            check_column_order("lat_lon_deg", lat_lon_deg, "lat", "lon")
            ids = ids if isinstance(ids, Sized) else tuple(ids)
            users = Axis("user", ids := _checks.identifiers("ids", ids, len(ids)))
            lat_lon_deg, min_rate = aligned("lat_lon_deg", lat_lon_deg, users), aligned("min_rate", min_rate, users)
            min_rate_mbps = aligned("min_rate_mbps", min_rate_mbps, users)
        places = checked_places(lat_lon_deg)
        if not len(places):
            raise ValueError(f"lat_lon_deg must have shape (users, 2), with at least one user, not {places.shape}")
        names = map(str, _checks.identifiers("ids", ids, len(places)))
        self._store(
            ids=_checks.identifiers("ids", names, len(places)),
            lat_lon_deg=places,
            min_rate=_own_rates("min_rate", min_rate, len(places)),
            min_rate_mbps=_own_rates("min_rate_mbps", min_rate_mbps, len(places)),
        )

    def nearest(self, center: tuple[float, float], count: int) -> "Users":
        """Return at most `count` users, the nearest to a (latitude, longitude) first."""
        count = _checks.whole_number("count", count, least=1)
        return self._taken(self._by_distance(center)[:count])

    def _by_distance(self, center: tuple[float, float]) -> NDArray[np.intp]:
        center_m = WGS84.position_m(_checks.real_array("center", center, (2,), signed=True))
        distance_m = np.linalg.norm(WGS84.position_m(self.lat_lon_deg) - center_m, axis=1)
        return np.argsort(distance_m, kind="stable")

    def _taken(self, chosen: NDArray[np.intp]) -> "Users":
        rates, mbps = (None if own is None else own[chosen] for own in (self.min_rate, self.min_rate_mbps))
        ids = [self.ids[at] for at in chosen.tolist()]
        return Users(ids, self.lat_lon_deg[chosen], min_rate=rates, min_rate_mbps=mbps)

    @cached_property
    def _digest(self) -> str:
        digest = hashlib.sha256(json.dumps(self.ids).encode())
        for label, array in ((b"", self.lat_lon_deg), (b"", self.min_rate), (b"Mbit/s", self.min_rate_mbps)):
            if array is not None and not np.isnan(array).all():
                digest.update(label + array.astype("<f8").tobytes())
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Users) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"Users({len(self):,} users, {self._digest[:6]})"


def middle(lat_lon_deg: Floats) -> tuple[float, float]:
    """Return the middle of (U,2) places: their mean if they lie together, and otherwise the mean of one cluster.

    This is the mean-shift algorithm. It starts at the place nearest the median, and moves to the mean of the places
    within a window around it until that mean no longer changes.
    """
    up = zenith(lat_lon_deg)
    centre = up[np.argmax(up @ np.median(up, axis=0))]
    for _ in range(_MOST_SHIFTS):
        before, centre = centre, unit(up[up @ centre >= np.cos(1e3 * _WINDOW_KM / SPHERE.radius_m)].sum(axis=0))
        if (centre == before).all():
            break
    lat, lon = direction_lat_lon_deg(centre).round(4).tolist()
    return lat, lon


def disc_lat_lon_deg(center: tuple[float, float] | Floats, radius_km: float, uniform: Floats) -> Floats:
    """Map (U,2) uniform numbers to places spread evenly, by area, within `radius_km` of `center` along the ground.

    The centre is one latitude and longitude, or (U,2) of them.
    """
    at = np.asarray(center, float)
    up, north, east = zenith(np.array([at, at + np.array([90, 0]), at * (0, 1) + np.array([0, 90])]))
    # A cap of angle a has an area proportional to sin(a / 2)^2.
    angle = 2 * np.arcsin(np.sqrt(uniform[:, :1]) * np.sin(1e3 * radius_km / SPHERE.radius_m / 2))
    bearing = 2 * np.pi * uniform[:, 1:]
    outward = np.cos(bearing) * north + np.sin(bearing) * east
    return direction_lat_lon_deg(np.cos(angle) * up + np.sin(angle) * outward)
