"""Path loss and noise, after 3GPP TR 38.811 for line of sight. docs/model.md gives the tables' sources."""

from functools import lru_cache

import numpy as np

from leofast._checks import Floats

LIGHT_M_S = 299792458.0
HIGHEST_TABULATED_GHZ = 30.0

_HIGH_BAND_GHZ = 6.0
# fmt: off
_GAS_GHZ, _ZENITH_GAS_DB = np.array([
    (1, 0.030), (2, 0.034), (4, 0.037), (6, 0.040), (8, 0.045), (10, 0.051), (12, 0.059), (14, 0.071), (15, 0.081),
    (16, 0.093), (17, 0.110), (18, 0.136), (18.5, 0.154), (19, 0.177), (19.5, 0.206), (20, 0.244), (20.5, 0.292),
    (21, 0.352), (21.5, 0.417), (22, 0.472), (22.25, 0.487), (22.5, 0.492), (23, 0.471), (24, 0.387), (25, 0.318),
    (26, 0.275), (27, 0.249), (28, 0.235), (29, 0.229), (30, 0.229),
]).T
# The air mass is the gas loss along a slant path divided by that at the zenith. At low elevations it grows with the
# share of the loss that is due to water vapour, because the vapour lies near the ground.
_LOW_ELEVATION_DEG = (0, 0.1, 0.25, 0.5, 1, 1.5, 2, 3, 4, 5)
_AIR_MASS_GHZ = (2, 12, 20, 22, 30)
_AIR_MASS = np.array(
    [
        (52.1, 49.2, 45.2, 39.7, 31.6, 25.9, 21.9, 16.4, 13.0),
        (62.8, 58.3, 52.5, 44.8, 34.3, 27.5, 22.8, 16.8, 13.2),
        (76.5, 70.2, 62.1, 51.7, 38.1, 29.8, 24.2, 17.5, 13.6),
        (71.1, 65.7, 58.6, 49.3, 36.9, 29.1, 23.8, 17.3, 13.5),
        (72.6, 66.7, 59.1, 49.4, 36.7, 28.9, 23.7, 17.2, 13.4),
    ]
)
_ELEVATION_DEG = np.arange(10.0, 100.0, 10.0)
_SCINTILLATION_DB = np.array([1.08, 0.48, 0.30, 0.22, 0.17, 0.13, 0.12, 0.12, 0.12])
_S_BAND_SHADOW_DB = np.array([1.79, 1.14, 1.14, 0.92, 1.42, 1.56, 0.85, 0.72, 0.72])
_KA_BAND_SHADOW_DB = np.array([1.9, 1.6, 1.9, 2.3, 2.7, 3.1, 3.0, 3.6, 0.4])


def watts(dbm: float) -> float:
    """Convert a power from dBm."""
    return float(10 ** (dbm / 10 - 3))


def noise_power_w(density_dbm_hz: float, figure_db: float, bandwidth_mhz: float) -> float:
    """Return the noise at a receiver."""
    return watts(density_dbm_hz + figure_db) * bandwidth_mhz * 1e6


def free_space_gain(distance_m: Floats, frequency_ghz: float) -> Floats:
    """Return (wavelength / (4 pi distance))^2."""
    return (LIGHT_M_S / (4e9 * np.pi * frequency_ghz) / distance_m) ** 2


@lru_cache
def _low_air_masses(frequency_ghz: float) -> Floats:
    tabled = [np.interp(frequency_ghz, _AIR_MASS_GHZ, column) for column in _AIR_MASS.T]
    return np.array([*tabled, 1 / np.sin(np.radians(_LOW_ELEVATION_DEG[-1]))])


def _air_mass(elevation_deg: Floats, frequency_ghz: float) -> Floats:
    """Return the air mass: 1 / sin(elevation) from 5 degrees up, and tabulated for a curved atmosphere below that."""
    flat_from_deg = _LOW_ELEVATION_DEG[-1]
    mass: Floats = 1 / np.sin(np.radians(np.maximum(elevation_deg, flat_from_deg)))
    if (low := elevation_deg < flat_from_deg).any():
        mass[low] = np.interp(elevation_deg[low], _LOW_ELEVATION_DEG, _low_air_masses(frequency_ghz))
    return mass


def atmospheric_loss_db(elevation_deg: Floats, frequency_ghz: float, zenith_gas_db: float | None = None) -> Floats:
    """Return the loss to gases, plus tropospheric scintillation from 6 GHz up."""
    if zenith_gas_db is None:
        zenith_gas_db = float(np.interp(frequency_ghz, _GAS_GHZ, _ZENITH_GAS_DB))
    loss_db = zenith_gas_db * _air_mass(elevation_deg, frequency_ghz)
    if frequency_ghz >= _HIGH_BAND_GHZ:
        loss_db += np.interp(elevation_deg, _ELEVATION_DEG, _SCINTILLATION_DB)
    return loss_db


def typical_rain_height_km(latitude_deg: Floats) -> Floats:
    """Return the rain height by latitude alone, as ITU-R P.839 gave it before its maps."""
    return np.interp(latitude_deg, (-71, -21, 23, 23 + 5 / 0.075), (0, 5, 5, 0))


def shadow_sigma_db(elevation_deg: Floats, frequency_ghz: float) -> Floats:
    """Return the standard deviation of rural shadow fading at the nearest tabulated elevation.

    The S-band table is used below 6 GHz, and the Ka-band table from there up.
    """
    table = _KA_BAND_SHADOW_DB if frequency_ghz >= _HIGH_BAND_GHZ else _S_BAND_SHADOW_DB
    return np.asarray(table[np.digitize(elevation_deg, _ELEVATION_DEG[1:] - 5)])
