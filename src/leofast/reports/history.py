"""What the pictures of a run need, gathered frame by frame so that the beams can be freed."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple, Self

from leofast._checks import Identifier
from leofast.planning import Status
from leofast.reports.links import Links, LinkTracker, satellite_loads
from leofast.reports.records import PlannedFrame
from leofast.reports.service import UserTotals

_MOST_LISTED_SATELLITES = 48
_MOST_LISTED_FRAMES = 40


class Step(NamedTuple):
    """One frame in a few numbers."""

    status: Status
    radiated_power_w: float
    total_power_w: float
    lower_bound_w: float | None
    links: int
    new_links: int


class History:
    """A run so far."""

    start: datetime
    method: str
    user_ids: tuple[Identifier, ...]
    users: UserTotals
    mapped: tuple[int, PlannedFrame]
    """The first frame that has links, or else the first frame, with its number."""

    def __init__(self, frame_s: float, center: tuple[float, float] | None) -> None:
        self.frame_s, self.center = frame_s, center
        self.steps: list[Step] = []
        self.links = LinkTracker()
        self.loads: dict[Identifier, dict[int, int]] | None = {}
        """Each satellite's count of links by frame; None once there are too many of either to list."""

    def add(self, frame: PlannedFrame) -> Links:
        """Take the next frame, and return its links."""
        index, plan = len(self.steps), frame.plan
        loads = satellite_loads(plan)
        if index == 0:
            self.start, self.method = frame.time, plan.method
            self.user_ids, self.users = plan.user_ids, UserTotals(len(plan.user_ids), self.frame_s)
        if index == 0 or (loads.any() and not satellite_loads(self.mapped[1].plan).any()):
            self.mapped = index, frame
        bound_w = None if plan.gap is None else plan.lower_bound_w
        links = self.links.follow(frame)
        self.users.add(frame, links)
        counts = len(links.pairs), int(links.new.sum())
        self.steps.append(Step(plan.status, plan.radiated_power_w, plan.total_power_w, bound_w, *counts))
        if self.loads is not None:
            for satellite, load in zip(plan.satellite_ids, loads.tolist(), strict=True):
                self.loads.setdefault(satellite, {})[index] = load
            if len(self.loads) > _MOST_LISTED_SATELLITES or index >= _MOST_LISTED_FRAMES:
                self.loads = None
        return links

    def extended(self, frames: Iterable[PlannedFrame]) -> Self:
        """Take several frames."""
        for frame in frames:
            self.add(frame)
        return self
