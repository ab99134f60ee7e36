"""The pictures of a run, by name."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from leofast.reports.distributions import draw_users
from leofast.reports.footprints import draw_flux
from leofast.reports.history import History
from leofast.reports.map import draw_map
from leofast.reports.timeline import draw_link_durations, draw_power, draw_serving_set

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _draw_first_map(figure: Figure, run: History) -> None:
    draw_map(figure, *run.mapped, run.center)


def _draw_first_flux(figure: Figure, run: History) -> None:
    draw_flux(figure, *run.mapped)


RUN_PICTURES: dict[str, Callable[[Figure, History], None]] = {
    "map": _draw_first_map,
    "power": draw_power,
    "serving_set": draw_serving_set,
    "link_durations": draw_link_durations,
    "users": draw_users,
    "flux": _draw_first_flux,
}
