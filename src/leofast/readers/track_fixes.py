"""Reduce a stream of position reports to the times that its tracks cover, or to the fixes that a run needs."""

import copy
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Floats
from leofast.orbits.user_tracks import ALL_TIME, MAX_GAP_S, Span, Tracks, time_text, to_milliseconds
from leofast.readers.columns.layout import Layout
from leofast.readers.fixes import Fixes
from leofast.readers.jumps import FASTEST_M_S, LONG_RUN, Steps
from leofast.readers.problems import Skipped, Unreadable, counted, quoted
from leofast.readers.roles import advice
from leofast.readers.tables.table import Block

MAX_KEPT_FIXES = 20_000_000
_ALTITUDE_RANGE_M = (-1000.0, 50_000.0)
_LEAST_BATCH = 2**18


def _in_order(rows: Floats) -> Floats:
    """Sort rows that begin with a user and a time. Those that tie keep their order."""
    return rows[np.argsort(rows[:, 0] + 1j * rows[:, 1], kind="stable")]


class _Pile:
    """Rows that are thinned whenever their number has doubled, so that the work stays linear in the table's size."""

    def __init__(self, thin: Callable[[Floats], Floats], width: int) -> None:
        self._thin, self._held, self._new = thin, np.empty((0, width)), list[Floats]()
        self.covered = (math.inf, -math.inf)

    def add(self, rows: Floats, times_s: Floats) -> None:
        self.covered = float(times_s.min(initial=self.covered[0])), float(times_s.max(initial=self.covered[1]))
        self._new = [*self._new, rows]  # A new list leaves a shallow copy of the pile unchanged.
        if sum(map(len, self._new)) > max(len(self._held), _LEAST_BATCH):
            self.rows()

    def rows(self) -> Floats:
        self._held, self._new = self._thin(_in_order(np.concatenate([self._held, *self._new]))), []
        if len(self._held) > MAX_KEPT_FIXES:
            raise Unreadable(
                f"the tracks need more than the limit of {MAX_KEPT_FIXES:,} fixes; shorten the run or the table"
            )
        return self._held


class _TimedFixes(Fixes):
    """Fixes whose times must be instants. A subclass says which rows to make of them, and how to thin those."""

    def __init__(self, layout: Layout, skipped: Skipped, run: str, pile: _Pile) -> None:
        super().__init__(layout, skipped)
        self._run, self._piles, self._undated = run, [pile], Skipped(skipped.noun)

    def _timeless(self, why: str) -> Unreadable:
        return Unreadable(
            f"its tracks cover no time, because {why}, whereas the run {self._run}; unset tracks, or if a column has "
            f"dates and times like 2026-04-27 12:00, {advice('time')}"
        )

    def _rows_of(self, block: Block, users: NDArray[np.intp], times_s: Floats, places: Floats) -> Floats:
        raise NotImplementedError

    def _keep(self, block: Block, users: NDArray[np.intp], times: Floats, places: Floats) -> None:
        if self._layout.time is None:
            raise self._timeless(self._layout.why_untimed or "no column is a time")
        super()._keep(block, users, times, places)
        if len(self._piles) < len(self._latest):
            self._piles.append(copy.copy(self._piles[0]))
        for pile, reading in zip(self._piles, times, strict=False):
            times_s = to_milliseconds(self._layout.time.unix_s(reading))
            dated = ~np.isnan(times_s)
            pile.add(self._rows_of(block.only(dated), users[dated], times_s[dated], places[dated]), times_s[dated])
        if (undated := ~dated & places.any(axis=1)).any():
            self._undated.add("with no readable time", block.where(undated.argmax()), int(undated.sum()))

    def _order_notes(self, fixes: Floats) -> list[str]:
        return self._undated.notes() + self._layout.time_doubts

    def _pile(self) -> _Pile:
        if len(self._piles) > 1 and self._shown_order() is None:
            raise self._two_way_date("the times of the tracks")
        pile = self._piles[self._shown_order() or 0]
        if self._valid and math.isinf(pile.covered[0]):
            columns = self._layout.choices.quoted(*self._layout.choices.used["time"])
            raise self._timeless(f"{columns} gives no position a date and a time of day")
        self._check_usable()
        return pile


def _merged(stretches: Floats) -> Floats:
    """Join sorted rows of a user, a first time and a last one, wherever the gap between them is short."""
    user, first_s, last_s = stretches.T
    reached = np.maximum.accumulate(user + 1j * last_s)
    begins = (user + 1j * (first_s - MAX_GAP_S) > np.roll(reached, 1)) | (np.arange(len(user)) == 0)
    return np.column_stack([user[begins], first_s[begins], reached.imag[np.roll(begins, -1)]])


class Coverage(_TimedFixes):
    """When each user is active. Memory grows with the number of long gaps, and not with that of the rows."""

    def __init__(self, layout: Layout, skipped: Skipped, duration_s: float) -> None:
        super().__init__(layout, skipped, f"lasts {duration_s:g} s", _Pile(_merged, 3))
        self._duration_s = duration_s

    def _rows_of(self, block: Block, users: NDArray[np.intp], times_s: Floats, places: Floats) -> Floats:
        return np.column_stack([users, times_s, times_s])

    def best_start_s(self) -> float:
        return best_start_s(self._pile().rows(), self._duration_s)


def best_start_s(stretches: Floats, duration_s: float) -> float:
    """Return the start that has the most users active over the run, and at least half the peak at its beginning.

    `stretches` has sorted rows of a user, and the first and the last time of a stretch in which it is active.
    """
    stretches, duration_s = _merged(stretches), max(duration_s, 1)
    origin_s = math.floor(stretches[:, 1].min())
    firsts, lasts = np.sort(stretches[:, 1:] - origin_s, axis=0).T
    starts = np.union1d(firsts, np.ceil(firsts))
    active = np.searchsorted(firsts, starts, "right") - np.searchsorted(lasts, starts)

    def since(events_s: Floats, now_s: Floats) -> Floats:
        """Return the sum of the times that have passed since each event."""
        count = np.searchsorted(events_s, now_s)
        return np.asarray(count * now_s - np.r_[0, events_s.cumsum()][count])

    before, after = (since(firsts, now) - since(lasts, now) for now in (starts, starts + duration_s))
    score = ((after - before) / duration_s + 1e-3 * active) * (2 * active >= active.max())
    good = starts[score >= 0.999 * score.max()]
    return float(origin_s + good[np.argmax(good % 1 == 0)])  # A whole second is preferred.


class TrackFixes(_TimedFixes):
    """The fixes in a span, and a few on either side of it, which show whether those near its ends are strays.

    Without a span, all fixes are kept.
    """

    def __init__(self, layout: Layout, skipped: Skipped, span: Span | None) -> None:
        run = f"is from {time_text(*span)}" if span else "needs the users' places in every frame"
        super().__init__(layout, skipped, run, _Pile(self._near_span, 5))
        self._span = span or ALL_TIME

    def _rows_of(self, block: Block, users: NDArray[np.intp], times_s: Floats, places: Floats) -> Floats:
        near = (self._span[0] - 2 * MAX_GAP_S <= times_s) & (times_s <= self._span[1] + 2 * MAX_GAP_S)
        altitude = self._layout.altitude
        altitudes_m = altitude.read(block.only(near)) if altitude and near.any() else np.zeros(near.sum())
        return np.column_stack([users[near], times_s[near], places[near], altitudes_m])

    def _near_span(self, fixes: Floats) -> Floats:
        user, time_s, count = fixes[:, 0], fixes[:, 1], 2 * LONG_RUN
        far, same = np.zeros(len(fixes), bool), user[:-count] == user[count:]
        far[:-count] = same & (time_s[count:] < self._span[0])
        far[count:] |= same & (time_s[:-count] > self._span[1])
        return fixes[~far]

    def _cleaned(self, fixes: Floats, ids: tuple[str, ...]) -> tuple[Floats, list[str]]:
        """Leave out strays and all but the last of the rows with one time, and fill in the missing altitudes."""
        notes, stray = [], Steps(fixes).strays()
        if not self._layout.identifier and stray.sum() > len(stray) / 4:
            raise Unreadable(f"its rows are not those of one track, and no column is an identifier; {advice('id')}")

        def such_as(rows: Floats) -> str:
            return f"such as that of {quoted(ids[int(rows[0, 0])])} at {time_text(rows[0, 1])}"

        if stray.any():
            notes.append(
                f"left out {counted(stray.sum(), 'position')} after an impossible jump (over {FASTEST_M_S:g} m/s), "
                + such_as(fixes[stray])
            )
        fixes = fixes[~stray]
        fixes = fixes[np.diff(fixes[:, :2], axis=0, append=np.inf).any(axis=1)]
        if (wild := (fixes[:, 4] < _ALTITUDE_RANGE_M[0]) | (fixes[:, 4] > _ALTITUDE_RANGE_M[1])).any():
            notes.append(f"ignored {counted(wild.sum(), 'altitude')} outside -1 to 50 km, {such_as(fixes[wild])}")
            fixes[wild, 4] = np.nan
        fixes[:, 3] -= 360 * (fixes[:, 3] > 180)
        return fixes, notes

    def tracks(self) -> tuple[Tracks, float, list[str]]:
        """Return the tracks, the time of the first sound fix that is not before the span, and the warning's notes."""
        pile = self._pile()
        users, notes = self.finish()
        fixes, more_notes = self._cleaned(pile.rows(), users.ids)
        _fill_altitudes(fixes)
        next_s = fixes[fixes[:, 1] >= to_milliseconds(self._span[0]), 1].min(initial=math.inf)
        # A user with no fix near the span waits at its latest position, at a time that no frame has.
        away = np.setdiff1d(np.arange(len(users)), fixes[:, 0]).astype(int)
        waiting = np.column_stack([away, np.full(len(away), -1e18), users.lat_lon_deg[away], np.zeros(len(away))])
        fixes = _in_order(np.concatenate([fixes, waiting]))
        leads_on = Steps(fixes).leads_on
        if (cut := ~leads_on[:-1] & (np.diff(fixes[:, 0]) == 0) & (np.diff(fixes[:, 1]) <= MAX_GAP_S)).any():
            user = quoted(users.ids[int(fixes[cut.argmax(), 0])])
            more_notes.append(f"took {counted(cut.sum(), 'impossible jump')} for a gap, such as one of {user}")
        if not leads_on.any():
            more_notes.append(
                f"no user has two fixes within {MAX_GAP_S:g} s of each other, so each is active only at the instants "
                f"of its fixes; unset tracks, or if another column says whose each row is, {advice('id')}"
            )
        return Tracks.of(users, self._span, pile.covered, fixes, leads_on), float(next_s), notes + more_notes


def _fill_altitudes(fixes: Floats) -> None:
    """Interpolate each missing altitude in time between those of the same user. A user without any is at sea level."""
    missing = np.isnan(fixes[:, 4])
    bounds = np.searchsorted(fixes[:, 0], np.intersect1d(fixes[missing, 0], fixes[~missing, 0])[:, None] + (0, 1))
    for first, end in bounds.tolist():
        own, known = fixes[first:end], ~missing[first:end]
        own[:, 4] = np.interp(own[:, 1], own[known, 1], own[known, 4])
    fixes[:, 4] = np.nan_to_num(fixes[:, 4])
