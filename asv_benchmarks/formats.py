"""Numbers as the manual's tables give them. A ratio is computed from the times as they are printed beside it."""

import math

from .peers import one_clarabel_solve_s


def _rounded(value):
    return float(f"{value:.2g}")


def digits(value):
    """Two significant digits, with no exponent."""
    rounded = _rounded(value)
    return f"{rounded:,.{max(0, 1 - math.floor(math.log10(abs(rounded))))}f}" if rounded else "0"


def duration(time_s):
    return f"{digits(time_s)} s" if _rounded(time_s) >= 0.1 else f"{digits(1e3 * time_s)} ms"


def ratio(time_s, other_s):
    """One time divided by another, such that a reader who divides the printed times finds the same."""
    return digits(_rounded(time_s) / _rounded(other_s))


def in_solves(time_s):
    """A time in seconds, converted to Clarabel solves."""
    return ratio(time_s, one_clarabel_solve_s())


def duration_and_solves(time_s):
    """The cells of two columns, of which the second has the heading `solves_heading()`."""
    return duration(time_s), in_solves(time_s)


def solves_heading():
    """The unit is measured anew in each run, and differs between machines, so every table states its own."""
    return f"In Clarabel solves of {duration(one_clarabel_solve_s())}"
