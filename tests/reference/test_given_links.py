import numpy as np
import pytest
from asynchronous_frames import as_channel, assert_sound_network_plan, flags, steered_network
from random_frames import default_frames

import leofast as lf
from leofast import reference

pytest.importorskip("cvxpy")


def test_two_equal_links_with_a_phase_error_need_the_power_of_the_closed_form():
    """With the amplitudes a on the anchor and b on the other, the SINR is (a + e b)^2 / (1 + (1 - e^2) b^2)."""
    channel = lf.Channel(np.ones((2, 1, 1)), [[1], [1]], [[0], [0]], 1, asynchronous=True, phase_error_rad=0.7)
    kept, b = np.exp(-(0.7**2) / 2), np.linspace(0, 2, 200_001)
    least_w = ((np.sqrt(3 * (1 + (1 - kept**2) * b**2)) - kept * b) ** 2 + b**2).min()
    for anchors in (None, [1]):
        plan = reference.beamform(channel, lf.Limits(2, 1, 9, 0, 0), [[1], [1]], anchors=anchors)
        assert plan.total_power_w == pytest.approx(least_w, rel=1e-6)
        assert abs(plan.beams).argmax() == (anchors is not None)


def test_one_satellite_cannot_cancel_another_s_interference():
    """Two single antennas can null each other's users only when in step."""
    arguments = np.array([[[1], [1]], [[1], [-1]]]), np.ones((2, 2)), np.zeros((2, 2)), 1
    limits, links = lf.Limits(2, 2, 1e3, 0, 0), np.ones((2, 2))
    assert reference.beamform(lf.Channel(*arguments), limits, links).total_power_w == pytest.approx(3, rel=1e-6)
    assert reference.beamform(lf.Channel(*arguments, asynchronous=True), limits, links).status == "infeasible"


@pytest.mark.parametrize(("seed", "phase_error_rad", "later"), [(0, 0, False), (1, 0.4, False), (2, 0.4, True)])
def test_both_forms_meet_each_rate_exactly_at_the_same_power(seed, phase_error_rad, later):
    network, limits = steered_network(seed, 3, 4, (2, 3), phase_error_rad=phase_error_rad), lf.Limits(0.8, 9, 50, 0.1)
    links, previous = network.pairs[network.usable], network.pairs[::2] if later else network.pairs[:0]
    plan = reference.beamform(network, limits, links, previous)
    assert_sound_network_plan(plan, network, limits, previous)
    assert plan.status == "feasible" and plan.rates == pytest.approx(0.8, rel=1e-3 if later else 1e-5)
    whole = reference.beamform(as_channel(network), limits, flags(network, links), flags(network, previous))
    assert whole.total_power_w == pytest.approx(plan.total_power_w, rel=1e-6)


def test_it_agrees_with_the_core_in_the_coherent_model():
    (channel,), limits = default_frames(1, num_users=4, num_satellites=3)
    plan = lf.plan_frame(channel, limits)
    assert reference.beamform(channel, limits, plan.links).total_power_w == pytest.approx(plan.total_power_w, rel=1e-5)
