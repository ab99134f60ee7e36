import pickle

import pytest
from random_frames import default_frames, plain_channel

import leofast as lf


def failed_plan(method="priced", **settings):
    (channel,), limits = default_frames(1, **settings)
    return lf.plan_frame(channel, limits, method=method)


@pytest.mark.parametrize("method", ["priced", "reweighted", "distance", "distance-mrt"])
@pytest.mark.parametrize(
    ("settings", "said", "unsaid"),
    [
        ({"user_radius_km": 10, "min_rate": 0.5}, "crowded", "power_budget_w"),
        ({"user_radius_km": 10, "min_rate": 2}, "crowded", "power_budget_w"),
        ({"power_budget_dbm": 30}, "Raise power_budget_w", "interference"),
        ({"power_budget_dbm": 55}, "Raise power_budget_w", "interference"),
        ({"min_elevation_deg": 60}, "not usable", "power"),
        ({"max_handovers": 1}, "Raise max_handovers", "max_users"),
    ],
)
def test_crowding_a_small_budget_and_unusable_links_are_told_apart(method, settings, said, unsaid):
    reason = failed_plan(method, **settings).reason
    assert said in reason and unsaid not in reason


def test_mild_crowding_names_both_the_interference_and_the_power_that_would_do():
    """Each needs 0.9 W alone, and 9 W beside the other."""
    channel = lf.Channel([[[1], [1]]], [[1, 1]], [[0, 0]], 1)
    reason = lf.plan_frame(channel, lf.Limits(0.926, 2, 9, 0, 0), method="distance-mrt").reason
    assert "interference" in reason and "about 9 W more power (3 dB)" in reason and "raise power_budget_w" in reason


def test_a_stronger_link_that_is_not_usable_is_pointed_out():
    channel = plain_channel([[1e-3], [1]], usable=[[1], [0]])
    assert "Make the stronger links usable" in lf.plan_frame(channel, lf.Limits(1, 1, 5)).reason


def test_an_obstacle_can_be_put_into_a_caller_s_words():
    plan = pickle.loads(pickle.dumps(lf.plan_frame(plain_channel([[1]]), lf.Limits(1, 1, 0.1, 0, 0))))
    obstacle, names = plan._obstacle, {"power_budget_w": "--power-budget-dbm", "min_rate": "--min-rate-mbps"}
    assert obstacle.explain() == plan.reason and obstacle.power_factor == pytest.approx(10)
    assert obstacle.explain(names).endswith(
        "(10 dB) in all. Raise --power-budget-dbm there, or lower --min-rate-mbps for them."
    )
    assert obstacle.explain(names, "They are far off.", ["move"]).endswith("in all. They are far off. Move.")
