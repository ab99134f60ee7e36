"""From geometry to the channel of a frame."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from leofast import _checks
from leofast._checks import Flags, Floats
from leofast.orbits.arc import arc_angle_deg
from leofast.orbits.cells import Cells
from leofast.orbits.serving import ServingSet
from leofast.orbits.sight import PairsInSight, Positions, Sight, Terminals
from leofast.radio import link_budget
from leofast.radio.array import PlanarArray
from leofast.radio.channel import Channel
from leofast.radio.dish import dish_pattern
from leofast.radio.fading import rician_moments
from leofast.radio.network import Network, Steering
from leofast.radio.pointing import Pointing
from leofast.radio.rain import HEIGHT_RANGE_KM, rain_attenuation_db

DRAWS_PER_LINK = 3  # One draw gives the Rician factor, and two give a normal number for the shadowing.

LinkDraws = Callable[[NDArray[np.int64], Positions], Floats]
"""A function from satellites' identifiers and users' indices, which broadcast, to (...,DRAWS_PER_LINK) uniform draws.
"""


@dataclass(frozen=True)
class Rain:
    """The climate that a margin for rain allows for. Without a height, each user's latitude gives one."""

    rate_mm_h: float
    height_km: float | None
    percent: float


@dataclass(frozen=True)
class Downlink:
    """The radio parameters, which are the same for every satellite and every user."""

    array: PlanarArray
    frequency_ghz: float
    noise_w: float
    rician_db: tuple[float, float]
    min_elevation_deg: float
    free_space_only: bool
    zenith_gas_loss_db: float | None
    shadow_fading: bool
    fixed_gain_db: float = 0.0  # This is the terminal's gain, less any loss that is the same on every link.
    asynchronous: bool = False
    phase_error_rad: float = 0.0
    dish_m: float | None = None
    arc_avoidance_deg: float | None = None
    rain: Rain | None = None

    def usable(
        self, sight: Sight, satellites: ServingSet, users: Terminals, satellite: Positions, user: Positions
    ) -> Flags:
        """Return which pairs of `sight` have an active user, and clear the mask and the geostationary arc."""
        usable = sight.usable(self.min_elevation_deg)
        if users.active is not None:
            usable &= users.active[user]
        if self.arc_avoidance_deg:
            high = (positions[usable] for positions in np.broadcast_arrays(satellite, user))
            usable[usable] = arc_angle_deg(satellites, users, *high) >= self.arc_avoidance_deg
        return usable

    def rain_margin_db(self, sight: Sight, users: Terminals, user: Positions) -> Floats | float:
        """Return the margin for rain on each pair of `sight`."""
        if (rain := self.rain) is None:
            return 0.0
        latitude_deg, carrier_hz = users.lat_lon_deg[user, 0], 1e9 * self.frequency_ghz
        height_km = link_budget.typical_rain_height_km(latitude_deg) if rain.height_km is None else rain.height_km
        if users.altitude_m is not None:
            height_km = np.clip(height_km - users.altitude_m[user] / 1e3, *HEIGHT_RANGE_KM)
        return rain_attenuation_db(
            sight.elevation_deg, latitude_deg, carrier_hz, rain.rate_mm_h, height_km, rain.percent
        )

    def _excess_loss_db(self, elevation_deg: Floats, uniform: Floats) -> Floats:
        loss_db = link_budget.atmospheric_loss_db(elevation_deg, self.frequency_ghz, self.zenith_gas_loss_db)
        if self.shadow_fading:
            # Box-Muller takes a fixed count of numbers per link, so draws stay paired across settings.
            normal = np.sqrt(-2 * np.log1p(-uniform[..., 1])) * np.cos(2 * np.pi * uniform[..., 2])
            loss_db += link_budget.shadow_sigma_db(elevation_deg, self.frequency_ghz) * normal
        return loss_db

    def _moments(self, sight: Sight, users: Terminals, user: Positions, uniform: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the variance of each pair, without the satellite's antennas."""
        gain = link_budget.free_space_gain(sight.distance_m, self.frequency_ghz) * (sight.elevation_deg > 0)
        loss_db = 0.0 if self.free_space_only else self._excess_loss_db(sight.elevation_deg, uniform)
        gain *= 10 ** ((self.fixed_gain_db - self.rain_margin_db(sight, users, user) - loss_db) / 10)
        least_db, most_db = self.rician_db
        return rician_moments(gain, least_db + (most_db - least_db) * uniform[..., 0])

    def channel(self, satellites: ServingSet, users: Terminals, draw: LinkDraws) -> Channel:
        """Return the channel of every satellite to every user."""
        satellite, user = np.arange(len(satellites.ids))[:, None], np.arange(len(users.ids))
        sight = Sight.of(satellites, users, satellite, user)
        return Channel(
            self.array.response(sight.direction),
            *self._moments(sight, users, user, draw(np.array(satellites.ids)[:, None], user)),
            self.noise_w,
            satellites.ids,
            users.ids,
            usable=self.usable(sight, satellites, users, satellite, user),
            distance_m=sight.distance_m,
            asynchronous=self.asynchronous,
            phase_error_rad=self.phase_error_rad,
        )

    def network(self, satellites: ServingSet, users: Terminals, draw: LinkDraws, cells: Cells | None = None) -> Network:
        """Return the same channel for the pairs above the horizon alone, sorted by satellite and then by user."""
        in_sight = PairsInSight(satellites, users, _checks.MAX_PAIRS)
        if (count := len(in_sight)) > _checks.MAX_PAIRS:
            raise ValueError(
                f"the network is too large: over {_checks.MAX_PAIRS:,} pairs of a satellite and a user are in sight, "
                "which is the limit; lower num_users, or use fewer satellites"
            )
        pairs, cosines, usable = np.empty((count, 2), np.int32), np.empty((count, 2)), np.empty(count, bool)
        mean, variance, distance_m = (np.empty(count) for _ in range(3))
        directions = np.empty((count, 3 if self.dish_m else 0))
        ids, filled = np.array(satellites.ids, np.int64), 0
        for satellite, user in in_sight.batches():
            sight = Sight.of(satellites, users, satellite, user)
            path_mean, path_variance = self._moments(sight, users, user, draw(ids[satellite], user))
            amplitude = self.array.element_amplitude(sight.direction)
            visible = np.flatnonzero(sight.elevation_deg > 0)
            for whole, part in (
                (pairs, np.column_stack([satellite, user])),
                (cosines, sight.direction[:, :2]),
                (usable, self.usable(sight, satellites, users, satellite, user)),
                (mean, amplitude * path_mean),
                (variance, amplitude**2 * path_variance),
                (distance_m, sight.distance_m),
                (directions, -sight.line[:, : directions.shape[1]]),
            ):
                whole[filled : filled + len(visible)] = part.take(visible, axis=0)
            filled += len(visible)
        for whole in (pairs, cosines, usable, mean, variance, distance_m, directions):
            whole.resize((filled, *whole.shape[1:]), refcheck=False)
            _checks.frozen(whole)  # The network does not copy an array that is read-only.
        return Network(
            pairs,
            Steering(cosines, self.array.rows, self.array.columns, self.array.spacing_wavelengths),
            mean,
            variance,
            self.noise_w,
            satellites.ids,
            users.ids,
            usable=usable,
            distance_m=distance_m,
            phase_error_rad=self.phase_error_rad,
            cells=cells.of_user if cells else None,
            cell_ids=cells.ids if cells else None,
            pointing=Pointing(directions, *dish_pattern(self.dish_m, 1e9 * self.frequency_ghz))
            if self.dish_m
            else None,
        )
