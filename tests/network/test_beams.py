"""The asynchronous solver on given links."""

from dataclasses import replace

import numpy as np
import pytest
from asynchronous_frames import assert_sound_network_plan, steered_network, with_stored_responses
from network_frames import wide_asynchronous

import leofast as lf
from leofast import _core, reference


def test_a_first_frame_gets_the_cone_programs_optimum_or_its_proof():
    statuses = []
    for seed in range(60):
        channel, limits, _ = wide_asynchronous(seed, small=False)
        channel = replace(channel, phase_error_rad=0)
        limits = replace(limits, max_users=99, max_links=None, max_handovers=None, handover_power_w=0)
        links = np.random.default_rng(seed).random(channel.mean.shape) < 0.4
        links[(channel.mean * channel.usable).argmax(0), range(channel.num_users)] = True
        links &= channel.usable & (limits.min_rate > 0)
        plan, expected = lf.beamform(channel, limits, links), reference.beamform(channel, limits, links)
        assert plan.status == expected.status, seed
        assert plan.total_power_w == pytest.approx(expected.total_power_w, rel=1e-5, nan_ok=True), seed
        statuses.append("binding" if plan.status == "feasible" and plan.budget_prices.any() else plan.status)
    assert min(map(statuses.count, ("feasible", "binding", "infeasible"))) >= 2


@pytest.mark.parametrize("build", _core.available())
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (7, 1), (2, 2), (3, 5), (4, 4), (9, 8)])
def test_steering_gives_the_beams_of_stored_responses_with_more_or_fewer_users_than_antennas(build, shape, monkeypatch):
    monkeypatch.setattr(_core, "instruction_set", lambda: build)
    network = steered_network(sum(shape), satellites=3, users=21, shape=shape, phase_error_rad=0.2)
    limits = lf.Limits(0.02 * np.prod(shape) ** 0.8, 21, 1e4, 0.01)
    links = network.pairs[network.usable]
    plans = [lf.beamform(form, limits, links, links[::2]) for form in (network, with_stored_responses(network))]
    for plan in plans:
        assert plan.status == "feasible"
        assert_sound_network_plan(plan, network, limits, links[::2])
    np.testing.assert_allclose(plans[0].beams, plans[1].beams, atol=1e-3 * abs(plans[1].beams).max())


def test_a_lone_user_pays_the_closed_form_and_cooperation_fades_with_the_phase_error():
    gains, target = np.array([4.0, 1.0]), 2**1.5 - 1
    for error_rad in (0, 0.3, 1, 10):
        channel = lf.Channel(
            np.ones((2, 1, 1)),
            np.sqrt(gains)[:, None],
            np.zeros((2, 1)),
            1,
            asynchronous=True,
            phase_error_rad=error_rad,
        )
        plan = lf.beamform(channel, lf.Limits(1.5, 1, 100, 0, 0), np.ones((2, 1), bool))
        # The power P solves  target = P (4 + c / (1 + P (1 - c))),  a quadratic.
        c = np.exp(-(error_rad**2))
        expected_w = np.roots([4 * (1 - c), 4 + c - target * (1 - c), -target]).max()
        assert plan.total_power_w == pytest.approx(expected_w, rel=1e-5)
    assert expected_w == pytest.approx(target / 4)


@pytest.mark.parametrize("kept", [slice(0), slice(None, None, 2)])
def test_the_prices_are_the_derivatives_of_the_power(kept):
    network = steered_network(3, phase_error_rad=0.2)
    links = network.pairs[network.usable]
    limits = lf.Limits(np.full(6, 0.7), 6, np.full(4, 1e3), 0)
    free = lf.evaluate(network, limits, (plan := lf.beamform(network, limits, links)).beams, links=plan.links)
    busiest = free.satellite_power_w.argmax()
    limits = replace(limits, power_budget_w=np.where(np.arange(4) == busiest, 0.7 * free.satellite_power_w, 1e3))
    plan = lf.beamform(network, limits, links, links[kept])

    def slope(name, index):
        values = getattr(limits, name)
        step = 0.01 * values * (np.arange(values.size) == index)
        up, down = (
            lf.beamform(network, replace(limits, **{name: values + s}), links, links[kept]) for s in (step, -step)
        )
        return (up.total_power_w - down.total_power_w) / (2 * step[index])

    np.testing.assert_allclose(plan.rate_prices_w, [slope("min_rate", user) for user in range(6)], rtol=0.01)
    assert np.flatnonzero(plan.budget_prices).tolist() == [busiest]
    assert plan.budget_prices[busiest] == pytest.approx(-slope("power_budget_w", busiest), rel=0.02)
