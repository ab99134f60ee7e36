"""The `Scenario` class, which creates, loads and resolves a set of settings."""

import os
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

from leofast.planning import Limits
from leofast.readers.problems import FilePath, file_error
from leofast.scenario.configuration.settings import Settings, described, overridden, read_settings
from leofast.scenario.presets import preset_settings
from leofast.scenario.simulation.sources import files_of
from leofast.scenario.simulation.world import AnyChannel, World


@dataclass(frozen=True, kw_only=True, repr=False)
class Scenario(Settings):
    """Satellites, users, radio, limits and method. The defaults are the paper's scenario.

    Every setting is a keyword argument, and is described below. Lists are stored as tuples, paths as absolute `Path`
    objects, users from memory as `Users`, and `start` as an aware datetime in UTC.
    """

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Read a TOML file, in which paths are relative to the file."""
        settings = read_settings(path)
        try:
            return cls(**settings)
        except ValueError as error:
            raise file_error(path, error) from None

    @classmethod
    def preset(cls, name: str, *more: str, **changes: Any) -> Self:
        """Return a shipped scenario: a radio, a constellation, or one of each, as in ``preset("dish", "kuiper")``."""
        return cls(**overridden(preset_settings([name, *more]), changes))

    def resolve(self, progress: bool = False) -> World[Self]:
        """Read the files and return the world that they describe.

        With `progress`, a bar is shown in a terminal or a notebook while a large file of users is read.
        """
        return World(self, progress=progress)

    def limits(self) -> Limits:
        """Return the limits, with any rates that the users file gives."""
        return self._world().limits()

    def channels(self, trial: int = 0) -> Iterator[AnyChannel]:
        """Yield each frame's channel as it is needed. The draws depend only on `seed` and `trial`."""
        return self._world().channels(trial)

    def _world(self) -> World[Self]:
        """Resolve once, and again when a file has changed."""
        files = [os.stat(path) for path in (*files_of(self.ephemeris), *files_of(self.users))]
        stamp = [(file.st_mtime_ns, file.st_size) for file in files]
        cached: tuple[object, World[Self]] | None = vars(self).get("_cached")
        if cached is None or cached[0] != stamp:
            cached = vars(self)["_cached"] = (stamp, self.replace().resolve())
        return cached[1]


def _settings_help() -> str:
    lines, current = [], ""
    for group, name, default, allowed, meaning in described():
        if group != current:
            lines += ["", f"{(current := group)}:"]
        lines.append(f"    {name} (default: {default}{allowed and f'; range: {allowed}'})")
        lines += textwrap.wrap(meaning, 100, initial_indent=" " * 8, subsequent_indent=" " * 8)
    return textwrap.indent("\n".join(lines), " " * 4)


Scenario.__doc__ = f"{Scenario.__doc__ or ''}{_settings_help()}"
