"""Networks under a whole constellation."""

import os
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from network_frames import continent_with_harbour, handsets
from tiers import slow

import leofast as lf


@pytest.fixture(scope="module")
def continent():
    return handsets(num_users=300, user_radius_km=2000)


def test_every_count_of_threads_gives_the_same_plans(continent):
    networks, limits = continent
    runs = [list(map(lf.Scheduler(limits, threads=threads).step, networks)) for threads in (1, 3)]
    for alone, shared in zip(*runs, strict=True):
        assert alone.status == "feasible" and alone.gap < 0.1 and alone.lower_bound_w == shared.lower_bound_w
        assert np.array_equal(alone.links, shared.links) and np.array_equal(alone.beams, shared.beams)
    assert runs[0][1].handovers < runs[0][0].handovers / 2


def test_the_limits_on_links_and_handovers_hold_and_raise_the_bound():
    (first, second), limits = handsets(seed=2)
    earlier = lf.plan_frame(first, limits)
    single = lf.plan_frame(first, replace(limits, max_links=1))
    assert len(single.links) == 48 and single.lower_bound_w > earlier.total_power_w
    free, slow = (lf.plan_frame(second, replace(limits, max_handovers=most), earlier) for most in (None, 1))
    assert slow.status == "feasible" and slow.handovers < free.handovers and slow.lower_bound_w > free.lower_bound_w


def test_a_crowded_harbour_leaves_distant_users_their_links_and_prices():
    (calm, limits, places), (crowded, crowded_limits, _) = continent_with_harbour(0), continent_with_harbour(60)
    hopeless = lf.plan_frame(crowded, crowded_limits)
    assert hopeless.status == "infeasible" and "interference" in hopeless.reason
    before, after = lf.plan_frame(calm, limits), lf.plan_frame(crowded, crowded_limits, shed=True)
    far = np.flatnonzero(places[:, 1] > -80)
    assert after.served[:200].sum() >= 198 and after.served[far].all() and 3 < after.served[200:].sum() < 60

    def links(plan):
        return {(plan.satellite_ids[satellite], user) for satellite, user in plan.links.tolist() if user in far}

    assert len(links(before) & links(after)) > 0.95 * len(links(before))
    assert np.median(abs(after.rate_prices_w[far] / before.rate_prices_w[far] - 1)) < 0.01
    assert after.lower_bound_w > 0


@pytest.mark.parametrize("crowd", [60, slow(250)], ids=["too loud", "too few links"])
def test_a_harbour_that_is_admitted_on_its_own_keeps_ranks_limits_and_threads(crowd):
    network, limits, _ = continent_with_harbour(crowd, users=500)
    limits, priorities = replace(limits, max_handovers=12), np.zeros(network.num_users)
    priorities[-3:] = 1
    alone, shared = (lf.plan_frame(network, limits, shed=True, priorities=priorities, threads=n) for n in (1, 2))
    assert alone.served[-3:].all() and alone.served[:500].sum() >= 497 and alone.served[500:].sum() > 8
    assert np.array_equal(alone.links, shared.links) and np.array_equal(alone.beams, shared.beams)
    metrics = lf.evaluate(network, limits, alone.beams, links=alone.links)
    assert metrics.within_limits and metrics.served[alone.served].all()


def test_any_deadline_leaves_a_harbour_s_network_a_checked_plan_or_none():
    network, limits, _ = continent_with_harbour(60, users=400)
    full = lf.plan_frame(network, limits, shed=True, deadline_s=1e4)
    assert not full.timed_out and full.served[:400].sum() >= 397 and full.served[400:].sum() > 8
    for share in (0.2, 0.4, 0.6):
        plan = lf.plan_frame(network, limits, shed=True, deadline_s=share * full.solve_time_s)
        metrics = lf.evaluate(network, limits, plan.beams, links=plan.links)
        assert metrics.within_limits and np.array_equal(metrics.served, plan.served)


def test_with_everyone_out_of_range_there_is_no_plan(continent):
    (network, _), limits = continent
    plan = lf.plan_frame(network, replace(limits, power_budget_w=1e-9), shed=True)
    assert plan.status == "infeasible" and not plan.served.any()


def test_a_user_out_of_reach_costs_the_others_nothing(continent):
    (network, _), limits = continent
    deaf = replace(network, usable=network.usable & (network.pairs[:, 1] != 7))
    plan, without = (
        lf.plan_frame(deaf, limits, shed=True),
        replace(limits, min_rate=np.where(np.arange(300) == 7, 0, 1)),
    )
    assert np.flatnonzero(~plan.served).tolist() == [7] and plan.gap < 0.1
    assert plan.total_power_w == pytest.approx(lf.plan_frame(deaf, without).total_power_w, rel=2e-3)


@pytest.mark.parametrize("shed", [False, True])
def test_any_deadline_gives_a_checked_plan_or_none(continent, shed):
    (network, _), limits = continent
    best = lf.plan_frame(network, limits)
    for share in (0, 0.02, 0.1, 0.3, 0.6):
        plan = lf.plan_frame(network, limits, deadline_s=share * best.solve_time_s, shed=shed)
        assert plan.status != "infeasible" and (plan.timed_out or (share > 0 and plan.status == "feasible"))
        if plan.status == "feasible":
            assert plan.lower_bound_w <= best.total_power_w
        assert plan.status != "not_found" or "deadline" in plan.reason


def test_ctrl_c_ends_a_long_frame_and_the_next_is_planned(continent):
    (network, _), limits = continent
    stages = []

    def interrupt(stage, share):
        stages.append(stage)
        os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        lf.plan_frame(network, replace(limits, min_rate=3), shed=True, threads=2, progress=interrupt)
    assert len(stages) == 1 and lf.plan_frame(network, replace(limits, min_rate=0.01)).status == "feasible"


def test_a_satellite_too_large_to_factor_is_refused():
    users = 8200
    steering = lf.Steering(np.random.default_rng(0).uniform(-0.5, 0.5, (users, 2)), 128, 128)
    network = lf.Network(np.c_[np.zeros(users, int), range(users)], steering, np.ones(users), np.zeros(users), 1)
    with pytest.raises(ValueError, match="8,192"):
        lf.plan_frame(network, lf.Limits(0.01, users))


@pytest.mark.slow
def test_the_reference_networks_pass_their_independent_scorer(shared):
    script = shared / "networks" / "check_networks.py"
    printed = subprocess.run([sys.executable, "-B", script, "[cdrst]*"], capture_output=True, text=True, check=True)
    rows = [line.split() for line in printed.stdout.splitlines()]
    whole = [row for row in rows if not row[0].startswith("towns")]
    assert len(whole) == 18 and max(float(row[2]) for row in whole) <= 1.005
    assert all(float(row[4].rstrip("%")) <= 8 for row in whole if not row[0].startswith("crowded"))
    assert all(int(row[6]) >= int(row[8].rstrip(")")) for row in rows)
