"""Users that follow their tracks: where they are at any time, and the cells that move with them."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice

from leofast import _checks
from leofast.orbits.cells import Cells, grouped
from leofast.orbits.earth import Ellipsoid
from leofast.orbits.sight import Terminals
from leofast.orbits.user_tracks import MAX_GAP_S, Tracks
from leofast.scenario.configuration.settings import Settings
from leofast.scenario.simulation.sources import read_tracks


class Motion:
    """The moving users of a world. They are the same in every trial."""

    def __init__(self, tracks: Tracks, settings: Settings, earth: Ellipsoid, start: datetime) -> None:
        self.tracks, self._settings, self._earth, self._start = tracks, settings, earth, start
        self._beyond = tracks  # These are the fixes for the last time outside the run that was asked for.
        self._last_cells: tuple[int, Cells | None] = -1, None

    def at(self, time: datetime) -> Terminals:
        """Return the users at any time. For one outside the run, their table is read again."""
        unix_s = time.timestamp()
        tracks = self.tracks if self.tracks.holds(unix_s, unix_s) else self._beyond
        if not tracks.holds(unix_s, unix_s):
            # A loop will ask for later times too, so the fixes of the next hour are kept.
            tracks = self._beyond = read_tracks(self._settings, unix_s, MAX_GAP_S)[0].named(self.tracks.users.ids)
        places, altitude_m, active = tracks.at(unix_s)
        return Terminals.on(self._earth, tracks.users.ids, _checks.frozen(places), altitude_m, active)

    def in_frame(self, frame: int) -> Terminals:
        """Return the users in a frame of the run."""
        return self.at(self._start + timedelta(seconds=frame * self._settings.frame_s))

    def frames(self, first: int = 0, cells: Cells | None = None) -> Iterator[tuple[Terminals, Cells | None]]:
        """Yield the users and cells of each frame from `first` on. The cells continue those of the frame before."""
        for frame in range(first, self._settings.frames):
            users = self.in_frame(frame)
            if self._settings.cell_km is not None:
                cells = grouped(users, float(self._settings.cell_km), cells)
            yield users, cells

    def cells_in(self, frame: int) -> Cells | None:
        """Return the cells that `frames` gives a frame. They depend on all frames before, so the last are kept."""
        if self._settings.cell_km is None:
            return None
        last = self._last_cells
        reached, cells = last if last[0] <= frame else (-1, None)
        for _, later in islice(self.frames(reached + 1, cells), frame - reached):
            cells = later
        self._last_cells = frame, cells
        return cells
