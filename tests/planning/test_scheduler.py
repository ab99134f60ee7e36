import _thread
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from random_frames import assert_sound, default_frames, plain_channel

import leofast as lf


def test_links_follow_identifiers_as_satellites_and_users_come_go_and_reorder():
    scheduler = lf.Scheduler(lf.Limits(max_users=1))
    scheduler.step(plain_channel([[9, 1], [1, 9]], satellite_ids=["a", "b"], user_ids=[1, 2]))
    plan = scheduler.step(plain_channel(np.ones((3, 3)), satellite_ids=["b", "c", "a"], user_ids=[3, 1, 2]))
    assert plan.links.tolist() == [[0, 0, 1], [1, 0, 0], [0, 1, 0]] and plan.handovers == 1


def test_no_link_is_kept_after_a_frame_without_a_plan_and_limits_may_change():
    channel, scheduler = plain_channel([[1]]), lf.Scheduler(lf.Limits())
    assert [scheduler.step(channel).handovers for _ in range(2)] == [1, 0]
    assert scheduler.step(channel, limits=lf.Limits(90)).status == scheduler.step(channel).status == "infeasible"
    scheduler.limits = lf.Limits(0.3)
    plan = scheduler.step(channel)
    assert plan.handovers == 1 and plan.rates == pytest.approx([0.3])


@pytest.mark.parametrize(
    "arguments",
    [{"channel": None}, {"upcoming": [1]}, {"upcoming": 3}, {"limits": lf.Limits([1, 2])}, {"priorities": "a"}],
)
def test_a_rejected_input_leaves_the_scheduler_as_it_was(arguments):
    channel, scheduler = plain_channel([[1]]), lf.Scheduler(lf.Limits())
    scheduler.step(channel)
    with pytest.raises((TypeError, ValueError)):
        scheduler.step(**{"channel": channel} | arguments)
    assert scheduler.steps == 1 and scheduler.limits == lf.Limits() and scheduler.step(channel).handovers == 0


# The penalty stays too small to bring the link counts down, so this would run for minutes.
ENDLESS = lf.Reweighting(
    epsilon=1e-9, initial_penalty=1e-12, penalty_growth=1.00001, max_outer_iterations=100_000, tolerance=0
)


def endless_frame():
    (channel,), limits = default_frames(1, min_rate=1e-4, max_users=2, handover_power_dbm=-np.inf)
    return channel, limits


def test_an_interrupt_ends_a_long_solve_and_changes_nothing():
    long_channel, limits = endless_frame()
    scheduler = lf.Scheduler(limits, "reweighted", reweighting=ENDLESS)
    scheduler.step(plain_channel([[1]]))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        # The timer's thread can run only because the core has released the interpreter's lock.
        threading.Timer(0.3, _thread.interrupt_main).start()
        with pytest.raises(KeyboardInterrupt):
            scheduler.step(long_channel)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert scheduler.steps == 1 and scheduler.step(plain_channel([[1]])).handovers == 0


def test_a_second_thread_in_a_busy_scheduler_gets_an_error():
    inside, release = threading.Event(), threading.Event()

    def waiting(channel, limits, previous):
        inside.set()
        release.wait(60)
        return channel.usable

    channel, scheduler = plain_channel([[1]]), lf.Scheduler(lf.Limits(), waiting)
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(scheduler.step, channel)
        assert inside.wait(60)
        with pytest.raises(RuntimeError, match="middle of a step"):
            scheduler.step(channel)
        release.set()
        assert first.result().status == "feasible" and scheduler.steps == 1


def test_schedulers_in_threads_give_the_plans_of_one_thread_and_print_nothing(capfd):
    def day(seed):
        channels, limits = default_frames(8, seed=seed)
        scheduler = lf.Scheduler(limits)
        return [scheduler.step(channel, channels[k + 1 : k + 2]).beams.tobytes() for k, channel in enumerate(channels)]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(day, range(4))) == [day(seed) for seed in range(4)]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("method", lf.METHODS)
@pytest.mark.parametrize("shed", [False, True])
def test_whenever_the_deadline_falls_the_result_is_sound(method, shed):
    (channel,), limits = default_frames(1, user_radius_km=700, min_rate=0.13)
    late = lf.plan_frame(channel, replace(limits, min_rate=1e-4), method=method, deadline_s=0, shed=shed)
    assert late.status == "not_found" and late.timed_out and "deadline" in late.reason
    for deadline_s in np.geomspace(1e-4, 0.02, 12):
        plan = lf.plan_frame(channel, limits, method=method, deadline_s=deadline_s, shed=shed)
        assert_sound(plan, channel, limits)
        if method == "priced":
            assert plan.status != "infeasible" and (plan.lower_bound_w is None) == np.isnan(plan.total_power_w)
    relaxed = lf.plan_frame(channel, limits, method=method, deadline_s=3600, shed=shed)
    assert not relaxed.timed_out
    assert np.array_equal(relaxed.beams, lf.plan_frame(channel, limits, method=method, shed=shed).beams)


def test_algorithm_1_has_a_plan_ready_for_its_deadline():
    plan = lf.plan_frame(*endless_frame(), method="reweighted", deadline_s=1, reweighting=ENDLESS)
    assert plan.timed_out and plan.status == "feasible"


@pytest.mark.parametrize("method", ["priced", "random"])
def test_a_restored_scheduler_goes_on_as_the_original(tmp_path, method):
    channels, limits = default_frames(3)
    original = lf.Scheduler(replace(limits, min_rate=np.full(12, 1e-3)), method, seed=4)
    original.step(channels[0])
    original.save(tmp_path / "state")
    twins = lf.Scheduler.load(tmp_path / "state"), pickle.loads(pickle.dumps(original))
    for channel in channels[1:]:
        plan = original.step(channel)
        assert plan.handovers < plan.links.sum()
        assert all(np.array_equal(twin.step(channel).beams, plan.beams) for twin in twins)


def test_importing_and_planning_load_no_heavy_library():
    script = """
import sys, numpy
before = set(sys.modules)
import leofast as lf
assert not {"numpy.random", "scipy", "logging"} & (set(sys.modules) - before)
lf.Scheduler(lf.Limits()).step(next(lf.Scenario().channels()))
print(*{"matplotlib", "cvxpy", "dask", "distributed", "pandas", "pyarrow", "osqp"} & set(sys.modules))
assert all(hasattr(lf, name) for name in lf.__all__)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"
