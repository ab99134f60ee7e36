"""Beams that were found in single precision must hold in double, and cost next to nothing more."""

from dataclasses import replace

import numpy as np
import pytest
from cell_frames import KINDS, busy_cell_frame
from cell_model import assert_sound_cell_plan
from network_frames import handsets
from tiers import first_quick

import leofast as lf
from leofast import _core
from leofast._core import stages


@pytest.mark.parametrize("seed", first_quick(3, range(12)))
@pytest.mark.parametrize("kind", [*KINDS.values(), {"cells": False}], ids=[*KINDS, "neither"])
def test_plans_for_many_listeners_pass_the_independent_model(kind, seed, monkeypatch):
    builds = _core.available()
    monkeypatch.setattr(_core, "instruction_set", lambda: builds[seed % len(builds)])
    network, limits, previous = busy_cell_frame(seed, **kind)
    plan = lf.plan_frame(network, limits, previous, shed=True)
    assert plan.served.any(), plan.reason
    assert_sound_cell_plan(plan, network, limits, previous)


@pytest.mark.parametrize("min_rate", [0.01, 0.7])
def test_the_allowance_for_rounding_costs_under_a_ten_thousandth_of_the_power(min_rate):
    (network, _), limits = handsets(num_users=300, user_radius_km=2000, min_rate=min_rate)
    links = lf.plan_frame(network, limits).links
    given = replace(network, usable=(network.pairs[:, None] == links).all(2).any(1))
    free = replace(limits, handover_power_w=0)  # Every usable link is then taken, in either precision.
    single = lf.plan_frame(given, free)
    with stages.without("asynchronous.single_precision"):
        double = lf.plan_frame(given, free)
    np.testing.assert_array_equal(single.links, double.links)
    assert 1e-6 < single.total_power_w / double.total_power_w - 1 < 1e-4
    assert single.lower_bound_w <= lf.beamform(given, free, links).total_power_w
