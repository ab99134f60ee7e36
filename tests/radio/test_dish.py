"""The dish's table, against ITU-R S.1428 written out piece by piece."""

from math import log10, sqrt

import numpy as np
import pytest

from leofast.radio.dish import dish_pattern

ONE_METRE_HZ = 299792458.0


def recommended_db(x, angle):
    if x > 100:
        peak, first, edge = 20 * log10(x) + 8.4, 15 * log10(x) - 1, 15.85 * x**-0.6
        rest = [(10, 29 - 25 * log10(angle)), (34.1, 34 - 30 * log10(angle)), (80, -12), (120, -7), (180, -12)]
    else:
        peak, first, edge = 20 * log10(x) + 7.7, 29 - 25 * log10(95 / x), 95 / x
        rest = [(33.1, 29 - 25 * log10(angle)), (80, -9), (120, -4 if x > 25 else -5), (180, -9 if x > 25 else -5)]
    pieces = [(20 / x * sqrt(peak - first), peak - 0.0025 * (x * angle) ** 2), (edge, first), *rest]
    return next(gain for end, gain in pieces if angle <= end) - peak


@pytest.mark.parametrize("wavelengths", [20, 24.9, 25.1, 40, 99.9, 100.1, 300, 5000])
def test_interpolation_in_a_short_table_follows_the_recommendation(wavelengths):
    angles, gains = dish_pattern(wavelengths, ONE_METRE_HZ)
    probes = np.r_[np.geomspace(1e-3, 180, 5000), 79.999, 80.001, 119.999, 120.001]
    expected = [recommended_db(wavelengths, angle) for angle in probes]
    assert np.interp(probes, angles, gains) == pytest.approx(expected, abs=0.05)
    assert len(angles) < 100


def test_sixty_centimetres_at_20_ghz():
    found = np.interp([0, 1, 2, 3, 5, 10, 30, 50], *dish_pattern(0.6, 20e9)) + 39.75
    assert found == pytest.approx([39.75, 35.74, 23.73, 17.07, 11.53, 4.00, -7.93, -9], abs=0.05)


@pytest.mark.parametrize("wavelengths", [1e-3, 0.5, 2, 5, 13, 19.9, 60, 1e5])
def test_the_table_ascends_from_the_peak_to_180_degrees(wavelengths):
    angles, gains = dish_pattern(wavelengths, ONE_METRE_HZ)
    assert (angles[0], gains[0], angles[-1], gains.max()) == (0, 0, 180, 0)
    assert (np.diff(angles) > 0).all()


def test_a_small_antenna_continues_the_pattern_and_rejects_less():
    probes = np.linspace(0, 180, 3601)
    tiny, small, below, at = (np.interp(probes, *dish_pattern(x, ONE_METRE_HZ)) for x in (0.01, 5, 19.999, 20))
    assert below == pytest.approx(at, abs=0.06)
    assert not tiny.any()
    assert small[[200, 1200]] == pytest.approx([-0.0025 * 50**2, -9 - 20 * log10(5) - 7.7], abs=0.05)


@pytest.mark.parametrize("diameter_m", [0, -1, np.nan, np.inf, 1e300])
def test_an_impossible_diameter_is_refused(diameter_m):
    with pytest.raises(ValueError, match=r"diameter_m|no antenna"):
        dish_pattern(diameter_m, 20e9)
