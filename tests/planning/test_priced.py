from dataclasses import replace

import numpy as np
import pytest
from random_frames import assert_sound, default_frames, least_power_over_schedules, plain_channel, wide_frame
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow
from tiers import first_quick

import leofast as lf


@pytest.mark.parametrize("counts", [False, True])
@pytest.mark.parametrize("seed", first_quick(40, range(150)))
def test_the_bound_and_the_proofs_agree_with_exhaustive_search(seed, counts):
    frame = wide_frame(seed, small=True, counts=counts)
    plan, least_w = lf.plan_frame(*frame), least_power_over_schedules(*frame)
    assert_sound(plan, *frame)
    if np.isfinite(least_w):
        assert plan.status == "feasible"
        assert plan.lower_bound_w <= least_w * (1 + 1e-7)
        assert plan.total_power_w <= least_w * 1.01


MULTIPLIERS_MISLEAD = [117, 6577, 8047, 11809, 15449, 17020, 17291, 21937, 179307, 185842]
POWER_IS_LOST_IN_ROUNDING = [8745, 14382, 17596, 36172]
POWER_CONTROL_IS_SLOW = [74707]
ESTIMATES_HIDE_A_MOVE = [32351, 61391, 72916, 119381, 178447]
HARD = [*MULTIPLIERS_MISLEAD, *POWER_IS_LOST_IN_ROUNDING, *POWER_CONTROL_IS_SLOW, *ESTIMATES_HIDE_A_MOVE]


@pytest.mark.parametrize("seed", [*range(60), *HARD])
def test_no_other_method_beats_the_plan_or_its_bound(seed):
    frame = wide_frame(seed, counts=30 <= seed < 60)
    plan = lf.plan_frame(*frame)
    assert_sound(plan, *frame)
    for method in lf.METHODS[1:]:
        other = lf.plan_frame(*frame, method)
        assert_sound(other, *frame)
        assert other.lower_bound_w is None
        if other.status == "feasible":
            assert plan.total_power_w <= 1.002 * other.total_power_w
            assert plan.lower_bound_w <= other.total_power_w * (1 + 1e-7)


@pytest.mark.parametrize("fee_w", [1, 10, 1e3, 1e8, 1e14])
@pytest.mark.parametrize("users", [1, 20])
def test_a_handover_is_paid_for_when_the_kept_link_cannot_do(users, fee_w):
    channel, kept = plain_channel([[1] * users, [0.25] * users]), np.array([[False] * users, [True] * users])
    plan = lf.plan_frame(channel, lf.Limits(1, users, [2 * users, 2], fee_w, 0), kept)
    assert plan.handovers == users
    assert plan.radiated_power_w == pytest.approx(users / 1.25, rel=0.02)


@pytest.mark.parametrize("max_links", [1, 3, 10])
def test_the_bound_knows_max_links_among_many_satellites(max_links):
    gains = np.random.default_rng(0).uniform(0.5, 1, (40, 3))
    plan = lf.plan_frame(plain_channel(gains), lf.Limits(1, 3, 10, 0, 0, max_links=max_links))
    least_w = (1 / np.sort(gains, 0)[-max_links:].sum(0)).sum()
    assert (plan.total_power_w, plan.lower_bound_w) == pytest.approx((least_w, least_w), rel=1e-6)


def test_the_bound_knows_max_handovers():
    """Only the user that gains most from the stronger satellite can move to it."""
    channel, kept = plain_channel([[1, 1, 1], [3, 9, 4]]), [[1, 1, 1], [0, 0, 0]]
    plan = lf.plan_frame(channel, lf.Limits(1, 3, 10, 0, 0, max_handovers=1), kept)
    assert plan.links[1].tolist() == [False, True, False]
    assert (plan.total_power_w, plan.lower_bound_w) == pytest.approx((2.1, 2.1), rel=1e-6)


@pytest.mark.parametrize("seed", range(100))
def test_links_are_proved_too_few_exactly_when_no_flow_serves_everyone(seed):
    rng = np.random.default_rng(seed)
    satellites, users = rng.integers(2, 7), rng.integers(2, 14)
    usable, kept = rng.random((2, satellites, users)) < [[[0.7]], [[0.3]]]
    capacities, handovers = rng.integers(1, 6, satellites), rng.integers(0, 4, satellites)
    # The nodes are the source, the sink, the satellites, their new links, and the users.
    own, new, user = np.split(2 + np.arange(2 * satellites + users), [satellites, 2 * satellites])
    edges = np.zeros((user[-1] + 1,) * 2, np.int32)
    edges[0, own], edges[own, new], edges[user, 1] = capacities, handovers, 1
    edges[np.ix_(own, user)], edges[np.ix_(new, user)] = usable & kept, usable & ~kept
    most = maximum_flow(csr_array(edges), 0, 1).flow_value
    frame = plain_channel(np.ones(kept.shape), usable=usable), lf.Limits(0.1, capacities, max_handovers=handovers), kept
    assert lf.plan_frame(*frame).status == ("feasible" if most == users else "infeasible")
    plan = lf.plan_frame(*frame, shed=True)
    assert_sound(plan, *frame)
    assert plan.served.sum() == most


def test_the_bound_holds_when_the_search_over_sets_is_cut_short():
    """With 32 alike satellites, pruning cannot end the search, but the optimum is known."""
    plan = lf.plan_frame(plain_channel(np.ones((32, 4))), lf.Limits(1, 2, 10, 1 / 256, 0))
    least_w = 4 * (1 / 16 + 16 / 256)
    assert plan.total_power_w == pytest.approx(least_w, rel=1e-6)
    assert 0.99 * least_w < plan.lower_bound_w <= least_w


@pytest.mark.parametrize(
    ("settings", "most_gap"),
    [({}, 0.015), ({"user_radius_km": 200}, 0.15), ({"user_radius_km": 700, "min_rate": 0.13}, 0.15)],
)
def test_gaps_are_small_in_first_and_later_frames(settings, most_gap):
    channels, limits = default_frames(3, **settings)
    scheduler = lf.Scheduler(limits)
    plans = [scheduler.step(channel) for channel in channels]
    assert all(plan.status == "feasible" and 0 <= plan.gap < most_gap for plan in plans)


@pytest.mark.parametrize("scale", [1e-12, 1e18])
@pytest.mark.parametrize("settings", [{}, {"user_radius_km": 200}, {"user_radius_km": 700, "min_rate": 0.13}])
def test_units_and_order_do_not_matter(settings, scale):
    (first, channel), limits = default_frames(**settings)
    previous = lf.plan_frame(first, limits)
    rng = np.random.default_rng(1)
    pairs = np.ix_(rng.permutation(8), rng.permutation(12))
    shuffled = lf.Channel(
        channel.response[pairs],
        channel.mean[pairs],
        channel.variance[pairs],
        channel.noise_w * scale,
        np.array(channel.satellite_ids)[pairs[0].ravel()],
        np.array(channel.user_ids)[pairs[1].ravel()],
    )
    scaled = replace(limits, power_budget_w=limits.power_budget_w * scale, handover_power_w=100 * scale)
    expected_w = lf.plan_frame(channel, limits, previous).total_power_w
    assert lf.plan_frame(shuffled, scaled, previous).total_power_w / scale == pytest.approx(expected_w, rel=2e-3)


@pytest.mark.parametrize("method", ["priced", "reweighted", "distance", "distance-mrt"])
@pytest.mark.parametrize("rate", [1e-4, 0.5])
@pytest.mark.parametrize("users", [1, 2])
def test_users_at_one_place_under_one_antenna_have_a_closed_form(method, rate, users):
    channel = lf.Channel(np.ones((1, users, 1)), np.full((1, users), 2), np.zeros((1, users)), 3.0)
    plan = lf.plan_frame(channel, lf.Limits(rate, 2, 100, 7, 0.2), method=method)
    sinr = np.expm1(rate / 0.8 * np.log(2))
    assert plan.radiated_power_w == pytest.approx(0.8 * users * 3 / 4 * sinr / (1 - (users - 1) * sinr), rel=1e-7)
    assert plan.total_power_w == pytest.approx(plan.radiated_power_w + 7 * users)


@pytest.mark.parametrize("method", lf.METHODS)
def test_a_rate_of_zero_gets_no_link(method):
    channel = plain_channel([[1, 1]])
    plan = lf.plan_frame(channel, lf.Limits([0, 1], 1), method=method)
    assert plan.status == "feasible" and plan.links.tolist() == [[False, True]]
    idle = lf.plan_frame(channel, lf.Limits(0), method=method)
    assert idle.status == "feasible" and idle.total_power_w == 0 and idle.served.all()


NAMES = {"satellite_ids": ["north", "south"], "user_ids": ["ada", "bay", "cod"]}


@pytest.mark.parametrize(
    ("channel", "limits", "words"),
    [
        (plain_channel(np.ones((2, 3)), **NAMES), lf.Limits(max_users=1), ["too few links", "north", "max_users"]),
        (plain_channel(np.ones((2, 3)), **NAMES), lf.Limits(max_handovers=1), ["max_handovers", "north"]),
        (plain_channel(np.ones((2, 3)), **NAMES), lf.Limits([0, 1, 0], 3, 0.5, 0, 0, max_links=1), ["bay", "power"]),
        (plain_channel(np.ones((2, 3)), usable=[[1, 0, 1], [1, 0, 1]], **NAMES), lf.Limits(), ["reaches user bay"]),
        (plain_channel([[1, 0, 1], [1, 0, 1]], **NAMES), lf.Limits(), ["mean is 0", "user bay"]),
        (
            plain_channel(np.ones((2, 3)), usable=[[1, 1, 1], [0, 0, 1]], **NAMES),
            lf.Limits(max_users=[1, 9]),
            ["ada", "bay", "satellite north"],
        ),
        (plain_channel([[1, 1, 1e-9], [1, 1, 0]], **NAMES), lf.Limits(), ["user cod", "more power"]),
        (
            plain_channel([[1, 1, 1], [0, 0, 0]], **NAMES),
            lf.Limits(1, 3, 2, 0, 0),
            ["about 1 W more", "satellite north"],
        ),
        (
            lf.Channel(np.ones((2, 3, 1)), np.ones((2, 3)), np.ones((2, 3)), 1, **NAMES),
            lf.Limits([0, 5, 0]),
            ["variance", "bay"],
        ),
        (
            lf.Channel(np.ones((2, 3, 1)), np.ones((2, 3)), np.zeros((2, 3)), 1, **NAMES),
            lf.Limits([2, 2, 0]),
            ["interference", "ada", "bay"],
        ),
    ],
)
def test_an_impossible_frame_is_proved_so_and_the_reason_says_what_to_change(channel, limits, words):
    plan = lf.plan_frame(channel, limits)
    assert_sound(plan, channel, limits)
    assert plan.status == "infeasible"
    assert all(word in plan.reason for word in words), plan.reason


@pytest.mark.parametrize(("users", "rate"), [(12, 0.5), (30, 0.3), (295, 0.5)])
def test_a_harbour_is_told_from_a_small_budget(users, rate):
    (channel,), limits = default_frames(1, num_users=users, max_users=users, user_radius_km=10, min_rate=rate)
    crowded = lf.plan_frame(channel, limits)
    assert crowded.status == "infeasible" and "interference" in crowded.reason and " W " not in crowded.reason
    poor = lf.plan_frame(
        lf.Channel(*(part[:, :12] for part in (channel.response, channel.mean, channel.variance)), channel.noise_w),
        lf.Limits(0.01, 4, 50),
    )
    assert poor.status == "infeasible" and "interference" not in poor.reason and " W " in poor.reason


def test_a_harbour_with_kept_links_is_refused_as_crowded():
    (first, second), limits = default_frames(num_users=60, max_users=60, user_radius_km=10, min_rate=0.003)
    previous = lf.plan_frame(first, limits)
    plan = lf.plan_frame(second, replace(limits, min_rate=0.5), previous)
    assert previous.status == "feasible" and plan.status != "feasible" and "interference" in plan.reason


@pytest.mark.parametrize("users", [8, 40])
@pytest.mark.parametrize("load", [0.9, 0.999, 1.1, 3])
def test_crowding_is_proved_only_past_the_closed_form_limit(users, load):
    """Under one antenna, the users' shares SINR / (1 + SINR) must add up to less than 1."""
    channel = lf.Channel(np.ones((1, users, 1)), np.ones((1, users)), np.zeros((1, users)), 1.0)
    plan = lf.plan_frame(channel, lf.Limits(-np.log2(1 - load / users), users, 1001, 0, 0))
    assert plan.status == ("feasible" if load < 1 else "infeasible")


def test_the_extra_power_that_a_reason_names_is_enough():
    (channel,), limits = default_frames(1, min_rate=0.2)
    plan = lf.plan_frame(channel, limits)
    assert plan.status == "infeasible"
    extra_w = float(plan.reason.split("about ")[1].split(" W")[0].replace(",", ""))
    assert lf.plan_frame(channel, replace(limits, power_budget_w=1e4 + extra_w)).status == "feasible"


@pytest.mark.parametrize("later", [False, True])
def test_prices_are_the_derivatives_of_the_power(later):
    (first, second), limits = default_frames(user_radius_km=700, min_rate=0.13)
    channel, previous = (second, lf.plan_frame(first, limits)) if later else (first, None)
    plan = lf.plan_frame(channel, limits, previous)

    def slope(name, index, step):
        change = step * (np.arange(12 if name == "min_rate" else 8) == index)
        up, down = (
            lf.beamform(channel, replace(limits, **{name: getattr(limits, name) + sign * change}), plan.links, previous)
            for sign in (1, -1)
        )
        return (up.total_power_w - down.total_power_w) / (2 * step)

    assert plan.budget_prices.max() > 0.01
    np.testing.assert_allclose(plan.rate_prices_w, [slope("min_rate", user, 1e-5) for user in range(12)], rtol=2e-3)
    np.testing.assert_allclose(plan.budget_prices, [-slope("power_budget_w", s, 2) for s in range(8)], 2e-2, 1e-3)


@pytest.mark.parametrize("method", ["priced", "reweighted"])
def test_a_plan_is_the_same_bit_for_bit_whatever_came_before_and_for_any_threads(method):
    (first, channel), limits = default_frames(num_users=26, num_satellites=9, min_rate=0.03, max_users=6)
    previous = lf.plan_frame(first, limits)
    quick = lf.Reweighting(max_outer_iterations=6, max_inner_iterations=1)
    plans = []
    for threads in (1, 1, 2, 3):
        lf.plan_frame(*wide_frame(len(plans)), method)
        plans.append(lf.plan_frame(channel, limits, previous, method, threads=threads, reweighting=quick))
    assert plans[0].status == "feasible"
    assert len({(plan.beams.tobytes(), plan.lower_bound_w) for plan in plans}) == 1


def test_a_large_frame_is_planned_with_a_bound():
    (first, second), limits = default_frames(
        num_users=120, num_satellites=32, array_rows=8, array_columns=8, max_users=12, user_radius_km=1800
    )
    plan = lf.plan_frame(first, limits)
    assert_sound(plan, first, limits)
    later = lf.plan_frame(second, limits, plan, threads=2)
    assert plan.status == later.status == "feasible" and max(plan.gap, later.gap) < 0.03
