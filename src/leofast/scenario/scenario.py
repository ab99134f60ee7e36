"""Every setting of a study, in one flat, validated object."""

# ruff: noqa: RUF009  (_setting returns a dataclass field)

import dataclasses
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

from leofast import _checks
from leofast.planning import METHODS, Limits
from leofast.planning.scheduler import MAX_LOOK_AHEAD
from leofast.radio.channel import Channel
from leofast.radio.link_budget import HIGHEST_TABULATED_GHZ
from leofast.readers.problems import FilePath, file_error, quoted
from leofast.scenario import toml_file
from leofast.scenario.settings import File, Kind, Method, Number, OneOrMany, OrNone, Place, Switch, Text, Time
from leofast.scenario.world import World

MAX_FRAMES = 1_000_000

MAX_WALKER_SATELLITES = 200_000
_LONGEST_RUN_S = 100 * 365.25 * 86400


def _whole(least: int, most: int) -> Number:
    return Number(least, most, whole=True)


def _setting(default: Any, kind: Kind, meaning: str, *, example: object = None, opens: str = "") -> Any:
    """Declare a setting. `example` stands in a starter file for a default of None; `opens` begins a group."""
    about = {"kind": OrNone(kind) if default is None else kind, "meaning": meaning, "example": example, "opens": opens}
    return dataclasses.field(default=default, metadata=about)


@dataclass(frozen=True, kw_only=True, repr=False)
class Scenario:
    """Satellites, users, radio, limits and method. The defaults are the paper's scenario.

    ``print(Scenario().to_toml())`` explains every setting. Lists are stored as tuples, paths as absolute `Path`
    objects, and `start` as an aware datetime in UTC.
    """

    frames: int = _setting(6, _whole(1, MAX_FRAMES), "Frames in a run.", opens="Time and place")
    frame_s: float = _setting(30.0, Number(0.001, 86400), "The length of a frame, in seconds.")
    start: datetime | str | None = _setting(
        None,
        Time(),
        "The first frame's time; UTC unless it has a zone. Unset: the median epoch of the ephemeris.",
        example=datetime(2026, 4, 27, 12, tzinfo=UTC),
    )
    center: tuple[float, float] = _setting(
        (25.0, -85.0), Place(), "Latitude and longitude in degrees. The satellites and users nearest it take part."
    )
    seed: int = _setting(0, _whole(0, 2**63 - 1), "With the trial's number, fixes every random draw.")

    num_users: int = _setting(12, _whole(1, _checks.MAX_USERS), "Users to serve.", opens="Users")
    users: FilePath | None = _setting(
        None, File(), "A CSV or GeoJSON file of positions. Unset: users are drawn on a disc.", example="ships.csv"
    )
    user_radius_km: float = _setting(900.0, Number(0, 20000), "The radius of that disc, along the ground.")

    num_satellites: int = _setting(
        8, _whole(1, _checks.MAX_SATELLITES), "Satellites in the serving set.", opens="Satellites"
    )
    ephemeris: FilePath | None = _setting(
        None, File(), "A TLE or OMM file. Unset: the Walker-Delta constellation below.", example="starlink.tle"
    )
    match: str | None = _setting(
        None, Text(), "Use only satellites whose name contains this, or fits it with * and ?.", example="STARLINK"
    )
    max_age_days: float = _setting(14.0, Number(0.001, 100000), "The farthest that a frame may be from an epoch.")
    walker_satellites: int = _setting(784, _whole(1, MAX_WALKER_SATELLITES), "Satellites in the constellation.")
    walker_planes: int = _setting(28, _whole(1, MAX_WALKER_SATELLITES), "Orbital planes, equally filled.")
    walker_phasing: int = _setting(1, _whole(0, MAX_WALKER_SATELLITES), "Walker's phasing factor F.")
    walker_inclination_deg: float = _setting(53.0, Number(0, 180), "The inclination of the planes.")
    walker_altitude_km: float = _setting(590.0, Number(100, 50000), "The altitude over a sphere of 6371 km.")
    walker_offset_s: float = _setting(
        0.0, Number(-(10**9), 10**9), "How long the constellation and the Earth have moved before the first frame."
    )

    min_rate: float | Sequence[float] = _setting(
        0.05,
        OneOrMany(Number(0, 100)),
        "The rate to deliver, in bit/s/Hz: one value or one per user. A rate in the users file wins.",
        opens="Limits",
    )
    max_users: int | Sequence[int] = _setting(
        4, OneOrMany(_whole(0, 10**6)), "The most links on a satellite: one value or one per satellite."
    )
    power_budget_dbm: float | Sequence[float] = _setting(
        70.0, OneOrMany(Number(-100, 200)), "The most that a satellite radiates: one value or one per satellite."
    )
    handover_power_dbm: float = _setting(
        50.0, Number(-float("inf"), 200), "The cost of each new link; -inf makes handovers free."
    )
    handover_fraction: float = _setting(0.2, Number(0, 0.999), "The share of a frame in which a new link is silent.")

    frequency_ghz: float = _setting(12.0, Number(0.01, 1000), "The carrier frequency.", opens="Radio")
    bandwidth_mhz: float = _setting(250.0, Number(0.000001, 100000), "The bandwidth, which sets the noise power.")
    noise_density_dbm_hz: float = _setting(-173.855, Number(-300, 0), "The density of thermal noise.")
    noise_figure_db: float = _setting(4.0, Number(-100, 100), "The receiver's noise figure.")
    array_rows: int = _setting(4, _whole(1, _checks.MAX_ANTENNAS), "Antennas along track.")
    array_columns: int = _setting(4, _whole(1, _checks.MAX_ANTENNAS), "Antennas across track.")
    array_spacing: float = _setting(0.5, Number(0.001, 100), "The distance between antennas, in wavelengths.")
    rician_min_db: float = _setting(15.0, Number(-100, 300), "The least Rician factor, drawn per link and frame.")
    rician_max_db: float = _setting(20.0, Number(-100, 300), "The greatest Rician factor.")
    min_elevation_deg: float = _setting(0.0, Number(0, 90), "A link below this elevation is not usable.")
    free_space_only: bool = _setting(False, Switch(), "Leave out gases and scintillation.")
    zenith_gas_loss_db: float | None = _setting(
        None, Number(0, 300), "The loss to gases straight up. Unset: from a table that ends at 30 GHz.", example=0.0674
    )
    shadow_fading: bool = _setting(False, Switch(), "Add log-normal shadow fading, drawn per link and frame.")

    method: str | Callable[..., Any] = _setting("priced", Method(), f"One of {', '.join(METHODS)}.", opens="Planning")
    look_ahead: int = _setting(0, _whole(0, MAX_LOOK_AHEAD), "Later frames to consider when planning each one.")
    shed: bool = _setting(False, Switch(), "When not everyone can be served, serve as many as possible.")
    deadline_s: float | None = _setting(
        None, Number(0, 10**6), "The time allowed for planning a frame. Unset: no limit.", example=0.05
    )

    def __new__(cls, **settings: Any) -> Self:
        for name in settings:
            _kind(name)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for name, kind in _KINDS.items():
            object.__setattr__(self, name, kind.check(name, getattr(self, name)))
        _checks.check_size(self.num_satellites, self.num_users, self.array_rows * self.array_columns)
        for name, count_name in _LIST_LENGTHS.items():
            values, count = getattr(self, name), getattr(self, count_name)
            if isinstance(values, tuple) and len(values) != count:
                raise ValueError(f"{name} lists {len(values)} values, but {count_name} is {count}")
        if self.frames * self.frame_s > _LONGEST_RUN_S:
            raise ValueError("frames times frame_s must be under 100 years")
        self._check_radio()
        if self.ephemeris is None:
            self._check_walker()

    def _check_radio(self) -> None:
        if self.rician_min_db > self.rician_max_db:
            raise ValueError(f"rician_min_db, {self.rician_min_db:g}, is above rician_max_db, {self.rician_max_db:g}")
        if self.free_space_only and self.shadow_fading:
            raise ValueError("free_space_only and shadow_fading exclude each other")
        if self.frequency_ghz > HIGHEST_TABULATED_GHZ and self.zenith_gas_loss_db is None and not self.free_space_only:
            raise ValueError(
                f"frequency_ghz is {self.frequency_ghz:g}, and the table of gas loss ends at "
                f"{HIGHEST_TABULATED_GHZ:g} GHz; set zenith_gas_loss_db or free_space_only"
            )

    def _check_walker(self) -> None:
        total = self.walker_satellites
        if total % self.walker_planes:
            raise ValueError(f"walker_satellites, {total}, must be a multiple of walker_planes, {self.walker_planes}")
        if self.num_satellites > total:
            raise ValueError(f"num_satellites, {self.num_satellites}, is more than walker_satellites, {total}")

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some settings changed."""
        return dataclasses.replace(self, **changes)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Read a TOML file, in which paths are relative to the file."""
        settings: dict[str, Any] = {}
        for entry in toml_file.read_settings(path, _KINDS):
            try:
                settings[entry.name] = _loaded_value(entry, Path(path).parent)
            except (TypeError, ValueError) as error:
                raise file_error(path, error, f"line {entry.line}") from None
        try:
            return cls(**settings)
        except ValueError as error:
            raise file_error(path, error) from None

    def to_toml(self) -> str:
        """Return every setting with its meaning, as text that loads back to an equal scenario.

        A `method` that is a Python function cannot be stored, and is named in a comment.
        """
        rows, group = [], ""
        for field in dataclasses.fields(self):
            about = field.metadata
            group = about["opens"] or group
            rows.append((group, field.name, about["meaning"], getattr(self, field.name), about["example"]))
        return toml_file.settings_text(rows)

    @staticmethod
    def parse_setting(name: str, text: str) -> Any:
        """Return the checked value of a setting from text, such as a command line holds. "none" unsets it."""
        kind = _kind(name, ValueError)
        return kind.check(name, kind.parse(name, text.strip()))

    def resolve(self, progress: bool = False) -> World:
        """Read the files and return the world that they describe. `progress` shows a bar on a terminal."""
        return World(self, progress=progress)

    def limits(self) -> Limits:
        """Return the limits, with any rates that the users file gives."""
        return self._world().limits()

    def channels(self, trial: int = 0) -> Iterator[Channel]:
        """Yield each frame's channel as it is needed. The draws depend only on `seed` and `trial`."""
        return self._world().channels(trial)

    def _world(self) -> World:
        """Resolve once, and again when a file has changed."""
        files = [os.stat(path) for path in (self.ephemeris, self.users) if path is not None]
        stamp = [(file.st_mtime_ns, file.st_size) for file in files]
        cached: tuple[object, World] | None = vars(self).get("_cached")
        if cached is None or cached[0] != stamp:
            cached = vars(self)["_cached"] = (stamp, self.replace().resolve())
        return cached[1]

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _KINDS}

    def __repr__(self) -> str:
        changed = (field.name for field in dataclasses.fields(self) if getattr(self, field.name) != field.default)
        return f"Scenario({', '.join(f'{name}={getattr(self, name)!r}' for name in changed)})"


_KINDS: dict[str, Kind] = {field.name: field.metadata["kind"] for field in dataclasses.fields(Scenario)}
_LIST_LENGTHS = {"min_rate": "num_users", "max_users": "num_satellites", "power_budget_dbm": "num_satellites"}


def _kind(name: str, error: type[Exception] = TypeError) -> Kind:
    if name not in _KINDS:
        raise error(f"unknown setting {quoted(name)}{_checks.suggestion(name, _KINDS)}")
    return _KINDS[name]


def _loaded_value(entry: toml_file.Entry, folder: Path) -> object:
    name, value, kind = entry.name, entry.value, _kind(entry.name)
    if name == "center" and isinstance(value, list) and len(value) == 4:
        value = entry.text  # [25,5, -85,2] is valid TOML, but has decimal commas
    if not isinstance(value, str) or (name == "match" and value):
        return kind.check(name, value)
    value = kind.parse(name, value.strip())
    if name in ("ephemeris", "users") and isinstance(value, str):
        path = folder / os.path.expanduser(value)
        from_windows = folder / value.replace("\\", "/")
        value = from_windows if not os.path.exists(path) and os.path.exists(from_windows) else path
    return kind.check(name, value)
