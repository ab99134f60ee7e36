"""The `gap` argument: its check, the progress report while the gap falls, and the account of how the search ended."""

import math
from collections.abc import Callable

from leofast import _checks

_ROUNDING = 1e-9
_STOPS = {
    "cut_short": "the deadline came",
    "out_of_room": "the memory for open branches is full",
}


def checked_gap(gap: object) -> float | None:
    if gap is None:
        return None
    number = _checks.real_number("gap", gap)
    if number >= 1:
        raise ValueError(f"gap must be a share below 1, such as 0.001 for 0.1%, not {number:g}")
    return number


def relative_gap(total_w: float, bound_w: float) -> float:
    return 1 - bound_w / total_w if total_w > 0 else 0.0


def gap_watcher(wanted: float, progress: Callable[[str, float], object]) -> Callable[[float, float], None]:
    """Return a callback that reports the core's incumbent power and lower bound as progress.

    The share that is done is measured on a logarithmic scale, from the first gap to the wanted one.
    """
    first: list[float] = []

    def watch(total_w: float, bound_w: float) -> None:
        if total_w == math.inf:
            progress("no plan yet", 0.0)
            return
        gap, goal = max(relative_gap(total_w, bound_w), 0), max(wanted, _ROUNDING)
        first[:] = first or [gap]
        share = max(math.log(first[0] / gap) / math.log(first[0] / goal), 0) if min(gap, first[0]) > goal else 1.0
        progress(f"gap {100 * gap:.2g}%", share)

    return watch


def gap_verdict(
    wanted: float | None, total_w: float | None, bound_w: float | None, asynchronous: bool, stop: str
) -> str:
    """Return a plan's `gap_search`. `stop` is the reason that the core gives for ending its search."""
    if wanted is None:
        return "off"
    if total_w is None:
        why = "there is no plan"
    elif bound_w is None:
        why = "only the priced method proves a bound"
    elif relative_gap(total_w, bound_w) <= wanted + _ROUNDING:
        return "reached"
    elif asynchronous and stop != "cut_short":
        why = "an asynchronous frame is not searched beyond the quick plan and its bound"
    else:
        why = _STOPS.get(stop, "the search can narrow the gap no further")
    return f"not reached: {why}"
