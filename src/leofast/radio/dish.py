"""The receiving pattern of a dish, after ITU-R S.1428."""

import math
from functools import lru_cache

import numpy as np

from leofast import _checks
from leofast._checks import Floats
from leofast.radio.link_budget import LIGHT_M_S

_TOLERANCE_DB = 0.03
_STEPS_DEG = (80, 80 + 1e-6, 120, 120 + 1e-6)  # The pattern jumps at these angles, so the table needs both sides.


def _relative_gain_db(wavelengths: float, off_axis_deg: Floats) -> Floats:
    """Return the gain relative to the peak at positive angles, for a diameter of this many wavelengths."""
    log_size, log_angle = math.log10(wavelengths), np.log10(off_axis_deg)
    if wavelengths > 100:
        peak_dbi, first_sidelobe_dbi, far_dbi = 20 * log_size + 8.4, 15 * log_size - 1, (-12, -7, -12)
        envelope_dbi = np.minimum(29 - 25 * log_angle, 34 - 30 * log_angle)
    else:
        peak_dbi, first_sidelobe_dbi = 20 * log_size + 7.7, 29 - 25 * math.log10(95 / wavelengths)
        envelope_dbi, far_dbi = 29 - 25 * log_angle, (-9, -4, -9) if wavelengths > 25 else (-9, -5, -5)
    floor_dbi = np.take(far_dbi, np.digitize(off_axis_deg, (80, 120), right=True))
    sidelobes_db = np.maximum(np.minimum(envelope_dbi, first_sidelobe_dbi), floor_dbi) - peak_dbi
    return np.asarray(np.maximum(-0.0025 * (wavelengths * off_axis_deg) ** 2, np.minimum(sidelobes_db, 0)))


@lru_cache
def dish_pattern(diameter_m: float, carrier_hz: float) -> tuple[Floats, Floats]:
    """Return a table of angles off the axis in degrees, from 0 to 180, and of gains relative to the peak in dB.

    Linear interpolation in the table is within 0.05 dB of the formulas.

    The Recommendation covers diameters from 20 wavelengths up. A smaller antenna keeps the formulas for 20 to 25
    wavelengths: its main lobe widens, and runs on until it meets the sidelobes' envelope, which keeps its level in dBi
    but never exceeds the peak. So the pattern is continuous at 20 wavelengths, and a tiny antenna is isotropic.
    """
    diameter_m = _checks.real_number("diameter_m", diameter_m, positive=True)
    wavelengths = diameter_m * _checks.real_number("carrier_hz", carrier_hz, positive=True) / LIGHT_M_S
    if not 1e-9 < wavelengths < 1e9:
        raise ValueError(f"a dish of {diameter_m:g} m is {wavelengths:g} wavelengths wide, which no antenna is")
    angles = np.union1d(np.geomspace(min(1 / wavelengths, 1), 180, 20_000), _STEPS_DEG)
    angles, gains = np.r_[0, angles], np.r_[0, _relative_gain_db(wavelengths, angles)]
    # The sample that the table misses by most joins it, until all are within the tolerance.
    chosen = np.isin(angles, (0, *_STEPS_DEG, 180))
    while (error_db := np.abs(np.interp(angles, angles[chosen], gains[chosen]) - gains)).max() > _TOLERANCE_DB:
        chosen[error_db.argmax()] = True
    return _checks.frozen(angles[chosen]), _checks.frozen(gains[chosen])
