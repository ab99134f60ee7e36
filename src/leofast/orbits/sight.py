"""Which satellites and users see each other, and in which directions."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Flags, Floats
from leofast.orbits.earth import Ellipsoid, dot, unit, zenith
from leofast.orbits.serving import ServingSet

Positions = NDArray[np.integer[Any]]  # These are indices into a list of satellites or of users.

_PAIRS_PER_BATCH = 2**14  # The temporary arrays of a batch fit into the processor's cache.
_SATELLITES_PER_COUNT = 64


@dataclass(frozen=True)
class Terminals:
    """U users, on Earth-fixed axes."""

    earth: Ellipsoid
    ids: tuple[str, ...]
    lat_lon_deg: Floats
    position_m: Floats
    up: Floats
    altitude_m: Floats | None = None  # This is None if all are at sea level.
    active: Flags | None = None  # This is None if all are active.

    @classmethod
    def on(
        cls,
        earth: Ellipsoid,
        ids: tuple[str, ...],
        lat_lon_deg: Floats,
        altitude_m: Floats | None = None,
        active: Flags | None = None,
    ) -> "Terminals":
        position_m, up = earth.position_m(lat_lon_deg), zenith(lat_lon_deg)
        if altitude_m is not None:
            position_m += altitude_m[:, None] * up
        return cls(earth, ids, lat_lon_deg, position_m, up, altitude_m, active)

    def those_active(self) -> "Terminals":
        """Return the places on the ground of the active users, or all users if none is active."""
        if self.active is None or not self.active.any():
            return self
        return Terminals.on(self.earth, tuple(compress(self.ids, self.active)), self.lat_lon_deg[self.active])

    @cached_property
    def tree(self) -> Any:
        """A spatial index of the users' directions from the Earth's centre."""
        from scipy.spatial import cKDTree

        return cKDTree(unit(self.position_m), leafsize=32, balanced_tree=False)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "tree"}


@dataclass(frozen=True)
class Sight:
    """The lines from satellites to users, for pairs in an array of any shape."""

    distance_m: Floats
    elevation_deg: Floats
    direction: Floats  # (...,3) unit vectors on the satellite's axes: along track, across it, and to the nadir
    line: Floats  # (...,3) the same unit vectors on Earth-fixed axes

    @classmethod
    def of(cls, satellites: ServingSet, users: Terminals, satellite: Positions, user: Positions) -> "Sight":
        """Return the lines of sight for the indices `satellite` and `user`, which broadcast against each other."""
        line = users.position_m.take(user, axis=0) - satellites.position_m.take(satellite, axis=0)
        distance_m = np.sqrt(dot(line, line))
        line /= distance_m[..., None]
        elevation_deg = np.degrees(np.arcsin((-dot(line, users.up.take(user, axis=0))).clip(-1, 1)))
        direction = dot(satellites.body_axes.take(satellite, axis=0), line[..., None, :])
        return cls(distance_m, elevation_deg, direction, line)

    def usable(self, min_elevation_deg: float) -> Flags:
        """Return which pairs are above the horizon and the mask."""
        return (self.elevation_deg > 0) & (self.elevation_deg >= min_elevation_deg)


def azimuth_deg(satellites: ServingSet, users: Terminals, satellite: Positions, user: Positions) -> Floats:
    """Return the bearing of each satellite from its user, clockwise from north."""
    line = satellites.position_m[satellite] - users.position_m[user]
    places = users.lat_lon_deg[user]
    north, east = zenith(places + np.array([90, 0])), zenith(places * (0, 1) + np.array([0, 90]))
    return np.asarray(np.degrees(np.arctan2(dot(line, east), dot(line, north))) % 360)


def _footprints(satellites: ServingSet, users: Terminals, elevation_deg: float) -> tuple[Floats, Floats]:
    """Return a ball for each satellite, in the space of the users' tree, that contains its footprint.

    The footprint is the area from which the satellite is seen at this elevation or higher.
    """
    # The local vertical differs from the geocentric direction by up to the flattening, in radians. The polar radius
    # and the lowest user give the widest footprint.
    earth, lowest_m = users.earth, 0.0 if users.altitude_m is None else users.altitude_m.min()
    elevation = np.radians(elevation_deg) - 1.01 * earth.flattening - 1e-7
    ratio = (earth.radius_m * (1 - earth.flattening) + min(lowest_m, 0.0)) / np.linalg.norm(
        satellites.position_m, axis=1
    )
    return unit(satellites.position_m), 2 * np.sin((np.arccos(ratio * np.cos(elevation)) - elevation) / 2)


def able_to_serve(satellites: ServingSet, users: Terminals, min_elevation_deg: float) -> ServingSet:
    """Keep the satellites that some user sees above the horizon and the mask."""
    centres, radii = _footprints(satellites, users, min_elevation_deg)
    distance, nearest = users.tree.query(centres, distance_upper_bound=1.001 * radii.max(initial=0))
    near = np.flatnonzero(distance <= radii)
    able = Sight.of(satellites, users, near, nearest[near]).usable(min_elevation_deg)
    # At the edge of a footprint, a user other than the nearest may see the satellite higher.
    for at in np.flatnonzero(~able):
        around = np.array(users.tree.query_ball_point(centres[near[at]], radii[near[at]]), int)
        able[at] = Sight.of(satellites, users, near[at : at + 1], around).usable(min_elevation_deg).any()
    return satellites.taken(near[able])


class PairsInSight:
    """Every pair above the horizon, and a few just below it, found through the users' tree.

    The pairs are first counted without being stored, and counting stops beyond `most`. `len` gives that count.
    """

    def __init__(self, satellites: ServingSet, users: Terminals, most: int) -> None:
        self._tree = users.tree
        self._centres, self._radii = _footprints(satellites, users, 0.0)
        self._counts, self._total = np.zeros(len(self._radii), np.int64), 0
        for first in range(0, len(self._radii), _SATELLITES_PER_COUNT):
            some = slice(first, first + _SATELLITES_PER_COUNT)
            self._counts[some] = self._tree.query_ball_point(self._centres[some], self._radii[some], return_length=True)
            self._total += int(self._counts[some].sum())
            if self._total > most:
                break

    def __len__(self) -> int:
        return self._total

    def batches(self) -> Iterator[tuple[Positions, Positions]]:
        """Yield the positions of satellites and users, sorted by satellite and then by user."""
        batch_numbers = (self._counts.cumsum() - self._counts) // _PAIRS_PER_BATCH
        for some in np.split(np.arange(len(self._counts)), np.flatnonzero(np.diff(batch_numbers)) + 1):
            found = self._tree.query_ball_point(self._centres[some], self._radii[some], return_sorted=False)
            satellite = some.repeat(self._counts[some])
            keys = satellite << 32 | np.fromiter(chain.from_iterable(found), np.int64, len(satellite))
            keys.sort()
            yield satellite, keys & 0xFFFFFFFF
