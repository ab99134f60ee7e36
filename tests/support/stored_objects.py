"""Comparing what was loaded with what was saved."""

import numpy as np

import leofast as lf


def assert_same(loaded, original):
    for name, value in vars(original).items():
        if isinstance(value, lf.Steering | lf.Pointing):
            assert_same(getattr(loaded, name), value)
        else:
            np.testing.assert_equal(getattr(loaded, name), value, name)
        assert type(getattr(loaded, name)) is type(value), name
