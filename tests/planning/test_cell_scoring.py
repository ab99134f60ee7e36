"""The rates and powers of given beams, in networks with cells or pointing."""

from dataclasses import replace

import numpy as np
import pytest
from cell_frames import KINDS, tiny_cell_frame, wide_cell_frame
from cell_model import cells_of, efficiencies, received, total_power_w

import leofast as lf
from leofast.radio import interference

# One antenna on each of two satellites. Users 0, 1 and 2 share a cell, and the second satellite does not reach user 2.
PAIRS = [[0, 0], [0, 1], [0, 2], [1, 0], [1, 1]]
HARBOUR = lf.Network(PAIRS, np.ones((5, 1)), np.sqrt([1, 3, 15, 1, 1]), np.zeros(5), 1, cells=[0, 0, 0], cell_ids=["a"])


def random_beams(network, seed):
    rng = np.random.default_rng(seed)
    links = rng.permutation(np.unique(np.c_[network.pairs[:, 0], cells_of(network)[network.pairs[:, 1]]], axis=0))
    links = links[: len(links) * 2 // 3 + 1]
    if network.pointing:
        links = links[np.unique(links[:, 1], return_index=True)[1]]
    return links, rng.standard_normal((len(links), 2 * network.num_antennas)).view(complex) / 2


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(12))
def test_any_beams_are_scored_by_the_model(kind, seed):
    network, limits, previous = wide_cell_frame(seed, **KINDS[kind])
    links, beams = random_beams(network, seed)
    metrics = lf.evaluate(network, limits, beams, previous, links=links)
    in_turn, cells = efficiencies(network, limits, links, beams, previous), cells_of(network)
    in_service = (limits.min_rate > 0) | (network.cells is None)
    needs = np.divide(limits.min_rate if network.cells is not None else 1, in_turn, 0 * in_turn, where=in_turn > 0)
    shares = np.divide(needs, np.bincount(cells, needs)[cells], 0 * needs, where=needs > 0)
    np.testing.assert_allclose(metrics.shares, shares, rtol=1e-9)
    np.testing.assert_allclose(metrics.rates, shares * in_turn, rtol=1e-9)
    assert metrics.total_power_w == pytest.approx(total_power_w(network, limits, links, beams, in_service, previous))
    assert np.array_equal(metrics.links, links)


@pytest.mark.parametrize("kind", KINDS)
def test_pieces_and_threads_change_nothing(kind, monkeypatch):
    network, limits, previous = wide_cell_frame(3, **KINDS[kind])
    links, beams = random_beams(network, 0)
    whole = lf.evaluate(network, limits, beams, previous, links=links)
    monkeypatch.setattr(interference, "_PIECE", 500)
    assert whole.rates.any()
    assert np.array_equal(lf.evaluate(network, limits, beams, previous, links=links, threads=3).rates, whole.rates)


def simulated_turns(network, limits, links, beams, previous, shares, slots=40_000):
    """Give each time slot of each cell to one user, and return the users' bounds and their mean rates."""
    rng, cells = np.random.default_rng(0), cells_of(network)
    kept = np.array([link in previous.tolist() for link in links.tolist()])
    bounds, means = np.zeros((2, network.num_users))
    for cell in range(network.num_cells):
        members = np.flatnonzero(cells == cell)
        turns = np.searchsorted(np.cumsum(shares[members]), (np.arange(slots) + 0.5) / slots)
        for user, count in zip(members, np.bincount(turns, minlength=members.size), strict=False):
            mean, variance = received(network, links, beams, user)
            # The beams of one satellite fade together.
            fading = rng.standard_normal((slots, 2 * network.num_satellites)).view(complex)[:, links[:, 0]]
            amplitudes = mean + np.sqrt(variance / 2) * fading
            for part, sending in (1 - limits.handover_fraction, True), (limits.handover_fraction, kept):
                own, errors = (links[:, 1] == cell) & sending, rng.normal(0, network.phase_error_rad, amplitudes.shape)
                errors[:, (mean * own).argmax()] = 0
                signal = (amplitudes * np.exp(1j * errors)) @ own
                noise = abs(amplitudes) ** 2 @ ((links[:, 1] != cell) & sending) + network.noise_w
                bounds[user] += (
                    part * count / slots * np.log2(1 + abs(signal.mean()) ** 2 / (signal.var() + noise.mean()))
                )
                means[user] += part * count / slots * np.log2(1 + abs(signal) ** 2 / noise).mean()
    return bounds, means


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_the_rates_agree_with_a_simulation_of_the_turns(kind, seed):
    network, limits, previous = tiny_cell_frame(seed, **KINDS[kind])
    network = replace(network, variance=10 * network.variance)
    links, beams = random_beams(network, seed)
    metrics = lf.evaluate(network, limits, beams, previous, links=links)
    bounds, means = simulated_turns(network, limits, links, beams, previous, metrics.shares)
    np.testing.assert_allclose(metrics.rates, bounds, rtol=0.02, atol=1e-4)
    ergodic = lf.ergodic_rates(network, limits, beams, previous, links=links, draws=40_000)
    np.testing.assert_allclose(ergodic, means, rtol=0.02, atol=1e-4)


def harbour_metrics(min_rate, links=((0, 0),), network=HARBOUR, max_links=None, **options):
    """Score beams of 1 W. From the first satellite alone, the users get 1, 2 and 4 bit/s/Hz during their turns."""
    limits = lf.Limits(min_rate, handover_power_w=10, handover_fraction=0, max_links=max_links)
    return lf.evaluate(network, limits, np.ones((len(links), 1)), links=links, **options)


def test_a_cell_is_served_exactly_when_its_load_is_at_most_1():
    full, over = harbour_metrics([0.25, 0.5, 2]), harbour_metrics([0.5, 1, 4])
    assert full.feasible and (full.total_power_w, full.handovers) == (31, 1) and not over.served.any()
    for metrics in full, over:
        assert metrics.shares == pytest.approx([0.25, 0.25, 0.5]) and metrics.rates == pytest.approx([0.25, 0.5, 2])


def test_rates_of_very_different_sizes_all_get_a_share():
    metrics = harbour_metrics([1e-320, 1e-200, 1])
    assert metrics.feasible and metrics.shares.all()


def test_a_user_that_needs_no_rate_pays_no_fee_and_restricts_no_link():
    both = [[0, 0], [1, 0]]
    metrics = harbour_metrics([0.1, 0.1, 0], both, max_links=[2, 2, 0])
    assert metrics.feasible and metrics.shares[2] == 0 and (metrics.total_power_w, metrics.handovers) == (42, 2)
    assert "not usable: satellite 1 and user 2" in harbour_metrics(0.1, both).reason
    assert "max_links on user 1" in harbour_metrics([0.1, 0.1, 0], both, max_links=[2, 1, 2]).reason
    masked = replace(HARBOUR, usable=[1, 0, 1, 1, 1])
    assert "not usable: satellite 0 and user 1" in harbour_metrics(0.1, network=masked).reason
    assert harbour_metrics([0.1, 0, 0.1], network=masked).feasible


def test_a_user_that_the_beams_miss_takes_no_time_from_the_others():
    metrics = harbour_metrics(0.5, [[1, 0]])
    assert metrics.shares.tolist() == [0.5, 0.5, 0] and metrics.served.tolist() == [True, True, False]


def test_shares_of_your_own_are_scored_as_they_are():
    metrics = harbour_metrics(0.5, shares=[0.5, 0, 0.25])
    assert metrics.rates == pytest.approx([0.5, 0, 1]) and metrics.total_power_w == 21
    limits = lf.Limits(handover_fraction=0)
    assert lf.ergodic_rates(HARBOUR, limits, [[1]], links=[[0, 0]], shares=[0.5, 0, 0.25], draws=1) == pytest.approx(
        [0.5, 0, 1]
    )


def test_without_cells_a_user_with_a_link_has_the_whole_time():
    alone = replace(HARBOUR, cells=None, cell_ids=None)
    assert harbour_metrics(0.1, [[0, 2], [1, 0]], alone, shares=[1, 0, 1]).shares.tolist() == [1, 0, 1]
    channel = lf.Channel(np.ones((1, 2, 1)), [[1, 1]], [[0, 0]], 1)
    assert lf.plan_frame(channel, lf.Limits([0, 1])).shares.tolist() == [0, 1]
    with pytest.raises(ValueError, match="need a Network with cells"):
        harbour_metrics(0.1, network=alone, shares=[0.5, 0, 0])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"shares": [0.5, 0.5, 0.5]}, "add to 1.5 in cell a"),
        ({"shares": [1, -0.5, 0]}, "shares must not be negative"),
        ({"shares": [1, np.nan, 0]}, "shares must be finite"),
        ({"shares": [1]}, r"shares must have shape \(3,\)"),
        ({"links": [[0, 1]]}, "cell position 1, outside 0 to 0"),
        ({"previous": [[0, 2]]}, "previous holds the cell position 2"),
        ({"links": [[0, 0], [0, 0]]}, "satellite 0 and cell a twice"),
        (
            {"links": [[1, 1]], "network": replace(HARBOUR, cells=[0, 0, 1], cell_ids=None)},
            "cell 1, which have no pair",
        ),
    ],
)
def test_bad_links_and_shares_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        harbour_metrics(0.1, **options)


@pytest.mark.parametrize(("cells", "words"), [({}, "cell a"), ({"cells": None, "cell_ids": None}, "user 0")])
def test_a_terminal_that_points_is_refused_several_links(cells, words):
    network = replace(HARBOUR, pointing=lf.Pointing([[0, 0, 1]] * 5, [0], [0]), **cells)
    limits, links, beams = lf.Limits(), [[0, 0], [1, 0]], np.ones((2, 1), complex)
    for call in (
        lambda: lf.evaluate(network, limits, beams, links=links),
        lambda: lf.ergodic_rates(network, limits, beams, links=links),
        lambda: lf.beamform(network, limits, links),
        lambda: lf.plan_frame(network, limits, method=lambda *_: links),
        lambda: lf.plan_frame(network, limits, method=lambda *_: (links, beams)),
    ):
        with pytest.raises(ValueError, match=f"give {words} 2 links, but a terminal that points has only one"):
            call()
