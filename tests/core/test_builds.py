import os
import re
import runpy
import shutil
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from random_frames import assert_sound, default_frames, random_frame

import leofast as lf
from leofast import _core
from leofast._core import _cpu
from leofast.planning.algorithms import core_calls

ROOT = Path(__file__).parents[2]
CPU_INFO = Path("/proc/cpuinfo")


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


@pytest.mark.skipif(not CPU_INFO.exists(), reason="only Linux lists the CPU's features")
def test_the_cpu_is_seen_as_the_kernel_sees_it():
    features = set(CPU_INFO.read_text().split())
    has_avx2 = features >= {"avx2", "fma", "bmi1"}
    assert ("avx2" in _cpu.SUPPORTED) == has_avx2
    assert ("avx512" in _cpu.SUPPORTED) == (has_avx2 and features >= {"avx512f", "avx512dq", "avx512vl"})


def command(setting, *arguments, cpu_runs=_cpu.SUPPORTED):
    """Run the command in a new process, whose CPU seems to run these instruction sets."""
    program = f"""
import runpy, sys, types
sys.modules["leofast._core._cpu"] = types.SimpleNamespace(SUPPORTED={cpu_runs!r})
runpy.run_module("leofast", run_name="__main__")
"""
    environment = os.environ | {_core.SETTING: setting}
    return subprocess.run([sys.executable, "-c", program, *arguments], env=environment, capture_output=True, text=True)


def test_a_setting_forces_a_build_and_a_wrong_one_is_refused():
    narrowest = _core.available()[0]
    forced = command(narrowest, "--version")
    assert narrowest in forced.stdout and forced.stderr == ""
    for arguments in (["--version"], ["run"]):
        refused = command("mmx", *arguments)
        assert refused.returncode == 2 and _core.SETTING in refused.stderr and "Traceback" not in refused.stderr


def test_asking_for_a_build_that_is_not_installed_warns_and_uses_the_widest():
    warned = command("sse3", "--version", cpu_runs=("sse3", *_cpu.SUPPORTED))
    assert warned.returncode == 0 and _core.available()[-1] in warned.stdout
    assert warned.stderr.count("\n") == 1 and "not installed" in warned.stderr and "ALL_BUILDS=1" in warned.stderr


@pytest.mark.parametrize("arguments", [["--version"], ["run"]])
def test_a_cpu_that_runs_no_installed_build_is_told_how_to_rebuild(arguments):
    refused = command("", *arguments, cpu_runs=("sse3",))
    assert refused.returncode == 2 and "Traceback" not in refused.stderr
    assert "newer CPU" in refused.stderr and "LEOFAST_ALL_BUILDS=1 pip install" in refused.stderr


@pytest.fixture
def run_setup(monkeypatch, tmp_path):
    """Return a function that runs setup.py with stand-ins for the build tools, and gives what it passed to setup()."""
    tools = mock.Mock(build_ext=type("build_ext", (), {"run": lambda self: None}))
    tools.Pybind11Extension = lambda name, sources, **_: SimpleNamespace(name=name, sources=sources)
    for name in ("pybind11", "pybind11.setup_helpers", "Cython.Build", "setuptools", "setuptools.command.build_ext"):
        monkeypatch.setitem(sys.modules, name, tools)
    shutil.copytree(ROOT / "csrc", tmp_path / "csrc")
    monkeypatch.chdir(tmp_path)

    def run(platform, cpu_info, **environment):
        with (
            mock.patch.dict(os.environ, environment, clear=True),
            mock.patch("sysconfig.get_platform", return_value=platform),
            mock.patch.object(Path, "read_text", side_effect=[cpu_info]),
        ):
            runpy.run_path(str(ROOT / "setup.py"))
        passed = tools.setup.call_args.kwargs
        cores = [module for module in passed["ext_modules"] if isinstance(module, SimpleNamespace)]
        return cores, passed["cmdclass"]["build_ext"]

    return run


@pytest.mark.parametrize(
    ("platform", "cpu_info", "environment", "built"),
    [
        ("linux-x86_64", "fma bmi1 avx2 avx512f avx512dq avx512vl", {}, "avx512"),
        ("linux-x86_64", "fma bmi1 avx2 avx512f", {}, "avx2"),
        ("linux-x86_64", "fma4 bmi1 avx2", {}, "baseline"),
        ("linux-x86_64", "sse2", {"LEOFAST_ALL_BUILDS": "1", _core.SETTING: "avx2"}, "baseline avx2 avx512"),
        ("linux-x86_64", "sse2", {_core.SETTING: "AVX2"}, "avx2"),
        ("linux-aarch64", "asimd", {"LEOFAST_ALL_BUILDS": "1"}, "baseline"),
        ("macosx-11.0-x86_64", FileNotFoundError, {}, "baseline avx2 avx512"),
        ("macosx-11.0-arm64", FileNotFoundError, {}, "baseline"),
        ("win-amd64", FileNotFoundError, {}, "baseline"),
    ],
)
def test_an_install_builds_only_what_the_machine_needs(run_setup, platform, cpu_info, environment, built):
    cores, _ = run_setup(platform, cpu_info, **environment)
    assert [core.name for core in cores] == [f"leofast._core._{name}" for name in built.split()]


def test_an_install_refuses_an_instruction_set_of_another_architecture(run_setup):
    with pytest.raises(SystemExit, match="linux-aarch64 has only: baseline"):
        run_setup("linux-aarch64", "asimd", LEOFAST_INSTRUCTION_SET="avx2")


def test_an_install_compiles_every_source_once(run_setup):
    (core,), _ = run_setup("linux-aarch64", "asimd")
    included = [name for source in core.sources for name in re.findall('"(.*)"', Path(source).read_text())]
    assert sorted(Path("csrc", name) for name in included) == sorted(Path("csrc").rglob("*.cpp"))


def test_an_install_removes_the_other_cores_of_an_earlier_build(run_setup):
    cores, command_class = run_setup("linux-x86_64", "fma bmi1 avx2")
    for name in ("baseline", "avx2", "avx512"):
        Path(f"leofast._core._{name}").touch()
    building = command_class()
    building.extensions, building.get_ext_fullpath = cores, str
    building.run()
    assert [path.name for path in Path().glob("leofast.*")] == ["leofast._core._avx2"]


def test_the_core_checks_shapes_itself():
    fields = [np.ones((1, 2, 1), complex), *[np.ones((1, 2))] * 2, np.ones(3), np.ones(1), np.ones(1)]
    rest = np.ones((1, 2), bool), np.ones((1, 2), bool), 1.0, 0.0, 0.0, np.ones(2), np.ones(1)
    with pytest.raises(ValueError, match="min_rate"):
        _core.new_workspace().screen((*fields, *rest))
