"""A scenario with its files read: the source of every frame's channel."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from leofast import _checks
from leofast._checks import Floats
from leofast.orbits.catalogue import Catalogue
from leofast.orbits.ephemeris import median_epoch
from leofast.orbits.serving import Constellation, ServingSet, serving_sets
from leofast.orbits.users import Users, disc_lat_lon_deg
from leofast.orbits.walker import Walker
from leofast.planning import Limits
from leofast.radio.array import PlanarArray
from leofast.radio.channel import Channel
from leofast.radio.downlink import Downlink, Terminals
from leofast.radio.link_budget import noise_power_w, watts
from leofast.readers.problems import counted, file_error, warn
from leofast.scenario.draws import Draws
from leofast.scenario.settings import Time
from leofast.scenario.sources import OrbitSource, UserSource

if TYPE_CHECKING:
    from leofast.scenario.scenario import Scenario

WALKER_START = datetime(2026, 1, 1, tzinfo=UTC)
_KEPT_FRAMES = 64  # trials share these serving sets; later ones are computed as they are needed

LiveUsers = Users | Mapping[str, ArrayLike]


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One frame: its time in UTC, its channel, and the (L,2) and (U,2) places of its satellites and users."""

    time: datetime
    channel: Channel
    satellite_lat_lon_deg: Floats
    user_lat_lon_deg: Floats

    def __repr__(self) -> str:
        return f"Snapshot({self.time.isoformat()}, {self.channel!r})"


class World:
    """The result of `Scenario.resolve`. It pickles, and needs no file afterwards.

    Attributes:
        scenario: the settings, with `start` filled in.
        start: the first frame's time, in UTC.
        user_ids: the users, in the order of every channel; from a file, the nearest to the centre comes first.
    """

    scenario: "Scenario"
    start: datetime
    user_ids: tuple[str, ...]

    def __init__(self, scenario: "Scenario", *, progress: bool = False, _earlier: "World | None" = None) -> None:
        self._asked = scenario
        self._orbit_source: OrbitSource | None = _earlier._orbit_source if _earlier else None
        self._user_source: UserSource | None = _earlier._user_source if _earlier else None
        self._constellation, orbit_notes = self._resolve_orbits(scenario)
        self._users, user_notes = self._resolve_users(scenario, progress)
        self.user_ids = self._users.ids if self._users else tuple(map(str, range(1, scenario.num_users + 1)))
        self.scenario = scenario.replace(start=self.start, num_users=len(self.user_ids))
        self._downlink = _downlink(scenario)
        self._first_sets = tuple(self._serve_frames_from(0))

        # Warnings wait until nothing can fail, and a changed world repeats none of its parent's.
        self._notes: list[list[str]] = [orbit_notes, user_notes + self._far_user_notes(), self._horizon_notes()]
        told = _earlier._notes if _earlier else [[], [], []]
        for notes, old, path in zip(self._notes, told, (scenario.ephemeris, scenario.users, None), strict=True):
            warn([note for note in notes if note not in old], path)

    def _resolve_orbits(self, scenario: "Scenario") -> tuple[Constellation, list[str]]:
        path, start = scenario.ephemeris, scenario.start
        if path is None:
            if scenario.match is not None:
                raise ValueError("match picks satellites from an ephemeris file, and none is set")
            self._orbit_source = None
            self.start = start if isinstance(start, datetime) else WALKER_START
            return _walker(scenario), []
        notes: list[str] = []
        if not (self._orbit_source and self._orbit_source.serves(path, scenario.match)):
            self._orbit_source, notes = OrbitSource.read(path, scenario.match)
        elements = self._orbit_source.elements
        self.start = start if isinstance(start, datetime) else median_epoch(elements)
        catalogue = Catalogue(elements, self.start.timestamp(), scenario.max_age_days)
        try:
            return catalogue, notes + _checked_orbits(catalogue, scenario)
        except ValueError as error:
            raise file_error(path, "; ".join([str(error), *notes])) from None

    def _resolve_users(self, scenario: "Scenario", progress: bool) -> tuple[Users | None, list[str]]:
        path = scenario.users
        if path is None:
            self._user_source = None
            return None, []
        notes: list[str] = []
        if not (self._user_source and self._user_source.serves(path, scenario.center)):
            self._user_source, notes = UserSource.read(path, scenario.center, progress)
        users = self._user_source.users.nearest(scenario.center, scenario.num_users)
        if len(users) < scenario.num_users:
            shortage = f"holds only {counted(len(users), 'user')} with a position"
            # A count that somebody chose is a requirement; the default is not.
            if scenario.num_users != type(scenario).num_users or isinstance(scenario.min_rate, tuple):
                raise file_error(path, "; ".join([f"{shortage}, and num_users is {scenario.num_users}", *notes]))
            notes.append(f"{shortage}, so num_users is {len(users)}")
        return users, notes

    def _horizon_notes(self) -> list[str]:
        center, wanted = self.scenario.center, self.scenario.num_satellites
        earth = self._constellation.earth
        visible = [int(serving.above_horizon(earth, np.array([center])).sum()) for serving in self._first_sets]
        if min(visible) == wanted:
            return []
        return [
            f"too few satellites are above the horizon at {center[0]:g},{center[1]:g}: {min(visible)} of the {wanted} "
            f"nearest at {self._time(int(np.argmin(visible))):%Y-%m-%d %H:%M:%S} UTC; "
            "change center, start or the constellation, or lower num_satellites"
        ]

    def _far_user_notes(self) -> list[str]:
        earth, first = self._constellation.earth, self._first_sets[0]
        if self._users is None or not first.above_horizon(earth, np.array([self.scenario.center])).any():
            return []
        hidden = ~first.above_horizon(earth, self._users.lat_lon_deg).any(axis=0)
        if not hidden.any():
            return []
        lat, lon = self._users.lat_lon_deg[0]
        return [
            f"every serving satellite is below the horizon for {hidden.sum()} of the {counted(hidden.size, 'user')}, "
            f"too far from the centre; the nearest user is at {lat:.2f},{lon:.2f}, so move center or lower num_users"
        ]

    def replace(self, **changes: Any) -> "World":
        """Return the world of changed settings, reading a file again only if what was kept of it does not do."""
        return World(self._asked.replace(**changes), _earlier=self)

    def fingerprint(self) -> str:
        """Return a digest of the data read from the files, which ignores their names and formatting."""
        digests = [source.digest if source else "" for source in (self._orbit_source, self._user_source)]
        return hashlib.sha256(":".join(digests).encode()).hexdigest()

    def limits(self, users: LiveUsers | None = None) -> Limits:
        """Return the limits for the world's users, or for those given to `snapshot_at`."""
        scenario = self.scenario
        users = self._users if users is None else _as_users(users)
        rates: ArrayLike = scenario.min_rate
        if users is not None and isinstance(rates, tuple):
            listed = dict(zip(self.user_ids, rates, strict=True))
            rates = np.array([listed.get(user, np.nan) for user in users.ids])
        if users is not None and users.min_rate is not None:
            rates = np.where(np.isnan(users.min_rate), rates, users.min_rate)
        if users is not None and np.isnan(rates).any():
            raise ValueError("min_rate lists the scenario's own users, so each other user needs a rate of its own")
        return Limits(
            min_rate=rates,
            max_users=scenario.max_users,
            power_budget_w=np.vectorize(watts)(scenario.power_budget_dbm),
            handover_power_w=watts(scenario.handover_power_dbm),
            handover_fraction=scenario.handover_fraction,
        )

    def channels(self, trial: int = 0) -> Iterator[Channel]:
        """Yield each frame's channel as it is needed. The draws depend only on the seed and `trial`."""
        draws = self._draws(trial)
        users = self._terminals(self._users, draws)
        return (self._channel(frame, serving, users, draws) for frame, serving in enumerate(self._serving_sets()))

    def snapshots(self, trial: int = 0) -> Iterator[Snapshot]:
        """Yield the same channels as `channels`, each with its time and places."""
        draws = self._draws(trial)
        users = self._terminals(self._users, draws)
        return (
            self._snapshot(self._time(frame), frame, serving, users, draws)
            for frame, serving in enumerate(self._serving_sets())
        )

    def snapshot_at(self, time: datetime | str, *, users: LiveUsers | None = None, trial: int = 0) -> Snapshot:
        """Return the frame at any time, also before the start or after the last frame.

        Args:
            time: UTC unless it has a zone.
            users: where the users are now: a `Users`, or a mapping from identifier to (latitude, longitude).
                All of them take part, in their order. The default is the world's own users.
            trial: with the seed and the frame that `time` falls in, fixes the draws.
        """
        moment = Time().check("time", time)
        elapsed_s = (moment - self.start).total_seconds()
        draws = self._draws(trial)
        terminals = self._terminals(self._users if users is None else _as_users(users), draws)
        _checks.check_size(
            self.scenario.num_satellites, len(terminals.ids), self.scenario.array_rows * self.scenario.array_columns
        )
        if isinstance(self._constellation, Catalogue):
            self._constellation.check_time(elapsed_s, "the time")
        frame = math.floor((elapsed_s + 1e-6) / self.scenario.frame_s)  # a datetime is rounded to the microsecond
        return self._snapshot(moment, frame, next(self._serve(np.array([elapsed_s]))), terminals, draws)

    def _time(self, frame: int) -> datetime:
        return self.start + timedelta(seconds=frame * self.scenario.frame_s)

    def _draws(self, trial: int) -> Draws:
        return Draws(self.scenario.seed, _checks.whole_number("trial", trial))

    def _serve(self, elapsed_s: Floats) -> Iterator[ServingSet]:
        return serving_sets(self._constellation, self.scenario.center, self.scenario.num_satellites, elapsed_s)

    def _serve_frames_from(self, first: int) -> Iterator[ServingSet]:
        frames = np.arange(first, min(first + _KEPT_FRAMES, self.scenario.frames), dtype=np.float64)
        return self._serve(frames * self.scenario.frame_s)

    def _serving_sets(self) -> Iterator[ServingSet]:
        yield from self._first_sets
        for first in range(_KEPT_FRAMES, self.scenario.frames, _KEPT_FRAMES):
            yield from self._serve_frames_from(first)

    def _terminals(self, users: Users | None, draws: Draws) -> Terminals:
        if users is not None:
            return Terminals.on(self._constellation.earth, users.ids, users.lat_lon_deg)
        places = disc_lat_lon_deg(self.scenario.center, self.scenario.user_radius_km, draws.places(len(self.user_ids)))
        return Terminals.on(self._constellation.earth, self.user_ids, _checks.frozen(places))

    def _channel(self, frame: int, serving: ServingSet, users: Terminals, draws: Draws) -> Channel:
        return self._downlink.channel(serving, users, draws.links(frame, serving.ids, len(users.ids)))

    def _snapshot(self, time: datetime, frame: int, serving: ServingSet, users: Terminals, draws: Draws) -> Snapshot:
        below = _checks.frozen(self._constellation.earth.lat_lon_deg(serving.position_m))
        return Snapshot(time, self._channel(frame, serving, users, draws), below, users.lat_lon_deg)

    def __repr__(self) -> str:
        return f"World({self._asked!r})"


def _as_users(users: LiveUsers) -> Users:
    if isinstance(users, Users):
        return users
    if not isinstance(users, Mapping):
        raise TypeError(
            f"users must be a Users, or a mapping from identifier to (lat, lon), not {type(users).__name__}"
        )
    return Users(users.keys(), _checks.numeric_view("users", list(users.values())))


def _checked_orbits(catalogue: Catalogue, scenario: "Scenario") -> list[str]:
    """Refuse a run that the elements cannot cover, and return a note on the satellites that it leaves out."""
    last_s = (scenario.frames - 1) * scenario.frame_s
    catalogue.check_time(0.0, "the start")
    catalogue.check_time(last_s, "the last frame")
    faults, total = catalogue.faults(last_s), len(catalogue.ids)
    causes = ", ".join(f"{count:,} {cause}" for cause, count in faults.items())
    notes = [f"dropped {faults.total():,} of {counted(total, 'satellite')}: {causes}"] if faults else []
    if total - faults.total() < scenario.num_satellites:
        usable = counted(total - faults.total(), "usable satellite")
        shortage = f"too few satellites: only {usable}, and num_satellites is {scenario.num_satellites}"
        raise ValueError("; ".join([shortage, *notes]))
    return notes


def _walker(scenario: "Scenario") -> Walker:
    return Walker(
        inclination_deg=scenario.walker_inclination_deg,
        satellites=scenario.walker_satellites,
        planes=scenario.walker_planes,
        phasing=scenario.walker_phasing,
        altitude_km=scenario.walker_altitude_km,
        offset_s=scenario.walker_offset_s,
    )


def _downlink(scenario: "Scenario") -> Downlink:
    return Downlink(
        array=PlanarArray(scenario.array_rows, scenario.array_columns, scenario.array_spacing),
        frequency_ghz=scenario.frequency_ghz,
        noise_w=noise_power_w(scenario.noise_density_dbm_hz, scenario.noise_figure_db, scenario.bandwidth_mhz),
        rician_db=(scenario.rician_min_db, scenario.rician_max_db),
        min_elevation_deg=scenario.min_elevation_deg,
        free_space_only=scenario.free_space_only,
        zenith_gas_loss_db=scenario.zenith_gas_loss_db,
        shadow_fading=scenario.shadow_fading,
    )
