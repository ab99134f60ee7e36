"""Plans and frames on disk."""

import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from leofast import _checks
from leofast._checks import Flags
from leofast.planning.archive import ArrayReader, Path, read_archive, write_archive
from leofast.planning.frame import Frame, Previous
from leofast.planning.limits import Limits
from leofast.planning.plan import Iterate, Plan, Status
from leofast.radio.channel import Channel

PLANS_VERSION = 1
FRAME_VERSION = 1

_PLAN_SCALARS = ("timed_out", "reason", "handovers", "lower_bound_w", "solve_time_s", "method", "look_ahead")
_PLAN_POWERS = ("total_power_w", "radiated_power_w")
_PLAN_PRICES = ("rate_prices_w", "budget_prices")


def limits_to_json(limits: Limits) -> dict[str, Any]:
    return {name: np.asarray(value).tolist() for name, value in vars(limits).items()}


def _plan_header(plan: Plan) -> dict[str, Any]:
    return {
        "status": str(plan.status),
        "satellite_ids": plan.satellite_ids,
        "user_ids": plan.user_ids,
        "served": plan.served.tolist(),
        "rates": plan.rates.tolist(),
        "iterates": [asdict(iterate) for iterate in plan.iterates],
        **{name: getattr(plan, name) for name in _PLAN_SCALARS},
        **{name: None if math.isnan(power := getattr(plan, name)) else power for name in _PLAN_POWERS},
        **{name: None if (prices := getattr(plan, name)) is None else prices.tolist() for name in _PLAN_PRICES},
    }


def _read_plan(fields: dict[str, Any], read: ArrayReader, number: int) -> Plan:
    beams = read(f"beams_{number}")
    satellites, users, _ = beams.shape
    others: dict[str, Any] = {
        **{name: fields[name] for name in _PLAN_SCALARS},
        **{name: math.nan if fields[name] is None else float(fields[name]) for name in _PLAN_POWERS},
        **{name: None if fields[name] is None else np.array(fields[name], float) for name in _PLAN_PRICES},
    }
    return Plan(
        status=Status(fields["status"]),
        beams=_checks.complex_array("beams", beams, beams.shape),
        links=_checks.flag_array("links", read(f"links_{number}"), (satellites, users)),
        served=_checks.flag_array("served", fields["served"], (users,)),
        rates=_checks.real_array("rates", fields["rates"], (users,)),
        satellite_ids=_checks.identifiers("satellite_ids", fields["satellite_ids"], satellites),
        user_ids=_checks.identifiers("user_ids", fields["user_ids"], users),
        iterates=tuple(Iterate(**iterate) for iterate in fields["iterates"]),
        **others,
    )


def save_plans(path: Path, plans: Iterable[Plan]) -> None:
    """Write plans with their beams to one file, atomically."""
    headers = []
    arrays: dict[str, Any] = {}
    for number, plan in enumerate([plans] if isinstance(plans, Plan) else plans):
        _checks.check_type("each of plans", plan, Plan)
        headers.append(_plan_header(plan))
        arrays |= {f"beams_{number}": plan.beams, f"links_{number}": plan.links}
    write_archive(path, "plans", PLANS_VERSION, {"plans": headers}, arrays)


def load_plans(path: Path) -> list[Plan]:
    """Read the plans of `save_plans` or of `leofast run --out`."""
    with read_archive(path, "plans", PLANS_VERSION) as (header, read):
        return [_read_plan(fields, read, number) for number, fields in enumerate(header["plans"])]


def save_frame(path: Path, channel: Channel, limits: Limits, previous: Previous = None) -> None:
    """Write all that is needed to plan a frame again, for a bug report, atomically."""
    kept = Frame.checked(channel, limits, previous).kept
    fields = {name: value for name, value in vars(channel).items() if value is not None}
    arrays = {name: value for name, value in fields.items() if isinstance(value, np.ndarray)}
    header = {
        "channel": {name: value for name, value in fields.items() if name not in arrays},
        "channel_arrays": list(arrays),
        "limits": limits_to_json(limits),
    }
    write_archive(path, "frame", FRAME_VERSION, header, {**arrays, "previous": kept})


def load_frame(path: Path) -> tuple[Channel, Limits, Flags]:
    """Read the channel, limits and previous links of `save_frame`, ready for ``plan_frame(*load_frame(path))``."""
    with read_archive(path, "frame", FRAME_VERSION) as (header, read):
        channel = Channel(**header["channel"] | {name: read(name) for name in header["channel_arrays"]})
        frame = Frame.checked(channel, Limits(**header["limits"]), read("previous"))
        return channel, frame.limits, frame.kept
