"""Every optional stage of the two solvers and of admission control has a frame that is worse off without it.

A stage that only saves time is judged by the core's count of work, which does not depend on the machine's load.
"""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from hard_networks import KINDS, hard_frame
from network_frames import continent_with_harbour, handsets
from random_frames import assert_sound, default_frames, wide_frame
from tiers import slow

import leofast as lf
from leofast import _core
from leofast._core import stages


class Run(NamedTuple):
    plan: lf.Plan
    work: float
    served_again: int
    plans: tuple = ()  # The work done, the users served and the power, for each plan in hand under a deadline.


def wide(seed, **options):
    return lambda: (wide_frame(seed, counts=seed % 5 == 4), options)


def first(options=(), **settings):
    def case():
        (channel,), limits = default_frames(1, **settings)
        return (channel, limits, None), dict(options)

    return case


def later(options=(), later_rate=None, **settings):
    def case():
        (earlier, channel), limits = default_frames(2, **settings)
        links = dict(zip(earlier.satellite_ids, lf.plan_frame(earlier, limits, shed=True).links, strict=True))
        previous = np.array([links.get(satellite, [False] * channel.num_users) for satellite in channel.satellite_ids])
        return (channel, replace(limits, min_rate=later_rate or limits.min_rate), previous), dict(options)

    return case


def hard(seed):
    return lambda: (hard_frame(seed)[0], {"shed": KINDS[seed % len(KINDS)] == "overload"})


def network(is_later=False, options=(), **settings):
    def case():
        (earlier, latest), limits = handsets(**settings)
        return ((latest, limits, lf.plan_frame(earlier, limits)) if is_later else (earlier, limits, None)), dict(
            options
        )

    return case


def harbour():
    return (*continent_with_harbour(60, users=400)[:2], None), SHED


def finds_a_plan(full, reduced):
    assert (full.plan.status, reduced.plan.status) == ("feasible", "not_found")


def proves_infeasibility(full, reduced):
    assert (full.plan.status, reduced.plan.status) == ("infeasible", "not_found")


def saves_power(full, reduced):
    assert reduced.plan.total_power_w > 1.015 * full.plan.total_power_w


def saves_the_last_digits(full, reduced):
    assert reduced.plan.total_power_w > 1.0005 * full.plan.total_power_w


def narrows_the_gap(full, reduced):
    assert reduced.plan.gap > full.plan.gap + 0.03


def serves_more(full, reduced):
    assert full.plan.served.sum() > reduced.plan.served.sum()


def serves_more_again(full, reduced):
    assert full.plan.served.sum() == reduced.plan.served.sum() and full.served_again > reduced.served_again


def saves_work(full, reduced):
    assert reduced.work > 1.08 * full.work
    assert full.plan.status == reduced.plan.status and full.plan.served.sum() >= 0.98 * reduced.plan.served.sum()


def has_a_plan_sooner(full, reduced):
    (work, served, _), (later_work, _, _) = full.plans[0], reduced.plans[0]
    assert later_work > 1.5 * work and served >= 0.9 * full.plan.served.sum()
    assert full.plan.total_power_w == pytest.approx(reduced.plan.total_power_w, rel=1e-9)


SHED = {"shed": True}
DISTANT_DEADLINE = SHED | {"deadline_s": 3600}
LARGE = {"user_radius_km": 1500, "array_rows": 6, "array_columns": 6}
CROWDED = {"num_users": 50, "num_satellites": 10, "max_users": 12, "array_rows": 8, "array_columns": 8}
CROWDED_HANDSETS = {"user_radius_km": 300, "min_rate": 1.2}
TOWNS = {"cell_km": 25, "num_users": 400, "user_groups": 10, "group_radius_km": 25, "min_rate": 0.01}
DISHES = {
    "dish_m": 0.6,
    "frequency_ghz": 20,
    "bandwidth_mhz": 400,
    "noise_figure_db": 3,
    "terminal_gain_dbi": 39.7,
    "array_rows": 32,
    "array_columns": 32,
    "rician_min_db": 30,
    "rician_max_db": 35,
    "max_links": 1,
    "power_budget_dbm": 33,
    "handover_power_dbm": -10,
    "min_rate": 1.5,
    "user_radius_km": 400,
}
CASES = {
    "admission.bring_back": (serves_more_again, later(SHED, num_users=20, min_rate=0.15, seed=6)),
    "admission.swaps": (serves_more, first(SHED, num_users=20, min_rate=0.15)),
    "asynchronous.anderson": (saves_work, network(power_budget_dbm=32)),
    "asynchronous.budget_subgradient": (proves_infeasibility, hard(2000487)),
    "asynchronous.centres": (saves_work, network(handover_power_dbm=0, **TOWNS)),
    "asynchronous.crowding_guess": (saves_work, network(num_users=400, user_radius_km=2000)),
    "asynchronous.damping": (saves_power, network(power_budget_dbm=32)),
    "asynchronous.dual_ascent": (narrows_the_gap, network(**CROWDED_HANDSETS)),
    "asynchronous.first_plan": (
        has_a_plan_sooner,
        network(options=DISTANT_DEADLINE, num_users=200, user_radius_km=2000),
    ),
    "asynchronous.forced_moves": (
        saves_power,
        network(seed=2, num_users=30, user_groups=3, group_radius_km=15, **DISHES),
    ),
    "asynchronous.hotspot": (saves_work, harbour),
    "asynchronous.hysteresis": (saves_work, network(seed=4, **CROWDED_HANDSETS)),
    "asynchronous.local_search": (saves_power, hard(2000107)),
    "asynchronous.margin_refinement": (saves_power, hard(2000106)),
    "asynchronous.penalty_growth": (finds_a_plan, hard(2000086)),
    "asynchronous.polish": (saves_the_last_digits, network(**CROWDED_HANDSETS)),
    "asynchronous.reassignment": (saves_power, network(**CROWDED_HANDSETS)),
    "asynchronous.restarts": (saves_power, hard(2001541)),
    "asynchronous.rough_start": (saves_work, network(seed=1, **CROWDED_HANDSETS)),
    "asynchronous.second_chance": (serves_more, hard(2000699)),
    "asynchronous.separation": (finds_a_plan, network(num_users=60, **DISHES)),
    "asynchronous.single_precision": (saves_work, network(num_users=300, user_radius_km=1500)),
    "asynchronous.warm_start": (saves_work, network(is_later=True, seed=8, **CROWDED_HANDSETS)),
    "asynchronous.weak_listeners": (saves_work, network(num_users=300, user_radius_km=2000)),
    "coherent.all_links_proof": (proves_infeasibility, wide(2101480)),
    "coherent.cold_start": (saves_power, wide(185842)),
    "coherent.crowding_estimate": (
        saves_work,
        later(later_rate=0.5, num_users=26, max_users=26, user_radius_km=10, min_rate=0.003),
    ),
    "coherent.crowding_proof": (proves_infeasibility, wide(2101235)),
    "coherent.doubtful_moves": (saves_power, wide(2000531)),
    "coherent.dual_ascent": (narrows_the_gap, first(user_radius_km=200)),
    "coherent.early_admission": (saves_work, later(SHED, num_users=66, max_users=12, min_rate=0.046, seed=1, **LARGE)),
    "coherent.early_give_up": (saves_work, first(num_users=40, max_users=13, user_radius_km=800, min_rate=0.05)),
    "coherent.early_proof": (saves_work, first(min_rate=0.3)),
    "coherent.final_search": (saves_power, wide(2000795)),
    "coherent.fractional_programming": (saves_power, wide(2006201)),
    "coherent.group_limits": (proves_infeasibility, wide(172)),
    "coherent.interference_steering": (finds_a_plan, wide(2001384)),
    "coherent.link_fixing": (saves_work, first({"gap": 1e-3}, user_radius_km=800)),
    "coherent.local_search": (saves_power, wide(2008507)),
    "coherent.nearly_full": (saves_work, first(SHED, num_users=80, max_users=20, min_rate=0.05, **LARGE)),
    "coherent.penalty_growth": (saves_power, wide(2004580)),
    "coherent.perspective": (saves_work, first({"gap": 0.1}, user_radius_km=500, min_rate=0.07, **CROWDED)),
    "coherent.reassignment": (finds_a_plan, wide(2002196)),
    "coherent.restarts": (saves_power, wide(2006005)),
    "coherent.reweighted_start": (finds_a_plan, wide(2001899)),
    "coherent.short_ascent": (saves_work, later(user_radius_km=800, seed=2)),
    "coherent.small_branching": (saves_power, wide(2004563)),
    "coherent.small_fees": (finds_a_plan, wide(2000795)),
    "coherent.strong_branching": (saves_work, wide(107, gap=2e-3)),
    "coherent.weak_coupling": (saves_work, first(user_radius_km=1500)),
}
SLOW = {"coherent.perspective", "coherent.early_admission"}


def test_every_stage_has_a_case():
    assert sorted(CASES) == stages.names()


@pytest.mark.parametrize(("page", "solvers"), [("methods", ("admission", "coherent")), ("real-links", "asynchronous")])
def test_every_stage_has_a_measured_row_in_the_manual(page, solvers):
    manual = (Path(__file__).parents[2] / "docs" / f"{page}.md").read_text(encoding="utf-8")
    table = manual.partition("_stages.table (slow) -->")[2]
    names = [stage.partition(".")[2] for stage in CASES if stage.startswith(solvers)]
    assert names and [name for name in names if f"\n| `{name}` |" not in table] == []


@pytest.mark.parametrize("stage", [slow(stage) if stage in SLOW else stage for stage in CASES])
def test_a_frame_is_worse_off_without_the_stage(stage, monkeypatch):
    check, case = CASES[stage]
    frame, options = case()
    core, answers = _core.build(_core.instruction_set()), []
    workspace = core.NetworkWorkspace if frame[0].asynchronous else core.Workspace

    def counted(entry):
        def call(*arguments):
            answers.append(entry(*arguments))
            return answers[-1]

        return call

    for name in ("priced", "admit"):
        monkeypatch.setattr(workspace, name, counted(getattr(workspace, name)))

    def run():
        plan = lf.plan_frame(*frame, **options)
        if frame[0].asynchronous:  # The tests of that solver judge its plans by an independent model.
            return Run(plan, answers[-1]["work"], 0, tuple(answers[-1]["plans"]))
        assert_sound(plan, *frame)
        return Run(plan, answers[-1]["work"], 0 if frame[2] is None else (plan.served & frame[2].any(0)).sum())

    full = run()
    with stages.without(stage):
        check(full, run())
