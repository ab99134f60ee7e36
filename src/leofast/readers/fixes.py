"""Reduce a stream of position reports to each user's latest valid one."""

import copy
import itertools
import re

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Flags, Floats
from leofast.orbits.users import Users
from leofast.readers import text_columns
from leofast.readers.numbers import parse_degrees
from leofast.readers.problems import FilePath, Skipped, counted, file_error, quoted
from leofast.readers.text_columns import Block

MAX_DISTINCT_USERS = 1_000_000
MAX_ID_CHARACTERS = 256
MAX_RATE = 100

_NOT_VESSELS = re.compile(r"base.?station|a.?to.?n$|aids?.?to.?nav|navigation.?aid", re.IGNORECASE)
_NO_VALUE = {"", "-", "na", "n/a", "#n/a", "nan", "none", "null"}
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d+")
_TIME, _LAT, _LON, _RATE = range(4)


class _Latest:
    """A (time, latitude, longitude, rate) row per user; of two equal times, the later row of the file wins."""

    def __init__(self) -> None:
        self.fixes = np.empty((0, 4))

    def update(self, users: NDArray[np.intp], fixes: Floats) -> None:
        missing = np.full((max(0, users.max() + 1 - len(self.fixes)), 4), -np.inf)
        self.fixes = np.concatenate([self.fixes, missing]) if len(missing) else self.fixes
        newer = np.flatnonzero(fixes[:, _TIME] >= self.fixes[users, _TIME])
        order = newer[np.lexsort((fixes[newer, _TIME], users[newer]))]
        last = order[np.diff(users[order], append=-1) != 0]
        self.fixes[users[last]] = fixes[last]


def _differ(first: Floats, second: Floats) -> Flags:
    """Compare fixes, times aside."""
    first, second = first[:, _LAT:], second[:, _LAT:]
    return np.asarray(((first != second) & ~(np.isnan(first) & np.isnan(second))).any(axis=1))


def _id_fault(user: str) -> str:
    if len(user) > MAX_ID_CHARACTERS:
        return f"is longer than the limit of {MAX_ID_CHARACTERS} characters"
    return "was rounded by a spreadsheet; save the column as text" if _ROUNDED_ID.fullmatch(user) else ""


class Fixes:
    """The users of one file so far."""

    def __init__(self, path: FilePath, noun: str) -> None:
        self.skipped = Skipped(noun)
        self._path, self._noun = path, noun
        self._index: dict[str, int] = {}
        self._rows = self._valid = self._out_of_range = self._untimed = 0
        self._first_out_of_range = self._first_untimed = self._first_two_way_date = ("", "")  # (text, where)
        # Until the dates show whether the day or the month comes first, both readings are followed.
        self._latest = [_Latest()]
        self._orders_seen: set[int] = set()
        self._danish = False
        self._first_row_notes: list[str] = []

    def _skip(self, block: Block, rows: Flags, cause: str) -> Flags:
        if rows.any():
            self.skipped.add(cause, block.where(rows.argmax()), int(rows.sum()))
        return ~rows

    def _places(self, block: Block, keep: Flags) -> tuple[Floats, Floats, Flags]:
        lat = text_columns.numbers(block.columns["lat"], lambda text: parse_degrees(text, "NS"))
        lon = text_columns.numbers(block.columns["lon"], lambda text: parse_degrees(text, "EW"))
        absent = np.isnan(lat) | np.isnan(lon) | (lat == 91) | (lon == 181)  # AIS sends 91 and 181 for "none"
        keep = keep & self._skip(block, keep & absent, "with no position")
        outside = keep & ((np.abs(lat) > 90) | (lon < -180) | (lon > 360))
        if outside.any() and not self._out_of_range:
            row = outside.argmax()
            self._first_out_of_range = (f"latitude {lat[row]:g}, longitude {lon[row]:g}", block.where(row))
        self._out_of_range += int(outside.sum())
        return lat, lon, keep & self._skip(block, outside, "with a position out of range")

    def _rates(self, block: Block) -> Floats:
        if "rate" not in block.columns:
            return np.full(len(block.numbers), np.nan)
        column = block.columns["rate"]
        rates = text_columns.numbers(column)
        unset = text_columns.each(column, lambda text: text.lower() in _NO_VALUE) > 0
        wrong = ~unset & ~((rates >= 0) & (rates <= MAX_RATE))
        if wrong.any():
            row = wrong.argmax()
            fault = "is negative; it must be" if rates[row] < 0 else "is not"
            cause = f"the rate {quoted(column[row].as_py())} {fault} a number from 0 to {MAX_RATE} bit/s/Hz"
            raise file_error(self._path, cause, block.where(row))
        return rates

    def _users(self, block: Block, ordinals: NDArray[np.int64]) -> NDArray[np.intp]:
        """Return each row's position in the index, adding new users. With no identifiers, rows are numbered."""
        if "id" in block.columns:
            ids, codes = text_columns.distinct(block.columns["id"])
        else:
            ids, codes = list(map(str, ordinals.tolist())), np.arange(len(ordinals), dtype=np.int32)
        index = self._index
        positions = np.fromiter(map(index.get, ids, itertools.repeat(-1)), np.intp, len(ids))
        unseen = positions < 0
        new = list(itertools.compress(ids, unseen.tolist()))
        if len(index) + len(new) > MAX_DISTINCT_USERS:
            raise file_error(self._path, f"holds more than the limit of {MAX_DISTINCT_USERS:,} different users")
        for user in (user for user in new if len(user) > MAX_ID_CHARACTERS or "E+" in user):
            if fault := _id_fault(user):
                where = block.where(np.argmax(codes == ids.index(user)))
                raise file_error(self._path, f"the identifier {quoted(user)} {fault}", where)
        positions[unseen] = len(index) + np.arange(len(new))
        index.update(zip(new, itertools.count(len(index))))
        return positions[codes]

    def _times(self, block: Block) -> Floats:
        """Return (2, rows) times under the two orders of day and month; one that cannot be read is the oldest."""
        readings = text_columns.times(block)
        unread = np.isnan(readings)
        self._orders_seen |= {order for order in (0, 1) if (unread[1 - order] > unread[order]).any()}
        times = np.where(unread, readings[::-1], readings)
        untimed = unread[0] & unread[1]
        times[:, untimed] = -np.inf

        def first(rows: Flags) -> tuple[str, str]:
            column = block.columns["time" if rows is untimed or "date" not in block.columns else "date"]
            return quoted(column[rows.argmax()].as_py()), block.where(rows.argmax())

        if untimed.any() and not self._untimed:
            self._first_untimed = first(untimed)
        self._untimed += int(untimed.sum())
        if len(self._latest) == 1 and (two_way := times[0] != times[1]).any():
            self._first_two_way_date = first(two_way)
            self._latest.append(copy.deepcopy(self._latest[0]))
        return times

    def _add_untimed(self, block: Block, users: NDArray[np.intp], fixes: Floats) -> None:
        """With no times, a user may be repeated only as it stood."""
        (latest,) = self._latest
        new, first_rows = np.unique(users, return_index=True)
        first_rows = first_rows[new >= len(latest.fixes)]
        if len(first_rows):
            latest.update(users[first_rows], fixes[first_rows])
        if (changed := _differ(fixes, latest.fixes[users])).any():
            row = changed.argmax()
            cause = (
                f"the identifier {quoted(block.columns['id'][row].as_py())} is repeated with other values; "
                "make the identifiers distinct, or say which is the latest in a column named time"
            )
            raise file_error(self._path, cause, block.where(row))

    def add(self, block: Block) -> None:
        """Take in the next rows of the file."""
        count = len(block.numbers)
        if count and not self._rows:
            lat_text, lon_text = (quoted(block.columns[role][0].as_py()) for role in ("lat", "lon"))
            self._first_row_notes = [f"{block.where(0)} has latitude {lat_text} and longitude {lon_text}"]
        ordinals = self._rows + 1 + np.arange(count)
        self._rows += count
        keep = np.ones(count, bool)
        if "kind" in block.columns:
            self._danish = True
            fixed = text_columns.each(block.columns["kind"], lambda kind: bool(_NOT_VESSELS.match(kind))) > 0
            keep = self._skip(block, fixed, "from base stations and aids to navigation")
        lat, lon, keep = self._places(block, keep)
        if "id" in block.columns:
            keep &= self._skip(block, keep & text_columns.is_empty(block.columns["id"]), "with no identifier")
        if not keep.any():
            return
        block = block.only(keep)
        self._valid += len(block.numbers)
        users = self._users(block, ordinals[keep])
        fixes = np.column_stack([np.zeros(len(users)), lat[keep], lon[keep], self._rates(block)])
        if "time" not in block.columns:
            self._add_untimed(block, users, fixes)
            return
        times = self._times(block)
        for latest, reading in zip(self._latest, times, strict=False):
            fixes[:, _TIME] = reading
            latest.update(users, fixes)

    def _settled(self) -> Floats:
        """Return the latest fixes under the order of day and month that the file shows, if that matters."""
        day_first, month_first = self._latest[0].fixes, self._latest[-1].fixes
        if self._orders_seen == {1}:
            return month_first
        if self._orders_seen == {0} or (self._danish and not self._orders_seen):
            return day_first
        if _differ(day_first, month_first).any():
            text, where = self._first_two_way_date
            cause = f"{text} could be day first or month first, which decides the latest fix; write it like 2026-04-27"
            raise file_error(self._path, cause, where)
        return day_first

    def finish(self) -> tuple[Users, list[str]]:
        """Return the users in order of first appearance, and the notes for the file's warning."""
        notes = self.skipped.notes()
        if self._out_of_range > self._valid:
            text, where = self._first_out_of_range
            cause = f"most positions are out of range, such as {text}; they must be in degrees, and not swapped"
            raise file_error(self._path, cause, where)
        if not self._valid:
            raise file_error(self._path, "; ".join(["holds no positions", *notes, *self._first_row_notes]))
        if self._untimed and self._valid > len(self._index):
            text, where = self._first_untimed
            if self._untimed == self._valid:
                cause = (
                    f"the time {text} cannot be read, so the latest fixes are unknown; write it like 2026-04-27 12:00"
                )
                raise file_error(self._path, cause, where)
            notes.append(
                f"took {counted(self._untimed, self._noun)} with no readable time as oldest (first at {where})"
            )
        fixes = self._settled()
        rates = None if np.isnan(fixes[:, _RATE]).all() else fixes[:, _RATE]
        return Users(self._index, fixes[:, _LAT:_RATE], min_rate=rates), notes
