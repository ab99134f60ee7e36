"""Reading the orbits and users that a scenario names, and checking that they suffice for its run."""

from datetime import UTC, datetime
from typing import NamedTuple

from leofast.orbits.catalogue import Catalogue
from leofast.orbits.ephemeris import median_epoch, utc
from leofast.orbits.serving import Constellation
from leofast.orbits.user_tracks import Tracks, time_text
from leofast.orbits.users import Users
from leofast.readers.problems import counted, file_error
from leofast.scenario.configuration.settings import PER_USER, Settings
from leofast.scenario.simulation import from_settings
from leofast.scenario.simulation.sources import OrbitSource, UserSource, label

WALKER_START = datetime(2026, 1, 1, tzinfo=UTC)


class ResolvedOrbits(NamedTuple):
    source: OrbitSource | None  # This is None for a Walker constellation.
    start: datetime
    constellation: Constellation
    notes: list[str]


class ResolvedUsers(NamedTuple):
    source: UserSource | None  # This and `users` are None if the users are drawn at random.
    users: Users | None
    tracks: Tracks | None
    center: object
    notes: list[str]


def resolve_orbits(scenario: Settings, source: OrbitSource | None, tracks: Tracks | None) -> ResolvedOrbits:
    """Return a scenario's orbits. Its files are read only if the earlier `source` does not serve."""
    start = scenario.start or (utc(tracks.span[0]) if tracks else None)
    if scenario.ephemeris is None:
        if scenario.match is not None:
            raise ValueError("match picks satellites from an ephemeris file, and none is set")
        start = start if isinstance(start, datetime) else WALKER_START
        return ResolvedOrbits(None, start, from_settings.walker(scenario), [])
    notes: list[str] = []
    if not (source and source.serves(scenario)):
        source, notes = OrbitSource.read(scenario)
    start = start if isinstance(start, datetime) else median_epoch(source.elements)
    catalogue = Catalogue(source.elements, start.timestamp(), scenario.max_age_days)
    try:
        return ResolvedOrbits(source, start, catalogue, notes + _checked_orbits(catalogue, scenario))
    except ValueError as error:
        if tracks:
            notes.append(f"the tracks of {label('users', scenario.users)} cover {time_text(*tracks.covered)}")
        raise file_error(label("ephemeris", scenario.ephemeris), "; ".join([str(error), *notes])) from None


def resolve_users(scenario: Settings, source: UserSource | None, progress: bool) -> ResolvedUsers:
    """Return a scenario's users. Its file is read only if the earlier `source` does not serve."""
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
        return ResolvedUsers(None, None, None, scenario.center, [])
    notes: list[str] = []
    if not (source and source.serves(scenario)):
        source, notes = UserSource.read(scenario, progress)
    center, kept = source.center_for(scenario), source.users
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
    return ResolvedUsers(source, *source.nearest(center, wanted), center, notes)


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
