"""Whole runs and studies, as a user starts them."""

import subprocess
import sys
import tempfile

from leofast import METHODS, Scenario, plan_frame, run
from leofast.paper import values as paper_values

from . import amount


def _command(*arguments):
    with tempfile.TemporaryDirectory() as out:
        subprocess.run([sys.executable, "-m", "leofast", *arguments, "--out", out], check=True, capture_output=True)


class WholeRun:
    """The six frames of the default scenario, orbits and channels included."""

    params = ("priced", "reweighted", "distance")
    param_names = ("method",)

    def time_run(self, method):
        run(Scenario(method=method))

    def track_mean_power(self, method):
        plans = run(Scenario(method=method)).plans
        return sum(plan.total_power_w for plan in plans) / len(plans)

    track_mean_power.unit = "W"


def contests(trials):
    """Yield the plans of every method for the same frame and previous links, at each setting of Figures 5 to 8."""
    varied = {
        "min_rate": paper_values.MIN_RATES,
        "num_users": paper_values.USER_COUNTS,
        "num_satellites": paper_values.SATELLITE_COUNTS,
        "handover_power_dbm": paper_values.HANDOVER_POWERS_DBM,
    }
    scenarios = (Scenario(frames=3, **{name: value}) for name, values in varied.items() for value in values)
    for scenario in dict.fromkeys(scenarios):
        for trial in range(trials):
            previous = None
            for frame, channel in enumerate(scenario.channels(trial)):
                plans = {
                    method: plan_frame(channel, scenario.limits(), previous, method, seed=(trial, frame))
                    for method in METHODS
                }
                yield plans
                previous = plans[("priced", "reweighted", "distance")[trial % 3]]


class SameFrame:
    """`priced` against the best of the other methods."""

    timeout = 1800

    def track_share_lost_by_priced(self):
        """Of the frames that another method solves, those where `priced` fails or needs 0.2% more power.

        The target is 1%.
        """
        lost = []
        for plans in contests(trials=amount(30, 1)):
            priced, *rivals = (plans[method] for method in METHODS)
            if rivals_w := [plan.total_power_w for plan in rivals if plan.status == "feasible"]:
                lost.append(priced.status != "feasible" or priced.total_power_w > 1.002 * min(rivals_w))
        return 100 * sum(lost) / len(lost)

    track_share_lost_by_priced.unit = "%"


class Command:
    """From the start of Python to the last picture."""

    number = repeat = rounds = 1
    warmup_time = 0
    timeout = 1800

    def time_run_with_pictures(self):
        _command("run")

    def time_reproduce_100_trials_on_two_jobs(self):
        """The target is ten minutes."""
        _command("reproduce", "--trials", str(amount(100, 1)), "--jobs", "2")
