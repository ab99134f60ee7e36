"""Statistics of one method over the trials at one point, and its comparison with another method."""

from collections.abc import Sequence

from leofast.planning import Status
from leofast.reports import statistics
from leofast.reports.records import Row

Frames = Sequence[Row]
"""The outcomes of one method's frames in one trial."""


def feasible(frame: Row) -> bool:
    """Tell whether a frame's plan serves every user."""
    return bool(frame["status"] == Status.FEASIBLE)


def solved(frames: Frames) -> bool:
    """Tell whether every frame of a trial is feasible."""
    return all(map(feasible, frames))


def average(frames: Frames, field: str) -> float:
    """Return the mean of a field over frames. A frame that serves nobody has no power, and counts as 0."""
    return float(sum(frame[field] or 0 for frame in frames) / len(frames))


def _users_served(trials: Sequence[Frames]) -> list[float]:
    """Return each trial's mean; none if a count is unknown, as for partial plans that version 0.1.0 saved."""
    known = all(frame["users_served"] is not None for frames in trials for frame in frames)
    return [average(frames, "users_served") for frames in trials] if known else []


def summary(trials: Sequence[Frames], *, shed: bool = False) -> Row:
    """Summarise one method. The trial is the sample, since frames of one trial share their users and links.

    Powers and handovers are means over the feasible trials, or with `shed` over all.
    """
    good = [frames for frames in trials if solved(frames)]
    averaged = trials if shed else good
    every_frame = [frame for frames in trials for frame in frames]
    row: Row = {
        "trials": len(trials),
        "feasible_trials": len(good),
        **statistics.share(len(good), len(trials)).columns("feasible_share"),
        "feasible_frame_share": sum(map(feasible, every_frame)) / len(every_frame),
    }
    for field in ("total_power_w", "radiated_power_w", "handovers"):
        row |= statistics.mean([average(frames, field) for frames in averaged]).columns(field)
    return row | {
        "solve_time_s": average(every_frame, "solve_time_s"),
        "averaged_trials": len(averaged),
        **statistics.mean(_users_served(trials)).columns("users_served"),
    }


def comparison(trials: Sequence[Frames], reference: Sequence[Frames]) -> Row:
    """Compare a method with a reference: the power on the trials that both solved, and the users served on all."""
    both = [pair for pair in zip(trials, reference, strict=True) if all(map(solved, pair))]
    own_w, reference_w = ([average(pair[side], "total_power_w") for pair in both] for side in (0, 1))
    served = _users_served(trials), _users_served(reference)
    return {
        "both_feasible": len(both),
        "only_method_feasible": sum(map(solved, trials)) - len(both),
        "only_reference_feasible": sum(map(solved, reference)) - len(both),
        "total_power_w": statistics.mean(own_w).value,
        "reference_total_power_w": statistics.mean(reference_w).value,
        **statistics.ratio_of_means(own_w, reference_w).columns("power_ratio"),
        **statistics.ratio_of_means(*served if all(served) else ([], [])).columns("users_served_ratio"),
    }
