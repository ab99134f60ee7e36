"""Terminals that point a narrow antenna at their satellite."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from leofast import _checks
from leofast._checks import Floats, Rows
from leofast._immutable import HoldsArrays
from leofast._labels import LabelledVector, labels_of

_LENGTH_TOLERANCE = 1e-5  # This lets through unit vectors that were stored in single precision.


def _checked_directions(directions: ArrayLike) -> Floats:
    view = _checks.numeric_view("directions", directions)
    if (view.size and view.shape[-1:] != (3,)) or view.ndim > 2:
        raise ValueError(f"directions must have shape (pairs, 3), not {view.shape}")
    _checks.check_network_size(0, 0, view.size // 3, 0)
    vectors = _checks.real_array("directions", view, (view.size // 3, 3), signed=True)
    squares = np.einsum("pk,pk->p", vectors, vectors)
    for row in (squares.argmin(), squares.argmax()) if squares.size else ():
        if abs((length := squares[row] ** 0.5) - 1) > _LENGTH_TOLERANCE:
            raise ValueError(f"directions must be unit vectors, but row {row} has the length {length:g}")
    # Exact lengths make every formula for the angle between two directions agree.
    is_exact = max(squares.max(initial=1) - 1, 1 - squares.min(initial=1)) < 1e-14
    return vectors if is_exact else vectors / np.sqrt(squares)[:, None]


def _checked_pattern(off_axis_deg: ArrayLike, gain_db: ArrayLike) -> tuple[Floats, Floats]:
    angles = _checks.flattened(np.atleast_1d(_checks.real_array("off_axis_deg", off_axis_deg, signed=True)))
    if angles.ndim != 1 or angles.size == 0:
        raise ValueError(f"off_axis_deg must be a list of angles, not of shape {angles.shape}")
    gains = _checks.real_array("gain_db", gain_db, angles.shape, signed=True)
    if angles[0] != 0:
        raise ValueError(f"off_axis_deg must start at 0, not at {angles[0]:g}")
    for at in np.flatnonzero(np.diff(angles) <= 0):
        raise ValueError(f"off_axis_deg must ascend, but {angles[at]:g} is followed by {angles[at + 1]:g}")
    if angles[-1] > 180:
        raise ValueError(f"off_axis_deg must end at 180 or before, not at {angles[-1]:g}")
    relative = "It is relative to the peak gain, which belongs in the network's mean and variance"
    if gains[0] != 0:
        raise ValueError(f"gain_db must start at 0, not at {gains[0]:g}. {relative}")
    if gains.max() > 0:
        raise ValueError(f"gain_db must not be above 0, but holds {gains.max():g}. {relative}")
    return angles, gains


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Pointing(HoldsArrays):
    """The antenna of terminals that have one link each, and aim at its satellite.

    The power gain of each pair is multiplied by the pattern, at the angle between that pair's satellite and the one
    that serves the user. The peak gain goes into the network's mean and variance.

    Args:
        directions: (P,3) unit vectors from each pair's user to its satellite, in any axes that are the same for all
            pairs of one user.
        off_axis_deg: the angles of the pattern's table, which ascend from 0 to at most 180.
        gain_db: the gains at those angles relative to the peak, starting with 0. They are interpolated linearly, and
            the last one holds at all larger angles.
    """

    directions: Floats
    off_axis_deg: Floats
    gain_db: Floats
    _labelled_rows = None  # If the directions came with labels, this holds their rows under those labels.

    def __init__(self, directions: ArrayLike, off_axis_deg: ArrayLike, gain_db: ArrayLike) -> None:
        angles, gains = _checked_pattern(off_axis_deg, gain_db)
        self._store(directions=_checked_directions(directions), off_axis_deg=angles, gain_db=gains)
        if labels := labels_of(directions)[:-1]:
            self._store(_labelled_rows=LabelledVector.of(np.arange(len(self.directions)), labels[0]))

    def _gains(self, rows: Rows, aims: Rows) -> Floats:
        """Return the factors on the power gains of the pairs `rows`, whose users aim along the pairs `aims`."""
        one, other = self.directions.take(rows, 0), self.directions.take(aims, 0)
        apart, together = (np.sqrt(np.einsum("pk,pk->p", each, each)) for each in (one - other, one + other))
        off_axis_deg = np.arctan2(apart, together) * (360 / np.pi)
        return np.asarray(np.exp(np.interp(off_axis_deg, self.off_axis_deg, self.gain_db) * (np.log(10) / 10)))

    def __repr__(self) -> str:
        return f"Pointing({len(self.directions)} pairs, down to {self.gain_db.min():g} dB)"
