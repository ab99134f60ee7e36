"""A scenario with its files read: the source of every frame's channel."""

import hashlib
import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cached_property, partial
from itertools import islice
from typing import TYPE_CHECKING, Any, Generic

import numpy as np

from leofast import _checks
from leofast._checks import Floats
from leofast.orbits.catalogue import Catalogue
from leofast.orbits.cells import Cells, grouped
from leofast.orbits.serving import ServingSet, all_satellites, serving_sets
from leofast.orbits.sight import Terminals, able_to_serve
from leofast.orbits.tracking import Tracker
from leofast.orbits.user_tracks import time_text
from leofast.orbits.users import Users, middle
from leofast.planning import Limits
from leofast.radio.channel import Channel
from leofast.radio.network import Network
from leofast.readers.problems import warn
from leofast.scenario.configuration.input_types import LiveUsers, as_users
from leofast.scenario.configuration.setting_types import Time
from leofast.scenario.configuration.settings import Settings, check_frame_size, gives_networks
from leofast.scenario.simulation import from_settings
from leofast.scenario.simulation.centring import far_centre_note, far_users_note, horizon_note
from leofast.scenario.simulation.draws import Draws, drawn_places
from leofast.scenario.simulation.motion import Motion
from leofast.scenario.simulation.resolving import resolve_orbits, resolve_users
from leofast.scenario.simulation.snapshot import Snapshot as Snapshot
from leofast.scenario.simulation.sources import OrbitSource, UserSource, label
from leofast.scenario.simulation.stacking import Stack, frames_per_stack, stacked_trial

# A world returns settings of the type that it was given. That is Scenario, which cannot be imported here because it
# imports this module.
if TYPE_CHECKING:
    from typing_extensions import TypeVar

    _Scenario = TypeVar("_Scenario", bound=Settings, default=Any)
else:
    from typing import TypeVar

    _Scenario = TypeVar("_Scenario", bound=Settings)

# The serving sets of this many frames are kept for all trials. Later ones are computed as they are needed.
_KEPT_FRAMES = 64
_SAMPLED_FRAMES = 9  # In so many frames of a run, moving users are checked to be near the centre.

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
    _orbit_source: OrbitSource | None
    _user_source: UserSource | None
    _last_trial: tuple[int, Draws, Terminals, Cells | None] | None = None
    _live_cells: tuple[int, Cells] | None = None  # These are the last trial and cells of users given to `snapshot_at`.
    _motion: Motion | None = None
    _told_of_far_users = _told_of_inactive_users = False

    def __init__(self, scenario: _Scenario, *, progress: bool = False, _earlier: "World | None" = None) -> None:
        self._asked = scenario
        orbit_source, user_source = (_earlier._orbit_source, _earlier._user_source) if _earlier else (None, None)
        # Tracks decide the start, which the orbits need. Otherwise the orbits come first, as they are quicker to read.
        orbits = None if scenario.tracks else resolve_orbits(scenario, orbit_source, None)
        self._user_source, self._users, tracks, center, user_notes = resolve_users(scenario, user_source, progress)
        orbits = orbits or resolve_orbits(scenario, orbit_source, tracks)
        self._orbit_source, self.start, self._constellation, orbit_notes = orbits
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
        low = horizon_note(self._constellation, self._center, self._first_sets, self._time) if is_fixed else []
        self._notes: list[list[str]] = [orbit_notes, user_notes + self._far_user_notes(), low]
        told = _earlier._notes if _earlier else [[], [], []]
        subjects = label("ephemeris", scenario.ephemeris), label("users", scenario.users), None
        for notes, old, subject in zip(self._notes, told, subjects, strict=True):
            warn([note for note in notes if note not in old], subject)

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

    def _far_user_notes(self) -> list[str]:
        if self._users is None or self._uses_all_satellites:
            return []
        if self._motion is None:
            some = slice(None, None, 1 + len(self._first_sets) // 8)
            users, sets = self._standing(self._users), self._first_sets[some]
            return far_users_note(self._constellation, self._center, users, sets, self._times_from(0)[some])
        for frame in np.unique(np.linspace(0, self.scenario.frames - 1, _SAMPLED_FRAMES, dtype=int)).tolist():
            users, times_s = self._motion.in_frame(frame), np.array([frame * self.scenario.frame_s])
            if not np.any(users.active):
                continue
            center, sets = self._center_of(users), tuple(self._serve(times_s, users))
            if notes := far_users_note(self._constellation, center, users.those_active(), sets, times_s):
                return [f"at {time_text(self._time(frame).timestamp())}, {note}" for note in notes]
        return []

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
        stack, place = stacked_trial(self, _checks.whole_number("trial", trial), self._stack)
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
                users = self._standing(self._users) if self._users else self._drawn([draws])
            cells = None if self.scenario.cell_km is None else grouped(users, float(self.scenario.cell_km))
            last = self._last_trial = trial, draws, users, cells
        return last[1:]

    def _stack(self, trials: range) -> Stack:
        draws = [Draws(self.scenario.seed, trial) for trial in trials]
        return Stack(self._downlink, 0, self._first_sets, self._drawn(draws), draws)

    @property
    def _fits_one_stack(self) -> bool:
        return frames_per_stack(self.scenario) >= max(self.scenario.frames, 2) and self.scenario.frames <= _KEPT_FRAMES

    def _standing(self, users: Users) -> Terminals:
        return Terminals.on(self._constellation.earth, users.ids, users.lat_lon_deg)

    def _drawn(self, trials: Sequence[Draws]) -> Terminals:
        places = drawn_places(self.scenario, self._center, trials)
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
        scenario, sets, size = self.scenario, self._serving_sets(users), frames_per_stack(self.scenario)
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
