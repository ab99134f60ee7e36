"""One frame of a world: its channel, and where everything is."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike

from leofast import _checks
from leofast._checks import Floats
from leofast.orbits.serving import ServingSet
from leofast.orbits.sight import Sight, Terminals, azimuth_deg
from leofast.radio.channel import Channel
from leofast.radio.network import Network


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One frame: its time in UTC, its channel, and the (L,2) and (U,2) places of its satellites and users.

    The channel is a `Network` if the scenario's `num_satellites` is "all".
    """

    time: datetime
    channel: Channel | Network
    satellite_lat_lon_deg: Floats
    user_lat_lon_deg: Floats
    _scene: tuple[ServingSet, Terminals] | None = field(default=None, kw_only=True)

    @property
    def satellite_altitude_km(self) -> Floats | None:
        """The (L,) altitudes of the satellites, or None if the snapshot was not made by a `World`."""
        if self._scene is None:
            return None
        satellites, users = self._scene
        height_m = satellites.position_m - users.earth.position_m(self.satellite_lat_lon_deg)
        return np.asarray(np.linalg.norm(height_m, axis=1) / 1e3)

    def link_geometry(self, pairs: ArrayLike) -> dict[str, Floats] | None:
        """Return (K,) columns for (K,2) positions of a satellite and a user, or None if no `World` made the snapshot.

        They are `range_km`; the satellite's `elevation_deg` and `azimuth_deg` (clockwise from north) at the user; and
        the user's direction from the array, as the cosines `along_track` and `across_track`, and as `off_nadir_deg`.
        """
        if self._scene is None:
            return None
        satellites, users = self._scene
        positions = _checks.pair_view("pairs", pairs)
        satellite, user = _checks.pair_array("pairs", positions, len(satellites.ids), len(users.ids)).T
        sight = Sight.of(satellites, users, satellite, user)
        along, across, down = sight.direction.T
        return {
            "range_km": sight.distance_m / 1e3,
            "elevation_deg": sight.elevation_deg,
            "azimuth_deg": azimuth_deg(satellites, users, satellite, user),
            "along_track": along,
            "across_track": across,
            "off_nadir_deg": np.degrees(np.arctan2(np.hypot(along, across), down)),
        }

    def __repr__(self) -> str:
        return f"Snapshot({self.time.isoformat()}, {self.channel!r})"
