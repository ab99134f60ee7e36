from numpy.typing import ArrayLike

from leofast._checks import Complexes, Flags, Floats

def steering_vectors(cos_along: ArrayLike, cos_across: ArrayLike, rows: int, columns: int, spacing: float) -> Complexes:
    """Return exp(-2j pi spacing (row cos_along + column cos_across)), with the elements on a new last axis.

    `spacing` is in wavelengths, and rows lie along track.
    """

def omega_blocks(mean: Floats, variance: Floats, noise_w: float) -> Floats:
    """Return (U,L,L): per user, (mean mean' + diag(variance)) / noise_w, the block of Omega for another's stream."""

def segment_rates(
    response: Complexes, mean: Floats, variance: Floats, noise_w: float, beams: Complexes, kept: Flags
) -> tuple[Floats, Floats]:
    """Return the (2,U) rates on the kept links and on all links, and the (L,U) power of each beam."""
