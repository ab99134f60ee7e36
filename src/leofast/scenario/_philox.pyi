from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Floats

def portable_high_word(a: int, b: int) -> int:
    """Return the upper 64 bits of a * b as a compiler without 128-bit integers does, for the tests."""

def uniform_rows(
    key: Sequence[int], purpose: int, frame: int, streams: NDArray[np.int64], rows: NDArray[np.int64], width: int
) -> Floats:
    """Return (P,width) numbers. Row p is the last of ``Generator(bits).random((rows[p] + 1, width))``, where `bits`
    is ``Philox(key=key, counter=(0, purpose, frame, streams[p]))``."""
