"""A run's table and its footer, as the terminal and a notebook show them."""

from collections.abc import Sequence

from leofast._checks import Identifier
from leofast.planning import Status
from leofast.readers.problems import counted
from leofast.reports.labels import PowerUnit, number, printable, rate_label
from leofast.reports.links import is_sparse, satellite_loads
from leofast.reports.records import PlannedFrame, dropped, frame_record, gap_label
from leofast.reports.tables import Table

_MOST_LISTED_SATELLITES = 12
_MOST_NAMED_USERS = 5
_COUNTS = {"Mbit/s": 7, "flux": 6, "links": 7, "satellites": 10, "sending": 7}


class FluxExcess:
    """Counts the frames whose flux is over the limit, so that a run can warn once."""

    def __init__(self) -> None:
        self._frames, self._most_db = 0, 0.0

    def add(self, frame: PlannedFrame) -> None:
        """Take the next frame."""
        if frame._flux_excess_db is not None and frame._flux_excess_db > 0:
            self._frames += 1
            self._most_db = max(self._most_db, frame._flux_excess_db)

    def warning(self) -> str:
        """Return the warning, which is empty if there is no cause for one."""
        frames = counted(self._frames, "frame")
        text = (
            f"in {frames} the flux is up to {self._most_db:.2g} dB over the limit of the Radio Regulations, Article 21"
        )
        return text if self._frames else ""


class RunTable:
    """Makes a row of each frame as it comes, and keeps only what the footer needs.

    The columns and the unit are those that suit the `first` frame, or `budget_w` if that has no plan.
    """

    def __init__(self, first: PlannedFrame, *, shed: bool, budget_w: float, whole_sky: bool = False) -> None:
        plan = first.plan
        self._users = len(plan.user_ids)
        self._unit = PowerUnit.suiting([plan.total_power_w if plan.total_power_w > 0 else budget_w])
        self._counts = is_sparse(plan) or len(plan.satellite_ids) > _MOST_LISTED_SATELLITES
        self._shows_served = shed or is_sparse(plan)
        satellites = "every satellite in sight" if whole_sky else counted(len(plan.satellite_ids), "satellite")
        cells = "" if plan.cell_ids is None else f" in {counted(len(plan.cell_ids), 'cell')}"
        users = counted(self._users, "user") + cells
        self.title = f"{users}, {satellites}, from {first.time:%Y-%m-%d}, by {printable(plan.method)}"
        self.widths = {
            "frame": 5,
            "UTC": -8,
            "status": -10,
            **({"served": 7} if self._shows_served else {}),
            f"total {self._unit.name}": 8,
            "radiated": 8,
            "gap": 5 if plan.gap_search == "off" else 8,
            "handovers": 9,
            "solve ms": 8,
            **(_COUNTS if self._counts else {"satellites": -1}),
        }
        """By heading; a negative width aligns to the left."""
        self.frames = self.feasible = 0
        self._planned = self._handovers = self._served = self._asking = self._most_asking = 0
        self._power_w = self._rate_mbps = 0.0
        self._highest_flux_db: float | None = None
        self.flux_excess = FluxExcess()
        self._fewest_served = self._users
        self._dropped: dict[Identifier, None] = {}

    def add(self, frame: PlannedFrame) -> list[str]:
        """Take the next frame, and return its cells."""
        plan, record = frame.plan, frame_record(frame)
        served, flux_db = record["users_asking"] - record["users_dropped"], record["highest_flux_db"]
        rate_mbps = record["total_rate_mbps"] or 0.0
        if self._counts:
            loads = satellite_loads(plan)
            rest = [rate_label(rate_mbps), number(flux_db, ".1f")]
            rest += [f"{count:,}" for count in (loads.sum(), len(loads), (loads > 0).sum())]
        else:
            rest = [printable(" ".join(map(str, sorted(plan.satellite_ids))))]
        cells = [
            str(self.frames),
            f"{frame.time:%H:%M:%S}",
            record["status"],
            *[f"{served:,}"] * self._shows_served,
            self._unit.figure(record["total_power_w"]),
            self._unit.figure(record["radiated_power_w"]),
            gap_label(plan),
            f"{plan.handovers:,}",
            number(record["solve_time_s"], ".1f", scale=1e3),
            *rest,
        ]
        self.frames += 1
        self.feasible += plan.status == Status.FEASIBLE
        self._served += served
        self._asking += record["users_asking"]
        self._most_asking = max(self._most_asking, record["users_asking"])
        self._fewest_served = min(self._fewest_served, served)
        self.flux_excess.add(frame)
        if flux_db is not None and (self._highest_flux_db is None or flux_db > self._highest_flux_db):
            self._highest_flux_db = flux_db
        if plan.status in (Status.FEASIBLE, Status.PARTIAL):
            self._planned += 1
            self._power_w += plan.total_power_w
            self._rate_mbps += rate_mbps
            self._handovers += plan.handovers
            self._dropped |= dict.fromkeys(plan.user_ids[user] for user in dropped(frame).nonzero()[0])
        return cells

    def footer(self) -> list[str]:
        """Return the lines that sum up the frames so far."""
        line = f"{self.feasible:,} of {counted(self.frames, 'frame')} feasible"
        if partial := self._planned - self.feasible:
            line += f" and {partial:,} partial"
        if self._planned:
            unit = PowerUnit.suiting([mean_w := self._power_w / self._planned])
            mean = f"{unit.figure(mean_w)} {unit.name}"
            line += f", with a mean of {mean} and {counted(self._handovers, 'handover')} in all"
        lines = [line]
        if self._highest_flux_db is not None:
            lines.append(
                f"{rate_label(self._rate_mbps / self._planned)} Mbit/s to all users together, "
                f"with a flux of at most {self._highest_flux_db:.1f} dB(W/m^2) per MHz at any of them"
            )
        if warning := self.flux_excess.warning():
            lines.append(f"Warning: {warning}")
        if not self._shows_served:
            return lines
        users = counted(self._users, "user")
        if self._asking < self._users * self.frames:
            users = f"the {self._asking / self.frames:,.1f} that ask for a rate".replace(".0 ", " ")
        is_steady = self._served == self._fewest_served * self.frames
        if is_steady and self._asking == self._most_asking * self.frames:
            served = f"{self._fewest_served:,} of {users} served in every frame"
        elif self._served == self._asking:
            served = f"Every user is served whenever it asks, and {self._asking / self.frames:,.1f} ask on average"
        else:
            served = f"{self._served / self.frames:,.1f} of {users} served on average, {self._fewest_served:,} at least"
        if self._dropped:
            names = [printable(user) for user in list(self._dropped)[:_MOST_NAMED_USERS]]
            more = len(self._dropped) - len(names)
            served += f"; dropped at least once: {', '.join(names)}{f' and {more:,} more' if more else ''}"
        return [*lines, served]

    def whole(self, frames: Sequence[PlannedFrame]) -> Table:
        """Take all frames, and return their table with the title, the footer and the first reason as its caption."""
        rows = [self.add(frame) for frame in frames]
        reasons = (f"Frame {index}: {frame.plan.reason}" for index, frame in enumerate(frames) if frame.plan.reason)
        caption = ". ".join([self.title, *self.footer(), next(reasons, "")]).rstrip()
        return Table(caption, list(self.widths), rows, text_columns=3)


def remarks(frame: PlannedFrame) -> list[str]:
    """Return what is said under a frame's row."""
    plan = frame.plan
    missed = plan.gap_search.startswith("not reached") and plan.served.any()
    said = [plan.reason, f"The gap that you asked for was {plan.gap_search}." if missed else ""]
    said += [
        "The deadline ended the search." if plan.timed_out and "deadline" not in "".join(said) else "",
        f"Look-ahead {plan.look_ahead}" if plan.look_ahead.startswith("skipped") else "",
    ]
    return [printable(remark) for remark in said if remark]
