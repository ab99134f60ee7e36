"""What each user gets, in one frame and over a run."""

import numpy as np

from leofast._checks import Floats
from leofast.planning import Plan
from leofast.reports.links import Links, end_ids, users_ends
from leofast.reports.records import PlannedFrame, asking, receiving

FIGURES = {
    "served_share": "Share of frames served",
    "longest_outage_s": "Longest outage (s)",
    "handovers_per_hour": "Handovers per hour",
    "mean_rate_mbps": "Mean rate (Mbit/s)",
}


def sinr_db(plan: Plan) -> Floats:
    """Return the (U,) constant SINRs that would give the users their rates in their shares, or NaN without a rate."""
    with np.errstate(all="ignore"):
        ratios_db = 10 * np.log10(np.expm1(np.log(2) * plan.rates / plan.shares))
    return np.where(np.isfinite(ratios_db), ratios_db, np.nan)


class UserTotals:
    """Sums over the frames of a run, which share their users. A frame counts only for those who ask for a rate."""

    def __init__(self, users: int, frame_s: float) -> None:
        self._frame_s = frame_s
        self._asked, self._served, self._outage, self._longest_outage, self._handovers = np.zeros((5, users), int)
        self._mbps = np.zeros(users)
        self._last_cells = np.full(users, None)

    def add(self, frame: PlannedFrame, links: Links) -> None:
        """Take the next frame."""
        asks, gets = asking(frame), receiving(frame)
        self._asked += asks
        self._served += gets
        self._outage = np.where(asks & ~gets, self._outage + 1, 0)
        self._longest_outage = np.maximum(self._longest_outage, self._outage)
        self._mbps += np.where(asks, frame.plan.rates * frame._bandwidth_mhz, 0)

        # A user that joins a cell must synchronise with all of its links, including those that the cell has kept.
        ids, own, ends = end_ids(frame.plan), users_ends(frame.plan), links.pairs[:, 1]
        cells = np.where(gets, np.array(ids, object)[own], None)  # type: ignore[call-overload]
        new, every = (np.bincount(chosen, minlength=len(ids))[own] for chosen in (ends[links.new], ends))
        self._handovers += gets * np.where(cells == self._last_cells, new, every)
        self._last_cells = cells

    def figures(self) -> dict[str, Floats]:
        """Return a (U,) array for each of `FIGURES`. A share or a mean is NaN for a user that has never asked."""
        asked = np.where(self._asked > 0, self._asked, np.nan)
        return {
            "served_share": self._served / asked,
            "longest_outage_s": self._longest_outage * float(self._frame_s),
            "handovers_per_hour": self._handovers * 3600 / (asked * self._frame_s),
            "mean_rate_mbps": self._mbps / asked,
        }
