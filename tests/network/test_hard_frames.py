"""The kinds of asynchronous frame on which multipliers mislead, against closed forms and exhaustive search."""

import json
from dataclasses import replace

import numpy as np
import pytest
from asynchronous_frames import as_channel, asynchronous_rates, steered_network
from hard_networks import KINDS, judged
from random_frames import least_power_over_schedules
from tiers import first_quick, slow

import leofast as lf

pytestmark = pytest.mark.filterwarnings("ignore::leofast.InputWarning")


def lone_user(gains, **settings):
    gains = np.array(gains, float)[:, None]
    return lf.Channel(np.ones((len(gains), 1, 1)), np.sqrt(gains), 0 * gains, 1, asynchronous=True, **settings)


@pytest.mark.parametrize("spare", [1e-2, 1e-3, 1e-4, 1e-5])
def test_a_budget_that_is_nearly_full_is_used(spare):
    # The kept link needs 1 W. The other link would work too, but its fee is 50 W.
    limits = lf.Limits(1, 1, [1 + spare, 100], 50, 0, max_links=1)
    plan = lf.plan_frame(lone_user([1, 0.5]), limits, [[True], [False]])
    assert plan.total_power_w == pytest.approx(1, rel=1e-4)
    assert lf.plan_frame(lone_user([1]), lf.Limits(1, 1, 1 + spare, 0, 0)).status == "feasible"


@pytest.mark.parametrize("error_rad", [1.3, 2, np.pi])
@pytest.mark.parametrize("fraction", [0.6, 0.9])
def test_a_new_link_with_a_large_phase_error_never_makes_a_kept_one_worse(error_rad, fraction):
    channel, previous = lone_user([1, 1.5], phase_error_rad=error_rad), np.array([[True], [False]])
    limits = lf.Limits(1.5, 1, 1e4, 0, fraction)
    on_kept_link_w = 2**1.5 - 1
    for plan in (lf.plan_frame(channel, limits, previous), lf.beamform(channel, limits, [[1], [1]], previous)):
        assert plan.lower_bound_w is None or plan.lower_bound_w <= on_kept_link_w
        assert plan.total_power_w <= on_kept_link_w * (1 + 1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_beams_are_found_when_every_budget_is_nearly_full(seed):
    # The best beams for weighted powers spend known amounts, so budgets just above those amounts can be met.
    rng = np.random.default_rng(seed)
    channel = as_channel(steered_network(seed, satellites=4, users=8, shape=(2, 2), heard=1))
    links = np.arange(4)[:, None] == np.arange(8) % 4
    weights, limits = 10 ** rng.uniform(0, 1, (4, 1)), lf.Limits(0.25, 8, 1e6, 0)
    weighted = replace(channel, mean=channel.mean / np.sqrt(weights), variance=channel.variance / weights)
    witness = lf.beamform(weighted, limits, links)
    assert witness.status == "feasible"
    budgets_w = 1.001 * (abs(witness.beams) ** 2).sum((1, 2)) / weights[:, 0]
    plan = lf.beamform(channel, replace(limits, power_budget_w=budgets_w), links)
    assert plan.status == "feasible" and ((abs(plan.beams) ** 2).sum((1, 2)) <= budgets_w * (1 + 1e-6)).all()
    assert (asynchronous_rates(channel, plan.beams, 0 * links, limits.handover_fraction) >= 0.25 * (1 - 1e-6)).all()


@pytest.mark.parametrize("seed", range(25))
def test_single_links_on_full_satellites_are_the_best_of_all_swaps(seed):
    channel = as_channel(steered_network(seed, satellites=2, users=4, shape=(1, 3), heard=1))
    channel, previous = replace(channel, usable=None), np.zeros((2, 4), bool)
    limits = lf.Limits(np.full(4, 0.6), 2, 1e4, 0, max_links=1)
    least_w, plan = least_power_over_schedules(channel, limits, previous), lf.plan_frame(channel, limits)
    assert plan.total_power_w <= 1.005 * least_w if least_w < np.inf else plan.status != "feasible"


@pytest.mark.parametrize("block", first_quick(1, range(5)))
@pytest.mark.parametrize(
    "kind", [slow(kind) if kind in ("full budgets", "large phase errors") else kind for kind in KINDS]
)
def test_hardly_any_hard_frame_is_lost_to_a_rival(kind, block):
    seeds = [500_000 + KINDS.index(kind) + len(KINDS) * (30 * block + number) for number in range(30)]
    statuses, rivals = zip(*map(judged, seeds), strict=True)
    assert sum(rival is not None for rival in rivals) <= 1
    assert statuses.count("partial" if kind == "overload" else "feasible") >= 5


@pytest.mark.slow
def test_the_reference_frames_that_are_hard_reach_their_known_powers(shared):
    folder = shared / "networks" / "missed"
    known_w = json.loads((folder / "known_power_w.json").read_text())
    ratios = [lf.plan_frame(*lf.load_frame(folder / name)).total_power_w / power_w for name, power_w in known_w.items()]
    assert len(ratios) >= 14 and all(ratio <= 1.01 for ratio in ratios)
