"""Users that move: their fixes over a span of time, and where they are between the fixes."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Flags, Floats
from leofast._immutable import HoldsArrays
from leofast.orbits.earth import direction_lat_lon_deg, dot, zenith
from leofast.orbits.users import Users

MAX_GAP_S = 3600.0  # A user is not followed between two fixes that are farther apart in time than this.

Span = tuple[float, float]  # These are the first and the last time, in Unix seconds.
ALL_TIME = (-1e12, 1e12)


def to_milliseconds(unix_s: float | Floats) -> Floats:
    """Round times, so that a frame and a fix at the same instant have the same number."""
    return np.asarray(np.round(unix_s, 3))


def time_text(*unix_s: float) -> str:
    """Return one time, or a span, for a message."""
    return " to ".join(str(np.datetime64(int(time_s), "s")).replace("T", " ") for time_s in unix_s) + " UTC"


class Whereabouts(NamedTuple):
    """U users at one time. One that is not active waits at its previous fix, or else at its first."""

    lat_lon_deg: Floats
    altitude_m: Floats
    active: Flags


@dataclass(frozen=True, eq=False, repr=False)
class Tracks(HoldsArrays):
    """The F fixes that a span of time needs, sorted by user and then by time. Every user has at least one.

    Attributes:
        users: the identifiers and rates, and where each user is when it is first active in the span.
        span: the times for which the fixes were kept.
        covered: the first and the last time of the whole table.
        keys: (F,) each fix's user plus 1j times its time. Complex numbers sort by their real part first, so one
            search finds every user's fix.
        places: (F,3) latitudes, longitudes and altitudes in metres.
        leads_on: (F,) whether the user is followed from this fix to the next.
        takes_part: (U,) whether the user is active at any time in the span.
    """

    users: Users
    span: Span
    covered: Span
    keys: NDArray[np.complex128]
    places: Floats
    leads_on: Flags
    takes_part: Flags

    @classmethod
    def of(cls, users: Users, span: Span, covered: Span, fixes: Floats, leads_on: Flags) -> "Tracks":
        """Keep what the span needs of sorted (F,5) fixes: a user's position in `users`, a time and a place."""
        (start_s, end_s), (user, time_s) = to_milliseconds(np.array(span)), fixes[:, :2].T
        first, last = np.diff(user, prepend=-1) > 0, np.diff(user, append=np.inf) > 0
        needed = (last | (np.roll(time_s, -1) > start_s)) & (first | (np.roll(time_s, 1) < end_s))
        live = np.flatnonzero((time_s <= end_s) & ((time_s >= start_s) | (leads_on & needed)))
        taking_part, earliest = np.unique(user[live].astype(int), return_index=True)
        times_s = np.full(len(users), start_s)
        times_s[taking_part] = np.maximum(time_s[live[earliest]], start_s)
        keys, leads_on = (user + 1j * time_s)[needed], (leads_on & np.roll(needed, -1))[needed]
        takes_part = np.isin(np.arange(len(users)), taking_part)
        tracks = cls(users, span, covered, keys, fixes[needed, 2:], leads_on, takes_part)
        places = tracks._at(times_s).lat_lon_deg
        return replace(
            tracks, users=Users(users.ids, places, min_rate=users.min_rate, min_rate_mbps=users.min_rate_mbps)
        )

    def holds(self, first_s: float, last_s: float) -> bool:
        """Tell whether the fixes that were kept suffice for the times between these two."""
        return self.span[0] - 1e-4 <= first_s and last_s <= self.span[1] + 1e-4

    def is_always_active(self) -> bool:
        """Tell whether every user is active throughout the span."""
        has_gap = ~self.leads_on[:-1] & (np.diff(self.keys.real) == 0)
        return not has_gap.any() and all(self.at(unix_s).active.all() for unix_s in self.span)

    def at(self, unix_s: float) -> Whereabouts:
        """Return where the users are, along the great circle between their fixes, at a time in the span."""
        if not self.holds(unix_s, unix_s):
            raise ValueError(
                f"the tracks were read for {time_text(*self.span)}, and {time_text(unix_s)} is outside "
                f"that run; change start or frames (the table covers {time_text(*self.covered)})"
            )
        return self._at(to_milliseconds(unix_s))

    def _at(self, unix_s: Floats) -> Whereabouts:
        user, time_s = np.arange(len(self.users)), self.keys.imag
        fix = np.searchsorted(self.keys, user + 1j * unix_s, side="right") - 1
        fix += (fix < 0) | (self.keys.real[fix] < user)
        elapsed_s = unix_s - time_s[fix]
        between = self.leads_on[fix] & (elapsed_s > 0)
        places, left = self.places[fix], fix[between]
        share = elapsed_s[between] / (time_s[left + 1] - time_s[left])
        origin, goal = zenith(self.places[left, :2]), zenith(self.places[left + 1, :2])
        # These are the weights sin(share * angle) / angle of spherical interpolation, which hold at the angle 0 too.
        half_turns = np.arccos(dot(origin, goal).clip(-1, 1)) / np.pi
        back, ahead = ((part * np.sinc(part * half_turns))[:, None] for part in (1 - share, share))
        places[between, :2] = direction_lat_lon_deg(back * origin + ahead * goal)
        places[between, 2] += share * (self.places[left + 1, 2] - self.places[left, 2])
        return Whereabouts(places[:, :2].copy(), places[:, 2].copy(), between | (elapsed_s == 0))

    def nearest(self, center: tuple[float, float], count: int) -> "Tracks":
        """Return at most `count` users, the nearest first. Those that are never active in the span come last."""
        order = self.users._by_distance(center)
        return self._taken(order[np.argsort(~self.takes_part[order], kind="stable")][:count])

    def named(self, ids: tuple[str, ...]) -> "Tracks":
        """Return the users with these identifiers, in this order."""
        positions = {user: at for at, user in enumerate(self.users.ids)}
        if missing := [user for user in ids if user not in positions]:
            raise ValueError(f"the table of users has changed since it was read, and lacks {missing[0]!r} now")
        return self._taken(np.array([positions[user] for user in ids]))

    def _taken(self, chosen: NDArray[np.intp]) -> "Tracks":
        position = np.full(len(self), -1)
        position[chosen] = np.arange(len(chosen))
        user = position[self.keys.real.astype(int)]
        rows = np.argsort(user, kind="stable")[(user < 0).sum() :]
        keys, users = user[rows] + 1j * self.keys.imag[rows], self.users._taken(chosen)
        return Tracks(
            users, self.span, self.covered, keys, self.places[rows], self.leads_on[rows], self.takes_part[chosen]
        )

    @property
    def fixes(self) -> Floats:
        """The (F,5) fixes, as `of` takes them."""
        return np.column_stack([self.keys.real, self.keys.imag, self.places])

    @cached_property
    def digest(self) -> str:
        """A digest of the users and of the fixes that were kept."""
        digest = hashlib.sha256(self.users._digest.encode())
        for array, kind in ((self.keys, "<c16"), (self.places, "<f8"), (self.leads_on, "u1")):
            digest.update(array.astype(kind).tobytes())
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tracks) and (self.digest, self.span) == (other.digest, other.span)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __len__(self) -> int:
        return len(self.users)

    def __repr__(self) -> str:
        return f"Tracks({len(self):,} users, {len(self.keys):,} fixes, {time_text(*self.covered)})"
