"""The panels of the paper's figures: what each one averages, beside the values that the paper plots."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from leofast.paper import values as paper_values
from leofast.reports import statistics
from leofast.reports.statistics import Estimate
from leofast.studies.monte_carlo.summaries import Frames, feasible, solved

FIGURE_TITLES = {
    4: "The serving set and the power over time",
    5: "Power and feasibility against the minimum rate",
    6: "Power and feasibility against the number of users",
    7: "Power and feasibility against the number of satellites",
    8: "Power and handovers against the cost of a handover",
}
QUANTITY_LABELS = {
    "radiated_power_kw": "Radiated power (kW)",
    "power_kw": "Power per frame (kW)",
    "feasible_share": "Feasible trials",
    "handovers_per_frame": "Handovers per frame",
}

Trials = Sequence[Frames]
Point = Mapping[str, Trials]
"""The trials at one setting, by method."""


@dataclass(frozen=True)
class Panel:
    """One panel, from 4b to 8b."""

    name: str
    setting: str
    x: tuple[float, ...]
    quantity: str
    """`radiated_power_kw`, `power_kw`, `feasible_share` or `handovers_per_frame`."""
    ours: Mapping[str, tuple[Estimate, ...]]

    @property
    def paper(self) -> Mapping[str, tuple[float | None, ...]]:
        """The paper's values, for the methods that it draws here."""
        return paper_values.CURVES[self.name]


def first_frame_panels(figure: int, setting: str, x: tuple[float, ...], points: Sequence[Point]) -> list[Panel]:
    """Return the two panels of Figure 5, 6 or 7."""

    def radiated_kw(trials: Trials) -> Estimate:
        return statistics.mean([frames[0]["radiated_power_w"] / 1e3 for frames in trials if solved(frames)])

    def feasible_share(trials: Trials) -> Estimate:
        return statistics.share(sum(map(solved, trials)), len(trials))

    return [
        Panel(f"{figure}a", setting, x, "radiated_power_kw", _curves(points, radiated_kw)),
        Panel(f"{figure}b", setting, x, "feasible_share", _curves(points, feasible_share)),
    ]


def time_panel(point: Point) -> Panel:
    """Return Figure 4b, as a mean over trials where the paper has one draw."""
    ours = {}
    for method, trials in point.items():
        powers = [_powers_kw(frames) for frames in trials]
        ours[method] = tuple(statistics.mean([kw[k] for kw in powers if k in kw]) for k in range(len(trials[0])))
    return Panel("4b", "frame", paper_values.FRAMES, "power_kw", ours)


def handover_panels(points: Sequence[Point]) -> list[Panel]:
    """Return the two panels of Figure 8."""

    def power_kw(trials: Trials) -> Estimate:
        return _mean_of_means([list(_powers_kw(frames).values()) for frames in trials])

    def handovers(trials: Trials) -> Estimate:
        return _mean_of_means([[frames[k]["handovers"] for k in _continued(frames)] for frames in trials])

    x = paper_values.HANDOVER_POWERS_DBM
    return [
        Panel("8a", "handover_power_dbm", x, "power_kw", _curves(points, power_kw)),
        Panel("8b", "handover_power_dbm", x, "handovers_per_frame", _curves(points, handovers)),
    ]


def _continued(frames: Frames) -> list[int]:
    """Return the feasible frames that follow a feasible one. Unlike in the paper, an outage makes all links new."""
    return [k for k in range(1, len(frames)) if feasible(frames[k - 1]) and feasible(frames[k])]


def _powers_kw(frames: Frames) -> dict[int, float]:
    """Return the total power of the frames that count, by frame."""
    first = [0] if feasible(frames[0]) else []
    return {k: frames[k]["total_power_w"] / 1e3 for k in first + _continued(frames)}


def _mean_of_means(trials: Sequence[Sequence[float]]) -> Estimate:
    return statistics.mean([sum(values) / len(values) for values in trials if values])


def _curves(points: Sequence[Point], measure: Callable[[Trials], Estimate]) -> dict[str, tuple[Estimate, ...]]:
    return {method: tuple(measure(point[method]) for point in points) for method in points[0]}
