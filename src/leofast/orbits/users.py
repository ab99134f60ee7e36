"""Users on the ground."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from leofast import _checks
from leofast._checks import Floats
from leofast._immutable import HoldsArrays
from leofast.orbits.earth import SPHERE, WGS84, direction_lat_lon_deg, zenith


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Users(HoldsArrays):
    """Named places on the Earth's surface.

    Args:
        ids: U distinct identifiers, which are kept as text.
        lat_lon_deg: (U,2) latitudes and longitudes. Longitudes up to 360 are brought into -180..180.
        min_rate: (U,) bit/s/Hz, with NaN for a user that has no rate of its own; None if nobody has.
    """

    ids: tuple[str, ...]
    lat_lon_deg: Floats
    min_rate: Floats | None

    def __init__(self, ids: Iterable[str | int], lat_lon_deg: ArrayLike, *, min_rate: ArrayLike | None = None) -> None:
        places = np.array(_checks.real_array("lat_lon_deg", lat_lon_deg, signed=True))
        if places.ndim != 2 or places.shape[1] != 2 or not len(places):
            raise ValueError(f"lat_lon_deg must have shape (users, 2), with at least one user, not {places.shape}")
        if (np.abs(places) > (90, 360)).any():
            raise ValueError("lat_lon_deg must hold latitudes within -90..90, then longitudes within -360..360")
        places[:, 1] -= 360 * np.sign(places[:, 1]) * (np.abs(places[:, 1]) > 180)
        rates = None
        if min_rate is not None:
            rates = _checks.numeric_view("min_rate", min_rate).astype(float)
            _checks.real_array("min_rate", np.where(np.isnan(rates), 0, rates), (len(places),))
        names = map(str, _checks.identifiers("ids", ids, len(places)))
        self._store(ids=_checks.identifiers("ids", names, len(places)), lat_lon_deg=places, min_rate=rates)

    def nearest(self, center: tuple[float, float], count: int) -> "Users":
        """Return at most `count` users, the nearest to a (latitude, longitude) first."""
        count = _checks.whole_number("count", count, least=1)
        center_m = WGS84.position_m(_checks.real_array("center", center, (2,), signed=True))
        distance_m = np.linalg.norm(WGS84.position_m(self.lat_lon_deg) - center_m, axis=1)
        chosen = np.argsort(distance_m, kind="stable")[:count]
        rates = None if self.min_rate is None else self.min_rate[chosen]
        return Users([self.ids[at] for at in chosen], self.lat_lon_deg[chosen], min_rate=rates)

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"Users({len(self):,} users)"


def disc_lat_lon_deg(center: tuple[float, float], radius_km: float, uniform: Floats) -> Floats:
    """Map (U,2) uniform numbers to places spread evenly, by area, within `radius_km` of `center` along the ground."""
    lat, lon = center
    up, north, east = zenith(np.array([[lat, lon], [lat + 90, lon], [0, lon + 90]]))
    # A cap of angle a has an area proportional to sin(a / 2)^2.
    angle = 2 * np.arcsin(np.sqrt(uniform[:, :1]) * np.sin(1e3 * radius_km / SPHERE.radius_m / 2))
    bearing = 2 * np.pi * uniform[:, 1:]
    outward = np.cos(bearing) * north + np.sin(bearing) * east
    return direction_lat_lon_deg(np.cos(angle) * up + np.sin(angle) * outward)
