"""Sentences that say why a frame has no plan, and what to change."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from leofast._checks import Identifier
from leofast.planning.frame import Frame

if TYPE_CHECKING:
    from leofast._core._baseline import Answer

TOO_LATE = "No plan was found before the deadline. Raise deadline_s."
_MOST_NAMED = 8


def named(kind: str, ids: Sequence[Identifier], chosen: Sequence[int], most: int = _MOST_NAMED) -> str:
    """Return, for example, "users 3, 7 and 2 more"."""
    names = ", ".join(str(ids[index]) for index in chosen[:most])
    more = f" and {len(chosen) - most} more" if len(chosen) > most else ""
    return f"{kind}{'s' * (len(chosen) > 1)} {names}{more}"


def _watts(power_w: float) -> str:
    return f"{power_w:,.0f} W" if 100 <= power_w < 1e9 else f"{power_w:.3g} W"


def explain(frame: Frame, answer: "Answer", links: str) -> str:
    """Word the core's diagnosis. `links` names the links, if they were fixed beforehand."""
    cause, user_indices, satellite_indices, extra_power_w = answer["diagnosis"]
    users = named("user", frame.channel.user_ids, user_indices)
    satellites = named("satellite", frame.channel.satellite_ids, satellite_indices)
    extra = _watts(sum(extra_power_w))
    where = f" on {links}" if links else ""
    opening = f"No plan exists{where}" if answer["infeasible"] else f"No plan was found{where}"
    match cause:
        case "unreachable" if links:
            return f"{opening}: they leave {users} without a link that has any gain and power."
        case "unreachable":
            return f"{opening}: no satellite with room, power and a usable link reaches {users}."
        case "too_few_links":
            capacity = int(frame.max_users[satellite_indices].sum())
            return (
                f"{opening}: too few links, as {len(user_indices)} {users} can use only {satellites}, "
                f"with room for {capacity} in all. Raise max_users, add satellites or drop users."
            )
        case "scatter":
            return f"{opening}: at any power, the channel's own variance keeps {users} below min_rate. Lower that rate."
        case "out_of_range":
            return (
                f"{opening}: {users} cannot reach min_rate even with the whole power budget of {satellites}. "
                f"That takes at least {extra} more power in all, or a lower rate."
            )
        case "budgets":
            share = sum(extra_power_w) / frame.power_budget_w[satellite_indices].sum()
            return (
                f"{opening}: the power budgets are too small. The nearest miss needs about {extra} "
                f"more power ({share:.1%}) on {satellites}. Raise power_budget_w there, or lower min_rate for {users}."
            )
        case "interference":
            return (
                f"{opening}: interference keeps {users} below min_rate, and more power does not help. "
                "Lower those rates, drop one of these users, or add antennas or links."
            )
    if answer["timed_out"]:
        return TOO_LATE
    return f"{opening}: the rates were not reached within the power budgets. Lower min_rate or raise the budgets."
