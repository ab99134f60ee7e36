"""Gather the element sets that a reader finds, and count those that cannot be used."""

from datetime import UTC, datetime
from typing import NamedTuple

from leofast.orbits.ephemeris import Ephemeris
from leofast.readers.problems import FilePath, Skipped, file_error

MAX_ELEMENT_SETS = 1_000_000

_EPOCH_RANGE_S = (datetime(1950, 1, 1, tzinfo=UTC).timestamp(), datetime(2200, 1, 1, tzinfo=UTC).timestamp())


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
            and 0 <= self.inclination_deg <= 180
            and max(abs(self.node_deg), abs(self.perigee_deg), abs(self.anomaly_deg)) <= 360
            and abs(self.bstar) < 1e3
        )


class UnusableSet(Exception):
    """Its text follows a count, as in "3 with no EPOCH"."""


class ElementSets:
    """The sets of one file so far."""

    def __init__(self, path: FilePath) -> None:
        self.path = path
        self.skipped = Skipped("element set")
        self.notes: list[str] = []
        self._names: list[str] = []
        self._sets: list[ElementSet] = []

    def __len__(self) -> int:
        return len(self._sets)

    def add(self, name: str, elements: ElementSet, where: str) -> None:
        if not elements.is_possible():
            self.skipped.add("with elements that no orbit has", where)
            return
        if len(self) == MAX_ELEMENT_SETS:
            raise file_error(self.path, f"holds more than the limit of {MAX_ELEMENT_SETS:,} element sets")
        self._names.append(" ".join(name.split()))
        self._sets.append(elements)

    def _shared_number_notes(self) -> list[str]:
        """Generated constellations may give every satellite one number, which would leave just one of them."""
        first_names: dict[tuple[int, float], str] = {}
        clashes = [
            elements.id
            for name, elements in zip(self._names, self._sets, strict=True)
            if name and first_names.setdefault((elements.id, elements.epoch_unix_s), name) != name
        ]
        if not clashes:
            return []
        return [f"sets with different names share a catalogue number, such as {clashes[0]}, and count as one satellite"]

    def finish(self) -> tuple[Ephemeris, list[str]]:
        """Return the ephemeris and the notes for the file's warning."""
        if not self._sets:
            raise file_error(self.path, "; ".join(["holds no usable element set", *self.skipped.notes()]))
        notes = self.skipped.notes() + self.notes + self._shared_number_notes()
        return Ephemeris(tuple(self._names), list(map(tuple, self._sets))), notes
