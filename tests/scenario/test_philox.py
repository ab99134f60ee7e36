import itertools

import numpy as np

from leofast.scenario._philox import portable_high_word, uniform_rows


def test_the_portable_product_agrees_with_pythons_integers():
    # Halves that are all ones or all zeros make every carry happen, or just fail to.
    halves = [0, 1, 2**31, 2**32 - 2, 2**32 - 1]
    words = [high << 32 | low for high, low in itertools.product(halves, repeat=2)]
    words += np.random.default_rng(0).integers(2**64, size=100, dtype=np.uint64).tolist()
    for a, b in itertools.product(words, repeat=2):
        assert portable_high_word(a, b) == a * b >> 64


def test_rows_are_numpys_for_keys_and_counters_of_full_width():
    random = np.random.default_rng(1)
    rows = np.array([0, 1, 2, 49, 7], np.int64)
    for width in range(1, 10):
        *key, purpose, frame = random.integers(2**64, size=4, dtype=np.uint64).tolist()
        stream = int(random.integers(2**63))
        bits = np.random.Philox(key=np.array(key, np.uint64), counter=np.array([0, purpose, frame, stream], np.uint64))
        expected = np.random.Generator(bits).random((50, width))[rows]
        drawn = uniform_rows(key, purpose, frame, np.full(len(rows), stream, np.int64), rows, width)
        np.testing.assert_array_equal(drawn, expected)
