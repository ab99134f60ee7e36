"""Why a scenario's frame has no plan, in terms of its settings.

The planner sees only a channel, so it cannot tell a far centre, an elevation mask and a small budget apart.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from leofast._checks import Flags, Floats, Indices
from leofast.orbits.arc import arc_angle_deg
from leofast.orbits.earth import zenith
from leofast.orbits.serving import ServingSet
from leofast.orbits.sight import Positions, Sight, Terminals
from leofast.orbits.users import middle
from leofast.planning import Plan
from leofast.planning.model.reasons import Obstacle
from leofast.radio.downlink import Downlink
from leofast.readers.problems import counted
from leofast.scenario.configuration.settings import Settings
from leofast.scenario.simulation.centring import ground_km, relative_gains
from leofast.scenario.simulation.from_settings import beam_width_km, suitable_cell_km
from leofast.scenario.simulation.snapshot import Snapshot
from leofast.scenario.simulation.world import World

_MOST_EXAMINED = 16  # Only this many of the users at fault are examined. They are listed worst first.
_MUCH_STRONGER = 2.0
_NOTABLE_SHARE = 0.05
_NOT_OF_GEOMETRY = ("deadline", "beams", "output")
_OF_COUNTS = ("unreachable", "no_common_satellite", "too_few_links")  # These lack links, and not power.
_NAMING_CELLS = ("unreachable", "scatter", "out_of_range", "interference")
_MOST_NAMED_MEMBERS = 3  # More users than this are only counted if their cells are named.
_NOTABLE_RAIN_DB = 0.5
_UNSUITABLE_RATIO = 1.3  # A cell_km that differs from the automatic one by this factor is worth changing.


class _Hint(NamedTuple):
    because: str
    remedies: list[str]
    explains_all: bool = False  # If so, the advice about budgets is left out, as it would mislead.


class _View(NamedTuple):
    """The elevation and gain that a set of satellites offers to each of some users."""

    top_elevation_deg: Floats  # This is 0 if no satellite is above the horizon.
    best_gain: Floats  # This follows from the range and the element's pattern, up to a common factor.
    masked_share: float  # This is the largest share of a user's summed gains that the elevation mask hides.
    top_arc_angle_deg: Floats  # This is the largest among the satellites above the mask, or -1 if there is none.
    arc_share: float  # This is the largest share of a user's gains above the mask that avoiding the arc takes away.
    rain_db: Floats  # This is the least margin for rain among the usable satellites, or 0 if there is none.

    @classmethod
    def of(cls, satellites: ServingSet, users: Terminals, chosen: Positions, radio: Downlink) -> "_View":
        risen = np.flatnonzero(satellites.above_horizon(users.earth, users.lat_lon_deg[chosen]).any(axis=1))
        sight = Sight.of(satellites, users, risen[:, None], chosen)
        gain, high = relative_gains(sight), sight.usable(radio.min_elevation_deg)
        usable = radio.usable(sight, satellites, users, risen[:, None], chosen)
        rain_db = np.where(usable, radio.rain_margin_db(sight, users, chosen), np.inf).min(axis=0, initial=np.inf)
        return cls(
            sight.elevation_deg.max(axis=0, initial=0),
            gain.max(axis=0, initial=0),
            _largest_share(gain, ~high),
            np.where(high, arc_angle_deg(satellites, users, risen[:, None], chosen), -1).max(axis=0, initial=-1),
            _largest_share(gain * high, ~usable),
            np.nan_to_num(rain_db, posinf=0),
        )


def _largest_share(gain: Floats, lost: Flags) -> float:
    total = gain.sum(axis=0)
    return float(((gain * lost).sum(axis=0) / np.where(total > 0, total, 1)).max())


@dataclass(frozen=True)
class _Case:
    """The users at fault, with their view of the frame's satellites (`serving`) and of all satellites (`sky`)."""

    obstacle: Obstacle
    settings: Settings
    command: bool
    users: Terminals
    chosen: Positions
    serving: _View
    sky: _View
    altitude_km: float
    cells: Indices | None
    center: Floats

    def hints(self) -> list[_Hint]:
        placed = None if self._uses_all_satellites else self._far_centre() or self._beyond_the_serving_set()
        found = [self._uncovered(), placed, self._mask(placed is not None), self._arc(placed is not None)]
        if not _is_overruled(self.obstacle, list(filter(None, found))):
            found += [self._rain(), self._crowding() if self.cells is None else self._cell_size()]
        return list(filter(None, found))

    @property
    def _uses_all_satellites(self) -> bool:
        return self.settings.num_satellites == "all"

    def _typed(self, name: str, word: str) -> str:
        return f"use --{name.replace('_', '-')} {word}" if self.command else f'set {name}="{word}"'

    def _uncovered(self) -> _Hint | None:
        hidden = self.sky.top_elevation_deg <= 0
        if not hidden.any():
            return None
        lat, lon = self.users.lat_lon_deg[self.chosen[hidden][0]]
        because = f"No satellite of the constellation is above the horizon at {lat:.1f},{lon:.1f}."
        return _Hint(because, ["choose a constellation that covers that place"], explains_all=True)

    def _far_centre(self) -> _Hint | None:
        if self.settings.users is None or not (self.sky.best_gain > _MUCH_STRONGER * self.serving.best_gain).any():
            return None
        active, centre = self.users.those_active(), self.center
        lat, lon = amid = np.array(middle(active.lat_lon_deg))
        away_km, spread_km = ground_km(centre, zenith(amid)), np.median(ground_km(amid, active.up))
        if away_km <= spread_km + self.altitude_km / 2:
            return None
        because = (
            f"The users, near {lat:.1f},{lon:.1f}, are {away_km:,.0f} km from center ({centre[0]:g},{centre[1]:g}), "
            "and the satellites are chosen around center."
        )
        # If the missing power is far more than the best satellites would gain, there must be a second cause.
        gained = (self.sky.best_gain / np.maximum(self.serving.best_gain, 1e-30 * self.sky.best_gain.max())).max()
        return _Hint(because, [self._typed("center", "auto")], gained**2 > (self.obstacle.power_factor or 1))

    def _beyond_the_serving_set(self) -> _Hint | None:
        """Blame the choice of satellites only if others would make up half of the missing decibels."""
        needed = max(_MUCH_STRONGER, math.sqrt(self.obstacle.power_factor or 1))
        mask_deg = self.settings.min_elevation_deg
        cut_off = ~_reached(self.serving, mask_deg) & _reached(self.sky, mask_deg)
        weak = (self.sky.best_gain > needed * self.serving.best_gain) & (not _is_crowded(self.obstacle))
        if not (beyond := cut_off | weak if weak.mean() >= 0.5 else cut_off).any():
            return None
        away_km = ground_km(self.center, self.users.up[self.chosen[beyond]]).max()
        because = (
            f"Some are {away_km:,.0f} km from center, and satellites that would serve them better are not among the "
            f"{self.settings.num_satellites} nearest it."
        )
        fewer = "lower user_radius_km" if self.settings.users is None else "lower num_users"
        return _Hint(because, [self._typed("num_satellites", "all"), fewer], explains_all=bool(cut_off.any()))

    def _mask(self, misplaced: bool) -> _Hint | None:
        """Blame the elevation mask if it hides satellites that the users need.

        `misplaced` means that better satellites exist outside the serving set. The mask is then compared with those.
        """
        mask_deg = self.settings.min_elevation_deg
        # A network omits the satellites that are below the mask for every user, so it is judged by the whole sky.
        top_deg = (self.sky if misplaced or self._uses_all_satellites else self.serving).top_elevation_deg
        if (under := (top_deg > 0) & (top_deg < mask_deg)).any():
            least_deg = top_deg[under].min()
            because = (
                f"The elevation mask hides their satellites: min_elevation_deg is {mask_deg:g}, and for one user the "
                f"highest is at {least_deg:.1f} degrees."
            )
            return _Hint(because, [f"lower min_elevation_deg to {math.floor(least_deg)} or less"], explains_all=True)
        if ((self.serving.top_elevation_deg > 0) & (self.serving.top_elevation_deg < mask_deg)).any():
            return _Hint(f"The chosen ones are below the elevation mask, min_elevation_deg = {mask_deg:g}.", [])
        if self._matters(self.serving.masked_share):
            return _Hint(
                f"The elevation mask at {mask_deg:g} degrees hides some of their links.", ["lower min_elevation_deg"]
            )
        return None

    def _matters(self, hidden_share: float) -> bool:
        """Tell whether hidden links are short of capacity, or make up at least a quarter of the missing decibels."""
        factor = self.obstacle.power_factor or 1
        return hidden_share > (0 if self.obstacle.cause == "too_few_links" else max(_NOTABLE_SHARE, 1 - factor**-0.25))

    def _arc(self, misplaced: bool) -> _Hint | None:
        """Blame the arc if it rules out satellites that the users need. `misplaced` is as in `_mask`."""
        view = self.sky if misplaced else self.serving
        avoided_deg, top_deg = self.settings.arc_avoidance_deg or 0, view.top_arc_angle_deg
        if (blocked := (top_deg >= 0) & (top_deg < avoided_deg)).any():
            least_deg = top_deg[blocked].min()
            because = (
                f"Their satellites are too near the geostationary arc: arc_avoidance_deg is {avoided_deg:g}, and for "
                f"one user the farthest is {least_deg:.1f} degrees from it."
            )
            others = [self._typed("num_satellites", "all")] * bool(
                (self.sky.top_arc_angle_deg[blocked] >= avoided_deg).all()
            )
            return _Hint(because, [f"lower arc_avoidance_deg to {math.floor(least_deg)} or less", *others], True)
        if not misplaced and self._matters(view.arc_share):
            because = f"Keeping {avoided_deg:g} degrees from the geostationary arc rules out some of their links."
            return _Hint(because, ["lower arc_avoidance_deg"])
        return None

    def _rain(self) -> _Hint | None:
        margin_db, missing_db = self.serving.rain_db.max(), 10 * math.log10(self.obstacle.power_factor or 1)
        if self.obstacle.cause in (*_OF_COUNTS, "scatter") or margin_db < max(_NOTABLE_RAIN_DB, missing_db / 4):
            return None
        because = (
            f"The margin for rain, at rain_rate_mm_h = {self.settings.rain_rate_mm_h:g}, takes {margin_db:.1f} dB from "
            "one user's best link."
        )
        return _Hint(because, ["accept more outage with a higher rain_percent"])

    def _cell_size(self) -> _Hint | None:
        radius_km, cells = self.settings.cell_km, self.cells
        if not isinstance(radius_km, float) or cells is None or self.obstacle.cause in _OF_COUNTS:
            return None
        suitable_km, members = (
            suitable_cell_km(self.settings, self.altitude_km),
            np.bincount(cells)[cells[self.chosen]].max(),
        )
        width = f"a beam is {beam_width_km(self.settings, self.altitude_km):,.0f} km wide"
        remedy = f"cell_km from {radius_km:g} to about {suitable_km:.2g}"
        if radius_km < suitable_km / _UNSUITABLE_RATIO and _is_crowded(self.obstacle):
            return _Hint(f"Small cells interfere with each other, as {width}.", [f"raise {remedy}"])
        if members == 1:
            return None
        if radius_km > suitable_km * _UNSUITABLE_RATIO:
            return _Hint(f"Large cells lose gain at their edge, as {width}.", [f"lower {remedy}"])
        if not (_is_crowded(self.obstacle) or self.obstacle.cause == "scatter"):
            return None
        # Only dishes can tell the satellites of overlapping cells apart, so only they gain from dividing a busy cell.
        smaller = [f"try a cell_km below {radius_km:g}"] * (self.settings.dish_m is not None)
        return _Hint(f"Up to {members:,} of them take turns in one cell, so their rates add up.", smaller)

    def _crowding(self) -> _Hint | None:
        active = self.users.those_active()
        if not _is_crowded(self.obstacle) or len(active.ids) < 2:
            return None
        places = self.users.lat_lon_deg[self.chosen]
        apart_km = np.median([np.partition(ground_km(place, active.up), 1)[1] for place in places])
        if apart_km > (width_km := beam_width_km(self.settings, self.altitude_km)):
            return None
        apart = f"{apart_km:,.{0 if apart_km >= 10 else 1}f}"
        return _Hint(f"Their nearest neighbours are {apart} km away, and a beam is {width_km:,.0f} km wide.", [])


def _is_crowded(obstacle: Obstacle) -> bool:
    return obstacle.cause == "interference" or obstacle.crowded


def _is_overruled(obstacle: Obstacle, hints: list[_Hint]) -> bool:
    """Tell whether the geometry explains the planner's finding, which it can only if stronger links would help."""
    by_strength = obstacle.cause in ("unreachable", "out_of_range", "budgets", "unknown") or obstacle._power_helps
    return by_strength and any(hint.explains_all for hint in hints)


def _reached(view: _View, mask_deg: float) -> Flags:
    return (view.top_elevation_deg > 0) & (view.top_elevation_deg >= mask_deg)


def _hints(obstacle: Obstacle, plan: Plan, snapshot: Snapshot, world: World, command: bool) -> list[_Hint]:
    if snapshot._scene is None or obstacle.cause in _NOT_OF_GEOMETRY or snapshot._scene[1].ids != plan.user_ids:
        return []
    (satellites, users), settings = snapshot._scene, world.scenario
    active = range(len(users.ids)) if users.active is None else np.flatnonzero(users.active)
    chosen = np.array((obstacle.users or active)[:_MOST_EXAMINED])
    serving, sky = (_View.of(some, users, chosen, world._downlink) for some in (satellites, world._sky(snapshot.time)))
    altitudes_km = snapshot.satellite_altitude_km
    altitude_km = float(np.median(altitudes_km)) if altitudes_km is not None and len(altitudes_km) else 0.0
    cells, center = snapshot.channel.cells, np.array(world._center_of(users))
    return _Case(obstacle, settings, command, users, chosen, serving, sky, altitude_km, cells, center).hints()


def _planners_remedies(obstacle: Obstacle, settings: Settings, names: dict[str, str]) -> list[str]:
    power, budget_dbm = "raise power_budget_dbm", settings.power_budget_dbm
    if obstacle.power_factor and isinstance(budget_dbm, float) and math.isfinite(obstacle.power_factor):
        roughly = "at least" if obstacle.cause == "out_of_range" else "about"
        power += f" from {budget_dbm:g} to {roughly} {math.ceil(budget_dbm + 10 * math.log10(obstacle.power_factor))}"
    more = "use a larger constellation" if settings.num_satellites == "all" else "raise num_satellites"
    return [
        power if remedy.startswith("raise power_budget_dbm") else more if remedy == "add satellites" else remedy
        for remedy in replace(
            obstacle, masked=0, could_share=settings.cell_km is None and not obstacle.cell_names
        ).remedies(names)
    ]


def advised(plan: Plan, snapshot: Snapshot, world: World, command: bool = False, may_shed: bool = True) -> Plan:
    """Return the plan with its reason in terms of the scenario's settings, or with `command` of the command's flags."""
    obstacle, settings = plan._obstacle, world.scenario
    if obstacle is None:
        return plan
    sharing = "--set cell_km=auto" if command else 'cell_km="auto"'
    names = {
        "min_rate": "min_rate" if settings.min_rate_mbps is None else "min_rate_mbps",
        "power_budget_w": "power_budget_dbm",
        "deadline_s": "--deadline" if command else "deadline_s",
        "antennas": "antennas (array_rows, array_columns)",
        "cells": sharing if settings.cell_km is None else f"cell_km (now {settings.cell_km:g})",
    }
    hints = _hints(obstacle, plan, snapshot, world, command)
    remedies = [remedy for hint in hints for remedy in hint.remedies]
    overruled = _is_overruled(obstacle, hints)
    if not overruled:
        if obstacle.links and obstacle.cause not in _NOT_OF_GEOMETRY:
            remedies.insert(0, "let the method priced choose the links")
        remedies += _planners_remedies(obstacle, settings, names)
    if may_shed and not settings.shed and (obstacle.cause in _OF_COUNTS or _is_crowded(obstacle)):
        remedies = [remedy for remedy in remedies if not remedy.startswith("drop ")]
        remedies.append(f"serve as many as fit with {'--shed' if command else 'shed=True'}")
    if overruled:
        lacking = (
            "no usable satellite reaches" if obstacle.cause == "unreachable" else "the satellites are too far from"
        )
        obstacle = replace(obstacle, cause="unknown", detail=f"{lacking} {obstacle.user_names or 'the users'}")
    elif obstacle.cell_names and obstacle.cause in _NAMING_CELLS and len(obstacle.users) > _MOST_NAMED_MEMBERS:
        obstacle = replace(obstacle, user_names=counted(len(obstacle.users), "user"))
    because = [hint.because for hint in hints]
    if settings.min_rate_mbps is None:
        remedy = f"for Mbit/s, use {'--min-rate-mbps' if command else 'min_rate_mbps'}"
        because.append(obstacle.unit_note(float(np.max(settings.min_rate)), remedy))
    return replace(plan, reason=obstacle.explain(names, " ".join(filter(None, because)), remedies))
