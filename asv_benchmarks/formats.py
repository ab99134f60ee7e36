"""Numbers as the manual's tables give them."""

import math


def digits(value):
    """Two significant digits, with no exponent."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.{max(0, 1 - math.floor(math.log10(abs(rounded))))}f}" if rounded else "0"


def duration(time_s):
    return f"{digits(time_s)} s" if time_s >= 0.1 else f"{digits(1e3 * time_s)} ms"


def solves(count):
    """A time in Clarabel solves."""
    return digits(count) if count >= 0.5 else f"1/{digits(1 / count)}"
