"""Saving and loading plans and frames."""

import math
from collections.abc import Iterable
from dataclasses import asdict, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leofast import _checks
from leofast._checks import Complexes, Flags, Floats, Identifier, Indices
from leofast._labels import LabelledVector
from leofast.planning.model.beams import callers_links
from leofast.planning.model.frame import Frame, Previous
from leofast.planning.model.limits import Limits, own_labels
from leofast.planning.model.link_state import as_pairs
from leofast.planning.model.plan import Iterate, Plan, Status
from leofast.planning.model.reasons import Obstacle
from leofast.planning.saving.archive import ArrayReader, Path, read_archive, write_archive
from leofast.radio.channel import Channel, listed_ids
from leofast.radio.network import AnyChannel, Network, Steering
from leofast.radio.pointing import Pointing

PLANS_VERSION = FRAME_VERSION = 3  # Version 3 added cells and pointing.

_PLAN_SCALARS = ("timed_out", "reason", "handovers", "lower_bound_w", "solve_time_s", "method", "look_ahead")
_PLAN_POWERS = ("total_power_w", "radiated_power_w")
_PLAN_PRICES = ("rate_prices_w", "budget_prices")


def limits_to_json(limits: Limits) -> dict[str, Any]:
    values = {field.name: getattr(limits, field.name) for field in fields(limits)}
    stored = {name: np.asarray(value).tolist() for name, value in values.items()}
    labels = {name: own_labels(value) for name, value in values.items() if own_labels(value)}
    return stored | {"labels": labels} if labels else stored


def limits_from_json(stored: dict[str, Any]) -> Limits:
    values = dict(stored)
    for name, labels in values.pop("labels", {}).items():
        values[name] = LabelledVector.of(_checks.real_array(name, values[name], (len(labels),)), tuple(labels))
    return Limits(**values)


def prices_to_json(holder: object) -> dict[str, list[float] | None]:
    return {name: None if (prices := getattr(holder, name)) is None else prices.tolist() for name in _PLAN_PRICES}


def prices_from_json(header: dict[str, Any], satellites: int, users: int) -> dict[str, Floats | None]:
    return {
        name: None if header.get(name) is None else _checks.real_array(name, header[name], (count,), signed=True)
        for name, count in zip(_PLAN_PRICES, (users, satellites), strict=True)
    }


def read_cell_ids(header: dict[str, Any]) -> tuple[Identifier, ...] | None:
    return listed_ids("cell_ids", header.get("cell_ids"))


def read_cells(stored: NDArray[Any], users: int, cells: int, least: int = 0) -> Indices:
    if stored.dtype.kind != "i" or stored.shape != (users,) or not least <= stored.min() <= stored.max() < cells:
        raise ValueError("the cells do not fit the users")
    return stored.astype(np.int32)


def _plan_header(plan: Plan) -> dict[str, Any]:
    return {
        "status": str(plan.status),
        "gap_search": plan.gap_search,
        "network": plan.beams.ndim == 2,
        "satellite_ids": plan.satellite_ids,
        "user_ids": plan.user_ids,
        "cell_ids": plan.cell_ids,
        "served": plan.served.tolist(),
        "rates": plan.rates.tolist(),
        "iterates": [asdict(iterate) for iterate in plan.iterates],
        # Floats are stored as text, because a shortfall can be infinite, which JSON cannot hold.
        "obstacle": plan._obstacle
        and {name: repr(value) if isinstance(value, float) else value for name, value in vars(plan._obstacle).items()},
        **{name: getattr(plan, name) for name in _PLAN_SCALARS},
        **{name: None if math.isnan(power := getattr(plan, name)) else power for name in _PLAN_POWERS},
        **prices_to_json(plan),
    }


def _read_obstacle(stored: dict[str, Any]) -> Obstacle:
    values: dict[str, Any] = {name: tuple(v) if isinstance(v, list) else v for name, v in stored.items()}
    for name in ("extra_power_w", "power_factor"):
        values[name] = values[name] and float(values[name])
    return Obstacle(**values)


def _read_beams(header: dict[str, Any], read: ArrayReader, number: int) -> tuple[Flags | Indices, Complexes]:
    """Return a plan's links and beams, in the form in which it had them."""
    links, beams = read(f"links_{number}"), read(f"beams_{number}")
    shape, antennas = (len(header["satellite_ids"]), len(header.get("cell_ids") or header["user_ids"])), beams.shape[-1]
    if "network" not in header:  # Version 1 holds whole arrays.
        return _checks.flag_array("links", links, shape), _checks.complex_array("beams", beams, (*shape, antennas))
    pairs = _checks.pair_array("links", links, *shape)
    vectors = _checks.complex_view("beams", beams, (len(pairs), antennas))
    if header["network"]:
        return pairs, vectors
    _checks.check_network_size(*shape, math.prod(shape), antennas, stored=True)
    flags, whole = np.zeros(shape, bool), np.zeros((*shape, antennas), complex)
    flags[*pairs.T], whole[*pairs.T] = True, vectors
    return flags, whole


def _read_plan(header: dict[str, Any], read: ArrayReader, number: int) -> Plan:
    links, beams = _read_beams(header, read, number)
    satellites, users = len(header["satellite_ids"]), len(header["user_ids"])
    others: dict[str, Any] = {
        **{name: header[name] for name in _PLAN_SCALARS},
        **{name: math.nan if header[name] is None else float(header[name]) for name in _PLAN_POWERS},
        **prices_from_json(header, satellites, users),
    }
    if cell_ids := read_cell_ids(header):
        others |= {"cell_ids": cell_ids, "cells": read_cells(read(f"cells_{number}"), users, len(cell_ids))}
        others["_shares"] = _checks.real_array("shares", read(f"shares_{number}"), (users,))
    return Plan(
        status=Status(header["status"]),
        beams=beams,
        links=links,
        served=_checks.flag_array("served", header["served"], (users,)),
        rates=_checks.real_array("rates", header["rates"], (users,)),
        satellite_ids=_checks.identifiers("satellite_ids", header["satellite_ids"], satellites),
        user_ids=_checks.identifiers("user_ids", header["user_ids"], users),
        iterates=tuple(Iterate(**iterate) for iterate in header["iterates"]),
        gap_search=header.get("gap_search", "off"),
        _obstacle=_read_obstacle(header["obstacle"]) if header.get("obstacle") else None,
        **others,
    )


def save_plans(path: Path, plans: Iterable[Plan]) -> None:
    """Write plans and the beams of their links to one file, atomically. Only one plan is in memory at a time."""
    with write_archive(path, "plans", PLANS_VERSION) as (header, write):
        header["plans"] = []
        for plan in [plans] if isinstance(plans, Plan) else plans:
            _checks.check_type("each of plans", plan, Plan)
            number = len(header["plans"])
            header["plans"].append(_plan_header(plan))
            write(f"links_{number}", as_pairs(plan.links))
            write(f"beams_{number}", plan.beams if plan.beams.ndim == 2 else plan.beams[plan.links])
            if plan.cells is not None:
                write(f"cells_{number}", plan.cells)
                write(f"shares_{number}", plan.shares)
            del plan


def load_plans(path: Path) -> list[Plan]:
    """Read the plans of `save_plans` or of `leofast run --out`."""
    with read_archive(path, "plans", PLANS_VERSION) as (header, read):
        return [_read_plan(each, read, number) for number, each in enumerate(header["plans"])]


def _previous(frame: Frame) -> Flags | Indices:
    return callers_links(frame.channel, frame.kept_links)


def save_frame(path: Path, channel: AnyChannel, limits: Limits, previous: Previous = None) -> None:
    """Write all that is needed to plan a frame again, for a bug report, atomically."""
    frame = Frame.checked(channel, limits, previous)
    values = {field.name: getattr(channel, field.name) for field in fields(channel)}
    with write_archive(path, "frame", FRAME_VERSION) as (header, write):
        if isinstance(steering := channel.response, Steering):
            header["steering"] = {"rows": steering.rows, "columns": steering.columns, "spacing": steering.spacing}
            write("cosines", values.pop("response").cosines)
        if (pointing := values.pop("pointing", None)) is not None:
            header["pointing"] = {"off_axis_deg": pointing.off_axis_deg.tolist(), "gain_db": pointing.gain_db.tolist()}
            write("directions", pointing.directions)
        arrays = [name for name, value in values.items() if isinstance(value, np.ndarray)]
        for name in arrays:
            write(name, values.pop(name))
        write("previous", _previous(frame))
        header |= {"channel": values, "channel_arrays": arrays, "limits": limits_to_json(frame.limits_in_order())}


def load_frame(path: Path) -> tuple[AnyChannel, Limits, Flags | Indices]:
    """Read the channel, limits and previous links of `save_frame`, ready for ``plan_frame(*load_frame(path))``."""
    with read_archive(path, "frame", FRAME_VERSION) as (header, read):
        values = header["channel"] | {name: read(name) for name in header["channel_arrays"]}
        if "steering" in header:
            values["response"] = Steering(read("cosines"), **header["steering"])
        if "pointing" in header:
            values["pointing"] = Pointing(read("directions"), **header["pointing"])
        channel = Network(**values) if "pairs" in values else Channel(**values)
        frame = Frame.checked(channel, limits_from_json(header["limits"]), read("previous"))
        return channel, frame.limits, _previous(frame)
