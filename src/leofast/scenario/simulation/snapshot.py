"""One frame of a world: its channel, and where everything is."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from leofast import _checks
from leofast._checks import Flags, Floats, Indices
from leofast.orbits.earth import unit
from leofast.orbits.serving import ServingSet
from leofast.orbits.sight import Sight, Terminals, azimuth_deg
from leofast.orbits.users import checked_places
from leofast.planning import Plan
from leofast.radio.channel import Channel
from leofast.radio.downlink import Downlink
from leofast.radio.flux import Emission, flux_limit_db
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
    _downlink: Downlink | None = field(default=None, kw_only=True)
    _bandwidth_mhz: float = field(default=1.0, kw_only=True)

    @property
    def satellite_altitude_km(self) -> Floats | None:
        """The (L,) altitudes of the satellites, or None if the snapshot was not made by a `World`."""
        if self._scene is None:
            return None
        satellites, users = self._scene
        height_m = satellites.position_m - users.earth.position_m(self.satellite_lat_lon_deg)
        return np.asarray(np.linalg.norm(height_m, axis=1) / 1e3)

    @property
    def _active(self) -> Flags | None:
        """Which users are within their tracks, or None if the users follow none."""
        return self._scene[1].active if self._scene else None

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

    def flux_density(self, plan: Plan, lat_lon_deg: ArrayLike) -> Floats:
        """Return the (L,M) power flux density from each satellite at (M,2) places, in dB(W/m^2) per MHz.

        It is the value in free space at sea level, while all of the plan's links send. It is -inf where a satellite
        sends nothing or is below the horizon. The plan must have this frame's satellites and users.
        """
        emission, users, _ = self._emission(plan)
        places = Terminals.on(users.earth, (), checked_places(lat_lon_deg, "places"))
        density = np.full((self.channel.num_satellites, len(places.up)), -np.inf)
        for satellite, place, _elevation_deg, flux in emission.fluxes(places):
            density[satellite, place] = self._density_db(flux)
        return density

    def _highest_flux(self, plan: Plan) -> tuple[float, float | None]:
        """Return the highest flux density of any satellite at any user, and the most by which one exceeds its limit.

        The excess is in dB, negative below the limit, and None in a band without one. Both are -inf without a beam.
        """
        emission, users, downlink = self._emission(plan)
        limit_db = partial(flux_limit_db, downlink.frequency_ghz * 1e9, bandwidth_hz=self._bandwidth_mhz * 1e6)
        highest_db = excess_db = -np.inf
        for _, _, elevation_deg, flux in emission.fluxes(users):
            density_db = self._density_db(flux)
            highest_db = max(highest_db, float(density_db.max()))
            if (limits_db := limit_db(elevation_deg)) is not None:
                excess_db = max(excess_db, float((density_db - limits_db).max()))
        return highest_db, None if limit_db(90) is None else excess_db

    def _beam_outlines(self, plan: Plan, link_numbers: ArrayLike) -> Floats:
        """Return the (K,24,2) latitudes and longitudes of the half-power outlines of some of the plan's beams.

        A number is a row of `plan.links` for a network, and of `np.argwhere(plan.links)` for a channel.
        """
        emission, users, _ = self._emission(plan)
        numbers, satellites = np.asarray(link_numbers, int), emission.satellites
        satellite, target = _link_positions(plan)[numbers].T
        if (cells := plan.cells) is not None:
            # A cell's beam is aimed at the mean position of its served users.
            weights = plan.served + 1e-9
            sums = np.column_stack([np.bincount(cells, weights * axis) for axis in users.position_m.T])
            mean_m = sums / np.bincount(cells, weights)[:, None]
            users = replace(users, position_m=mean_m, up=unit(mean_m))
        aims = Sight.of(satellites, users, satellite, target).direction[:, :2]
        return replace(emission, senders=satellite, beams=emission.beams[numbers]).outlines(aims, users.earth)

    def _density_db(self, flux_w_m2: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(10 * np.log10(flux_w_m2 / self._bandwidth_mhz))

    def _emission(self, plan: Plan) -> tuple[Emission, Terminals, Downlink]:
        """Check that the plan fits this frame, and return its beams with the users and the radio."""
        _checks.check_type("plan", plan, Plan)
        if self._scene is None or self._downlink is None:
            raise ValueError(
                "the flux needs the frame's geometry and radio, which this snapshot lacks; "
                "take it from World.snapshots or World.snapshot_at"
            )
        (satellites, users), channel = self._scene, self.channel
        for differs, what in (
            (plan.satellite_ids != channel.satellite_ids, "satellites"),
            (plan.user_ids != channel.user_ids, "users"),
            (plan.beams.shape[-1] != channel.num_antennas, "antennas"),
        ):
            if differs:
                raise ValueError(f"the plan is for another frame: its {what} are not those of this snapshot")
        beams = np.ascontiguousarray(plan.beams[plan.links] if plan.beams.ndim == 3 else plan.beams, complex)
        return Emission(self._downlink.array, satellites, _link_positions(plan)[:, 0], beams), users, self._downlink

    def __repr__(self) -> str:
        return f"Snapshot({self.time.isoformat()}, {self.channel!r})"


def _link_positions(plan: Plan) -> Indices:
    return np.asarray(np.argwhere(plan.links) if plan.beams.ndim == 3 else plan.links, np.int32)
