"""Choose all the columns of a table, from its first rows."""

from dataclasses import dataclass

import numpy as np

from leofast._checks import Floats
from leofast.readers.columns.altitudes import Altitude, choose_altitude
from leofast.readers.columns.contest import choose_identifier
from leofast.readers.columns.identifiers import Identifier, is_mmsi
from leofast.readers.columns.instants import PLAIN, Time, choose_times
from leofast.readers.columns.kinds import Kinds, choose_kinds
from leofast.readers.columns.names import Choices
from leofast.readers.columns.positions import Position, choose_position, in_range
from leofast.readers.columns.rates import Rate, choose_rates
from leofast.readers.columns.tracks import NEAR_M, Sample, Tracks, distance_m
from leofast.readers.roles import ROLES, advice
from leofast.readers.tables.table import Block, Table, matches


@dataclass(frozen=True)
class Layout:
    """How to read a table.

    Attributes:
        last_row_wins: the caller has said that there is no time, so that the order of the rows stands for it.
        why_untimed: why a column that is named like a time is not used.
        time_doubts: what to say if some user has several rows.
        as_tracks: the users follow their fixes. Only then is there an altitude, and rows without an identifier are
            one user's.
    """

    choices: Choices
    position: Position
    identifier: Identifier | None
    time: Time | None
    kinds: Kinds
    rates: list[Rate]
    last_row_wins: bool
    why_untimed: str
    time_doubts: list[str]
    as_tracks: bool
    altitude: Altitude | None

    def wanted(self) -> list[int]:
        others = (self.kinds.mmsi, self.kinds.transceiver, self.identifier and self.identifier.part)
        used = {at for columns in self.choices.used.values() for at in columns}
        return sorted(used | {at for at in others if isinstance(at, int)})

    def account(self) -> str:
        used = self.choices.used
        units = {"altitude": f" in {self.altitude.unit}"} if self.altitude else {}
        parts = [f"{role} {self.choices.quoted(*used[role])}{units.get(role, '')}" for role in ROLES if role in used]
        return ", ".join(parts if self.identifier else ["one track" if self.as_tracks else "numbered by row", *parts])


def _seconds(time: Time | None, block: Block) -> Floats:
    if time is None:
        return np.zeros(len(block))
    day_first, month_first = time.read(block)
    return np.asarray(month_first if np.isnan(day_first).sum() > np.isnan(month_first).sum() else day_first)


def _time_doubts(times: list[Time], tracks: Tracks | None, sample: Sample, choices: Choices) -> list[str]:
    """Of two times with much the same claim, either will do as long as they put every user at the same place."""
    if not times or not tracks:
        return []
    for other in times[1:5]:
        rows = Tracks.of(tracks.groups, sample.places, _seconds(other, sample.block)).last_rows
        if (distance_m(sample.places[rows], sample.places[tracks.last_rows]) > NEAR_M / 10).any():
            took, rival = (choices.quoted(*time.columns()) for time in (times[0], other))
            return [f"took {took} for the time, though {rival} gives other places; to choose, {advice('time')}"]
    return [times[0].doubt] if times[0].doubt else []


def choose_layout(table: Table, named: dict[str, str], as_tracks: bool = False) -> Layout:
    """Return the layout, given the names of the columns that the caller has chosen."""
    choices = Choices.of(table.names, named)
    position = choose_position(table, choices)
    choices.used |= position.roles()
    rates = choose_rates(choices)
    choices.used |= {rate.role: [rate.at] for rate in rates}
    kinds = choose_kinds(choices, table.first)
    choices.used |= {} if kinds.stated is None else {"kind": [kinds.stated]}

    places = position.read(table.first)
    valid = in_range(places) & places.any(axis=1)
    valid = valid if valid.any() else np.ones(len(valid), bool)
    block, places = table.first.only(valid), np.where(in_range(places)[:, None], places, 0)[valid]
    is_ais = any(
        is_mmsi(name) or (name.has("user ?id") and matches(block.text(at)[:100], r"\d{9}").any())
        for at, name in enumerate(choices.names)
    )
    times, why_untimed = choose_times(block, choices, is_ais)
    time = times[0] if times else None
    choices.used |= {"time": time.columns()} if time else {}

    last_row_wins = time is None and "time" in named
    seconds = 1e6 * block.numbers.astype(float) if last_row_wins else _seconds(time, block)
    surely_timed = last_row_wins or bool(
        time and (time.owner <= PLAIN or choices.names[time.columns()[0]].has("timestamp"))
    )
    sample = Sample(block, places, seconds, bool(time) or last_row_wins, surely_timed, table.part)
    chosen = choose_identifier(sample, choices, as_tracks)
    identifier, tracks = (chosen.identifier, chosen.tracks) if chosen else (None, None)
    choices.used |= {"id": [identifier.at]} if identifier else {}
    doubts = _time_doubts(times, tracks, sample, choices)
    altitude = choose_altitude(choices, position, block) if as_tracks and len(block) else None
    choices.used |= {"altitude": [altitude.at]} if altitude and altitude.unit else {}
    return Layout(
        choices, position, identifier, time, kinds, rates, last_row_wins, why_untimed, doubts, as_tracks, altitude
    )
