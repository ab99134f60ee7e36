"""Path loss and noise, after 3GPP TR 38.811 for line of sight. The tables' values are those that ns-3 holds."""

import numpy as np

from leofast._checks import Floats

LIGHT_M_S = 299792458.0
HIGHEST_TABULATED_GHZ = 30.0

_HIGH_BAND_GHZ = 6.0
_GAS_GHZ = (2, 4, 10, 11, 12, 13, 14, 18, 20, 22, 28, 30)
_ZENITH_GAS_DB = (0.035, 0.039, 0.053, 0.0587, 0.0674, 0.0789, 0.0935, 0.1841, 0.25, 0.4581, 0.32, 0.25)
_ELEVATION_DEG = np.arange(10.0, 100.0, 10.0)
_SCINTILLATION_DB = np.array([1.08, 0.48, 0.30, 0.22, 0.17, 0.13, 0.12, 0.12, 0.12])
_S_BAND_SHADOW_DB = np.array([1.79, 1.14, 1.14, 0.92, 1.42, 1.56, 0.85, 0.72, 0.72])
_KA_BAND_SHADOW_DB = np.array([1.9, 1.6, 1.9, 2.3, 2.7, 3.1, 3.0, 3.6, 0.4])
_LEAST_SINE = 1e-3  # keeps the gas loss finite at the horizon


def watts(dbm: float) -> float:
    """Convert a power from dBm."""
    return float(10 ** (dbm / 10 - 3))


def noise_power_w(density_dbm_hz: float, figure_db: float, bandwidth_mhz: float) -> float:
    """Return the noise at a receiver."""
    return watts(density_dbm_hz + figure_db) * bandwidth_mhz * 1e6


def free_space_gain(distance_m: Floats, frequency_ghz: float) -> Floats:
    """Return (wavelength / (4 pi distance))^2."""
    return (LIGHT_M_S / (4e9 * np.pi * frequency_ghz) / distance_m) ** 2


def atmospheric_loss_db(elevation_deg: Floats, frequency_ghz: float, zenith_gas_db: float | None = None) -> Floats:
    """Return the loss to gases, plus tropospheric scintillation from 6 GHz up."""
    if zenith_gas_db is None:
        zenith_gas_db = float(np.interp(frequency_ghz, _GAS_GHZ, _ZENITH_GAS_DB))
    loss_db: Floats = zenith_gas_db / np.maximum(np.sin(np.radians(elevation_deg)), _LEAST_SINE)
    if frequency_ghz >= _HIGH_BAND_GHZ:
        loss_db += np.interp(elevation_deg, _ELEVATION_DEG, _SCINTILLATION_DB)
    return loss_db


def shadow_sigma_db(elevation_deg: Floats, frequency_ghz: float) -> Floats:
    """Return the standard deviation of rural shadow fading: S band's below 6 GHz, and Ka band's from there up."""
    table = _KA_BAND_SHADOW_DB if frequency_ghz >= _HIGH_BAND_GHZ else _S_BAND_SHADOW_DB
    return np.asarray(np.interp(elevation_deg, _ELEVATION_DEG, table))
