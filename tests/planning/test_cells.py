"""Networks with cells or pointing, through every method, the scheduler and stored files."""

import lzma
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cell_frames import KINDS, tiny_cell_frame, wide_cell_frame
from cell_model import assert_sound_cell_plan
from stored_objects import assert_same

import leofast as lf

FIXTURES = Path(__file__).parents[1] / "fixtures"
METHODS = [method for method in lf.METHODS if method != "reweighted"]
LIMITS = lf.Limits(0.1, 4, 100, 0.01, 0.1)


def town(gains, cells=None, cell_ids=None, users="abcd", **more):
    """Return a network with these (L,U) power gains, in which only the users of one cell hear each other's beams."""
    gains = np.array(gains, float)
    pairs = np.argwhere(gains)
    place = np.arange(gains.shape[1]) if cells is None else np.array(cells)
    response, mean = np.eye(gains.shape[1])[place[pairs[:, 1]]], np.sqrt(gains[*pairs.T])
    ids = {"satellite_ids": range(len(gains)), "user_ids": list(users[: gains.shape[1]]), "cell_ids": cell_ids}
    return lf.Network(pairs, response, mean, 0 * mean, 1, cells=cells, **ids, **more)


def stored_network():
    sights = lf.Pointing([[0, 0, 1]] * 3 + [[0, 0.6, 0.8]] * 2, [0, 10], [0, -20])
    return town([[4, 1, 1e-9], [0, 1, 4]], [0, 1, 1], ["west", 7], pointing=sights)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_method_makes_sound_plans(kind, method):
    statuses = set()
    for seed in range(8):
        for network, usual, previous in tiny_cell_frame(seed, **KINDS[kind]), wide_cell_frame(seed, **KINDS[kind]):
            limits = replace(usual, min_rate=usual.min_rate * (12 if seed % 4 == 3 else 1))
            plan = lf.plan_frame(network, limits, previous, method, shed=True)
            assert_sound_cell_plan(plan, network, limits, previous)
            assert plan.cell_ids == network.cell_ids and np.array_equal(plan.cells, network.cells)
            assert "final check" not in plan.reason
            if plan.status in ("feasible", "partial"):
                again = lf.evaluate(network, limits, plan.beams, previous, links=plan.links, shares=plan.shares)
                assert again.within_limits and again.total_power_w == plan.total_power_w
                assert (plan.rate_prices_w is None) == method.endswith("-mrt")
            statuses.add(plan.status)
    assert {"feasible", "partial"} <= statuses


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(6))
def test_one_user_in_each_cell_gives_the_plan_without_cells(method, seed):
    network, limits, previous = wide_cell_frame(seed, cells=False)
    cells = np.random.default_rng(seed).permutation(network.num_users)

    def in_cells(links):
        return np.c_[links[:, 0], cells[links[:, 1]]]

    plain = lf.plan_frame(network, limits, previous, method, shed=True)
    plan = lf.plan_frame(replace(network, cells=cells), limits, in_cells(previous), method, shed=True)
    assert plan.status == plain.status and np.array_equal(plan.shares, plain.shares)
    assert sorted(plan.links.tolist()) == sorted(in_cells(plain.links).tolist())
    np.testing.assert_allclose([plan.total_power_w, *plan.rates], [plain.total_power_w, *plain.rates], rtol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_given_links_and_methods_of_your_own_take_cells(kind):
    network, limits, previous = tiny_cell_frame(2, **KINDS[kind])
    plan, seen = lf.plan_frame(network, limits, previous), []

    def own_links(channel, limits, previous):
        seen.append(previous)
        return plan.links[::-1]

    for other in (
        lf.beamform(network, limits, plan.links, previous),
        lf.plan_frame(network, limits, previous, own_links),
        lf.plan_frame(network, limits, previous, lambda *_: (plan.links, plan.beams)),
        lf.plan_frame(network, limits, previous, deadline_s=60, threads=2),
    ):
        assert_sound_cell_plan(other, network, limits, previous)
        assert other.total_power_w == pytest.approx(plan.total_power_w, rel=1e-3)
    lf.plan_frame(network, limits, plan, own_links)
    assert sorted(seen[1].tolist()) == sorted(plan.links.tolist())
    assert_sound_cell_plan(lf.plan_frame(network, limits, deadline_s=0), network, limits)


@pytest.mark.parametrize("method", METHODS)
def test_a_cell_gets_only_links_that_all_of_its_served_users_can_use(method):
    network = town([[9, 9, 0], [1, 1, 1], [1, 1, 1]], [0, 0, 0])
    plan = lf.plan_frame(network, replace(LIMITS, max_links=[3, 1, 3]), method=method)
    assert plan.status == "feasible" and plan.links.tolist() in ([[1, 0]], [[2, 0]])
    if method.startswith("distance"):
        plan = lf.plan_frame(network, replace(LIMITS, min_rate=[0.1, 0.1, 0], max_links=[1, 1, 0]), method=method)
        assert plan.links.tolist() == [[0, 0]]
    with pytest.raises(ValueError, match="not usable: satellite 0 and user c"):
        lf.beamform(network, LIMITS, [[0, 0]])


@pytest.mark.parametrize("method", METHODS)
def test_a_cell_without_a_common_satellite_is_named_and_loses_only_some_users(method):
    network = town([[4, 4, 0, 1], [0, 0, 1, 1]], [0, 0, 0, 1], ["bay", "cape"])
    plan = lf.plan_frame(network, LIMITS, method=method)
    assert plan.status == "infeasible" and "the users of cell bay have no usable satellite in common" in plan.reason
    assert "smaller cells with cell_km" in plan._obstacle.explain({"cells": "cell_km"})
    assert lf.plan_frame(network, LIMITS, method=method, shed=True).served.tolist() == [True, True, False, True]


@pytest.mark.parametrize("method", METHODS)
def test_an_overloaded_cell_drops_single_users_by_priority_and_the_most_expensive_first(method):
    """At the whole budget, the users need 1/4, 1, 1/3 and 1/2 of the time."""
    network, limits = town([[15, 1, 7, 3]], [0, 0, 0, 0]), lf.Limits(1, 1, 1.01, 0, 0)
    assert lf.plan_frame(network, limits, method=method, shed=True).served.tolist() == [True, False, True, False]
    plan = lf.plan_frame(network, limits, method=method, shed=True, priorities=[0, 0, 0, 1])
    assert plan.served.tolist() == [True, False, False, True]


@pytest.mark.parametrize(("rate", "max_users"), [(0.1, 2), (1, 4)], ids=["too few beams", "crowding"])
def test_a_network_that_could_share_beams_is_told_so(rate, max_users):
    shared, limits = town([[1, 1, 1]], [0, 0, 0]), lf.Limits(rate, max_users, 100)
    plan = lf.plan_frame(replace(shared, cells=None, cell_ids=None), limits)
    assert "share beams with cells" in plan.reason and "with cell_km" in plan._obstacle.explain({"cells": "cell_km"})
    assert lf.plan_frame(shared, limits).status == "feasible"
    reason = lf.plan_frame(replace(shared, cells=[0, 1, 2], cell_ids=None), limits).reason
    assert reason and "share beams" not in reason


def test_a_terminal_that_points_is_not_told_to_raise_max_links():
    network = town([[1], [1]], pointing=lf.Pointing([[0, 0, 1], [0, 1, 0]], [0], [0]))
    reason = lf.plan_frame(network, lf.Limits(1, 1, 0.5, max_links=1)).reason
    assert "power_budget_w" in reason and "max_links" not in reason


def kept_links(before, network):
    """Return the links of `network` that are kept after the plan `before`."""
    seen = []
    lf.plan_frame(network, replace(LIMITS, min_rate=0), before, lambda _, __, previous: seen.append(previous) or [])
    return sorted(seen[0].tolist())


def test_links_are_matched_by_the_identifiers_of_their_cells_whoever_is_in_them():
    gains = np.ones((2, 3))
    before = lf.beamform(town(gains, [0, 0, 1], ["bay", "cape"]), LIMITS, [[0, 0], [1, 1]])
    assert kept_links(before, town(gains, [0, 1, 1], ["cape", "bay"], "xyz")) == [[0, 1], [1, 0]]
    assert kept_links(before, town(gains, [0, 0, 1], ["dock", "cape"])) == [[1, 1]]


def test_links_carry_over_between_frames_with_and_without_cells():
    gains = np.ones((2, 4))
    shared = lf.beamform(town(gains, [1, 1, 0, 0]), replace(LIMITS, min_rate=[1, 1, 1, 0]), [[0, 1], [1, 0]])
    assert kept_links(shared, town(gains, users="dcba")) == [[0, 2], [0, 3], [1, 1]]
    alone = lf.beamform(town(gains), replace(LIMITS, min_rate=[1, 1, 1, 0]), [[0, 0], [1, 0], [0, 1], [1, 2]])
    assert kept_links(alone, town(gains, [1, 1, 0, 0])) == [[0, 1], [1, 0]]


@pytest.mark.parametrize("method", ["priced", "distance", "distance-mrt"])
def test_a_user_that_was_dropped_does_not_displace_one_that_was_served(method, tmp_path):
    """The cell has time for only one of its users."""
    scheduler = lf.Scheduler(lf.Limits(1, 1, 1, 0, 0), method)
    assert scheduler.step(town([[1.2, 1.5]], [0, 0])).served.tolist() == [False, True]
    scheduler.save(tmp_path / "state")
    for twin in scheduler, lf.Scheduler.load(tmp_path / "state"), pickle.loads(pickle.dumps(scheduler)):
        plan = twin.step(town([[1.5, 1.2]], [0, 0]))
        assert plan.served.tolist() == [False, True] and plan.handovers == 0


@pytest.mark.parametrize("kind", KINDS)
def test_plans_and_frames_come_back_whole(kind, tmp_path):
    network, limits, previous = tiny_cell_frame(2, **KINDS[kind])
    plans = [lf.plan_frame(network, limits, previous), lf.plan_frame(network, lf.Limits(50))]
    lf.save_plans(tmp_path / "plans", plans)
    for loaded, plan in zip(lf.load_plans(tmp_path / "plans"), plans, strict=True):
        assert_same(loaded, plan)
    lf.save_frame(tmp_path / "frame", network, limits, plans[0])
    loaded, _, links = lf.load_frame(tmp_path / "frame")
    assert_same(loaded, network)
    assert_same(pickle.loads(pickle.dumps(network)), network)
    assert sorted(links.tolist()) == sorted(plans[0].links.tolist())


def test_files_of_version_3_still_open():
    (plan,) = lf.load_plans(FIXTURES / "plans_v3.npz")
    network, limits, previous = lf.load_frame(FIXTURES / "frame_v3.npz")
    assert_same(network, stored_network())
    assert plan.cell_ids == ("west", 7) and plan.cells.tolist() == [0, 1, 1]
    assert sorted(previous.tolist()) == [[0, 0], [1, 1]]
    assert_sound_cell_plan(plan, network, limits)
    assert lf.Scheduler.load(FIXTURES / "scheduler_v3_cells.npz").step(network).handovers == 0


@pytest.mark.parametrize("version", [1, 2])
def test_older_plans_have_shares_and_no_cells(version):
    for plan in lf.load_plans(FIXTURES / f"plans_v{version}.npz"):
        assert np.array_equal(plan.shares, plan.rates > 0) and plan.cells is plan.cell_ids is None


def test_older_pickles_have_shares_and_no_cells():
    pickles = pickle.loads(lzma.decompress((FIXTURES / "objects_v2.pickle.xz").read_bytes()))
    for name in ("plan", "network_plan", "partial_plan", "refused_plan", "metrics"):
        old = pickle.loads(pickles[name])
        assert np.array_equal(old.shares, old.rates > 0)
    network = pickle.loads(pickles["network"])
    assert network.cells is network.pointing is None and network.num_cells == network.num_users


def test_labelled_shares_are_matched_to_the_users():
    network, shares = town([[1, 1]], [0, 0]), pd.Series({"b": 0.75, "a": 0.25})
    assert lf.evaluate(network, LIMITS, [[1, 0]], links=[[0, 0]], shares=shares).shares.tolist() == [0.25, 0.75]
