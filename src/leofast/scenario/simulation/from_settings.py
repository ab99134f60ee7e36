"""The constellation, the radio and the limits that settings describe."""

import math
from collections.abc import Sequence

import numpy as np

from leofast._checks import Floats
from leofast.orbits.earth import SPHERE
from leofast.orbits.users import Users
from leofast.orbits.walker import Shells, Walker
from leofast.planning import Limits
from leofast.radio.array import PAPER_ELEMENT_GAIN, PlanarArray
from leofast.radio.downlink import Downlink, Rain
from leofast.radio.link_budget import noise_power_w, watts
from leofast.scenario.configuration.settings import RAIN_PERCENT, Settings, walker_shells

_HALF_POWER_WIDTH = 0.886  # A beam's half-power width in radians is this divided by the array's length in wavelengths.
# These radii of a cell, in beam widths, were measured. Dishes hardly hear a neighbouring cell's satellite, so they
# can afford smaller cells, which lose less gain at their edge.
_CELL_RADIUS, _CELL_RADIUS_OF_DISHES = 0.6, 0.4
_MOST_OF_FOOTPRINT = 0.2  # The members of a larger cell would often have no satellite above the mask in common.


def walker(settings: Settings) -> Walker | Shells:
    """Return the constellation of the `walker_` settings."""
    shells = tuple(Walker(**shell) for shell in walker_shells(settings))
    return Shells(shells) if len(shells) > 1 else shells[0]


def downlink(settings: Settings) -> Downlink:
    """Return the radio."""
    element_gain = PAPER_ELEMENT_GAIN if settings.element_gain_dbi is None else 10 ** (settings.element_gain_dbi / 10)
    rate = settings.rain_rate_mm_h
    return Downlink(
        array=PlanarArray(settings.array_rows, settings.array_columns, settings.array_spacing, element_gain),
        frequency_ghz=settings.frequency_ghz,
        noise_w=noise_power_w(settings.noise_density_dbm_hz, settings.noise_figure_db, settings.bandwidth_mhz),
        rician_db=(settings.rician_min_db, settings.rician_max_db),
        min_elevation_deg=settings.min_elevation_deg,
        free_space_only=settings.free_space_only,
        zenith_gas_loss_db=settings.zenith_gas_loss_db,
        shadow_fading=settings.shadow_fading,
        fixed_gain_db=settings.terminal_gain_dbi - settings.extra_loss_db,
        asynchronous=settings.asynchronous,
        phase_error_rad=math.radians(settings.phase_error_deg),
        dish_m=settings.dish_m,
        arc_avoidance_deg=settings.arc_avoidance_deg,
        rain=Rain(rate, settings.rain_height_km, settings.rain_percent or RAIN_PERCENT) if rate else None,
    )


def beam_width_km(settings: Settings, altitude_km: float) -> float:
    """Return the width at half power of a beam straight below a satellite, where it is narrowest."""
    return altitude_km * _HALF_POWER_WIDTH / (max(settings.array_rows, settings.array_columns) * settings.array_spacing)


def suitable_cell_km(settings: Settings, altitude_km: float) -> float:
    """Return the radius that `cell_km = "auto"` stands for."""
    mask, earth_km = math.radians(settings.min_elevation_deg), SPHERE.radius_m / 1e3
    footprint_km = earth_km * max(math.acos(math.cos(mask) * earth_km / (earth_km + altitude_km)) - mask, 0)
    radius_km = (_CELL_RADIUS_OF_DISHES if settings.dish_m else _CELL_RADIUS) * beam_width_km(settings, altitude_km)
    return float(f"{min(radius_km, _MOST_OF_FOOTPRINT * footprint_km):.3g}")


def _by_identifier(value: float | Sequence[float], own_ids: Sequence[str], users: Users | None) -> Floats:
    """Return a setting's value for each of `users`, or the one value that holds for all.

    A list gives the values of the scenario's own users, `own_ids`. Any other user gets NaN.
    """
    if users is None or not isinstance(value, Sequence):
        return np.array(value, float)
    listed = dict(zip(own_ids, value, strict=True))
    return np.array([listed.get(user, np.nan) for user in users.ids], float)


def _rates(settings: Settings, own_ids: Sequence[str], users: Users | None) -> Floats:
    if settings.min_rate_mbps is None:
        name, rates = "min_rate", _by_identifier(settings.min_rate, own_ids, users)
    else:
        name, rates = "min_rate_mbps", _by_identifier(settings.min_rate_mbps, own_ids, users) / settings.bandwidth_mhz
    if users is not None and (users.min_rate is not None or users.min_rate_mbps is not None):
        own = np.fmax(
            np.nan if users.min_rate is None else users.min_rate,
            np.nan if users.min_rate_mbps is None else users.min_rate_mbps / settings.bandwidth_mhz,
        )
        rates = np.where(np.isnan(own), rates, own)
    if np.isnan(rates).any():
        raise ValueError(f"{name} lists the scenario's own users, so each other user needs a rate of its own")
    return rates


def limits(settings: Settings, own_ids: Sequence[str], users: Users | None) -> Limits:
    """Return the limits for `users`, or for the randomly drawn users `own_ids` if `users` is None."""
    max_links = None if settings.max_links is None else _by_identifier(settings.max_links, own_ids, users)
    if max_links is not None and np.isnan(max_links).any():
        raise ValueError("max_links lists the scenario's own users; for other users, make it one value")
    return Limits(
        min_rate=_rates(settings, own_ids, users),
        max_users=settings.max_users,
        power_budget_w=np.vectorize(watts)(settings.power_budget_dbm),
        handover_power_w=watts(settings.handover_power_dbm),
        handover_fraction=settings.handover_fraction,
        max_links=max_links,
        max_handovers=settings.max_handovers,
    )
