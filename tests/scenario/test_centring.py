import pytest

import leofast as lf

pytestmark = pytest.mark.filterwarnings("error")


def ships(lat, lon):
    return {f"ship {number}": (lat + number / 50, lon) for number in range(12)}


@pytest.mark.parametrize("place", [(40.4, -74.0), (37, -72), (11, -96)])
def test_users_away_from_the_centre_get_a_warning_whose_remedy_saves_power(place):
    scenario = lf.Scenario.preset("handheld", users=ships(*place), frames=1, min_rate_mbps=0.5)
    with pytest.warns(lf.InputWarning, match=r'km from center.*center = "auto"'):
        far = lf.run(scenario).plans[0]
    assert far.radiated_power_w > 1.2 * lf.run(scenario.replace(center="auto")).plans[0].radiated_power_w


@pytest.mark.parametrize(
    "settings",
    [
        {"users": ships(26, -86)},
        {"users": ships(40.4, -74), "num_satellites": "all"},
        {"users": {"west": (25, -93), "east": (25, -77)}, "num_users": 2},
    ],
)
def test_users_that_no_other_centre_would_help_get_none(settings):
    assert lf.Scenario(**settings).resolve().user_ids


def test_live_users_that_leave_the_centre_get_one_warning():
    world = lf.Scenario().resolve()
    world.snapshot_at(world.start, users=ships(25, -85))
    with pytest.warns(lf.InputWarning, match=r"set center = \[40.5, -74.0\]"):
        world.snapshot_at(world.start, users=ships(40.4, -74))
    world.snapshot_at(world.start, users=ships(40.4, -74))
