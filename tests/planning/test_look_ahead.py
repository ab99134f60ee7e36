import itertools
import math
import os
import pickle
import signal
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import osqp
import pytest
from random_frames import default_frames, plain_channel
from tiers import first_quick

import leofast as lf
from leofast.planning.lookahead import credits as ahead
from leofast.planning.lookahead import programme
from leofast.planning.model.frame import Frame
from leofast.scenario.presets import CONSTELLATIONS, RADIOS


def total_power_w(channels, limits, look_ahead):
    scheduler, total_w, earlier = lf.Scheduler(limits), 0, None
    for k, channel in enumerate(channels):
        upcoming = channels[k + 1 : k + 1 + look_ahead]
        plan, alone = scheduler.step(channel, iter(upcoming)), lf.plan_frame(channel, limits, earlier)
        assert plan.look_ahead == ("used" if upcoming else "off")
        assert plan.total_power_w == pytest.approx(lf.evaluate(channel, limits, plan.beams, earlier).total_power_w)
        assert plan.lower_bound_w <= alone.total_power_w
        total_w, earlier = total_w + plan.total_power_w, plan
    return total_w


def test_looking_ahead_saves_power_when_handovers_are_dear():
    draws = [default_frames(12, seed=seed, handover_power_dbm=60) for seed in range(3)]
    assert np.mean([total_power_w(*draw, 5) / total_power_w(*draw, 0) for draw in draws]) <= 0.93


def test_looking_ahead_opens_a_link_that_repays_itself_later():
    """A second link saves 0.5 W a frame, and costs 1.2 W."""
    channel, limits = plain_channel([[1], [1]]), lf.Limits(1, 1, 10, 1.2, 0)
    assert lf.Scheduler(limits).step(channel).links.sum() == 1
    assert lf.Scheduler(limits).step(channel, [channel] * 8).links.sum() == 2


def test_looking_ahead_copes_with_other_users_and_with_limits_per_satellite():
    now = plain_channel(np.ones((2, 2)), satellite_ids=[1, 2], user_ids=["a", "b"])
    later = plain_channel(np.ones((3, 1)), satellite_ids=[5, 2, 6], user_ids=["b"])
    unrelated = plain_channel([[0]], satellite_ids=[9], user_ids=["z"])
    for upcoming in ([later, unrelated], [unrelated]):
        plan = lf.Scheduler(lf.Limits([0.1, 0.2], [1, 2], [5, 6])).step(now, upcoming)
        assert plan.status == "feasible" and plan.look_ahead == "used"


def test_a_frame_is_planned_alone_when_osqp_fails_or_time_is_short(monkeypatch):
    (first, second), limits = default_frames()
    hurried = lf.Scheduler(limits, deadline_s=0.002).step(first, [second])
    assert hurried.look_ahead == "skipped: the deadline is near"
    assert lf.Scheduler(limits, "distance").step(first, [second]).look_ahead.startswith("skipped")
    monkeypatch.setattr(ahead, "_per_thread", threading.local())
    setup = osqp.OSQP.setup
    monkeypatch.setattr(osqp.OSQP, "setup", lambda *args, **named: setup(*args, **named, sigma=-1.0))
    plan = lf.Scheduler(limits).step(first, [second])
    assert plan.look_ahead.startswith("skipped: OSQP")
    assert np.array_equal(plan.beams, lf.plan_frame(first, limits).beams)


def test_it_heeds_the_limit_on_a_user_s_links():
    """The first satellite is a little better now, and the second much better later."""
    now, later = plain_channel([[1.1], [1]]), plain_channel([[0.5], [1]])
    limits = lf.Limits(1, 1, 10, 3, 0, max_links=1)
    assert lf.Scheduler(limits).step(now).links.tolist() == [[1], [0]]
    assert lf.Scheduler(limits).step(now, [later] * 5).links.tolist() == [[0], [1]]


def test_one_factorisation_serves_as_satellites_come_and_go(monkeypatch):
    channels, limits = default_frames(12)
    assert len({channel.satellite_ids for channel in channels}) > 4
    monkeypatch.setattr(ahead, "_per_thread", threading.local())
    setups, setup = [], osqp.OSQP.setup
    monkeypatch.setattr(osqp.OSQP, "setup", lambda *args, **named: setups.append(setup(*args, **named)))
    runs = [[s.step(channels[k], channels[k + 1 : k + 6]) for k in range(7)] for s in map(lf.Scheduler, [limits] * 2)]
    assert {plan.look_ahead for plan in runs[0]} == {"used"} and len(setups) == 1
    assert all(np.array_equal(fresh.beams, reused.beams) for fresh, reused in zip(*runs, strict=True))


def test_a_restored_scheduler_looks_ahead_exactly_as_the_original(tmp_path):
    channels, limits = default_frames(12, handover_power_dbm=60)
    original = lf.Scheduler(limits)
    for k, channel in enumerate(channels):
        original.save(tmp_path / "state")
        twins = lf.Scheduler.load(tmp_path / "state"), pickle.loads(pickle.dumps(original))
        plans = [scheduler.step(channel, channels[k + 1 : k + 4]) for scheduler in (original, *twins)]
        assert len({plan.beams.tobytes() for plan in plans}) == 1
        assert (
            len({pickle.dumps(getattr(s._state.foresight, "values", np.zeros(0)).tolist()) for s in (original, *twins)})
            == 1
        )


def test_the_order_of_satellites_and_users_in_later_frames_does_not_matter():
    (first, *later), limits = default_frames(5, handover_power_dbm=60)

    def reversed_channel(channel):
        arrays = {name: getattr(channel, name)[::-1, ::-1] for name in ("response", "mean", "variance", "usable")}
        return replace(channel, **arrays, satellite_ids=channel.satellite_ids[::-1], user_ids=channel.user_ids[::-1])

    plan, other = (lf.Scheduler(limits).step(first, ahead) for ahead in (later, map(reversed_channel, later)))
    assert np.array_equal(plan.links, other.links) and not np.array_equal(
        plan.links, lf.plan_frame(first, limits).links
    )


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_every_signal_reaches_the_caller_s_handler_and_nothing_is_printed(capfd):
    (first, *later), limits = default_frames(6)
    scheduler, heard, lost = lf.Scheduler(limits), [], []
    scheduler.step(first, later)

    def send():
        for count, pause_s in enumerate(np.random.default_rng(0).uniform(0, 2e-3, 500)):
            time.sleep(pause_s)
            steps = scheduler.steps
            os.kill(os.getpid(), signal.SIGINT)
            while len(heard) + len(lost) == count:
                time.sleep(1e-4)
                if scheduler.steps > steps + 50 and len(heard) + len(lost) == count:
                    lost.append(count)

    sender, handler = threading.Thread(target=send), signal.signal(signal.SIGINT, lambda *_: heard.append(1))
    try:
        sender.start()
        while sender.is_alive():
            assert scheduler.step(first, later).look_ahead == "used"
    finally:
        sender.join()
        signal.signal(signal.SIGINT, handler)
    assert (len(heard), lost) == (500, []) and capfd.readouterr() == ("", "")


def network_of(gains, **named):
    """Return a network with these (L,U) SNRs per watt, and no interference. A gain of 0 is no pair."""
    gains = np.asarray(gains, float)
    pairs = np.argwhere(gains)
    named = {"satellite_ids": range(len(gains)), "user_ids": range(gains.shape[1])} | named
    response = np.eye(gains.shape[1])[named.get("cells", np.arange(gains.shape[1]))][pairs[:, 1]]
    return lf.Network(pairs, response, np.sqrt(gains[gains > 0]), np.zeros(len(pairs)), 1, **named)


def credits_of(now, upcoming, limits, deadline=math.inf):
    """Return the (L,U) credits."""
    table = np.zeros((now.num_satellites, now.num_users))
    table[*now.pairs.T] = ahead.look_ahead_credits_w(Frame.checked(now, limits), upcoming, None, deadline)[0]
    return table


@pytest.fixture
def plain_sums(monkeypatch):
    """Make the programme count every frame in full, and nothing after the last."""
    monkeypatch.setattr(programme, "_DISCOUNT", 1.0)
    monkeypatch.setattr(programme, "_FINAL_SHARE", 0.0)


def random_gains(seed, shape=(4, 3, 2)):
    rng = np.random.default_rng(seed)
    gains = rng.uniform(0.2, 2, shape) * (rng.random(shape) < 0.7)
    gains[:, 0][gains.sum(1) == 0] = 0.3
    return gains


@pytest.mark.parametrize("seed", range(8))
def test_a_credit_is_what_the_link_saves_on_the_best_of_all_paths(seed, plain_sums):
    gains, fee_w = random_gains(seed), 0.9
    now, *later = map(network_of, gains)

    def least_w(user, start):
        paths = itertools.product(*(np.flatnonzero(frame[:, user]) for frame in gains[1:]))
        return min(
            (1 / gains[[1, 2, 3], path, user]).sum() + fee_w * np.count_nonzero(np.diff([start, *path]))
            for path in paths
        )

    expected = [[least_w(user, -1) - least_w(user, satellite) for user in range(2)] for satellite in range(3)]
    found = credits_of(now, later, lf.Limits(1, 9, 99, fee_w, 0, max_links=1))
    assert found == pytest.approx(expected * (gains[0] > 0))


def test_a_second_link_is_worth_only_what_it_adds_to_the_first(plain_sums):
    """The strong link needs 1/4 W alone, and both need 1/5 W."""
    network = network_of([[4], [1]])
    assert credits_of(network, [network] * 3, lf.Limits(1, 1, 10, 2, 0)).ravel() == pytest.approx([2, 3 * 0.05])
    limits = lf.Limits(1, 1, 10, 0.3, 0)
    assert [len(lf.Scheduler(limits).step(network, [network] * count).links) for count in (0, 3, 8)] == [1, 1, 2]


def test_a_long_horizon_prefers_the_link_whose_gain_is_still_growing():
    """Both links have the same gain in the last frame, and the second was a little better before it."""
    frames = [network_of([[10], [10]])] * 4 + [network_of([[8], [12]]), network_of([[10], [10]])]
    limits = lf.Limits(1, 1, 10, 1, 0, max_links=1)
    assert [credits_of(frames[0], frames[first:], limits).argmax() for first in (1, 2)] == [0, 1]


def test_later_frames_may_differ_in_order_in_users_and_in_form():
    gains, limits = random_gains(1, (4, 5, 3)), lf.Limits([1, 0.5, 2], 9, 99, 0.9, 0, max_links=[1, 2, 1])
    now, *later = map(network_of, gains)
    wider = np.zeros((6, 4))
    wider[:5, :3], wider[:, 3] = gains[1, ::-1, ::-1], 1
    changed = [
        network_of(wider, satellite_ids=[4, 3, 2, 1, 0, "new"], user_ids=[2, 1, 0, "new"]),
        lf.Channel(np.ones((5, 3, 1)), np.sqrt(gains[2]), np.zeros((5, 3)), 1),
        later[2],
    ]
    assert credits_of(now, changed, limits) == pytest.approx(credits_of(now, later, limits))


def test_nothing_is_credited_across_a_frame_that_lacks_the_link(plain_sums):
    now, limits = network_of([[1, 1]]), lf.Limits(1, 2, 10, 1, 0)
    assert credits_of(now, [network_of([[1]], user_ids=[1]), now], limits).tolist() == [[0, 1]]
    for between in (network_of([[0, 0]]), network_of([[1, 1]], satellite_ids=[7])):
        assert not credits_of(now, [between, now], limits).any()


def test_a_user_whose_rate_is_zero_or_out_of_reach_leaves_the_others_their_credits(plain_sums):
    network = network_of([[1, 1, 1]])
    assert credits_of(network, [network], lf.Limits([0, 5000, 1], 3, 10, 1, 0)).tolist() == [[0, 0, 1]]


def test_a_satellite_that_will_be_full_is_left_to_the_user_that_needs_it():
    """The first user would move to the second satellite early, but the other user will have nothing else."""
    now, later = network_of([[1, 0], [0.95, 0], [0, 1]]), network_of([[1, 0], [1.1, 1], [0, 0]])
    for max_users, satellite in ((2, 1), (1, 0)):
        plan = lf.Scheduler(lf.Limits(1, max_users, 10, 2, 0, max_links=1)).step(now, [later] * 4)
        assert [satellite, 0] in plan.links.tolist()


def test_a_cell_has_the_credits_of_one_user_with_its_members_rates_and_fees():
    gains = random_gains(2, (4, 4, 2))
    lone, *later = map(network_of, gains)
    expected = credits_of(lone, later, lf.Limits([1, 0.5], 9, 99, 0.8, 0, max_links=2))
    now = network_of(gains[0][:, [0, 1, 0, 1, 1]], cells=[0, 1, 0, 1, 1], cell_ids=["a", "b"])
    later = [network_of(frame[:, [0, 1, 0, 1, 1]], cells=[1, 0, 1, 0, 0], cell_ids=["b", "a"]) for frame in gains[1:]]
    found = credits_of(now, later, lf.Limits([0.7, 0.25, 0.3, 0.25, 0], 9, 99, 0.4, 0, max_links=[2, 3, 4, 2, 1]))
    assert expected.any() and found == pytest.approx(expected[:, [0, 1, 0, 1, 1]] * [0.5, 0.5, 0.5, 0.5, 0])


def test_a_cell_s_link_ends_when_a_member_loses_it_or_the_cell_is_renamed(plain_sums):
    now, limits = network_of([[2, 2], [1, 1]], cells=[0, 0]), lf.Limits(0.5, 9, 99, 1, 0, max_links=1)
    assert credits_of(now, [network_of([[2, 0], [1, 1]], cells=[0, 0])], limits).tolist() == [[0, 0], [1, 1]]
    assert not credits_of(now, [replace(now, cell_ids=["other"])], limits).any()


def test_a_cell_is_not_mistaken_for_the_user_with_its_identifier(plain_sums):
    """Cell 0 holds user 1, and only that user keeps the satellite."""
    now, later = network_of([[1, 1]], cells=[1, 0]), network_of([[0, 1]])
    assert credits_of(now, [later], lf.Limits(1, 9, 99, 1, 0)).tolist() == [[0, 1]]


def test_a_terminal_that_points_is_credited_for_one_link():
    network, limits = network_of([[4], [3]]), lf.Limits(1, 1, 10, 0.2, 0)
    dish = replace(network, pointing=lf.Pointing(np.eye(3)[:2], [0, 10], [0, -30]))
    found = credits_of(dish, [dish] * 5, limits)
    assert np.array_equal(found, credits_of(network, [network] * 5, replace(limits, max_links=1)))
    assert not np.allclose(found, credits_of(network, [network] * 5, limits))


def test_a_near_deadline_shortens_the_horizon_of_a_network(monkeypatch):
    monkeypatch.setattr(time, "perf_counter", lambda: 0.0)
    network, limits = network_of([[4], [1]]), lf.Limits(1, 1, 10, 2, 0)
    frame_s = (ahead._SECONDS_PER_FRAME + 2 * ahead._SECONDS_PER_PAIR) / ahead._PROGRAMME_TIME_SHARE
    hurried = credits_of(network, [network] * 9, limits, 3.5 * frame_s)
    assert np.array_equal(hurried, credits_of(network, [network] * 2, limits))
    assert hurried[1] < credits_of(network, [network] * 9, limits)[1]
    with pytest.raises(ahead.LookAheadSkipped, match="the deadline is near"):
        credits_of(network, [network] * 9, limits, 1.5 * frame_s)


def test_a_network_of_any_size_looks_ahead():
    pairs = np.stack([(np.arange(40_000) + 1) // 2, np.arange(40_000) // 2], 1)
    chain = lf.Network(pairs, np.ones((40_000, 1)), np.ones(40_000), np.zeros(40_000), 1)
    frame = Frame.checked(chain, lf.Limits(0.1, 2, 10, 1, 0, max_links=1))
    credits_w, _ = ahead.look_ahead_credits_w(frame, [chain] * 3, None, math.inf)
    assert credits_w.min() > 0.9


@pytest.fixture
def whole_runs(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    monkeypatch.setattr(os, "environ", dict(os.environ))  # The benchmarks set the numbers of threads.
    return pytest.importorskip("asv_benchmarks.whole_runs")  # A source distribution has no benchmarks.


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_of_a_run_is_the_least_power_of_a_lone_user(seed, whole_runs):
    frames = [replace(n, variance=0.1 * n.mean**2) for n in map(network_of, random_gains(seed, (3, 3, 1)))]

    def least_w(limits):
        def power_w(path):
            plans = [None]
            for network, link in zip(frames, path, strict=True):
                plans.append(lf.beamform(network, limits, [link], plans[-1]))
            return sum(plan.total_power_w for plan in plans[1:])

        return min(map(power_w, itertools.product(*(network.pairs for network in frames))))

    limits = lf.Limits(1, 1, 99, 0.7, 0, max_links=1)
    assert whole_runs.lower_bound_w(frames, limits) == pytest.approx(least_w(limits), rel=1e-4)
    interrupted = replace(limits, handover_fraction=0.3)
    assert whole_runs.lower_bound_w(frames, interrupted) < least_w(interrupted)


@pytest.mark.parametrize("handover_dbm", first_quick(1, [35, 25, 30, 40]))
def test_five_frames_ahead_come_close_to_the_bound_of_the_whole_run(handover_dbm, whole_runs):
    ratios = [whole_runs.power_over_bound(draw, handover_dbm, look_ahead=5) for draw in (101, 102, 103)]
    assert min(ratios) >= 1 and np.mean(ratios) <= (1.03 if handover_dbm == 40 else 1.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"max_links": None},
        {"max_users": 2},
        {"max_links": None, "max_users": 2},
        {"cell_km": 30, "user_radius_km": 80, "min_rate_mbps": 1},
        {"dish_m": 1},
    ],
)
def test_looking_ahead_saves_power_with_several_links_full_satellites_cells_and_pointing(changes, whole_runs):
    scenarios = (whole_runs.scenario(104, 35, look_ahead=count, **changes) for count in (0, 5))
    alone_w, ahead_w = (sum(plan.total_power_w for plan in lf.run(scenario).plans) for scenario in scenarios)
    assert ahead_w < 0.85 * alone_w


@pytest.mark.slow
@pytest.mark.parametrize("constellation", [(), *zip(CONSTELLATIONS)], ids="".join)
@pytest.mark.parametrize("radio", RADIOS)
def test_with_a_presets_defaults_priced_spends_less_than_the_usual_rules(radio, constellation, whole_runs):
    strongest, longest_visible = whole_runs.baselines_over_priced(radio, *constellation, trials=4)
    # With two satellites and one link each, priced can at best make the same handovers as strongest.
    is_optimal = radio in ("dish", "vsat") and constellation == ("iridium",)
    assert longest_visible > 1 and (0.99 < strongest <= 1 + 1e-6 if is_optimal else strongest > 1)
