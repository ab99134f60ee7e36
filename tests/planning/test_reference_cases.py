"""Frames with best known plans, where they are at hand."""

from collections import defaultdict

import numpy as np
import pytest
from random_frames import assert_sound

import leofast as lf

LIMITS = ("min_rate", "max_users", "power_budget_w", "handover_power_w", "handover_fraction")


def stored_frames(folder, *answers):
    """Return the family, the frame and the named answers of each file."""
    found = []
    for path in sorted(folder.glob("*.npz")):
        with np.load(path) as file:
            channel = lf.Channel(*(file[name] for name in ("response", "mean", "variance", "noise_w")))
            frame = channel, lf.Limits(*(file[name] for name in LIMITS)), file["previous"]
            found.append((path.stem.split("-")[0], frame, *(file[name][()] for name in answers)))
    assert found
    return found


@pytest.fixture(scope="module")
def cases(shared):
    return stored_frames(shared / "cases", "best_links", "best_power_w")


def test_priced_is_no_worse_than_the_distance_rule_where_handovers_are_dear(shared):
    for _, frame, best_w in stored_frames(shared / "cases" / "missed", "best_power_w"):
        plan = lf.plan_frame(*frame)
        assert_sound(plan, *frame)
        assert plan.total_power_w <= best_w * (1 + 1e-6)


def test_admission_serves_as_many_as_are_known_to_fit(shared):
    fewer = []
    for _, frame, best_served in stored_frames(shared / "cases" / "overload", "best_served"):
        plan = lf.plan_frame(*frame, shed=True)
        assert_sound(plan, *frame)
        fewer.append(max(best_served.sum() - plan.served.sum(), 0))
    assert max(fewer) <= 1 and sum(fewer) <= 2


def test_beamform_reaches_the_best_known_power_on_its_links(cases):
    for _, (channel, limits, previous), links, best_w in cases:
        assert lf.beamform(channel, limits, links, previous).total_power_w == pytest.approx(best_w, rel=1e-4)


def test_priced_matches_the_best_known_plans_with_small_gaps(cases):
    ratios, gaps = [], defaultdict(list)
    for family, frame, _, best_w in cases:
        plan = lf.plan_frame(*frame)
        assert_sound(plan, *frame)
        assert plan.status == "feasible" and plan.lower_bound_w <= best_w
        ratios.append(plan.total_power_w / best_w)
        gaps[family].append(plan.gap)
    assert max(ratios) <= 1.01 and np.mean(ratios) <= 1.002
    assert all(np.median(own) <= (0.015 if family == "paper" else 0.15) for family, own in gaps.items())


def test_algorithm_1_is_sound_and_near_the_best_in_the_papers_setting(cases):
    ratios = []
    for family, frame, _, best_w in cases:
        plan = lf.plan_frame(*frame, "reweighted")
        assert_sound(plan, *frame)
        assert plan.status != "infeasible"
        ratios += [plan.total_power_w / best_w] * (family == "paper")
    assert np.median(ratios) <= 1.05
