"""What the rows of a table look like when they are grouped by a column, as the tracks of moving things or not."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Floats
from leofast.orbits.earth import SPHERE
from leofast.readers.tables.table import Block

MANY_ROWS = 10_000  # a table with so many first rows may go on, and they need not be typical
NEAR_M = 1000.0  # nothing, seen from orbit
_FASTEST_M_S = 400.0  # an airliner with the wind behind it


def distance_m(first: Floats, second: Floats) -> Floats:
    """Return the chords between two lists of (latitude, longitude)."""
    return np.asarray(np.linalg.norm(SPHERE.position_m(first) - SPHERE.position_m(second), axis=-1))


@dataclass(frozen=True)
class Tracks:
    """A step leads from a row to the next in time of its group.

    Attributes:
        groups: each row's group, numbered in order of appearance, or -1.
        filled: the share of the rows that have a group.
        repeats: the share of those that a step leads to.
        moves: whether any step changes the place.
        clashing: whether most steps that move take no time.
        possible: whether nearly all of them are slow enough for a vehicle.
        step_m: their median length.
        compact: whether that is well below the distance between rows of different groups.
        last_rows: each group's latest row.
    """

    groups: NDArray[np.intp]
    filled: float
    repeats: float
    moves: bool
    clashing: bool
    possible: bool
    step_m: float
    compact: bool
    last_rows: NDArray[np.intp]

    @classmethod
    def of(cls, groups: NDArray[np.intp], places: Floats, seconds: Floats) -> "Tracks":
        rows, seconds = np.flatnonzero(groups >= 0), np.clip(seconds, -1e200, 1e200)
        rows = rows[np.lexsort((np.nan_to_num(seconds[rows], nan=-np.inf), groups[rows]))]
        within = np.diff(groups[rows]) == 0
        before, after = rows[:-1][within], rows[1:][within]
        steps_m = distance_m(places[before], places[after])
        moving = steps_m > 0
        steps_m, steps_s = steps_m[moving], (seconds[after] - seconds[before])[moving]
        others = np.roll(rows, len(rows) // 2)
        apart_m = distance_m(places[rows], places[others])[groups[rows] != groups[others]]
        step_m = float(np.median(steps_m)) if moving.any() else 0.0
        return cls(
            groups,
            filled=len(rows) / max(len(groups), 1),
            repeats=len(after) / max(len(rows), 1),
            moves=bool(moving.any()),
            clashing=bool(((steps_s == 0) & (steps_m > NEAR_M)).sum() > len(steps_m) / 2),
            possible=bool((steps_m > NEAR_M + _FASTEST_M_S * steps_s).sum() <= len(steps_m) / 10),
            step_m=step_m,
            compact=bool(len(apart_m) and step_m < 0.6 * np.median(apart_m)),
            last_rows=rows[np.append(~within, True)[: len(rows)]],
        )

    @property
    def clustered(self) -> bool:
        """Whether the places would do for tracks, whatever the times."""
        return self.repeats >= 0.2 and self.moves and self.compact

    @property
    def evident(self) -> bool:
        """Whether the values alone, with no help from the column's name, show moving things."""
        return self.clustered and self.possible

    def groups_like(self, other: "Tracks") -> bool:
        """Tell whether the two group alike the rows that both have."""
        both = (self.groups >= 0) & (other.groups >= 0)
        mine, theirs = self.groups[both], other.groups[both]
        return len(np.unique(mine * len(both) + theirs)) == len(np.unique(mine)) == len(np.unique(theirs))


@dataclass(frozen=True)
class Sample:
    """The first rows of a table that have a position, with their times, which are 0 unless it is `timed`."""

    block: Block
    places: Floats
    seconds: Floats
    timed: bool
    surely_timed: bool  # the time's name says so too, not its values alone
    part: int | None

    def tracks(self, groups: NDArray[np.intp]) -> Tracks:
        return Tracks.of(groups, self.places, self.seconds)

    @functools.cached_property
    def as_one(self) -> Tracks:
        return self.tracks(np.zeros(len(self.block), np.intp))
