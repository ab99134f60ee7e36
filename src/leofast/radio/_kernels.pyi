from numpy.typing import ArrayLike

from leofast._checks import Complexes, Flags, Floats
from leofast._core._baseline import _Frame

def steering_vectors(
    cos_along: ArrayLike,
    cos_across: ArrayLike,
    rows: int,
    columns: int,
    spacing: float,
    amplitude: Floats | None = None,
) -> Complexes:
    """Return exp(-2j pi spacing (row cos_along + column cos_across)), with the elements on a new last axis.

    `spacing` is in wavelengths, and rows lie along track.
    """

def score_beams(
    frame: _Frame, beams: Complexes, tolerance: float
) -> tuple[Floats, Flags, Flags, Floats, float, int, bool]:
    """Return the rates, who is served, the links, each satellite's power, the radiated power, the number of
    handovers, and whether every other limit holds. `tolerance` is relative, on rates and budgets.
    """
