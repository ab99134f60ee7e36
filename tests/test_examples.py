import subprocess
import sys
from pathlib import Path

import pytest
from samples import as_tle, saved, shell

EXAMPLES = Path(__file__).parents[1] / "examples"


def printed(name, *arguments):
    command = [sys.executable, EXAMPLES / name, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()


def test_planning_with_ones_own_channel():
    lines = printed("own_channel.py")
    assert sum(line.startswith("Plan(feasible") for line in lines) == 2
    assert sum("Metrics(feasible=True" in line for line in lines) == 2


@pytest.mark.slow
def test_the_live_loop_goes_on_after_a_restart(tmp_path):
    ephemeris = saved(tmp_path, as_tle(shell(30, 30)), "shell.tle")
    whole = printed("live_loop.py", ephemeris, "--frames", 4)
    halves = [printed("live_loop.py", ephemeris, "--frames", 2, "--state", tmp_path / "state.npz") for _ in range(2)]
    assert len(whole) == 4 and all("Plan(feasible, 4 of 4" in line for line in whole)
    assert [line[:8] for line in whole] == [line[:8] for half in halves for line in half]
    handovers = [int(line.split(" handovers")[0].split()[-1]) for half in halves for line in half]
    assert handovers[2] < handovers[0]
