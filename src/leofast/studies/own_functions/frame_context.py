"""What a user's method or channel function may know about a frame besides its channel."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from leofast._checks import Flags, Floats, Indices, Rows, frozen
from leofast.planning.model.beams import checked_rows, link_flags
from leofast.scenario.scenario import Scenario
from leofast.scenario.simulation.world import Snapshot, World
from leofast.studies.own_functions.passes import Passes


@dataclass(frozen=True, eq=False, kw_only=True)
class FrameContext:
    """What a method or a channel function is told about a frame with L satellites and U users.

    An array over the pairs has the shape of the channel's `mean`: (L,U) for a `Channel`, and (P,) for a `Network`. Such
    arrays are computed when they are first read.

    Attributes:
        scenario: the settings, with the values of this point of a sweep.
        trial: the number of the trial, counted from 0.
        index: the number of the frame, counted from 0.
        time: the frame's time, as a `datetime` in UTC.
        satellite_lat_lon_deg: (L,2) latitudes and longitudes in degrees.
        user_lat_lon_deg: (U,2) latitudes and longitudes in degrees.
        rng: a NumPy generator whose draws depend only on the scenario's seed, the trial and the frame.
    """

    scenario: Scenario
    trial: int
    index: int
    time: datetime
    satellite_lat_lon_deg: Floats
    user_lat_lon_deg: Floats
    rng: "np.random.Generator"
    _snapshot: Snapshot = field(repr=False)
    _passes: Passes = field(repr=False)

    @cached_property
    def pair_index(self) -> tuple[Indices, Indices]:
        """Two arrays over the pairs: the position of each pair's satellite, and that of its user."""
        channel = self._snapshot.channel
        satellite, user = (frozen(column.copy().reshape(channel.mean.shape)) for column in channel._index.pairs.T)
        return satellite, user

    @cached_property
    def cells(self) -> Indices:
        """The (U,) positions of the users' cells. Where no beams are shared, each user is a cell of its own."""
        return frozen(self._snapshot.channel._index.cell_of.copy())

    @cached_property
    def geometry(self) -> Mapping[str, Floats]:
        """The columns of `Snapshot.link_geometry`, such as `elevation_deg` and `range_km`, as arrays over the pairs."""
        channel = self._snapshot.channel
        columns = self._snapshot.link_geometry(channel._index.pairs) or {}
        return {name: frozen(column.reshape(channel.mean.shape)) for name, column in columns.items()}

    @cached_property
    def usable_s(self) -> Floats:
        """For how many seconds each pair stays usable, up to an hour. It is 0 for a pair that is not usable now."""
        channel = self._snapshot.channel
        seconds, rows = np.zeros(channel.mean.size), np.flatnonzero(channel.usable)
        seconds[rows] = self._usable_s_at(rows)
        return frozen(seconds.reshape(channel.mean.shape))

    def pair_flags(self, links: ArrayLike) -> Flags:
        """Return which pairs belong to some links, such as `previous`. A cell's link has a pair for each member."""
        channel = self._snapshot.channel
        return link_flags(channel, channel._index.links_at(checked_rows("links", channel, links)))

    @cached_property
    def _known_s(self) -> Floats:
        """The times that have been computed, and NaN for the rest. Admission control asks for the same ones often."""
        return np.full(self._snapshot.channel.mean.size, np.nan)

    def _usable_s_at(self, rows: Rows) -> Floats:
        channel, known_s = self._snapshot.channel, self._known_s
        if (new := rows[np.isnan(known_s[rows])]).size:
            satellite, user = channel._index.pairs[new].T
            ids = np.array(channel.satellite_ids, np.int64)[satellite]
            known_s[new] = self._passes.remaining_s(self.time, ids, user)
        return known_s[rows]


def contexts(
    world: World, trial: int, reader: Literal[b"channel", b"method"]
) -> Callable[[int, Snapshot], FrameContext]:
    """Return a function of a frame's number and snapshot. Each kind of `reader` gets independent random draws."""
    passes, stream = Passes(world, trial), int.from_bytes(reader)

    def context(index: int, snapshot: Snapshot) -> FrameContext:
        return FrameContext(
            scenario=world.scenario,
            trial=trial,
            index=index,
            time=snapshot.time,
            satellite_lat_lon_deg=snapshot.satellite_lat_lon_deg,
            user_lat_lon_deg=snapshot.user_lat_lon_deg,
            rng=np.random.default_rng(np.random.SeedSequence(world.scenario.seed, spawn_key=(stream, trial, index))),
            _snapshot=snapshot,
            _passes=passes,
        )

    return context
