import re
from dataclasses import replace

import numpy as np
import pytest

from leofast.planning import plan_frame
from leofast.scenario.advice import advised
from leofast.scenario.scenario import Scenario

pytestmark = pytest.mark.filterwarnings("ignore::leofast.InputWarning")

HARBOUR = dict(enumerate(np.random.default_rng(0).uniform((40.6, -74.1), (40.7, -74.0), (12, 2))))
CAUSES = {
    "centre": "--center auto",
    "spread": "--num-satellites all",
    "mask": "lower min_elevation_deg",
    "coverage": "constellation that covers",
    "crowding": "crowded",
    "budget": "raise power_budget_dbm",
    "links": "raise max_users",
}


def first_plan(command=True, **settings):
    world = Scenario(frames=1, **settings).resolve()
    snapshot = next(world.snapshots())
    return advised(plan_frame(snapshot.channel, world.limits()), snapshot, world, command)


@pytest.mark.parametrize(
    ("cause", "settings", "remedy"),
    [
        ("centre", {"users": HARBOUR}, {"center": "auto"}),
        ("centre", {"users": HARBOUR, "min_elevation_deg": 25, "min_rate": 0.02}, {"center": "auto"}),
        ("centre", {"users": HARBOUR, "center": (-30, 20)}, {"center": "auto"}),
        ("spread", {"user_radius_km": 4000}, {"user_radius_km": 900}),
        ("mask", {"min_elevation_deg": 60}, {"min_elevation_deg": 30}),
        ("coverage", {"center": (89, 0)}, {"walker_inclination_deg": 90}),
        ("crowding", {"users": HARBOUR, "center": "auto", "min_rate": 0.5}, {"min_rate": 0.05}),
        ("budget", {"power_budget_dbm": 62}, {"power_budget_dbm": 68}),
        ("budget", {"power_budget_dbm": 40, "min_elevation_deg": 10}, {"power_budget_dbm": 70}),
        ("crowding", {"users": HARBOUR, "center": "auto", "min_rate": 3}, {"min_rate": 0.05}),
        ("mask", {"num_satellites": "all", "min_elevation_deg": 70}, {"min_elevation_deg": 20}),
        ("mask", {"num_satellites": "all", "min_elevation_deg": 89.9}, {"min_elevation_deg": 20}),
        ("coverage", {"num_satellites": "all", "center": (89, 0)}, {"walker_inclination_deg": 90}),
        ("budget", {"num_satellites": "all", "power_budget_dbm": 50}, {"power_budget_dbm": 70}),
        ("links", {"max_users": 1}, {"max_users": 4}),
    ],
)
def test_the_cause_is_named_alone_and_its_remedy_works(cause, settings, remedy):
    reason = first_plan(**settings).reason
    assert [name for name, words in CAUSES.items() if words in reason.lower()] == [cause]
    assert "power_budget_w" not in reason
    assert first_plan(**settings | remedy).status == "feasible"


def test_a_mask_that_leaves_too_little_power_to_draw_on_is_named_beside_the_budget():
    reason = first_plan(power_budget_dbm=65, min_elevation_deg=35).reason.lower()
    assert "lower min_elevation_deg" in reason and "raise power_budget_dbm" in reason
    assert first_plan(power_budget_dbm=65).status == "feasible"


def test_a_far_centre_does_not_hide_a_budget_that_is_far_too_small():
    reason = first_plan(users={"a": (41, -74), "b": (39, -72)}, num_users=2, power_budget_dbm=20).reason
    assert "--center auto" in reason and "raise power_budget_dbm" in reason


def test_the_budget_that_is_suggested_is_enough():
    enough_dbm = int(re.search(r"from 62 to about (\d+)", first_plan(power_budget_dbm=62).reason)[1])
    assert first_plan(power_budget_dbm=enough_dbm).status == "feasible"
    assert enough_dbm < Scenario.power_budget_dbm


def test_settings_are_named_as_they_were_given():
    assert 'Set center="auto"' in first_plan(command=False, users=HARBOUR).reason
    assert "lower min_rate_mbps" in first_plan(min_rate_mbps=500).reason


def test_a_snapshot_without_geometry_still_gets_the_settings_names():
    world = Scenario(power_budget_dbm=62).resolve()
    snapshot = replace(next(world.snapshots()), _scene=None)
    assert "power_budget_dbm" in advised(plan_frame(snapshot.channel, world.limits()), snapshot, world).reason


def preset_plan(radio, **settings):
    world = Scenario.preset(radio, "starlink", frames=1, **settings).resolve()
    snapshot = next(world.snapshots())
    return advised(plan_frame(snapshot.channel, world.limits()), snapshot, world, command=True)


TOWN = {"num_users": 300, "user_radius_km": 15, "min_rate_mbps": 0.3}
CROWD = TOWN | {"num_users": 30, "min_rate_mbps": 5, "min_elevation_deg": 45}
CITY = {"num_users": 100, "user_radius_km": 60, "min_rate_mbps": 1}


@pytest.mark.parametrize("num_satellites", [16, "all"])
@pytest.mark.parametrize(
    ("radio", "settings", "words", "remedy"),
    [
        ("handheld", TOWN, "--set cell_km=auto", {"cell_km": "auto"}),
        ("handheld", CROWD, "--set cell_km=auto", {"cell_km": "auto"}),
        ("handheld", TOWN | {"cell_km": 0.1}, "larger cells with cell_km (now 0.1)", {"cell_km": 20}),
        ("handheld", CROWD | {"cell_km": 0.5}, "raise cell_km", {"cell_km": 30}),
        ("dish", CITY | {"cell_km": 200, "power_budget_dbm": 0}, "lower cell_km from 200", {"cell_km": "auto"}),
        ("dish", TOWN | {"cell_km": 10, "min_rate_mbps": 40}, "try a cell_km below 10", {"cell_km": 6}),
        ("vsat", {"arc_avoidance_deg": 85}, "lower arc_avoidance_deg to", {"arc_avoidance_deg": 5}),
        ("dish", {"arc_avoidance_deg": 85, "cell_km": 10}, "lower arc_avoidance_deg to", {"arc_avoidance_deg": 5}),
        ("vsat", {"arc_avoidance_deg": 45, "max_users": 2, "user_radius_km": 100}, "arc", {"arc_avoidance_deg": 0}),
        ("vsat", {"rain_rate_mm_h": 75, "rain_percent": 0.01}, "higher rain_percent", {"rain_percent": 1}),
        ("dish", {"rain_rate_mm_h": 75, "rain_percent": 0.01}, "margin for rain", {"rain_percent": 1}),
    ],
)
def test_cells_the_arc_and_rain_are_named_and_their_remedy_works(radio, settings, words, remedy, num_satellites):
    settings = settings | {"num_satellites": num_satellites}
    assert words in preset_plan(radio, **settings).reason.lower()
    assert preset_plan(radio, **settings | remedy).status == "feasible"


def test_a_cell_without_a_common_satellite_is_named():
    reason = preset_plan("handheld", num_satellites="all", user_radius_km=2000, cell_km=5000).reason
    assert "no usable satellite in common" in reason and "smaller cells with cell_km (now 5000)" in reason


def test_an_arc_and_rain_that_cost_little_are_not_blamed():
    reason = preset_plan("handheld", power_budget_dbm=10, arc_avoidance_deg=3, rain_rate_mm_h=40, cell_km=30).reason
    assert "power_budget_dbm" in reason and not re.search("arc|rain|cell_km", reason)


def test_the_arc_is_not_blamed_for_a_far_centre():
    settings = {"users": HARBOUR, "num_users": "all", "arc_avoidance_deg": 20, "min_rate_mbps": 1}
    reason = preset_plan("dish", **settings).reason
    assert "--center auto" in reason and "arc" not in reason
    assert preset_plan("dish", **settings, center="auto").status == "feasible"


def test_the_many_members_of_a_cell_are_counted_and_not_listed():
    reason = preset_plan("handheld", num_users=40, user_radius_km=5, cell_km=30, min_rate_mbps=100).reason
    assert re.search(r" 40 users in cell \d+ ", reason)


def test_a_baseline_that_crowds_one_satellite_points_to_the_planner():
    crowd = {"users": HARBOUR, "num_users": "all", "center": "auto", "min_rate_mbps": 200}
    world = Scenario.preset("dish", "starlink", frames=1, **crowd).resolve()
    snapshot = next(world.snapshots())
    failed, planned = (plan_frame(snapshot.channel, world.limits(), method=name) for name in ("strongest", "priced"))
    assert "Let the method priced choose the links" in advised(failed, snapshot, world).reason
    assert planned.status == "feasible"
