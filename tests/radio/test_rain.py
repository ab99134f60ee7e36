"""Rain attenuation, against values from the itur package."""

import numpy as np
import pytest

from leofast.radio.rain import power_law, rain_attenuation_db


def test_the_power_law_for_circular_polarisation():
    assert [*power_law(12), *power_law(20)] == pytest.approx([0.024203, 1.151599, 0.093877, 1.019878], abs=1e-6)


@pytest.mark.parametrize(
    ("carrier_hz", "expected_db"),
    [(12e9, [[1.35, 5.75, 15.59], [0.85, 3.94, 10.61]]), (20e9, [[4.15, 16.07, 39.54], [2.95, 12.31, 29.76]])],
)
@pytest.mark.parametrize("latitude_deg", [25, -25])
def test_the_gulf_of_mexico(carrier_hz, expected_db, latitude_deg):
    found = rain_attenuation_db([[25], [60]], latitude_deg, carrier_hz, 74.8, 4.57, [1, 0.1, 0.01])
    assert found == pytest.approx(np.array(expected_db), abs=0.05)


@pytest.mark.parametrize("percent", [0.001, 0.1, 5])
def test_no_rain_on_the_path_costs_nothing(percent):
    assert not rain_attenuation_db([[-5], [0], [3], [90]], 10, 20e9, [0, 50], [4, 0], percent).any()


def test_the_horizon_is_the_limit_of_low_paths():
    below, at, above, high = rain_attenuation_db([-30, 0, 1e-4, 10], 45, 20e9, 40, 3, 0.1)
    assert below == at == pytest.approx(above, rel=1e-3)
    assert high < at < 200


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((60e9, 40, 3, 1), "a carrier from 1 to 55 GHz, not 60"),
        ((0.4e9, 40, 3, 1), "a carrier"),
        ((20e9, -1, 3, 1), "a rain rate"),
        ((20e9, np.nan, 3, 1), "a rain rate"),
        ((20e9, 40, [3, 4570], 1), "a rain height from 0 to 10 km, not 4570"),
        ((20e9, 40, 3, 99.9), "a percentage of the year from 0.001 to 5, not 99.9"),
        ((20e9, 40, 3, 0), "a percentage"),
    ],
)
def test_values_outside_the_method_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        rain_attenuation_db(30, 45, *arguments)
