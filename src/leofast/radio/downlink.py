"""From geometry to the channel of a frame."""

from dataclasses import dataclass

import numpy as np

from leofast._checks import Floats
from leofast.orbits.earth import Ellipsoid, zenith
from leofast.orbits.serving import ServingSet
from leofast.radio import link_budget
from leofast.radio.array import PlanarArray
from leofast.radio.channel import Channel
from leofast.radio.fading import rician_moments

DRAWS_PER_LINK = 3  # one for the Rician factor, and two for a normal number


@dataclass(frozen=True)
class Terminals:
    """U users, on Earth-fixed axes."""

    ids: tuple[str, ...]
    lat_lon_deg: Floats
    position_m: Floats
    up: Floats

    @classmethod
    def on(cls, earth: Ellipsoid, ids: tuple[str, ...], lat_lon_deg: Floats) -> "Terminals":
        return cls(ids, lat_lon_deg, earth.position_m(lat_lon_deg), zenith(lat_lon_deg))


@dataclass(frozen=True)
class Downlink:
    """The radio that every satellite and user shares."""

    array: PlanarArray
    frequency_ghz: float
    noise_w: float
    rician_db: tuple[float, float]
    min_elevation_deg: float
    free_space_only: bool
    zenith_gas_loss_db: float | None
    shadow_fading: bool

    def _excess_loss_db(self, elevation_deg: Floats, uniform: Floats) -> Floats:
        loss_db = link_budget.atmospheric_loss_db(elevation_deg, self.frequency_ghz, self.zenith_gas_loss_db)
        if self.shadow_fading:
            # Box-Muller takes a fixed count of numbers per link, so draws stay paired across settings.
            normal = np.sqrt(-2 * np.log1p(-uniform[..., 1])) * np.cos(2 * np.pi * uniform[..., 2])
            loss_db += link_budget.shadow_sigma_db(elevation_deg, self.frequency_ghz) * normal
        return loss_db

    def channel(self, satellites: ServingSet, users: Terminals, uniform: Floats) -> Channel:
        """Return the frame's channel, given (L,U,DRAWS_PER_LINK) numbers drawn uniformly from [0, 1)."""
        sight_m = users.position_m - satellites.position_m[:, None]
        distance_m = np.sqrt(np.einsum("luk,luk->lu", sight_m, sight_m))
        direction = sight_m / distance_m[..., None]
        elevation_deg = np.degrees(np.arcsin(np.clip(-np.einsum("luk,uk->lu", direction, users.up), -1, 1)))
        visible = elevation_deg > 0

        gain = link_budget.free_space_gain(distance_m, self.frequency_ghz) * visible
        if not self.free_space_only:
            gain *= 10 ** (self._excess_loss_db(elevation_deg, uniform) / -10)
        least_db, most_db = self.rician_db
        mean, variance = rician_moments(gain, least_db + (most_db - least_db) * uniform[..., 0])
        return Channel(
            self.array.response(direction @ satellites.body_axes.transpose(0, 2, 1)),
            mean,
            variance,
            self.noise_w,
            satellites.ids,
            users.ids,
            usable=visible & (elevation_deg >= self.min_elevation_deg),
            distance_m=distance_m,
        )
