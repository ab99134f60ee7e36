"""A scenario with its files read: the source of every frame's channel."""

import hashlib
import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cached_property, partial
from itertools import islice
from typing import TYPE_CHECKING, Any, Generic
from weakref import WeakKeyDictionary

import numpy as np

from leofast import _checks
from leofast._checks import Floats
from leofast.orbits.catalogue import Catalogue
from leofast.orbits.cells import Cells, grouped
from leofast.orbits.ephemeris import median_epoch, utc
from leofast.orbits.serving import Constellation, ServingSet, all_satellites, serving_sets
from leofast.orbits.sight import Terminals, able_to_serve
from leofast.orbits.tracking import Tracker
from leofast.orbits.user_tracks import Tracks, time_text
from leofast.orbits.users import Users, disc_lat_lon_deg, middle
from leofast.planning import Limits
from leofast.radio.channel import Channel
from leofast.radio.network import Network
from leofast.readers.problems import counted, file_error, warn
from leofast.scenario.configuration.input_types import LiveUsers, as_users
from leofast.scenario.configuration.setting_types import Time
from leofast.scenario.configuration.settings import PER_USER, Settings, check_frame_size, gives_networks
from leofast.scenario.simulation import from_settings
from leofast.scenario.simulation.centring import far_centre_note
from leofast.scenario.simulation.draws import Draws
from leofast.scenario.simulation.motion import Motion
from leofast.scenario.simulation.snapshot import Snapshot as Snapshot
from leofast.scenario.simulation.sources import OrbitSource, UserSource, label
from leofast.scenario.simulation.stacking import Stack, frames_per_stack

# A world returns settings of the type that it was given. That is Scenario, which cannot be imported here because it
# imports this module.
if TYPE_CHECKING:
    from typing_extensions import TypeVar

    _Scenario = TypeVar("_Scenario", bound=Settings, default=Any)
else:
    from typing import TypeVar

    _Scenario = TypeVar("_Scenario", bound=Settings)

WALKER_START = datetime(2026, 1, 1, tzinfo=UTC)
# The serving sets of this many frames are kept for all trials. Later ones are computed as they are needed.
_KEPT_FRAMES = 64
_SAMPLED_FRAMES = 9  # In so many frames of a run, moving users are checked to be near the centre.
_MOST_STACKED_TRIALS = 8
_MOST_KEPT_STACKS = 64  # A stack takes some hundred kilobytes, and a sweep may have thousands of worlds.
_stacks: "WeakKeyDictionary[World[Any], tuple[range, Stack]]" = WeakKeyDictionary()

AnyChannel = Channel | Network


class World(Generic[_Scenario]):
    """The result of `Scenario.resolve`. It pickles, and needs no file afterwards.

    Attributes:
        scenario: the settings, with `start`, `center`, `num_users`, `cell_km` and `asynchronous` as they turned out.
            With tracks, an automatic centre stays "auto", because it follows the users.
        start: the first frame's time, in UTC.
        user_ids: the users, in the order of every channel; unless they are drawn, the nearest the centre comes first.
    """

    scenario: _Scenario
    start: datetime
    user_ids: tuple[str, ...]
    _last_trial: tuple[int, Draws, Terminals, Cells | None] | None = None
    _live_cells: tuple[int, Cells] | None = None  # These are the last trial and cells of users given to `snapshot_at`.
    _motion: Motion | None = None
    _told_of_far_users = _told_of_inactive_users = False

    def __init__(self, scenario: _Scenario, *, progress: bool = False, _earlier: "World | None" = None) -> None:
        self._asked = scenario
        self._orbit_source: OrbitSource | None = _earlier._orbit_source if _earlier else None
        self._user_source: UserSource | None = _earlier._user_source if _earlier else None
        # Tracks decide the start, which the orbits need. Otherwise the orbits come first, as they are quicker to read.
        orbits = None if scenario.tracks else self._resolve_orbits(scenario, None)
        self._users, tracks, center, user_notes = self._resolve_users(scenario, progress)
        self._constellation, orbit_notes = orbits or self._resolve_orbits(scenario, tracks)
        self.user_ids = self._users.ids if self._users else tuple(map(str, range(1, int(scenario.num_users) + 1)))
        self.scenario = scenario.replace(
            start=self.start,
            center=scenario.center if tracks else center,
            num_users=len(self.user_ids),
            cell_km=self._suitable_cell_km(scenario) if scenario.cell_km == "auto" else scenario.cell_km,
            asynchronous=scenario.asynchronous or gives_networks(scenario),
        )
        if _earlier and _earlier.scenario.cell_km == self.scenario.cell_km:
            self._live_cells = _earlier._live_cells
        self._downlink = from_settings.downlink(self.scenario)
        if tracks:
            self._motion = Motion(tracks, self.scenario, self._constellation.earth, self.start)
        is_fixed = not self._uses_all_satellites and self.scenario.center != "auto"
        self._first_sets = tuple(self._nearest_sets(self._times_from(0))) if is_fixed else ()

        # Warnings are given only once nothing can fail. A world from `replace` does not repeat those of its original.
        self._notes: list[list[str]] = [orbit_notes, user_notes + self._far_user_notes(), self._horizon_notes()]
        told = _earlier._notes if _earlier else [[], [], []]
        subjects = label("ephemeris", scenario.ephemeris), label("users", scenario.users), None
        for notes, old, subject in zip(self._notes, told, subjects, strict=True):
            warn([note for note in notes if note not in old], subject)

    def _resolve_orbits(self, scenario: Settings, tracks: Tracks | None) -> tuple[Constellation, list[str]]:
        start = scenario.start or (utc(tracks.span[0]) if tracks else None)
        if scenario.ephemeris is None:
            if scenario.match is not None:
                raise ValueError("match picks satellites from an ephemeris file, and none is set")
            self._orbit_source = None
            self.start = start if isinstance(start, datetime) else WALKER_START
            return from_settings.walker(scenario), []
        notes: list[str] = []
        if not (self._orbit_source and self._orbit_source.serves(scenario)):
            self._orbit_source, notes = OrbitSource.read(scenario)
        elements = self._orbit_source.elements
        self.start = start if isinstance(start, datetime) else median_epoch(elements)
        catalogue = Catalogue(elements, self.start.timestamp(), scenario.max_age_days)
        try:
            return catalogue, notes + _checked_orbits(catalogue, scenario)
        except ValueError as error:
            if tracks:
                notes.append(f"the tracks of {label('users', scenario.users)} cover {time_text(*tracks.covered)}")
            raise file_error(label("ephemeris", scenario.ephemeris), "; ".join([str(error), *notes])) from None

    def _resolve_users(
        self, scenario: Settings, progress: bool
    ) -> tuple[Users | None, Tracks | None, object, list[str]]:
        """Return the users (None if they are drawn at random), their tracks, the centre, and notes."""
        wanted = scenario.num_users
        if scenario.users is None:
            if wanted == "all":
                raise ValueError('num_users = "all" takes every user of a file; set users, or give a number to draw')
            if scenario.center == "auto":
                raise ValueError('center = "auto" is where the users of a file are; set users, or give LAT,LON')
            if scenario.user_columns is not None:
                raise ValueError("user_columns names the columns of a file of users, and none is set")
            if scenario.tracks:
                raise ValueError("tracks follows the fixes in a table of users, and none is set")
            self._user_source = None
            return None, None, scenario.center, []
        notes: list[str] = []
        if not (self._user_source and self._user_source.serves(scenario)):
            self._user_source, notes = UserSource.read(scenario, progress)
        center, kept = self._user_source.center_for(scenario), self._user_source.users
        assert center is not None
        if isinstance(wanted, str):
            wanted = len(kept)
        if len(kept) < wanted:
            shortage = f"holds only {counted(len(kept), 'user')} with a position"
            # Too few users are an error if the count was chosen, but not if it is the default.
            if wanted != Settings.num_users or any(isinstance(getattr(scenario, name), tuple) for name in PER_USER):
                cause = "; ".join([f"{shortage}, and num_users is {wanted}", *notes])
                raise file_error(label("users", scenario.users), cause)
            notes.append(f"{shortage}, so num_users is {len(kept)}")
        return *self._user_source.nearest(center, wanted), center, notes

    def _suitable_cell_km(self, scenario: Settings) -> float:
        position_m = self._sky(self.start).position_m
        ground_m = (earth := self._constellation.earth).position_m(earth.lat_lon_deg(position_m))
        altitude_km = float(np.median(np.linalg.norm(position_m - ground_m, axis=1))) / 1e3
        return from_settings.suitable_cell_km(scenario, altitude_km)

    @property
    def _uses_all_satellites(self) -> bool:
        return self.scenario.num_satellites == "all"

    @property
    def _center(self) -> tuple[float, float]:
        assert not isinstance(self.scenario.center, str)
        return self.scenario.center

    def _center_of(self, users: Terminals) -> tuple[float, float]:
        """Return the centre of a frame with these users. Only with tracks does it depend on them."""
        return middle(users.those_active().lat_lon_deg) if self.scenario.center == "auto" else self._center

    def _horizon_notes(self) -> list[str]:
        if not self._first_sets:
            return []
        earth, center, wanted = self._constellation.earth, self._center, self.scenario.num_satellites
        visible = [int(serving.above_horizon(earth, np.array([center])).sum()) for serving in self._first_sets]
        if min(visible) == wanted:
            return []
        return [
            f"too few satellites are above the horizon at {center[0]:g},{center[1]:g}: {min(visible)} of the {wanted} "
            f"nearest at {self._time(int(np.argmin(visible))):%Y-%m-%d %H:%M:%S} UTC; "
            "change center, start or the constellation, or lower num_satellites"
        ]

    def _far_user_notes(self) -> list[str]:
        if self._users is None or self._uses_all_satellites:
            return []
        if self._motion is None:
            some = slice(None, None, 1 + len(self._first_sets) // 8)
            return self._far_notes(self._standing(self._users), self._first_sets[some], self._times_from(0)[some])
        for frame in np.unique(np.linspace(0, self.scenario.frames - 1, _SAMPLED_FRAMES, dtype=int)).tolist():
            users, times_s = self._motion.in_frame(frame), np.array([frame * self.scenario.frame_s])
            sets = list(self._serve(times_s, users)) if np.any(users.active) else []
            if sets and (notes := self._far_notes(users.those_active(), sets, times_s)):
                return [f"at {time_text(self._time(frame).timestamp())}, {note}" for note in notes]
        return []

    def _far_notes(self, users: Terminals, sets: Sequence[ServingSet], elapsed_s: Floats) -> list[str]:
        earth, center = self._constellation.earth, self._center_of(users)
        hidden = ~sets[0].above_horizon(earth, users.lat_lon_deg).any(axis=0)
        if not sets[0].above_horizon(earth, np.array([center])).any():
            return []
        if not hidden.any():
            return far_centre_note(self._constellation, center, users, sets, elapsed_s)
        lat, lon = users.lat_lon_deg[0]
        remedy = 'set center = "auto"' if hidden.all() else 'set num_satellites = "all", move center or lower num_users'
        return [
            f"every serving satellite is below the horizon for {hidden.sum()} of the {counted(hidden.size, 'user')}, "
            f"too far from the centre; the nearest user is at {lat:.2f},{lon:.2f}, so {remedy}"
        ]

    @property
    def satellite_names(self) -> Mapping[int, str]:
        """The names that the ephemeris gives, by identifier."""
        source = self._orbit_source
        named = zip(source.elements["id"].tolist(), source.names, strict=False) if source else ()
        return {number: name for number, name in named if name}

    @property
    def users_account(self) -> str:
        """One line that says which columns of the users' file were read, and how many rows gave how many users."""
        return self._user_source.account if self._user_source else ""

    def replace(self, **changes: Any) -> "World[_Scenario]":
        """Return the world with some settings changed. A file is read again only if too little was kept of it."""
        return World(self._asked.replace(**changes), _earlier=self)

    def fingerprint(self) -> str:
        """Return a digest of the orbits and users that were given, which ignores files' names and formatting."""
        digests = [source.digest if source else "" for source in (self._orbit_source, self._user_source)]
        return hashlib.sha256(":".join(digests).encode()).hexdigest()

    def limits(self, users: LiveUsers | None = None) -> Limits:
        """Return the limits for the world's users, or for those given to `snapshot_at`.

        With tracks, these are the limits while every user is active, and `limits_at` gives those of a frame.
        """
        if users is not None:
            return from_settings.limits(self.scenario, self.user_ids, as_users(users))
        if self._motion and not self._told_of_inactive_users and not self._motion.tracks.is_always_active():
            self._told_of_inactive_users = True
            logging.getLogger("leofast").warning(
                "limits() gives a rate to users that are not active in every frame, and cannot be served then; "
                "World.limits_at(snapshot.time) gives the limits of a frame"
            )
        return self._limits

    def limits_at(self, time: datetime | str) -> Limits:
        """Return the limits at a time, in which a user that is outside its track asks for nothing."""
        moment = Time().check("time", time)
        if self._motion is None:
            return self._limits
        return replace(self._limits, min_rate=self._motion.at(moment).active * np.asarray(self._limits.min_rate))

    @cached_property
    def _limits(self) -> Limits:
        return from_settings.limits(self.scenario, self.user_ids, self._users)

    def channels(self, trial: int = 0) -> Iterator[AnyChannel]:
        """Yield each frame's channel as it is needed. The draws depend only on the seed and `trial`."""
        return (snapshot.channel for snapshot in self.snapshots(trial))

    def snapshots(self, trial: int = 0) -> Iterator[Snapshot]:
        """Yield the same channels as `channels`, each with its time and places."""
        if self._users or not self._fits_one_stack:
            draws, users, cells = self._trial(trial)
            return self._moving_snapshots(self._motion, draws) if self._motion else self._snapshots(draws, users, cells)
        stack, place = self._stacked_trial(_checks.whole_number("trial", trial))
        users, frames = stack.users(place), zip(self._first_sets, stack.frames(place), strict=True)
        return (self._snapshot(self._time(at), serving, users, *built) for at, (serving, built) in enumerate(frames))

    def snapshot_at(self, time: datetime | str, *, users: LiveUsers | None = None, trial: int = 0) -> Snapshot:
        """Return the frame at any time, also before the start or after the last frame.

        Args:
            time: UTC unless it has a zone.
            users: where the users are now: a `Users`, or a mapping from identifier to (latitude, longitude).
                All of them take part, in their order. The default is the world's own users. With `cell_km`, their
                cells continue those of the last call that gave users, so that links can be kept.
            trial: with the seed and the frame that `time` falls in, fixes the draws.
        """
        moment = Time().check("time", time)
        elapsed_s = (moment - self.start).total_seconds()
        draws, terminals, cells = self._trial(trial)
        if users is not None:
            terminals = self._standing(as_users(users))
        elif self._motion:
            terminals = self._motion.at(moment)
        check_frame_size(self.scenario, len(terminals.ids))
        if isinstance(self._constellation, Catalogue):
            self._constellation.check_time(elapsed_s, "the time")
        frame = math.floor((elapsed_s + 1e-6) / self.scenario.frame_s)  # A datetime is rounded to the microsecond.
        serving = next(self._serve(times_s := np.array([elapsed_s]), terminals))
        if users is not None and not self._uses_all_satellites and not self._told_of_far_users:
            notes = far_centre_note(
                self._constellation, self._center_of(terminals), terminals, [serving], times_s, live=True
            )
            self._told_of_far_users = bool(notes)
            warn(notes, "users")
        if self._motion and users is None and 0 <= frame < self.scenario.frames:
            cells = self._motion.cells_in(frame)
            if cells is not None and moment != self._time(frame):
                cells = grouped(terminals, cells.radius_km, cells)
        elif (users is not None or self._motion) and cells is not None:
            if self._motion and not self._live_cells and frame > 0:
                cells = self._motion.cells_in(min(frame, self.scenario.frames - 1)) or cells
            last_trial, last = self._live_cells or (trial, cells)
            cells = grouped(terminals, cells.radius_km, last if last_trial == trial else cells)
            self._live_cells = trial, cells
        return self._snapshot(moment, serving, terminals, *self._built(frame, serving, terminals, cells, draws))

    def _time(self, frame: int) -> datetime:
        return self.start + timedelta(seconds=frame * self.scenario.frame_s)

    def _times_from(self, first: int) -> Floats:
        frames = np.arange(first, min(first + _KEPT_FRAMES, self.scenario.frames), dtype=np.float64)
        return frames * self.scenario.frame_s

    def _trial(self, trial: int) -> tuple[Draws, Terminals, Cells | None]:
        """Return a trial's draws, users and cells. The last result is cached, because a live loop repeats a trial."""
        trial, last = _checks.whole_number("trial", trial), self._last_trial
        if last is None or last[0] != trial:
            draws = Draws(self.scenario.seed, trial)
            if self._motion:
                users = self._motion.in_frame(0)
            else:
                users = self._standing(self._users) if self._users else self._drawn(draws)
            cells = None if self.scenario.cell_km is None else grouped(users, float(self.scenario.cell_km))
            last = self._last_trial = trial, draws, users, cells
        return last[1:]

    def _stacked_trial(self, trial: int) -> tuple[Stack, int]:
        """Return a stack with this trial, and its place there. Stacks grow while trials are asked for in order."""
        trials, stack = _stacks.get(self, (range(0), None))
        if stack is None or trial not in trials:
            size = min(2 * len(trials), _MOST_STACKED_TRIALS) if trials and trial == trials.stop else 1
            trials = range(trial, trial + size)
            draws = [Draws(self.scenario.seed, each) for each in trials]
            stack = Stack(self._downlink, 0, self._first_sets, self._drawn(*draws), draws)
            if self in _stacks or len(_stacks) < _MOST_KEPT_STACKS:
                _stacks[self] = trials, stack
        return stack, trials.index(trial)

    @property
    def _frames_per_stack(self) -> int:
        scenario = self.scenario
        if gives_networks(scenario):
            return 1
        antennas = scenario.array_rows * scenario.array_columns
        return frames_per_stack(int(scenario.num_satellites), len(self.user_ids), antennas)

    @property
    def _fits_one_stack(self) -> bool:
        return self._frames_per_stack >= max(self.scenario.frames, 2) and self.scenario.frames <= _KEPT_FRAMES

    def _standing(self, users: Users) -> Terminals:
        return Terminals.on(self._constellation.earth, users.ids, users.lat_lon_deg)

    def _drawn(self, *trials: Draws) -> Terminals:
        """Return the users of these trials, one trial after another."""
        scenario, count = self.scenario, len(self.user_ids)
        uniform = np.concatenate([draws.places(count) for draws in trials])
        if scenario.user_groups is None:
            places = disc_lat_lon_deg(self._center, scenario.user_radius_km, uniform)
        else:
            groups = np.concatenate([draws.groups(count, scenario.user_groups) for draws in trials])
            centres = disc_lat_lon_deg(self._center, scenario.user_radius_km, groups)
            places = disc_lat_lon_deg(centres, scenario.group_radius_km, uniform)
        return Terminals.on(self._constellation.earth, self.user_ids * len(trials), _checks.frozen(places))

    def _users_at(self, time: datetime, trial: int) -> Terminals:
        """Return where the world's own users are at a time. After the last frame they stay where they were in it."""
        if self._motion:
            return self._motion.at(min(time, self._time(self.scenario.frames - 1)))
        return self._trial(trial)[1]

    @cached_property
    def _tracker(self) -> Tracker | None:
        if not isinstance(self._constellation, Catalogue):
            return None
        return Tracker(self._constellation, self._center, int(self.scenario.num_satellites))

    def _nearest_sets(self, elapsed_s: Floats) -> Iterator[ServingSet]:
        if self._tracker:
            return map(self._tracker.serving_set, elapsed_s.tolist())
        return serving_sets(self._constellation, self._center, int(self.scenario.num_satellites), elapsed_s)

    def _serve(self, elapsed_s: Floats, users: Terminals) -> Iterator[ServingSet]:
        if self.scenario.center == "auto" and not self._uses_all_satellites:
            count = int(self.scenario.num_satellites)
            return serving_sets(self._constellation, self._center_of(users), count, elapsed_s)
        if not self._uses_all_satellites:
            return self._nearest_sets(elapsed_s)
        skies = (all_satellites(self._constellation, time_s) for time_s in elapsed_s)
        return (able_to_serve(sky, users, self.scenario.min_elevation_deg) for sky in skies)

    def _sky(self, time: datetime) -> ServingSet:
        return all_satellites(self._constellation, (time - self.start).total_seconds())

    def _serving_sets(self, users: Terminals) -> Iterator[ServingSet]:
        yield from self._first_sets
        for first in range(len(self._first_sets), self.scenario.frames, _KEPT_FRAMES):
            yield from self._serve(self._times_from(first), users)

    def _snapshots(self, draws: Draws, users: Terminals, cells: Cells | None) -> Iterator[Snapshot]:
        scenario, sets, size = self.scenario, self._serving_sets(users), self._frames_per_stack
        for first in range(0, scenario.frames, size):
            some = list(islice(sets, size))
            built = (
                Stack(self._downlink, first, some, users, [draws]).frames()
                if size > 1
                else (self._built(first, serving, users, cells, draws) for serving in some)
            )
            for frame, serving in enumerate(some, first):
                yield self._snapshot(self._time(frame), serving, users, *next(built))

    def _moving_snapshots(self, motion: Motion, draws: Draws) -> Iterator[Snapshot]:
        for frame, (users, cells) in enumerate(motion.frames()):
            serving = next(self._serve(np.array([frame * self.scenario.frame_s]), users))
            yield self._snapshot(self._time(frame), serving, users, *self._built(frame, serving, users, cells, draws))

    def _built(
        self, frame: int, serving: ServingSet, users: Terminals, cells: Cells | None, draws: Draws
    ) -> tuple[AnyChannel, Floats]:
        """Return a frame's channel, and the places below its satellites."""
        below = _checks.frozen(self._constellation.earth.lat_lon_deg(serving.position_m))
        if gives_networks(self.scenario):
            return self._downlink.network(serving, users, partial(draws.links, frame), cells), below
        return self._downlink.channel(serving, users, partial(draws.links, frame)), below

    def _snapshot(
        self, time: datetime, serving: ServingSet, users: Terminals, channel: AnyChannel, below: Floats
    ) -> Snapshot:
        return Snapshot(
            time,
            channel,
            below,
            users.lat_lon_deg,
            _scene=(serving, users),
            _downlink=self._downlink,
            _bandwidth_mhz=self.scenario.bandwidth_mhz,
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_tracker", "_last_trial", "_limits")}

    def __repr__(self) -> str:
        return f"World({self._asked!r})"


def _checked_orbits(catalogue: Catalogue, scenario: Settings) -> list[str]:
    """Refuse a run for whose times the element sets are not valid, and return a note on the satellites left out."""
    last_s = (scenario.frames - 1) * scenario.frame_s
    catalogue.check_time(0.0, "the start")
    catalogue.check_time(last_s, "the last frame")
    faults, total = catalogue.faults(last_s), len(catalogue.ids)
    causes = ", ".join(f"{count:,} {cause}" for cause, count in faults.items())
    notes = [f"dropped {faults.total():,} of {counted(total, 'satellite')}: {causes}"] if faults else []
    if total - faults.total() < (1 if isinstance(scenario.num_satellites, str) else scenario.num_satellites):
        usable = counted(total - faults.total(), "usable satellite")
        shortage = f"too few satellites: only {usable}, and num_satellites is {scenario.num_satellites}"
        raise ValueError("; ".join([shortage, *notes]))
    return notes
