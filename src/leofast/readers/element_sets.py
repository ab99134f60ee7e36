"""Gather the element sets that a reader finds, and count those that cannot be used."""

import itertools
import re
import unicodedata
from datetime import UTC, datetime
from typing import NamedTuple

from leofast.orbits.earth import DAY_S
from leofast.orbits.ephemeris import Ephemeris
from leofast.readers.problems import FilePath, Skipped, counted, file_error

MAX_ELEMENT_SETS = 1_000_000

_SHORTEST_SET = 30  # characters
_EPOCH_RANGE_S = (datetime(1950, 1, 1, tzinfo=UTC).timestamp(), datetime(2200, 1, 1, tzinfo=UTC).timestamp())
# The keys are ephemeris types. Types 2 and 3 once meant SGP4 and SDP4, so they are used with a warning.
_OTHER_THEORIES = {
    "4": "made for SGP4-XP, not SGP4",
    "5": "made for SDP8, not SGP4",
    "6": "with osculating elements (ephemeris type 6), not SGP4's",
}
_DOUBTFUL_THEORIES = ("2", "3")


class ElementSet(NamedTuple):
    """In the order of ELEMENT_FIELDS."""

    id: int
    epoch_unix_s: float
    revolutions_per_day: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    perigee_deg: float
    anomaly_deg: float
    bstar: float

    def is_possible(self) -> bool:
        return (
            0 <= self.id < 10**18
            and _EPOCH_RANGE_S[0] <= self.epoch_unix_s < _EPOCH_RANGE_S[1]
            and 1e-4 <= self.revolutions_per_day <= 20
            and 0 <= self.eccentricity < 1
            and -180 <= self.inclination_deg <= 360
            and max(abs(self.node_deg), abs(self.perigee_deg), abs(self.anomaly_deg)) < 10_000
            and abs(self.bstar) < 1e3
        )

    def wrapped(self) -> "ElementSet":
        """Return the same orbit, with its angles within a turn and its inclination from 0 to 180 degrees."""
        inclination, node, perigee, anomaly = self[4:8]
        if not 0 <= inclination <= 180:
            inclination, node, perigee = -inclination % 360, node + 180, perigee + 180
        elif max(abs(node), abs(perigee), abs(anomaly)) <= 360:
            return self
        return ElementSet(*self[:4], inclination, node % 360, perigee % 360, anomaly % 360, self.bstar)

    def is_elsewhere_than(self, earlier: "ElementSet") -> bool:
        """Tell whether two sets of about one epoch cannot be of one satellite."""
        days = (self.epoch_unix_s - earlier.epoch_unix_s) / DAY_S
        along = sum(self[5:8]) - sum(earlier[5:8]) - 360 * self.revolutions_per_day * days
        node = (self.node_deg - earlier.node_deg) * (1 < self.inclination_deg < 179)
        turns = (along, node, self.inclination_deg - earlier.inclination_deg)
        apart = max(abs((turn + 180) % 360 - 180) for turn in turns) > 1 + 30 * days
        return days < 0.25 and (apart or abs(self.revolutions_per_day - earlier.revolutions_per_day) > 0.1)


class UnusableSet(Exception):
    """Its text follows a count, as in "3 with no EPOCH"."""


class ElementSets:
    """The sets of one file so far."""

    def __init__(self, path: FilePath) -> None:
        self.path = path
        self.skipped = Skipped("element set")
        self._sets: list[tuple[str, ElementSet]] = []
        self._wrong_checksums: list[tuple[str, ElementSet]] = []
        self._first_wrong_checksum = ""
        self._doubtful_theories: list[tuple[str, str]] = []

    def _check_count(self, count: int) -> None:
        if count > MAX_ELEMENT_SETS:
            raise file_error(self.path, f"holds more than the limit of {MAX_ELEMENT_SETS:,} element sets")

    def count_ahead(self, pattern: str, text: str) -> None:
        """Refuse too many sets before parsing any, which takes a minute. The pattern occurs once in each set."""
        if len(text) > _SHORTEST_SET * MAX_ELEMENT_SETS:
            self._check_count(sum(1 for _ in itertools.islice(re.finditer(pattern, text), MAX_ELEMENT_SETS + 1)))

    def add(self, name: str, elements: ElementSet, where: str, *, theory: str, checksum_fails: bool = False) -> None:
        """Take in a set; `theory` is its ephemeris type."""
        if theory in _OTHER_THEORIES or not elements.is_possible():
            self.skipped.add(_OTHER_THEORIES.get(theory, "with elements that no orbit has"), where)
            return
        self._check_count(len(self._sets) + len(self._wrong_checksums) + 1)
        if theory in _DOUBTFUL_THEORIES:
            self._doubtful_theories.append((theory, where))
        name = unicodedata.normalize("NFC", " ".join(name.split()))
        if checksum_fails:
            self._first_wrong_checksum = self._first_wrong_checksum or where
        (self._wrong_checksums if checksum_fails else self._sets).append((name, elements.wrapped()))

    def _settle_checksums(self) -> list[str]:
        """A few wrong checksums mean damage. Mostly wrong ones mean a generator that does not compute them."""
        wrong, where = self._wrong_checksums, self._first_wrong_checksum
        if len(wrong) > 3 * len(self._sets):
            self._sets += wrong
            return [f"the checksums are wrong (first at {where}) and were ignored"]
        if wrong:
            self.skipped.add("with a wrong checksum", where, len(wrong))
        return []

    def _theory_notes(self) -> list[str]:
        return [
            f"took {counted(len(self._doubtful_theories), 'set')} of another ephemeris type than 0 (type {theory} at "
            f"{where}) for SGP4's mean elements; if they are not, positions may be tens of kilometres off, or more"
            for theory, where in self._doubtful_theories[:1]
        ]

    def _shared_number_notes(self) -> list[str]:
        """Generated constellations may give every satellite one number, which would leave just one of them."""
        for (name, one), (next_name, other) in itertools.pairwise(sorted(self._sets, key=lambda found: found[1][:2])):
            renamed = name and next_name and name != next_name and one.epoch_unix_s == other.epoch_unix_s
            if one.id == other.id and (renamed or other.is_elsewhere_than(one)):
                return [
                    f"sets of different satellites share a catalogue number, such as {one.id}, and count as one "
                    "satellite; give each its own number"
                ]
        return []

    def finish(self) -> tuple[Ephemeris, list[str]]:
        """Return the ephemeris and the notes for the file's warning."""
        notes = self._settle_checksums()
        if not self._sets:
            raise file_error(self.path, "; ".join(["holds no usable element set", *self.skipped.notes()]))
        notes = self.skipped.notes() + notes + self._theory_notes() + self._shared_number_notes()
        names, sets = zip(*self._sets, strict=True)
        return Ephemeris(names, list(map(tuple, sets))), notes
