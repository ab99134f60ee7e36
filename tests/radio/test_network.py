import dataclasses
import pickle
import warnings

import numpy as np
import pytest

import leofast as lf

PAIRS = [[1, 2], [0, 0], [1, 0]]
GOOD = {"pairs": PAIRS, "response": np.ones((3, 4)), "mean": np.ones(3), "variance": np.zeros(3), "noise_w": 1.0}


def test_identifiers_or_else_the_largest_positions_give_the_counts():
    network = lf.Network(**GOOD)
    assert (network.num_satellites, network.num_users, network.num_pairs, network.num_antennas) == (2, 3, 3, 4)
    named = lf.Network(**GOOD, satellite_ids=np.array([7, 8, 9]), user_ids=iter("abcd"))
    assert (named.satellite_ids, named.user_ids) == ((7, 8, 9), tuple("abcd"))
    assert named.pairs.tolist() == PAIRS


def test_a_network_stays_frozen_through_copies():
    network = lf.Network(**GOOD | {"response": lf.Steering(np.zeros((3, 2)), 2, 3)}, phase_error_rad=0.2)
    for twin in (pickle.loads(pickle.dumps(network)), dataclasses.replace(network, noise_w=2)):
        assert (twin.num_antennas, twin.phase_error_rad, twin.pairs.tolist()) == (6, 0.2, PAIRS)
        assert not (twin.pairs.flags.writeable or twin.response.cosines.flags.writeable)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("pairs", [[0, 0], [1, 1], [0, 0]], r"\(0, 0\) is repeated"),
        ("pairs", [[0, 0], [1, 1], [0, -1]], "user position -1"),
        ("pairs", [[0, 0], [1, 1], [0, 0.5]], "whole"),
        ("pairs", [[0, 0], [1, 1], [0, np.nan]], "whole"),
        ("pairs", [[0, 0], [1, 1], [0, 2**40]], "too large: users"),
        ("pairs", np.ones((2, 3)), "pairs must be rows of two"),
        ("pairs", np.broadcast_to(0, (10**9, 2)), "too large: pairs"),
        ("response", np.ones((2, 4)), "response"),
        ("response", lf.Steering(np.zeros((2, 2)), 2, 2), "response"),
        ("response", np.broadcast_to(1, (3, 10**6)), "too large: antennas"),
        ("mean", np.ones(4), "mean"),
        ("user_ids", ["a", "b"], "user position 2"),
        ("user_ids", range(10**10), "too large: users"),
        ("satellite_ids", 5, "satellite_ids"),
        ("phase_error_rad", -1, "phase_error_rad"),
    ],
)
def test_a_bad_network_is_named(name, value, words):
    with pytest.raises((ValueError, TypeError), match=words):
        lf.Network(**GOOD | {name: value})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((np.zeros(4), 2, 2), "cosines"),
        (([[30, 0]], 2, 2), "between -1 and 1"),
        (([[0, 0]], 0, 2), "rows"),
        (([[0, 0]], 2, 2, 0), "spacing"),
        ((np.broadcast_to(0.0, (10**9, 2)), 2, 2), "too large: pairs"),
    ],
)
def test_a_bad_steering_is_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        lf.Steering(*arguments)


def test_only_a_coherent_channel_has_the_coherent_solver_s_limits():
    arguments = np.ones((130, 600, 1)), np.ones((130, 600)), np.ones((130, 600)), 1
    assert lf.Channel(*arguments, asynchronous=True).num_users == 600
    with pytest.raises(ValueError, match=r"too large.*Network.*asynchronous=True"):
        lf.Channel(*arguments)
    with pytest.raises(ValueError, match=r"too large.*Steering"):
        lf.Channel(np.broadcast_to(1j, (1000, 1000, 1000)), 1, 1, 1, asynchronous=True)


def test_means_in_decibels_get_a_warning():
    with pytest.warns(UserWarning, match="decibels") as caught:
        lf.Network(**GOOD | {"mean": [-160, -155, 0]})
        lf.Channel(np.ones((1, 2, 1)), [[-12, -30]], [[0, 0]], 1)
    assert [warning.filename for warning in caught] == [__file__] * 2
    with warnings.catch_warnings(action="error"):
        for mean in ([-1, -2, -0.5], [-1e-7, 2e-7, -3e-7], [0, 0, 0]):
            lf.Network(**GOOD | {"mean": mean})
