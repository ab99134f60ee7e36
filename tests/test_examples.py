import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from samples import as_tle, saved, shell

import leofast as lf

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


@pytest.fixture
def learning():
    pytest.importorskip("gymnasium")
    return runpy.run_path(str(EXAMPLES / "handover_env.py"))


@pytest.mark.filterwarnings("error")
def test_the_environment_passes_gymnasiums_checker(learning):
    from gymnasium.utils.env_checker import check_env

    check_env(learning["HandoverEnv"](), skip_render_check=True)


def test_the_environment_rewards_a_runs_links_with_minus_its_power(learning):
    env = learning["HandoverEnv"](learning["SCENARIO"].replace(frames=6))
    observation, _ = env.reset(seed=1)
    plans, kept = lf.run(env.scenario, method="strongest").plans, 0
    for index, plan in enumerate(plans):
        is_on = observation[..., learning["IS_ON"]] > 0
        assert np.count_nonzero(plan.links & ~is_on) == plan.handovers
        kept += is_on.sum()
        observation, reward, has_ended, _, _ = env.step(plan.links.argmax(axis=0))
        assert reward == pytest.approx(-plan.total_power_w, rel=1e-4) and has_ended == (index == 5)
    assert kept and -sum(plan.total_power_w for plan in plans) < env.score_to_beat() < 0


def test_the_environment_charges_for_users_that_an_action_leaves_out(learning):
    env = learning["HandoverEnv"](learning["SCENARIO"].replace(max_users=2))
    observation, _ = env.reset(seed=1)
    _, reward, _, _, info = env.step(np.full(12, observation[..., learning["ELEVATION"]].sum(axis=1).argmax()))
    assert info["users_served"] == 2 and -1100 < reward < -1000


@pytest.mark.slow
def test_priced_beats_the_environments_first_policy(learning):
    scores = [[float(part.split()[-1]) for part in line.split(",")] for line in printed("handover_env.py")]
    assert len(scores) == 3 and all(policy < priced < 0 for policy, priced in scores)
