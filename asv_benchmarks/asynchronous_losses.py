"""How often `priced` loses a random asynchronous frame to another plan.

Its rivals are the baselines, exhaustive search in the smallest frames, its own plans for five tighter frames, and
in overload its own plan for the admitted users alone. The tighter frames show where the search is erratic, and the
other rivals where it is weak.
"""

from collections import Counter

from . import amount
from .meters import figure, on_all_cores, test_support

_FIRST_SEED = 6_000_000  # The search was tuned on seeds far below this.
# Every ratio of a wide frame spans several decades. The other kinds are wide frames that were made harder on purpose.
_FRAMES = {"wide": 16_000, "full budgets": 1000, "large phase errors": 1000, "single links": 1000, "overload": 1000}


def _outcome(seed):
    status, rival = test_support("hard_networks").judged(seed)
    return str(status), rival


def losses():
    """Return, for each kind of frame and for all together, how many frames end in each way."""
    kinds, rows = test_support("hard_networks").KINDS, {}
    for kind, frames in _FRAMES.items():
        seeds = [_FIRST_SEED + kinds.index(kind) + len(kinds) * number for number in range(amount(frames, 4))]
        rows[kind] = counts = Counter(frames=len(seeds))
        for status, rival in on_all_cores(_outcome, seeds):
            counts.update([status] if rival is None else ["lost"] + ["missed"] * (status == "not_found"))
    return rows | {"all": sum(rows.values(), Counter())}


def table():
    header = ("Kind of frame", "Frames", "Proved infeasible", "No plan is known", "Lost", "Of those, without a plan")
    keys = ("frames", "infeasible", "not_found", "lost", "missed")
    return header, [[kind.capitalize(), *(f"{row[key]:,}" for key in keys)] for kind, row in losses().items()]


class AsynchronousLosses:
    timeout = 3600

    def setup_cache(self):
        total = losses()["all"]
        return {"per_20000": 2e4 * total["lost"] / total["frames"]}

    track_losses = figure("per_20000", "frames in 20,000")
