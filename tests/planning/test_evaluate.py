import threading
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from asynchronous_frames import (
    as_channel,
    asynchronous_rates,
    flags,
    spread,
    steered_network,
    stored_responses,
    with_stored_responses,
)
from random_frames import plain_channel

import leofast as lf
from leofast.planning.model.beams import Beams
from leofast.planning.model.frame import Frame
from leofast.planning.scoring.metrics import score


def any_beams(network, seed, share=0.6):
    """Return links, beams that lean towards their users, and previous links."""
    rng = np.random.default_rng(seed)
    rows = rng.permutation(np.flatnonzero(rng.random(network.num_pairs) < share))
    noise = rng.normal(size=(len(rows), network.num_antennas, 2)) @ [1, 1j]
    beams = (stored_responses(network)[rows].conj() + noise) * 10 ** rng.uniform(-1, 0, (len(rows), 1))
    return network.pairs[rows], beams, network.pairs[rng.random(network.num_pairs) < 0.5]


@pytest.mark.parametrize("seed", range(40))
def test_every_form_follows_the_asynchronous_model_for_any_beams(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 6), rng.integers(1, 30), rng.integers(1, 8, 2)
    network = steered_network(seed, *sizes, phase_error_rad=rng.choice([0, 0.3, 2]))
    links, beams, previous = any_beams(network, seed)
    beams[:1] = 0
    limits = lf.Limits(handover_power_w=3, handover_fraction=rng.choice([0, 0.3]))
    channel, whole, kept = as_channel(network), spread(network, beams, links), flags(network, previous)
    power = (abs(whole) ** 2).sum(2)
    new = (power > 0) & ~kept
    for metrics in (
        lf.evaluate(channel, limits, np.asfortranarray(whole), kept),
        lf.evaluate(with_stored_responses(network), limits, beams, previous, links=links),
        lf.evaluate(network, limits, beams, previous, links=links),
    ):
        expected = asynchronous_rates(channel, whole, kept, limits.handover_fraction)
        np.testing.assert_allclose(metrics.rates, expected, 1e-10, 1e-15)
        np.testing.assert_allclose(metrics.satellite_power_w, power.sum(1))
        assert metrics.handovers == new.sum()
        assert metrics.total_power_w == pytest.approx((power * (1 - limits.handover_fraction * new) + 3 * new).sum())
    assert np.array_equal(metrics.links, links[1:])


@pytest.mark.parametrize("flaw", [0, 1e-8])
@pytest.mark.parametrize("seed", range(12))
def test_beams_that_are_products_along_the_two_sides_follow_the_model_and_so_do_nearly_such_beams(seed, flaw):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(2, 8, 2)
    network = steered_network(seed, 3, rng.integers(5, 40), (rows, columns))
    links, _, previous = any_beams(network, seed)
    along, across = (np.exp(2j * np.pi * rng.random((len(links), side))) for side in (rows, columns))
    beams = (along[:, :, None] * across[:, None]).reshape(len(links), -1) * rng.uniform(0.1, 1, (len(links), 1))
    beams[::5, -1] += flaw
    expected = asynchronous_rates(as_channel(network), spread(network, beams, links), flags(network, previous), 0.2)
    np.testing.assert_allclose(lf.evaluate(network, lf.Limits(), beams, previous, links=links).rates, expected, 1e-10)


@pytest.mark.parametrize("flaw", [0, 1e-8])
@pytest.mark.parametrize("seed", range(12))
def test_conjugate_symmetric_beams_follow_the_model_and_so_do_nearly_such_beams(seed, flaw):
    rng = np.random.default_rng(seed)
    network = steered_network(seed, 3, rng.integers(5, 60), tuple(rng.integers(1, 8, 2)))
    links, beams, previous = any_beams(network, seed)
    beams = (beams + beams[:, ::-1].conj()) * np.exp(2j * np.pi * rng.random((len(links), 1)))
    beams[0, network.num_antennas // 2] += flaw
    expected = asynchronous_rates(as_channel(network), spread(network, beams, links), flags(network, previous), 0.2)
    np.testing.assert_allclose(lf.evaluate(network, lf.Limits(), beams, previous, links=links).rates, expected, 1e-10)


def test_a_deep_null_is_scored_as_one():
    """Two users at 120 dB over the noise, whose beams null each other."""
    steering = lf.Steering([[0, 0], [0.25, 0.1]], 8, 5)
    network = lf.Network([[0, 0], [0, 1]], steering, [1, 1], [0, 0], 1)
    beams = 1e6 * np.linalg.pinv(stored_responses(network)).T
    rates = lf.evaluate(network, lf.Limits(handover_fraction=0), beams, links=network.pairs).rates
    np.testing.assert_allclose(rates, np.log2(1 + 1e12), rtol=1e-12)


@pytest.mark.parametrize("phase_error_rad", [0, 0.6])
def test_a_simulation_of_fading_phases_and_symbols_gives_the_moments(phase_error_rad):
    network = steered_network(3, 3, 3, (2, 2), heard=1, phase_error_rad=phase_error_rad)
    channel = as_channel(replace(network, variance=network.mean**2 / 8))
    beams = channel.response.conj() * np.random.default_rng(0).uniform(0.3, 1, (3, 3, 1))
    rng, draws, rates = np.random.default_rng(1), 200_000, []

    def circular(*shape):
        return rng.normal(size=(draws, *shape, 2)) @ [1, 1j] / np.sqrt(2)

    for user in range(3):
        gains = np.einsum("ln,lin->li", channel.response[:, user], beams)
        errors = phase_error_rad * rng.normal(size=(draws, 3))
        errors[:, abs(channel.mean[:, user] * gains[:, user]).argmax()] = 0
        alpha = (channel.mean[:, user] + np.sqrt(channel.variance[:, user]) * circular(3)) * np.exp(1j * errors)
        # The user's own symbol arrives in step. Another's comes from each satellite at another delay, and so differs.
        symbols = np.exp(2j * np.pi * rng.random((draws, 3, 3)))
        symbols[:, :, user] = 1
        received = (alpha * (gains * symbols).sum(2)).sum(1) + np.sqrt(channel.noise_w) * circular()
        rates.append(np.log2(1 + abs(received.mean()) ** 2 / received.var()))
    assert lf.evaluate(channel, lf.Limits(handover_fraction=0), beams).rates == pytest.approx(rates, rel=0.01)


@pytest.mark.parametrize("form", ["coherent", "asynchronous", "network"])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({}, ""),
        ({"min_rate": [1, 1.00001]}, "leave user bay below min_rate, with 1 of 1.00001 bit/s/Hz"),
        ({"max_users": 1}, "exceed max_users on satellite north, with 2 links where 1 may be"),
        ({"power_budget_w": 1.99999}, "exceed power_budget_w on satellite north, with 2 W where 1.99999 may be"),
        ({"max_links": [1, 1]}, "exceed max_links on user ada, with 2 links where 1 may be"),
        ({"max_handovers": [0, 1]}, "exceed max_handovers on satellite north, with 1 new links where 0 may be"),
        ({"usable": [[1, 1], [0, 1]]}, "include a pair that is not usable: satellite south and user ada"),
    ],
)
def test_evaluate_says_which_limit_is_broken(form, change, words):
    fine = {
        "min_rate": 1,
        "max_users": 2,
        "power_budget_w": 2,
        "handover_fraction": 0,
        "max_links": 2,
        "max_handovers": 1,
    }
    fields = fine | change
    names = {"satellite_ids": ["north", "south"], "user_ids": ["ada", "bay"]}
    channel = plain_channel(
        np.ones((2, 2)), usable=fields.pop("usable", None), asynchronous=form != "coherent", **names
    )
    beams, previous, links = np.array([[[1, 0], [0, 1]], [[1, 0], [0, 0]]]), [[1, 0], [0, 0]], None
    if form == "network":
        links, beams, previous = np.argwhere(np.ones((2, 2))), beams.reshape(4, 2), [[0, 0]]
        flat = channel.response.reshape(4, 2), np.ones(4), np.zeros(4)
        channel = lf.Network(links, *flat, 1, usable=channel.usable.ravel(), **names)
    metrics = lf.evaluate(channel, lf.Limits(**fields), beams, previous, links=links)
    assert metrics.feasible == (not words) and metrics.within_limits == (not change or "min_rate" in change)
    assert metrics.reason == (words and f"The beams {words}.") and words in repr(metrics)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"links": None}, "pass links="),
        ({"links": [[0, 0], [0, 0]]}, "satellite 0 and user 0 twice"),
        ({"links": [[0, 0], [0, 1]]}, "satellite 0 and user 1, which are not a pair"),
        ({"links": [[0, 0], [2, 1]]}, "satellite position 2"),
        ({"links": np.eye(2, dtype=bool)}, "not booleans"),
        ({"beams": np.ones((3, 2))}, "beams must have shape"),
        ({"beams": np.full((2, 2), np.nan)}, "finite"),
        ({"previous": [[0, 5]]}, "previous holds the user position 5"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_links_and_beams_of_a_network_are_named(change, words):
    network = lf.Network([[0, 0], [1, 1]], np.ones((2, 2)), [1, 1], [0, 0], 1)
    with pytest.raises(ValueError, match=words):
        lf.evaluate(network, lf.Limits(), **{"beams": np.ones((2, 2)), "links": network.pairs} | change)


def test_no_beams_and_an_earlier_link_that_is_out_of_sight_are_fine():
    network = lf.Network([[0, 0], [1, 1]], np.ones((2, 2)), [1, 1], [0, 0], 1)
    assert lf.evaluate(network, lf.Limits(0), [], [], links=[]).feasible
    assert lf.evaluate(network, lf.Limits(), np.ones((2, 2)), [[0, 1], [1, 1]], links=network.pairs).handovers == 1


@pytest.fixture(scope="module")
def large():
    network = steered_network(0, 60, 3000, (16, 16), heard=0.3, phase_error_rad=0.1)
    rows = np.random.default_rng(0).choice(network.num_pairs, 900, replace=False)
    return network, network.pairs[rows], np.random.default_rng(0).normal(size=(900, 256)) + 0j


def test_a_large_network_scores_the_same_on_any_threads_and_stores_no_responses(large):
    network, links, beams = large
    tracemalloc.start()
    alone = lf.evaluate(network, lf.Limits(), beams, links[::2], links=links)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < network.num_pairs * 100
    shared = lf.evaluate(network, lf.Limits(), beams, links[::2], links=links, threads=3)
    assert alone.rates.tobytes() == shared.rates.tobytes()


def test_the_pieces_of_a_large_network_leave_no_pair_out():
    """One antenna's gain is the beam itself, and here the work of one satellite is cut into several pieces."""
    users = 3000
    pairs, power = np.argwhere(np.ones((2, users))), np.linspace(1, 2, users)
    network = lf.Network(pairs, lf.Steering(np.zeros((2 * users, 2)), 1, 1), np.ones(2 * users), np.zeros(2 * users), 1)
    links = np.c_[np.arange(users) % 2, np.arange(users)]
    rates = lf.evaluate(network, lf.Limits(handover_fraction=0), np.sqrt(power)[:, None], links=links).rates
    np.testing.assert_allclose(rates, np.log2(1 + power / (1 + power.sum() - power)), 1e-10)


@pytest.mark.parametrize("threads", [1, 2])
def test_an_interrupt_ends_the_scoring_between_its_pieces(large, threads):
    network, links, beams = large
    shares, running = [], threading.active_count()

    def interrupt(share):
        shares.append(share)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        score(Frame.checked(network, lf.Limits()), Beams.checked(network, beams, links), threads, interrupt)
    assert shares == [0] and threading.active_count() == running
