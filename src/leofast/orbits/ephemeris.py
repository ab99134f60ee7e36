"""Mean orbital elements of real satellites."""

import fnmatch
import hashlib
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leofast._immutable import HoldsArrays

ELEMENT_FIELDS = np.dtype(
    [
        ("id", "<i8"),
        ("epoch_unix_s", "<f8"),
        ("revolutions_per_day", "<f8"),
        ("eccentricity", "<f8"),
        ("inclination_deg", "<f8"),
        ("node_deg", "<f8"),
        ("perigee_deg", "<f8"),
        ("anomaly_deg", "<f8"),
        ("bstar", "<f8"),
    ]
)
Elements = NDArray[np.void]  # one ELEMENT_FIELDS record per element set


def utc(unix_s: float) -> datetime:
    """Return the time as an aware datetime."""
    return datetime.fromtimestamp(0, UTC) + timedelta(seconds=unix_s)


def median_epoch(elements: Elements) -> datetime:
    """Return the median epoch, to the second. It is one of the epochs, so it cannot fall into a gap between them."""
    return utc(round(np.sort(elements["epoch_unix_s"])[len(elements) // 2]))


def nearest_in_time(elements: Elements, unix_s: float) -> Elements:
    """Keep each satellite's element set whose epoch is nearest the time, by ascending identifier."""
    if (np.diff(elements["id"]) > 0).all():
        return elements  # Returning the same array lets a pickle store it only once.
    epochs = elements["epoch_unix_s"]
    ordered = elements[np.lexsort((-epochs, np.abs(epochs - unix_s), elements["id"]))]
    return ordered[np.unique(ordered["id"], return_index=True)[1]]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Ephemeris(HoldsArrays):
    """The element sets of a file, in its order; a satellite may have several. `len` counts the sets.

    Two ephemerides with the same content are equal.

    Attributes:
        names: each set's satellite name, or "".
    """

    names: tuple[str, ...]
    _elements: Elements

    def __init__(self, names: tuple[str, ...], elements: Any) -> None:
        self._store(names=names, _elements=np.array(elements, ELEMENT_FIELDS))

    @property
    def ids(self) -> tuple[int, ...]:
        """Each set's catalogue number."""
        return tuple(self._elements["id"].tolist())

    @property
    def epochs(self) -> tuple[datetime, ...]:
        """Each set's epoch, in UTC."""
        return tuple(map(utc, self._elements["epoch_unix_s"].tolist()))

    @property
    def median_epoch(self) -> datetime:
        """The default start of a scenario on this file."""
        return median_epoch(self._elements)

    def _matching(self, pattern: str) -> "Ephemeris":
        """Keep the names that contain `pattern`, or that fit it if it has a `*` or a `?`, in any letter case."""
        pattern = " ".join(pattern.split())
        glob = pattern if set(pattern) & set("*?") else f"*{pattern}*"
        fits = re.compile(fnmatch.translate(glob.replace("[", "[[]")), re.IGNORECASE).match
        chosen = [at for at, name in enumerate(self.names) if fits(name)]
        return Ephemeris(tuple(self.names[at] for at in chosen), self._elements[chosen])

    @cached_property
    def _digest(self) -> bytes:
        return hashlib.sha256(self._elements.tobytes()).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ephemeris) and (self._digest, self.names) == (other._digest, other.names)

    def __hash__(self) -> int:
        return hash(self._digest)

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"Ephemeris({len(self):,} element sets, {self._digest.hex()[:6]})"
