"""Dividing the cases of one test between the quick and the slow tier."""

import pytest


def slow(*values, **options):
    """Return one case of a parametrised test that belongs to the slow tier."""
    return pytest.param(*values, marks=pytest.mark.slow, **options)


def first_quick(count, cases):
    """Return cases of one parameter, such as seeds, of which only the first `count` belong to the quick tier."""
    return [case if index < count else slow(case) for index, case in enumerate(cases)]
