import math
import pickle

import pytest
from asynchronous_frames import steered_network
from random_frames import default_frames, plain_channel

import leofast as lf
from leofast.planning.model.gap import gap_watcher


@pytest.mark.parametrize("gap", [-0.1, 1, 5, math.nan, "0.1%"])
def test_a_bad_gap_is_named(gap):
    with pytest.raises((TypeError, ValueError), match="gap"):
        lf.Scheduler(lf.Limits(), gap=gap)


def test_a_plan_says_whether_its_gap_was_reached_and_why_not():
    (channel,), limits = default_frames(1)
    assert lf.plan_frame(channel, limits).gap_search == "off"
    assert lf.plan_frame(channel, limits, gap=0.5).gap_search == "reached"
    assert (
        lf.plan_frame(channel, limits).gap > 1e-3 and lf.plan_frame(channel, limits, gap=1e-3).gap_search == "reached"
    )
    assert "only the priced method" in lf.plan_frame(channel, limits, method="distance", gap=0.5).gap_search
    assert lf.plan_frame(plain_channel([[0]]), limits, gap=0.5).gap_search == "not reached: there is no plan"
    frame = steered_network(0), lf.Limits(0.8, 4, 30, 0.05)
    assert lf.plan_frame(*frame, gap=0.5).gap_search == "reached"
    assert lf.plan_frame(*frame, gap=1e-6).gap_search.startswith("not reached: an asynchronous frame is not searched")


def test_a_scheduler_keeps_its_gap_and_then_does_not_look_ahead(tmp_path):
    (first, second), limits = default_frames()
    scheduler = lf.Scheduler(limits, gap=0.5)
    scheduler.save(tmp_path / "state")
    for twin in lf.Scheduler.load(tmp_path / "state"), pickle.loads(pickle.dumps(scheduler)):
        plan = twin.step(first, [second])
        assert plan.gap_search == "reached" and plan.look_ahead.startswith("skipped: gap")


def test_a_presets_look_ahead_does_not_keep_a_run_from_its_gap():
    first = lf.run(lf.Scenario.preset("handheld", gap=0.02)).plans[0]
    assert first.gap_search == "reached" and first.look_ahead.startswith("skipped: gap")


def test_the_share_of_a_falling_gap_counts_its_digits():
    told = []
    watch = gap_watcher(1e-3, lambda *report: told.append(report))
    for total_w, bound_w in (math.inf, 50), (100, 90), (100, 99), (100, 100):
        watch(total_w, bound_w)
    assert told == [("no plan yet", 0), ("gap 10%", 0), ("gap 1%", pytest.approx(0.5)), ("gap 0%", 1)]
