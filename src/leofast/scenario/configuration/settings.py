"""Every setting of a study, in one flat, validated object."""

# ruff: noqa: RUF009  (_setting returns a dataclass field)

import dataclasses
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, Self

from leofast import _checks
from leofast.orbits.ephemeris import Ephemeris
from leofast.orbits.walker import PATTERNS
from leofast.planning import RUN_METHODS
from leofast.planning.scheduler import MAX_LOOK_AHEAD
from leofast.radio import rain
from leofast.radio.link_budget import HIGHEST_TABULATED_GHZ
from leofast.readers.in_memory import is_table
from leofast.readers.problems import FilePath, file_error, quoted, warn
from leofast.scenario.configuration import toml_file
from leofast.scenario.configuration.input_types import Columns, OrbitInput, UserInput, tracks_of_table, users_of_table
from leofast.scenario.configuration.setting_types import (
    Kind,
    Method,
    Number,
    OneOrMany,
    Or,
    Place,
    Share,
    Switch,
    Text,
    Time,
    Word,
)

MAX_FRAMES = 1_000_000
MAX_WALKER_SATELLITES = 200_000
PER_USER = ("min_rate", "min_rate_mbps", "max_links")
OTHER_UNIT = {"min_rate": "min_rate_mbps", "min_rate_mbps": "min_rate"}
ONE_RATE = "min_rate and min_rate_mbps exclude each other; give one of them"
RAIN_PERCENT = 0.1
_PER_SATELLITE = ("max_users", "power_budget_dbm", "max_handovers")
_MOST_RATE = 100  # bit/s/Hz
_AS_A_NETWORK = 'to plan it as a network, set num_satellites = "all" (--num-satellites all)'
_DECIMAL_COMMAS = re.compile(r"\[(?=.*\d,\d)(?=.*, +[-\d])[-\d, ]*\]")  # [53,2, 70,5] is also valid TOML
_LONGEST_RUN_S = 100 * 365.25 * 86400


def _whole(least: int, most: int) -> Number:
    return Number(least, most, whole=True)


def _setting(default: Any, kind: Kind, meaning: str, *, example: object = None, opens: str = "") -> Any:
    """Declare a setting. `example` stands in a starter file for a default of None; `opens` begins a group."""
    about = {
        "kind": Or(kind, None) if default is None else kind,
        "meaning": meaning,
        "example": example,
        "opens": opens,
    }
    return dataclasses.field(default=default, metadata=about)


@dataclass(frozen=True, kw_only=True, repr=False)
class Settings:
    """The fields of a `Scenario`, and their checks."""

    frames: int = _setting(6, _whole(1, MAX_FRAMES), "The number of frames in a run.", opens="Time and place")
    frame_s: float = _setting(30.0, Number(0.001, 86400), "The length of a frame, in seconds.")
    start: datetime | str | None = _setting(
        None,
        Time(),
        "The time of the first frame, in UTC unless it has a zone. If unset, it is a time that the tracks cover, "
        "or else the median epoch of the ephemeris, or 2026-01-01 for a Walker constellation.",
        example=datetime(2026, 4, 27, 12, tzinfo=UTC),
    )
    center: tuple[float, float] | Literal["auto"] = _setting(
        (25.0, -85.0),
        Or(Place(), "auto"),
        'The latitude and longitude of the service area\'s centre in degrees, or "auto" for where the users are. The '
        "satellites and users nearest to it take part. With tracks, an automatic centre follows the active users.",
    )
    seed: int = _setting(
        0, _whole(0, 2**63 - 1), "The seed that, together with the trial's number, fixes every random draw."
    )

    num_users: int | Literal["all"] = _setting(
        12,
        Or(_whole(1, _checks.MAX_NETWORK_USERS), "all"),
        'The number of users to serve, U, or "all" for every user in the setting users.',
        opens="Users",
    )
    users: object = _setting(
        None,
        UserInput(),
        "The users' positions: a file, or in Python also a table, a mapping or a Users. If unset, users are drawn "
        "at random on a disc around the centre.",
        example="ships.csv",
    )
    user_columns: str | Mapping[str, str | int | None] | None = _setting(
        None,
        Columns(),
        "The columns of the users' table by role, each as a name or as a position counted from 0. If unset, the "
        "columns are recognised by their names and values.",
        example="id=vehicle,time=seen",
    )
    tracks: bool = _setting(
        False,
        Switch(),
        "Whether the users follow their fixes in time, and ask for nothing outside their tracks. Otherwise each stands "
        "at its last fix.",
    )
    user_radius_km: float = _setting(
        900.0, Number(0, 20000), "The radius of the disc on which users are drawn, in km along the ground."
    )
    user_groups: int | None = _setting(
        None,
        _whole(1, _checks.MAX_NETWORK_USERS),
        "The number of groups in which users are drawn, as ships lie near ports. The groups' centres are drawn on the "
        "disc, and the users join them in turn. If unset, users are spread evenly over the disc.",
        example=4,
    )
    group_radius_km: float = _setting(
        200.0, Number(0, 20000), "The radius of each of the user_groups, in km along the ground."
    )
    cell_km: float | Literal["auto"] | None = _setting(
        None,
        Or(Number(0, 5000), "auto"),
        'The greatest radius of a cell in km, or "auto" for one that suits the width of the beams. The users of a cell '
        "take turns in shared beams, and frames are networks. If unset, each user has beams of its own.",
        example="auto",
    )

    num_satellites: int | Literal["all"] = _setting(
        8,
        Or(_whole(1, _checks.MAX_NETWORK_SATELLITES), "all"),
        'The number of serving satellites, L, which are those nearest the centre. With "all", every satellite that '
        "can serve a user takes part, and frames are asynchronous networks.",
        opens="Satellites",
    )
    ephemeris: FilePath | Sequence[FilePath] | Ephemeris | None = _setting(
        None,
        OrbitInput(),
        "Real orbits: a TLE or OMM file, a list of such files to join, or in Python an Ephemeris. If unset, the "
        "walker_ settings describe the constellation.",
        example="starlink.tle",
    )
    match: str | None = _setting(
        None,
        Text(),
        "Only the satellites whose name contains this text are used. The wildcards * and ? are allowed.",
        example="STARLINK",
    )
    max_age_days: float = _setting(
        14.0,
        Number(0.001, 100000),
        "The longest time between a frame and the epoch of a satellite's elements, in days.",
    )
    walker_pattern: str | Sequence[str] = _setting(
        "delta",
        OneOrMany(Word(PATTERNS)),
        "A delta spreads its orbital planes over 360 degrees, and a star over about 180. Every walker_ setting may "
        "list one value for each of several shells.",
    )
    walker_star_spread_deg: float | Sequence[float] = _setting(
        180.0,
        OneOrMany(Number(0, 360)),
        "The angle over which a star spreads its planes, in degrees. Neighbouring planes are this angle divided by "
        "walker_planes apart. A delta ignores it.",
    )
    walker_satellites: int | Sequence[int] = _setting(
        784,
        OneOrMany(_whole(1, MAX_WALKER_SATELLITES)),
        "The number of satellites in the shell, T, which must be a multiple of walker_planes.",
    )
    walker_planes: int | Sequence[int] = _setting(
        28,
        OneOrMany(_whole(1, MAX_WALKER_SATELLITES)),
        "The number of orbital planes, P. All hold equally many satellites.",
    )
    walker_phasing: int | Sequence[int] = _setting(
        1,
        OneOrMany(_whole(0, MAX_WALKER_SATELLITES)),
        "Walker's phasing factor F. Each plane's satellites lead those of the plane before by 360 F / T degrees.",
    )
    walker_inclination_deg: float | Sequence[float] = _setting(
        53.0, OneOrMany(Number(0, 180)), "The inclination of the planes, in degrees."
    )
    walker_altitude_km: float | Sequence[float] = _setting(
        590.0, OneOrMany(Number(100, 50000)), "The altitude of the shell in km, above a sphere of radius 6371 km."
    )
    walker_offset_s: float | Sequence[float] = _setting(
        0.0,
        OneOrMany(Number(-(10**9), 10**9)),
        "How long the shell and the Earth have already moved at the first frame, in seconds.",
    )

    min_rate: float | Sequence[float] = _setting(
        0.05,
        OneOrMany(Number(0, _MOST_RATE, hint="; it is in bit/s/Hz, and min_rate_mbps takes Mbit/s")),
        "The rate that a user needs in bit/s/Hz, as one value or one per user. A rate in the users' table takes "
        "precedence.",
        opens="Limits",
    )
    min_rate_mbps: float | Sequence[float] | None = _setting(
        None,
        OneOrMany(Number(0, 10**7)),
        "The rate that a user needs in Mbit/s, in place of min_rate, as one value or one per user. It may be at "
        "most 100 times bandwidth_mhz.",
        example=12.5,
    )
    max_users: int | Sequence[int] = _setting(
        4,
        OneOrMany(_whole(0, 10**6)),
        "The most links (beams) that a satellite may have, as one value or one per satellite.",
    )
    max_links: int | Sequence[int] | None = _setting(
        None,
        OneOrMany(_whole(0, 10**6)),
        "The most satellites that a user can track at once, as one value or one per user. If unset, there is no limit.",
        example=1,
    )
    max_handovers: int | Sequence[int] | None = _setting(
        None,
        OneOrMany(_whole(0, 10**6)),
        "The most new links that a satellite can set up in a frame, including the first frame, as one value or one "
        "per satellite. If unset, there is no limit.",
        example=4,
    )
    power_budget_dbm: float | Sequence[float] = _setting(
        70.0,
        OneOrMany(Number(-100, 200)),
        "The most power that a satellite may radiate in dBm, as one value or one per satellite.",
    )
    handover_power_dbm: float = _setting(
        50.0,
        Number(-float("inf"), 200),
        "The fee: the power that is charged for each user of a new link, in dBm. With -inf, handovers are free.",
    )
    handover_fraction: float = _setting(
        0.2, Share(0, 0.999), "The share of a frame during which a new link is still silent."
    )

    frequency_ghz: float = _setting(12.0, Number(0.01, 1000), "The carrier frequency, in GHz.", opens="Radio")
    bandwidth_mhz: float = _setting(
        250.0,
        Number(0.000001, 100000),
        "The bandwidth in MHz. It sets the noise power, and converts rates in Mbit/s to bit/s/Hz.",
    )
    noise_density_dbm_hz: float = _setting(
        -173.855, Number(-300, 0), "The power spectral density of thermal noise, in dBm/Hz."
    )
    noise_figure_db: float = _setting(4.0, Number(-100, 100), "The noise figure of a user's receiver, in dB.")
    array_rows: int = _setting(
        4, _whole(1, _checks.MAX_ANTENNAS), "The number of a satellite's antennas along its track."
    )
    array_columns: int = _setting(
        4, _whole(1, _checks.MAX_ANTENNAS), "The number of a satellite's antennas across its track."
    )
    array_spacing: float = _setting(
        0.5, Number(0.001, 100), "The distance between neighbouring antennas, in wavelengths."
    )
    element_gain_dbi: float | None = _setting(
        None,
        Number(-100, 100),
        "The peak gain of one antenna of the array, in dBi. If unset, it is the paper's -3.2 dBi.",
        example=4.9,
    )
    terminal_gain_dbi: float = _setting(
        0.0,
        Number(-100, 100),
        "The peak gain of a user's antenna in dBi. Without dish_m, it is the same towards every satellite.",
    )
    dish_m: float | None = _setting(
        None,
        Number(0.01, 100, hint="; it is in metres"),
        "The diameter in metres of a dish that each user points at its one satellite. It sets how the gain falls off "
        "the axis, and frames are networks. If unset, users do not point.",
        example=0.6,
    )
    extra_loss_db: float = _setting(
        0.0, Number(0, 300), "A further loss on every link in dB, such as a margin for the user's body."
    )
    asynchronous: bool = _setting(
        False,
        Switch(),
        "Whether interference from different satellites adds in power, as on real links, so that it cannot cancel. "
        "Otherwise it adds in amplitude, as in the paper.",
    )
    phase_error_deg: float = _setting(
        0.0,
        Number(0, 3600),
        "The standard deviation of a link's phase against that of the user's strongest link, in degrees. It needs "
        "the asynchronous model.",
    )
    rician_min_db: float = _setting(
        15.0, Number(-100, 300), "The lowest Rician factor, in dB. The factor is drawn for each link and frame."
    )
    rician_max_db: float = _setting(20.0, Number(-100, 300), "The highest Rician factor, in dB.")
    min_elevation_deg: float = _setting(
        0.0,
        Number(0, 90),
        "The elevation mask in degrees. A satellite below it cannot serve a user, but still interferes.",
    )
    arc_avoidance_deg: float | None = _setting(
        None,
        Number(0, 90),
        "A satellite cannot serve a user that sees it within this many degrees of the geostationary arc. If unset, "
        "the arc is ignored.",
        example=10.0,
    )
    free_space_only: bool = _setting(False, Switch(), "Whether to leave out the losses to gases and scintillation.")
    zenith_gas_loss_db: float | None = _setting(
        None,
        Number(0, 300),
        "The loss to atmospheric gases towards the zenith, in dB. If unset, it comes from a table that ends at 30 GHz.",
        example=0.059,
    )
    shadow_fading: bool = _setting(
        False, Switch(), "Whether to add log-normal shadow fading, drawn for each link and frame."
    )
    rain_rate_mm_h: float | None = _setting(
        None,
        Number(*rain.RATE_RANGE_MM_H),
        "The rain rate in mm/h that is exceeded for 0.01% of a year. It adds a margin for rain to each pair, which "
        "depends on the elevation. If unset, there is no such margin.",
        example=42.0,
    )
    rain_height_km: float | None = _setting(
        None,
        Number(*rain.HEIGHT_RANGE_KM),
        "The height up to which it rains, in km. If unset, it is estimated from each user's latitude.",
        example=4.0,
    )
    rain_percent: float | None = _setting(
        None,
        Number(*rain.PERCENT_RANGE, hint="; it is the share of the time that the margin does not cover"),
        f"The percentage of a year for which rain may exceed the margin. If unset, it is {RAIN_PERCENT:g}.",
        example=1.0,
    )

    method: str | Callable[..., Any] = _setting(
        "priced",
        Method(),
        f"The planning method, or in Python a function of your own. The methods are {', '.join(RUN_METHODS)}.",
        opens="Planning",
    )
    look_ahead: int = _setting(
        0, _whole(0, MAX_LOOK_AHEAD), "The number of later frames to take into account when planning each frame."
    )
    shed: bool = _setting(False, Switch(), "Whether to serve as many users as possible when not all can be served.")
    deadline_s: float | None = _setting(
        None,
        Number(0, 10**6),
        "The time allowed for planning one frame, in seconds. If unset, there is no limit.",
        example=0.05,
    )
    gap: float | None = _setting(
        None,
        Share(0, 0.999),
        "The search goes on until each plan is proved within this share of the least power, or the deadline comes. "
        "Only priced does this, in the coherent model. If unset, the quick plan is taken.",
        example=0.001,
    )

    def __new__(cls, **settings: Any) -> Self:
        for name in settings:
            _kind(name)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        if is_table(self.users):
            columns = _KINDS["user_columns"].check("user_columns", self.user_columns)
            read = tracks_of_table if _KINDS["tracks"].check("tracks", self.tracks) else users_of_table
            vars(self).update(users=read(self.users, columns), user_columns=None)
        for name, kind in _KINDS.items():
            object.__setattr__(self, name, kind.check(name, getattr(self, name)))
        check_frame_size(self, 1 if isinstance(self.num_users, str) else self.num_users)
        self._check_lists()
        self._check_rate()
        if self.frames * self.frame_s > _LONGEST_RUN_S:
            raise ValueError("frames times frame_s must be under 100 years")
        self._check_radio()
        self._check_dish()
        self._check_rain()
        if self.ephemeris is None:
            self._check_walker()

    def _check_lists(self) -> None:
        for names, count_name in ((PER_USER, "num_users"), (_PER_SATELLITE, "num_satellites")):
            for name in names:
                values, count = getattr(self, name), getattr(self, count_name)
                # With num_users="all", the length is checked later, when the users have been read.
                if isinstance(values, tuple) and len(values) != count and (count_name, count) != ("num_users", "all"):
                    raise ValueError(f"{name} lists {len(values)} values, but {count_name} is {count}")

    def _check_rate(self) -> None:
        mbps = self.min_rate_mbps
        if mbps is None:
            return
        if self.min_rate != Settings.min_rate:
            raise ValueError(ONE_RATE)
        if (most := max(mbps) if isinstance(mbps, Sequence) else mbps) > _MOST_RATE * self.bandwidth_mhz:
            raise ValueError(
                f"min_rate_mbps, {most:g}, is over {_MOST_RATE} bit/s/Hz at bandwidth_mhz = {self.bandwidth_mhz:g}"
            )

    def _check_radio(self) -> None:
        if self.phase_error_deg and not (self.asynchronous or gives_networks(self)):
            raise ValueError("phase_error_deg needs asynchronous = true: the paper's model has perfect phases")
        if self.rician_min_db > self.rician_max_db:
            raise ValueError(f"rician_min_db, {self.rician_min_db:g}, is above rician_max_db, {self.rician_max_db:g}")
        if self.free_space_only and self.shadow_fading:
            raise ValueError("free_space_only and shadow_fading exclude each other")
        if self.frequency_ghz > HIGHEST_TABULATED_GHZ and self.zenith_gas_loss_db is None and not self.free_space_only:
            raise ValueError(
                f"frequency_ghz is {self.frequency_ghz:g}, and the table of gas loss ends at "
                f"{HIGHEST_TABULATED_GHZ:g} GHz; set zenith_gas_loss_db or free_space_only"
            )

    def _check_dish(self) -> None:
        most = max(self.max_links) if isinstance(self.max_links, Sequence) else self.max_links or 0
        if self.dish_m is not None and most > 1:
            raise ValueError(f"max_links is {most}, but a dish points at one satellite; set it to 1, or unset dish_m")

    def _check_rain(self) -> None:
        least, most = rain.CARRIER_RANGE_GHZ
        if self.rain_rate_mm_h is None:
            for name in ("rain_height_km", "rain_percent"):
                if getattr(self, name) is not None:
                    raise ValueError(f"{name} needs rain_rate_mm_h, the rate that is exceeded for 0.01% of a year")
        elif not least <= self.frequency_ghz <= most:
            raise ValueError(
                f"frequency_ghz is {self.frequency_ghz:g}, and the rain model holds from {least:g} to {most:g} GHz; "
                "unset rain_rate_mm_h, and give a margin as extra_loss_db"
            )

    def _check_walker(self) -> None:
        shells = walker_shells(self)
        for count, planes in ((shell["satellites"], shell["planes"]) for shell in shells):
            if count % planes:
                raise ValueError(f"walker_satellites, {count}, must be a multiple of walker_planes, {planes}")
        total = sum(shell["satellites"] for shell in shells)
        if total > MAX_WALKER_SATELLITES:
            raise ValueError(f"walker_satellites add up to {total:,}, and the limit is {MAX_WALKER_SATELLITES:,}")
        if not isinstance(self.num_satellites, str) and self.num_satellites > total:
            raise ValueError(f"num_satellites, {self.num_satellites}, is more than walker_satellites, {total}")

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some settings changed. A rate in either unit replaces the one in the other."""
        return type(self)(**overridden(self.__getstate__(), changes))

    def to_toml(self) -> str:
        """Return every setting with its meaning, as text that loads back to an equal scenario.

        Users and orbits that came from memory are written out. A `method` that is a Python function cannot be, and is
        named in a comment.
        """
        rows, group = [], ""
        for field in dataclasses.fields(self):
            about = field.metadata
            group = about["opens"] or group
            value, example = about["kind"].stored(getattr(self, field.name)), about["example"]
            if field.name == "min_rate" and self.min_rate_mbps is not None:
                value, example = None, value
            rows.append((group, field.name, about["meaning"], value, example))
        return toml_file.settings_text(rows)

    @staticmethod
    def parse_setting(name: str, text: str) -> Any:
        """Return the checked value of a setting from text, such as a command line holds. "none" unsets it.

        Text such as 1,2 could be a number or a list. It is refused if the setting takes lists, and else warned of.
        """
        kind, text = _kind(name, ValueError), text.strip()
        value = kind.check(name, kind.parse(name, text))
        if doubt := _comma_doubt(name, text, value):
            if _takes_lists(name) and not text.startswith("0,"):
                raise ValueError(doubt)
            warn([f"{doubt}; it was read as {value:.12g}"])
        return value

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _KINDS}

    def __repr__(self) -> str:
        changed = (field.name for field in dataclasses.fields(self) if getattr(self, field.name) != field.default)
        return f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in changed)})"


_KINDS: dict[str, Kind] = {field.name: field.metadata["kind"] for field in dataclasses.fields(Settings)}
_PER_SHELL = tuple(name for name in _KINDS if name.startswith("walker_"))


def described() -> Iterator[tuple[str, str, str, str, str]]:
    """Yield each setting's group, name, default, range and meaning, as `help` and the manual show them."""
    group = ""
    for field in dataclasses.fields(Settings):
        about = field.metadata
        group = about["opens"] or group
        default = "unset" if field.default is None else toml_file.value_text(field.default)
        yield group, field.name, default, about["kind"].range_text(), about["meaning"]


def _kind(name: str, error: type[Exception] = TypeError) -> Kind:
    if name not in _KINDS:
        raise error(f"unknown setting {quoted(name)}{_checks.suggestion(name, _KINDS)}")
    return _KINDS[name]


def _takes_lists(name: str) -> bool:
    return name in PER_USER + _PER_SATELLITE + _PER_SHELL


def _comma_doubt(name: str, text: str, value: Any) -> str:
    """Return a sentence if text that was read as the number `value` could as well be a list."""
    if not (listed := _KINDS[name].list_reading(text)):
        return ""
    items = ",".join(f"{item:.12g}" for item in listed)
    several = f"[{items}] for a list" if _takes_lists(name) else f"sweep with --vary {name}={items} for several"
    return f"{name} = {text} could be one number or a list: write {value:.12g} for the number, or {several}"


def could_be_one_number(name: str, text: str) -> bool:
    """Tell whether a text that lists values of a setting, such as 1,2, could also be a single one."""
    kind = _kind(name, ValueError)
    try:
        return bool(kind.list_reading(text)) and isinstance(kind.check(name, kind.parse(name, text)), int | float)
    except ValueError:
        return False


def overridden(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return settings with some changed. A rate in either unit replaces the one in the other."""
    replaced = {other for name, other in OTHER_UNIT.items() if changes.get(name) is not None}
    return {name: value for name, value in settings.items() if name not in replaced} | dict(changes)


def walker_shells(settings: Settings) -> list[dict[str, Any]]:
    """Return the `walker_` settings of each shell, without that prefix."""
    values = {name: getattr(settings, name) for name in _PER_SHELL}
    lengths = {name: len(value) for name, value in values.items() if isinstance(value, tuple)}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} {length}" for name, length in lengths.items())
        raise ValueError(f"each list of the walker_ settings needs one value for each shell, but they have: {listed}")
    return [
        {name.removeprefix("walker_"): value[shell] if name in lengths else value for name, value in values.items()}
        for shell in range(max(lengths.values(), default=1))
    ]


def gives_networks(settings: Settings) -> bool:
    """Tell whether the frames are of the type `Network`."""
    return settings.num_satellites == "all" or settings.cell_km is not None or settings.dish_m is not None


def check_frame_size(settings: Settings, users: int) -> None:
    """Refuse frames of this many users if they are past the stated limits."""
    satellites, antennas = settings.num_satellites, settings.array_rows * settings.array_columns
    if isinstance(satellites, str) or gives_networks(settings):
        _checks.check_network_size(0, users, 0, antennas)
    elif not settings.asynchronous:
        _checks.check_size(satellites, users, antennas, _AS_A_NETWORK)
    elif satellites * users * antennas > _checks.MAX_STORED_RESPONSE_ENTRIES and antennas <= _checks.MAX_ANTENNAS:
        raise ValueError(
            f"the frame is too large: satellites x users x antennas = {satellites * users * antennas:,}, and the "
            f"limit is {_checks.MAX_STORED_RESPONSE_ENTRIES:,}; {_AS_A_NETWORK}"
        )
    else:
        _checks.check_network_size(satellites, users, satellites * users, antennas)


def read_settings(path: FilePath) -> dict[str, Any]:
    """Return the checked settings that a scenario file gives."""
    settings: dict[str, Any] = {}
    entries, notes = toml_file.read_entries(path, _KINDS)
    for entry in entries:
        try:
            settings[entry.name] = value = _loaded_value(entry, Path(path).parent)
        except (TypeError, ValueError) as error:
            raise file_error(path, error, f"line {entry.line}") from None
        if isinstance(entry.value, str) and (doubt := _comma_doubt(entry.name, entry.value.strip(), value)):
            notes.append(f"line {entry.line}: {doubt}; it was read as {value:.12g}")
        elif isinstance(value, tuple) and len(value) > 2 and _DECIMAL_COMMAS.fullmatch(entry.text):
            notes.append(f"line {entry.line}: {entry.name} was read as {len(value)} values; decimals take a point")
    warn(notes, path)
    return settings


def _loaded_value(entry: toml_file.Entry, folder: Path) -> object:
    name, value, kind = entry.name, entry.value, _kind(entry.name)
    if name == "center" and isinstance(value, list) and len(value) == 4:
        value = entry.text  # A list such as [25,5, -85,2] is valid TOML, but its commas are decimal ones.
    if isinstance(value, str) and not (name == "match" and value):
        value = kind.parse(name, value.strip())
    return kind.check(name, kind.loaded(name, value, folder))
