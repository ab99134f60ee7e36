import os
import pickle
import signal
import threading
import time
from dataclasses import replace

import numpy as np
import osqp
import pytest
from random_frames import default_frames, plain_channel

import leofast as lf
from leofast.planning.lookahead import credits as ahead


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
