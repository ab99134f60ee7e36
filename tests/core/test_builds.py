import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from random_frames import assert_sound, default_frames, random_frame

import leofast as lf
from leofast import _core
from leofast.planning import core_calls


def results():
    (first, second), limits = default_frames(user_radius_km=700, min_rate=0.13)
    frames = [(first, limits, None), (second, limits, np.random.default_rng(0).random((8, 12)) < 0.3)]
    powers = []
    for channel, limits, previous in frames + [random_frame(seed, small=False) for seed in range(25)]:
        for method in ("priced", "reweighted"):
            assert_sound(plan := lf.plan_frame(channel, limits, previous, method), channel, limits, previous)
            powers += [plan.total_power_w] * (method == "priced")
        around = channel.response.conj() * np.sqrt(np.mean(limits.power_budget_w) / channel.response[0].size)
        step = lf.solve_subproblem(channel, limits, previous, np.full(channel.mean.shape, 20), 1, around)
        powers.append(step.objective_w)
    return np.reshape(powers, (-1, 2)).T


@pytest.fixture(scope="module")
def expected():
    return results()


@pytest.mark.parametrize("name", _core.available())
def test_every_build_that_this_cpu_runs_gives_the_same_answers(name, expected, monkeypatch):
    monkeypatch.setattr(_core, "instruction_set", lambda: name)
    monkeypatch.setattr(core_calls, "_per_thread", threading.local())
    plans, subproblems = results()
    assert type(core_calls._per_thread.workspace) is _core.build(name).Workspace
    assert np.isfinite(plans).sum() > 10 and np.isfinite(subproblems).sum() > 5
    np.testing.assert_allclose(plans, expected[0], rtol=5e-3)
    np.testing.assert_allclose(subproblems, expected[1], rtol=1e-7)


def test_wider_builds_have_more_lanes_and_the_widest_is_the_default():
    lanes = [_core.build(name).LANES for name in _core.available()]
    assert lanes == sorted(set(lanes))
    assert lf.instruction_set() == os.environ.get(_core.SETTING, _core.available()[-1])


def command(setting, *arguments):
    environment = os.environ | {_core.SETTING: setting}
    return subprocess.run(
        [sys.executable, "-m", "leofast", *arguments], env=environment, capture_output=True, text=True
    )


def test_a_setting_forces_a_build_and_a_wrong_one_is_refused():
    assert "baseline" in command("baseline", "--version").stdout
    for arguments in (["--version"], ["run"]):
        refused = command("mmx", *arguments)
        assert refused.returncode == 2 and _core.SETTING in refused.stderr and "Traceback" not in refused.stderr


def test_the_core_checks_shapes_itself():
    fields = [np.ones((1, 2, 1), complex), *[np.ones((1, 2))] * 2, np.ones(3), np.ones(1), np.ones(1)]
    rest = np.ones((1, 2), bool), np.ones((1, 2), bool), 1.0, 0.0, 0.0, np.ones(2), np.ones(1)
    with pytest.raises(ValueError, match="min_rate"):
        _core.new_workspace().screen((*fields, *rest))
