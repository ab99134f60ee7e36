"""The points of a sweep: every combination of the varied settings' values."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice, product
from typing import Any

import numpy as np

from leofast.orbits.ephemeris import Ephemeris
from leofast.orbits.user_tracks import Tracks
from leofast.orbits.users import Users
from leofast.reports.labels import value_label
from leofast.scenario.scenario import Scenario
from leofast.scenario.simulation.world import World

MAX_POINTS = 10_000
_DECIDE_WHAT_IS_READ = ("users", "user_columns", "tracks", "ephemeris", "match")

Grid = dict[str, tuple[Any, ...]]
"""The values of each varied setting."""


def points(grid: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """Return the settings of each point, the last changing fastest. With nothing varied there is one point."""
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def checked_grid(scenario: Scenario, vary: Mapping[str, Iterable[Any]] | None) -> Grid:
    """Check the values, and return them in the form in which a scenario stores them."""
    if vary is not None and not isinstance(vary, Mapping):
        raise TypeError(f'vary must be a dict such as {{"min_rate": [0.02, 0.05]}}, not {type(vary).__name__}')
    given = {setting: _listed(setting, values) for setting, values in (vary or {}).items()}
    if math.prod(map(len, given.values())) > MAX_POINTS:
        raise ValueError(f"vary makes more than {MAX_POINTS:,} combinations of values, which is the limit for a sweep")
    # Each value is checked together with the other settings' first values, since it may be valid only with them.
    first = {setting: values[0] for setting, values in given.items()}
    grid = {}
    for setting, values in given.items():
        held: dict[Any, None] = {}
        for value in values:
            value = getattr(scenario.replace(**first | {setting: value}), setting)
            if value in held:
                raise ValueError(f"vary lists {setting} = {value_label(value)} twice")
            held[value] = None
        grid[setting] = tuple(held)
    return grid


def _listed(setting: str, given: Iterable[Any]) -> list[Any]:
    if setting == "method":
        raise ValueError("method is not varied like a setting: list the methods with --methods (methods=...)")
    if isinstance(given, str | bytes | set | frozenset | Mapping) or not isinstance(given, Iterable):
        raise TypeError(f"vary must give a list of values for {setting}, not {given!r}")
    values = list(islice(given.tolist() if isinstance(given, np.ndarray) else given, MAX_POINTS + 1))
    if not values:
        raise ValueError(f"vary lists no values for {setting}")
    return values


def for_tables(grid: Grid) -> Grid:
    """Return the grid with "users 1", "users 2", ... in place of users and orbits that are held in memory."""
    return {
        setting: tuple(
            f"{setting} {number}" if isinstance(value, Users | Tracks | Ephemeris) else value
            for number, value in enumerate(values, 1)
        )
        for setting, values in grid.items()
    }


def worlds(scenario: Scenario, grid: Grid, *, progress: bool) -> list[World]:
    """Resolve every point, reading each file once."""
    by_files: dict[tuple[Any, ...], World] = {}
    resolved: list[World] = []
    for point, labels in zip(points(grid), points(for_tables(grid)), strict=True):
        files = tuple(map(point.get, _DECIDE_WHAT_IS_READ))
        with _naming(labels):
            if resolved:
                world = by_files.get(files, resolved[-1]).replace(**point)
            else:
                world = scenario.replace(**point).resolve(progress=progress)
        by_files.setdefault(files, world)
        resolved.append(world)
    return resolved


@contextmanager
def _naming(point: Mapping[str, Any]) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if point:
            error.add_note("at " + ", ".join(f"{setting} = {value_label(value)}" for setting, value in point.items()))
        raise
