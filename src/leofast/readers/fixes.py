"""Reduce a stream of position reports to each user's latest valid one."""

import copy
import itertools
import re

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Flags, Floats
from leofast.orbits.users import Users
from leofast.readers.columns.layout import Layout
from leofast.readers.columns.positions import in_range
from leofast.readers.problems import Skipped, Unreadable, counted, quoted
from leofast.readers.roles import advice
from leofast.readers.tables.table import Block

MAX_DISTINCT_USERS = 1_000_000
MAX_ID_CHARACTERS = 256

# A fix is one position report. It is held as floats: its time, its row's number, the number of a row that contradicts
# it, its latitude and longitude, and any rates.
_TIME, _NUMBER, _RIVAL, _LAT, _LON, _RATES = range(6)
# These times are older than any real one. Receivers send the position 0, 0 ("Null Island") when they have no fix.
_UNREADABLE_TIME, _NULL_ISLAND_TIME = -1e300, -2e300
_SAME_PLACE_DEG = 0.01


class _Latest:
    """A fix per user. Of two with one time the later row wins, and is contradicted if they differ."""

    def __init__(self, width: int, tolerance: float) -> None:
        self.fixes = np.empty((0, width))
        self._tolerance = tolerance

    def update(self, users: NDArray[np.intp], fixes: Floats) -> None:
        missing = np.full((max(0, users.max() + 1 - len(self.fixes)), fixes.shape[1]), -np.inf)
        self.fixes = np.concatenate([self.fixes, missing]) if len(missing) else self.fixes
        newer = fixes[:, _TIME] >= self.fixes[users, _TIME]
        changed = np.unique(users[newer])
        users, fixes = np.concatenate([changed, users[newer]]), np.concatenate([self.fixes[changed], fixes[newer]])
        order = np.lexsort((fixes[:, _TIME], users))
        users, fixes = users[order], fixes[order]
        self.fixes[changed] = fixes[np.diff(users, append=-1) != 0]
        tied = fixes[:, _TIME] == self.fixes[users, _TIME]
        users, fixes = users[tied], fixes[tied]
        rivals = np.where(_differ(fixes, self.fixes[users], self._tolerance), fixes[:, _NUMBER], fixes[:, _RIVAL])
        np.maximum.at(self.fixes[:, _RIVAL], users, rivals)


def _differ(first: Floats, second: Floats, tolerance: float = 0.0) -> Flags:
    """Compare the places and rates of fixes."""
    first, second = first[:, _LAT:], second[:, _LAT:]
    return np.asarray(~np.isclose(first, second, rtol=0, atol=tolerance, equal_nan=True).all(axis=1))


def is_too_many_users(count: int) -> bool:
    return count > MAX_DISTINCT_USERS


def check_user_count(count: int) -> None:
    if is_too_many_users(count):
        raise Unreadable(f"holds more than the limit of {MAX_DISTINCT_USERS:,} different users")


def _id_fault(user: str) -> str:
    if len(user) > MAX_ID_CHARACTERS:
        return f"is longer than the limit of {MAX_ID_CHARACTERS} characters"
    return "was rounded by a spreadsheet; save the column as text" if re.fullmatch(r"\d[.,]\d+E\+\d+", user) else ""


class Fixes:
    """The users of one table so far."""

    def __init__(self, layout: Layout, skipped: Skipped) -> None:
        self._layout, self._skipped = layout, skipped
        self._index: dict[str, int] = {}
        self._rows = self._valid = self._out_of_range = self._untimed = 0
        self._first_out_of_range = self._first_untimed = self._first_two_way_date = ("", "")  # (text, where)
        self._first_row = self._unit = ""
        # Until the dates show whether the day or the month comes first, both readings are followed.
        self._latest = [_Latest(_RATES + len(layout.rates), _SAME_PLACE_DEG if layout.time else 0.0)]
        self._orders_seen: set[int] = set()

    @property
    def rows(self) -> int:
        """How many rows there were, used or not."""
        return self._valid + self._skipped.total()

    def _skip(self, block: Block, rows: Flags, cause: str) -> Flags:
        if rows.any():
            self._skipped.add(cause, block.where(rows.argmax()), int(rows.sum()))
        return ~rows

    def _placed(self, block: Block, places: Floats, keep: Flags) -> Flags:
        # AIS sends 91 and 181 for "not available".
        absent = np.isnan(places).any(axis=1) | (places == (91, 181)).any(axis=1)
        keep = keep & self._skip(block, keep & absent, "with no position")
        outside = keep & ~in_range(places)
        if outside.any() and not self._out_of_range:
            row = outside.argmax()
            self._first_out_of_range = ("latitude {:g}, longitude {:g}".format(*places[row]), block.where(row))
        self._out_of_range += int(outside.sum())
        return keep & self._skip(block, outside, "with a position out of range")

    def _users(self, block: Block, ids: list[str], codes: NDArray[np.intp]) -> NDArray[np.intp]:
        """Return each row's position in the index, adding new users."""
        index = self._index
        positions = np.fromiter(map(index.get, ids, itertools.repeat(-1)), np.intp, len(ids))
        unseen = positions < 0
        new = list(itertools.compress(ids, unseen.tolist()))
        check_user_count(len(index) + len(new))
        for user in (user for user in new if len(user) > MAX_ID_CHARACTERS or "E+" in user):
            if fault := _id_fault(user):
                where = block.where(np.argmax(codes == ids.index(user)))
                raise Unreadable(f"the identifier {quoted(user)} {fault}", where)
        positions[unseen] = len(index) + np.arange(len(new))
        index.update(zip(new, itertools.count(len(index))))
        return positions[codes]

    def _times(self, block: Block) -> Floats:
        """Return (2, rows) times under the two orders of day and month; one that cannot be read is the oldest."""
        time = self._layout.time
        if time is None:
            return np.array([block.numbers * self._layout.last_row_wins] * 2, float)
        readings = time.read(block)
        unread = np.isnan(readings)
        self._orders_seen |= {order for order in (0, 1) if (unread[1 - order] > unread[order]).any()}
        times = np.where(unread, readings[::-1], readings)
        untimed = unread[0] & unread[1]
        times[:, untimed] = _UNREADABLE_TIME

        def first(rows: Flags) -> tuple[str, str]:
            return quoted(" ".join(block.cell(at, rows.argmax()) for at in time.columns())), block.where(rows.argmax())

        if untimed.any() and not self._untimed:
            self._first_untimed = first(untimed)
        self._untimed += int(untimed.sum())
        if len(self._latest) == 1 and (two_way := times[0] != times[1]).any():
            self._first_two_way_date = first(two_way)
            self._latest.append(copy.deepcopy(self._latest[0]))
        return times

    def add(self, block: Block) -> None:
        """Take in the next rows of the table."""
        layout, count = self._layout, len(block)
        if not count:
            return
        if not self._rows:
            cells = (f"{role} {quoted(block.cell(at[0], 0))}" for role, at in layout.position.roles().items())
            self._first_row, self._unit = f"{block.where(0)} has {' and '.join(cells)}", block.unit
        ordinals = self._rows + 1 + np.arange(count)
        self._rows += count
        keep = np.ones(count, bool)
        for cause, rows in layout.kinds.others(block).items():
            keep &= self._skip(block, keep & rows, cause)
        places = layout.position.read(block)
        keep = self._placed(block, places, keep)
        block, places = block.only(keep), places[keep]
        if layout.identifier:
            ids, codes = layout.identifier.read(block)
            keep = self._skip(block, codes < 0, "with no identifier")
            block, places, codes = block.only(keep), places[keep], codes[keep]
        elif layout.as_tracks:
            ids, codes = ["1"], np.zeros(len(block), np.intp)
        else:
            ids, codes = list(map(str, ordinals[keep].tolist())), np.arange(len(block))
        if not len(block):
            return
        self._valid += len(block)
        users = self._users(block, ids, codes)
        self._keep(block, users, np.where(places.any(axis=1), self._times(block), _NULL_ISLAND_TIME), places)

    def _keep(self, block: Block, users: NDArray[np.intp], times: Floats, places: Floats) -> None:
        blank, rates = np.zeros(len(block)), (rate.read(block) for rate in self._layout.rates)
        fixes = np.column_stack([blank, block.numbers, blank, places, *rates])
        for latest, reading in zip(self._latest, times, strict=False):
            fixes[:, _TIME] = reading
            latest.update(users, fixes)

    def _shown_order(self) -> int | None:
        """Return 0 if the file shows that its dates put the day first, -1 if the month, and otherwise None."""
        if self._orders_seen == {0} or (self._layout.kinds.danish and not self._orders_seen):
            return 0
        return -1 if self._orders_seen == {1} else None

    def _two_way_date(self, decided: str) -> Unreadable:
        text, where = self._first_two_way_date
        cause = f"{text} could be day first or month first, which decides {decided}; write it like 2026-04-27"
        return Unreadable(cause, where)

    def _settled(self) -> Floats:
        """Return the latest fixes under the order of day and month that the file shows, if that matters."""
        order = self._shown_order()
        if order is None and _differ(self._latest[0].fixes, self._latest[-1].fixes).any():
            raise self._two_way_date("the latest fix")
        return self._latest[order or 0].fixes

    def account(self) -> str:
        """Return a line on how many rows gave how many users, and from which columns."""
        layout, users = self._layout, len(self._index)
        line = f"{counted(self.rows, self._skipped.noun)} became {counted(users, 'user')} ({layout.account()})"
        is_reduced = layout.time and self._valid > users and not layout.as_tracks
        return line + "; their tracks were reduced to their last fixes (tracks = true follows them)" * bool(is_reduced)

    def _check_usable(self) -> None:
        if self._out_of_range > self._valid:
            text, where = self._first_out_of_range
            cause = f"most positions are out of range, such as {text}; they must be in degrees, and not swapped"
            raise Unreadable(f"{cause}. To use other columns, {advice('lat', 'lon')}", where)
        if not self._valid:
            causes = ["holds no positions", *self._skipped.notes(), self._first_row]
            hint = f"; the columns were {self._layout.account()}; to use others, {advice('id', 'lat', 'lon')}"
            raise Unreadable("; ".join(filter(None, causes)) + (hint if self._rows else ""))
        if self._untimed == self._valid > len(self._index):
            text, where = self._first_untimed
            cause = f"the time {text} cannot be read, so the latest fixes are unknown; write it like 2026-04-27 12:00"
            raise Unreadable(f"{cause}. To use another column, {advice('time')}", where)

    def _order_notes(self, fixes: Floats) -> list[str]:
        """Tell of whatever makes it doubtful which of a user's rows is the latest."""
        layout, notes = self._layout, []
        if (contradicted := fixes[:, _RIVAL] > 0).any():
            first = contradicted.argmax()
            user, where = quoted(list(self._index)[first]), f"{self._unit} {fixes[first, _NUMBER]:.0f}"
            if not layout.time:
                why = layout.why_untimed or "no column is a time"
                raise Unreadable(
                    f"the identifier {user} is repeated with other values, and {why}; make the identifiers distinct, "
                    f'or {advice("id", "time")}, where "time=" alone takes each user\'s last row',
                    where,
                )
            notes.append(
                f"took the later row of {counted(contradicted.sum(), 'user')} with two places at the latest time, "
                f"such as {user} ({where}); to use other columns, {advice('id', 'time')}"
            )
        if self._untimed:
            rows = counted(self._untimed, self._skipped.noun)
            notes.append(f"took {rows} with no readable time as oldest (first at {self._first_untimed[1]})")
        return notes + layout.time_doubts

    def finish(self) -> tuple[Users, list[str]]:
        """Return the users in order of first appearance, and the notes for the file's warning."""
        self._check_usable()
        fixes, notes = self._settled(), self._skipped.notes() + self._layout.choices.doubts
        if self._valid > len(self._index):
            notes += self._order_notes(fixes)
        if self._layout.time and (adrift := fixes[:, _TIME] == _NULL_ISLAND_TIME).any():
            user = quoted(list(self._index)[adrift.argmax()])
            notes.append(f"left {counted(adrift.sum(), 'user')}, such as {user}, at 0, 0, which often means no fix")
        rates = {rate.role: fixes[:, at] for at, rate in enumerate(self._layout.rates, _RATES)}
        if len(rates) == 2 and (both := ~np.isnan(fixes[:, _RATES:]).any(axis=1)).any():
            rates["min_rate_mbps"][both] = np.nan
            notes.append(f"took the rate in bit/s/Hz for {counted(both.sum(), 'user')} with one in Mbit/s too")
        given = {role: values for role, values in rates.items() if not np.isnan(values).all()}
        return Users(self._index, fixes[:, _LAT:_RATES], **given), notes
