"""Attenuation by rain on a slant path, after ITU-R P.618-13 (section 2.2.1.1) and P.838-3."""

import math

import numpy as np
from numpy.typing import ArrayLike

from leofast._checks import Floats

# The method is stated for these carriers and percentages. The other two ranges cover every climate.
CARRIER_RANGE_GHZ = (1.0, 55.0)
PERCENT_RANGE = (0.001, 5.0)
RATE_RANGE_MM_H = (0.0, 300.0)
HEIGHT_RANGE_KM = (0.0, 10.0)

_EFFECTIVE_EARTH_RADIUS_KM = 8500.0
_FLAT_EARTH_FROM_DEG = 5.0
_LEAST_ELEVATION_DEG = 1e-9

# Each fit of P.838-3 is a line in log10(GHz) plus Gaussians: (slope, offset, heights, centres, widths).
# fmt: off
_FITS = (
    (-0.18961, 0.71147, (-5.33980, -0.35351, -0.23789, -0.94158),  # log10(k), horizontal
     (-0.10008, 1.26970, 0.86036, 0.64552), (1.13098, 0.45400, 0.15354, 0.16817)),
    (-0.16398, 0.63297, (-3.80595, -3.44965, -0.39902, 0.50167),  # log10(k), vertical
     (0.56934, -0.22911, 0.73042, 1.07319), (0.81061, 0.51059, 0.11899, 0.27195)),
    (0.67849, -1.95537, (-0.14318, 0.29591, 0.32177, -5.37610, 16.1721),  # alpha, horizontal
     (1.82442, 0.77564, 0.63773, -0.96230, -3.29980), (-0.55187, 0.19822, 0.13164, 1.47828, 3.43990)),
    (-0.053739, 0.83433, (-0.07771, 0.56727, -0.20238, -48.2991, 48.5833),  # alpha, vertical
     (2.33840, 0.95545, 1.14520, 0.791669, 0.791459), (-0.76284, 0.54039, 0.26809, 0.116226, 0.116479)),
)
# fmt: on


def power_law(carrier_ghz: float) -> tuple[float, float]:
    """Return k and alpha for circular polarisation. Rain of R mm/h attenuates by k R^alpha dB per km."""
    x = math.log10(carrier_ghz)
    log_k_h, log_k_v, alpha_h, alpha_v = (
        slope * x + offset + sum(a * math.exp(-(((x - b) / c) ** 2)) for a, b, c in zip(*gaussians, strict=True))
        for slope, offset, *gaussians in _FITS
    )
    k_h, k_v = 10**log_k_h, 10**log_k_v
    return (k_h + k_v) / 2, (k_h * alpha_h + k_v * alpha_v) / (k_h + k_v)


def _within(name: str, value: ArrayLike, limits: tuple[float, float], unit: str) -> Floats:
    values, (least, most) = np.asarray(value, float), limits
    if (outside := values[~((least <= values) & (values <= most))]).size:
        raise ValueError(
            f"the rain model (ITU-R P.618) needs {name} from {least:g} to {most:g}{unit}, not {outside[0]:g}"
        )
    return values


def rain_attenuation_db(
    elevation_deg: ArrayLike,
    latitude_deg: ArrayLike,
    carrier_hz: float,
    rate_mm_h: ArrayLike,
    height_km: ArrayLike,
    percent: ArrayLike,
) -> Floats:
    """Return the attenuation that is exceeded for `percent` of a year, for circular polarisation. Arrays broadcast.

    `rate_mm_h` is the rain rate that is exceeded for 0.01% of a year. `height_km` is the top of the rain above the
    user, so it is 0 for an aircraft above the rain. A path below the horizon gets the attenuation at the horizon.
    """
    carrier_ghz = float(_within("a carrier", carrier_hz / 1e9, CARRIER_RANGE_GHZ, " GHz"))
    rate = _within("a rain rate", rate_mm_h, RATE_RANGE_MM_H, " mm/h")
    height = _within("a rain height", height_km, HEIGHT_RANGE_KM, " km")
    share = _within("a percentage of the year", percent, PERCENT_RANGE, "")
    elevation = np.clip(np.asarray(elevation_deg, float), _LEAST_ELEVATION_DEG, 90)
    tropical_deg = np.maximum(36 - np.abs(np.asarray(latitude_deg, float)), 0)
    sin = np.sin(np.radians(elevation))
    cos = np.sqrt(1 - sin**2)
    k, alpha = power_law(carrier_ghz)
    db_per_km = k * rate**alpha

    curvature = (elevation < _FLAT_EARTH_FROM_DEG) * (2 * height / _EFFECTIVE_EARTH_RADIUS_KM)
    slant_km = 2 * height / (np.sqrt(sin**2 + curvature) + sin)
    ground_km = slant_km * cos
    horizontal_factor = 1 / (1 + 0.78 * np.sqrt(ground_km * db_per_km / carrier_ghz) - 0.38 * -np.expm1(-2 * ground_km))
    # The path leaves the rain cell through its side or through its top, whichever comes first.
    wet_km = np.minimum(slant_km * horizontal_factor, height / sin)
    depth = 31 * -np.expm1(-elevation / (1 + tropical_deg)) * np.sqrt(wet_km * db_per_km) / carrier_ghz**2
    reference_db = db_per_km * wet_km / (1 + np.sqrt(sin) * (depth - 0.45))  # This is exceeded for 0.01% of a year.

    # The formula has a small step at 25 degrees. At the step itself the larger attenuation is taken.
    beta = (0.005 * tropical_deg + (elevation <= 25) * (1.8 - 4.25 * sin)) * (tropical_deg > 0)
    exponent = 0.655 + 0.033 * np.log(share) - 0.045 * np.log(np.maximum(reference_db, 1e-300))
    return np.asarray(reference_db * (share / 0.01) ** (beta * np.maximum(1 - share, 0) * sin - exponent))
