from dataclasses import replace

import numpy as np
import pytest
from asynchronous_frames import as_channel, flags, spread, steered_network, stored_responses
from scipy import special

from leofast.planning import Limits, evaluate
from leofast.planning.scoring.ergodic import ergodic_rates
from leofast.radio.channel import Channel
from leofast.scenario.scenario import Scenario


def random_frame(seed, scatter):
    generator = np.random.default_rng(seed)
    response, beams = generator.standard_normal((2, 3, 4, 2, 2)) @ (1, 1j)
    channel = Channel(response, generator.random((3, 4)), scatter * generator.random((3, 4)), 0.5)
    return channel, beams, generator.random((3, 4)) < 0.5


def test_rayleigh_fading_has_its_closed_form():
    channel = Channel([[[1.0]]], [[0.0]], [[2e-18]], 1e-12)
    snr = 2e-18 * 1500.0**2 / 1e-12
    exact = np.exp(1 / snr) * special.exp1(1 / snr) / np.log(2)
    assert ergodic_rates(channel, Limits(), [[[1500.0]]], [[True]], draws=200_000) == pytest.approx(exact, rel=0.005)
    assert ergodic_rates(channel, Limits(), [[[1500.0]]], draws=200_000) == pytest.approx(0.8 * exact, rel=0.005)


@pytest.mark.parametrize("seed", range(5))
def test_it_equals_the_bound_without_fading_and_is_above_it_with_fading(seed):
    channel, beams, previous = random_frame(seed, 0.0)
    bound = evaluate(channel, Limits(), beams, previous).rates
    assert ergodic_rates(channel, Limits(), beams, previous, draws=3) == pytest.approx(bound)
    channel, beams, previous = random_frame(seed, 0.3)
    assert (
        ergodic_rates(channel, Limits(), beams, previous) > evaluate(channel, Limits(), beams, previous).rates
    ).all()


def test_it_is_a_little_above_the_bound_in_the_default_scenario():
    channel = next(Scenario().channels())
    nearest = channel.distance_m == channel.distance_m.min(axis=0)
    beams = 15 * channel.response.conj() * nearest[..., None]
    ratio = ergodic_rates(channel, Limits(), beams, draws=40_000) / evaluate(channel, Limits(), beams).rates
    assert ((ratio > 1) & (ratio < 1.06)).all()


def test_the_seed_fixes_the_estimate_and_bad_arguments_are_named():
    channel, beams, _ = random_frame(0, 0.3)
    first, again, other = (ergodic_rates(channel, Limits(), beams, draws=50, seed=seed) for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).all()
    with pytest.raises(ValueError, match="draws"):
        ergodic_rates(channel, Limits(), beams, draws=0)
    with pytest.raises(ValueError, match="beams"):
        ergodic_rates(channel, Limits(), beams[:1])


def test_a_phase_error_between_two_equal_links_has_its_closed_form():
    """The amplitudes 1 and exp(j phi) give the SNR 2 + 2 cos(phi)."""
    channel = Channel(np.ones((2, 1, 1)), np.ones((2, 1)), np.zeros((2, 1)), 1, asynchronous=True, phase_error_rad=0.8)
    points, weights = np.polynomial.hermite_e.hermegauss(60)
    exact = weights @ np.log2(3 + 2 * np.cos(0.8 * points)) / weights.sum()
    rates = ergodic_rates(channel, Limits(), np.ones((2, 1, 1)), [[0], [1]], draws=200_000)
    assert rates == pytest.approx(0.2 * 1 + 0.8 * exact, rel=0.002)


@pytest.mark.parametrize("seed", [2, 4])
def test_an_asynchronous_rate_is_no_less_than_its_bound_in_either_form(seed):
    network = steered_network(seed, phase_error_rad=0.5)
    links, beams, previous = network.pairs, stored_responses(network).conj() / 4, network.pairs[::2]
    rates = ergodic_rates(network, Limits(), beams, previous, links=links, draws=150_000)
    assert (rates > evaluate(network, Limits(), beams, previous, links=links).rates).all()
    whole = as_channel(network), Limits(), spread(network, beams), flags(network, previous)
    assert ergodic_rates(*whole, draws=150_000) == pytest.approx(rates, rel=0.01)
    steady = replace(network, variance=0 * network.variance, phase_error_rad=0)
    bound = evaluate(steady, Limits(), beams, previous, links=links).rates
    assert ergodic_rates(steady, Limits(), beams, previous, links=links, draws=2) == pytest.approx(bound)
