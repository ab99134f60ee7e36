"""Plans as plain values, for JSON and tables."""

import math
from datetime import UTC, datetime
from typing import Any

from leofast.planning import Plan

Row = dict[str, Any]


def outcome(plan: Plan) -> Row:
    """Return the fields that a run and a sweep both report for a frame."""
    return {
        "status": str(plan.status),
        "total_power_w": _finite(plan.total_power_w),
        "radiated_power_w": _finite(plan.radiated_power_w),
        "lower_bound_w": _finite(plan.lower_bound_w),
        "handovers": int(plan.handovers),
        "solve_time_s": _finite(plan.solve_time_s),
    }


def frame_record(time: datetime, plan: Plan) -> Row:
    """Return all that a run reports for a frame."""
    return {
        "time": time.astimezone(UTC).isoformat().replace("+00:00", "Z"),
        "satellite_ids": list(plan.satellite_ids),
        **outcome(plan),
        "gap": _finite(plan.gap),
        "users_served": int(plan.served.sum()),
        "timed_out": bool(plan.timed_out),
        "look_ahead": plan.look_ahead,
        "reason": plan.reason,
    }


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None
