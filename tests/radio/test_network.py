import dataclasses
import pickle
import warnings

import numpy as np
import pandas as pd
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


UP = [[0, 0, 1]] * 3


def test_cells_and_pointing_stay_through_copies():
    network = lf.Network(**GOOD, cells=[[1.0], [0.0], [1.0]], cell_ids=iter("xy"), pointing=lf.Pointing(UP, 0, 0))
    for twin in (pickle.loads(pickle.dumps(network)), dataclasses.replace(network, noise_w=2)):
        assert (twin.cells.tolist(), twin.cell_ids, twin.num_cells) == ([1, 0, 1], ("x", "y"), 2)
        assert not (twin.cells.flags.writeable or twin.pointing.directions.flags.writeable)
    plain = lf.Network(**GOOD)
    assert plain.cells is plain.cell_ids is plain.pointing is None and plain.num_cells == 3
    assert lf.Network(**GOOD, cells=[0, 0, 1]).cell_ids == (0, 1)


def test_labelled_cells_and_directions_are_matched_by_label():
    directions = pd.DataFrame(np.eye(3), ["r", "p", "q"])
    pairs, cells = pd.DataFrame(PAIRS, ["p", "q", "r"]), pd.Series({"c": 0, "a": 1, "b": 0})
    named = {"user_ids": list("abc"), "cells": cells, "pointing": lf.Pointing(directions, [0], [0])}
    network = lf.Network(**GOOD | {"pairs": pairs}, **named)
    assert network.cells.tolist() == [1, 0, 0] and network.pointing.directions.argmax(1).tolist() == [1, 2, 0]


@pytest.mark.parametrize("by_identifiers", [False, True])
def test_labelled_cosines_are_matched_by_label(by_identifiers):
    rows = pd.MultiIndex.from_tuples(map(tuple, PAIRS)) if by_identifiers else pd.Index(["p", "q", "r"])
    cosines = pd.DataFrame([[0.1, 0.2], [0.3, 0.4], [0.5, 0.6]], rows)
    steering = pickle.loads(pickle.dumps(lf.Steering(cosines.iloc[[2, 0, 1]], 2, 3, 0.7)))
    network = lf.Network(
        **GOOD | {"pairs": PAIRS if by_identifiers else pd.DataFrame(PAIRS, rows), "response": steering}
    )
    for twin in network, dataclasses.replace(network, noise_w=2):
        assert np.array_equal(twin.response.cosines, cosines) and twin.response.spacing == 0.7


def test_without_a_table_of_pairs_the_labels_of_the_cosines_give_the_order():
    steering = lf.Steering(pd.DataFrame(np.zeros((3, 2)), ["p", "q", "r"]), 2, 2)
    pointing = lf.Pointing(pd.DataFrame(np.eye(3), ["r", "p", "q"]), [0], [0])
    network = lf.Network(
        **GOOD | {"response": steering, "mean": pd.Series({"r": 3, "q": 2, "p": 1})}, pointing=pointing
    )
    assert network.mean.tolist() == [1, 2, 3] and network.pointing.directions.argmax(1).tolist() == [1, 2, 0]


def test_directions_in_single_precision_get_exact_lengths():
    directions = lf.Pointing(np.float32([[0.6, 0, 0.8]]), [0], [0]).directions
    assert np.linalg.norm(directions) == pytest.approx(1, abs=1e-15)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cells": [0, 0]}, "each of 3 users, not 2"),
        ({"cells": []}, "each of 3 users, not 0"),
        ({"cells": [0, -1, 0]}, "cells must not be negative"),
        ({"cells": [0, 0.5, 1]}, "cells must hold whole numbers"),
        ({"cells": [0, np.nan, 1]}, "cells must be finite"),
        ({"cells": [True, False, True]}, "cells must hold real numbers"),
        ({"cells": ["x", "y", "x"]}, "numpy.unique"),
        ({"cells": [0, 2, 2]}, "cell 1 is empty"),
        ({"cells": [1, 1, 2**70]}, "cell 0 is empty"),
        ({"cells": [0, 0, 1], "cell_ids": list("xyz")}, "cell z is empty"),
        ({"cells": [0, 0, 1], "cell_ids": ["x"]}, "cell_ids names only 1"),
        ({"cells": [0, 0, 1], "cell_ids": ["x", "x"]}, "cell_ids must be distinct"),
        ({"cells": [0, 0, 1], "cell_ids": range(10**10)}, "too large"),
        ({"cell_ids": ["x"]}, "cell_ids needs cells"),
        ({"pointing": UP}, "pointing must be a Pointing"),
        ({"pointing": lf.Pointing(UP[:2], [0], [0])}, "each of 3 pairs, not 2"),
    ],
)
def test_bad_cells_are_named(changes, words):
    with pytest.raises((ValueError, TypeError), match=words):
        lf.Network(**GOOD | changes)


@pytest.mark.parametrize("name", ["cells", "cell_ids", "pointing"])
def test_a_channel_refuses_cells_and_pointing(name):
    with pytest.raises(TypeError, match=f"{name}.*only a Network"):
        lf.Channel(np.ones((1, 1, 1)), [[1]], [[0]], 1, **{name: [0]})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([[0, 1]] * 3, [0], [0]), r"shape \(pairs, 3\)"),
        (([[0, 0, 1], [0, 0, 550]], [0], [0]), "row 1 has the length 550"),
        (([[0, 0, 0]], [0], [0]), "unit vectors"),
        (([[0, 0, 1e200]], [0], [0]), "unit vectors"),
        (([[0, 0, np.nan]], [0], [0]), "directions must be finite"),
        ((UP, [], []), "list of angles"),
        ((UP, [1, 2], [0, -3]), "off_axis_deg must start at 0"),
        ((UP, [0, 2, 2], [0, -3, -4]), "must ascend, but 2 is followed by 2"),
        ((UP, [0, 270], [0, -3]), "180"),
        ((UP, [0, np.nan], [0, -3]), "off_axis_deg must be finite"),
        ((UP, [0, 2], [0]), "gain_db must have shape"),
        ((UP, [0, 2], [0, -np.inf]), "gain_db must be finite"),
        ((UP, [0, 2], [40, 20]), "gain_db must start at 0"),
        ((UP, [0, 2], [0, 3]), "gain_db must not be above 0"),
    ],
)
def test_bad_pointing_is_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        lf.Pointing(*arguments)
