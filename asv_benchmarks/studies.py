"""Whole runs and studies, as a user starts them."""

import subprocess
import sys
import tempfile

from leofast.studies.runs import run
from leofast.studies.scenario import Scenario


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


class Command:
    """From the start of Python to the last picture."""

    number = repeat = rounds = 1
    warmup_time = 0
    timeout = 1800

    def time_run_with_pictures(self):
        _command("run")

    def time_reproduce_100_trials_on_two_jobs(self):
        """The target is ten minutes."""
        _command("reproduce", "--trials", "100", "--jobs", "2")
