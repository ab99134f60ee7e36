import functools
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from commands import contents, read_csv, timeless

import leofast as lf
from leofast.scenario.scenario import Scenario
from leofast.studies.runs import run
from leofast.studies.sweeps import sweep

SMALL = Scenario(frames=2, num_users=4)
RATES = {"min_rate": [0.02, 0.1]}
small_sweep = functools.partial(sweep, SMALL, vary=RATES, trials=2, jobs=1)


def nearest(channel, limits, previous):
    return channel.distance_m == channel.distance_m.min(axis=0)


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr("leofast.reports.style.picture", lambda *_: b"picture")


def test_own_method_is_scored_by_beamform_with_its_previous_links():
    previous = None
    for plan, channel in zip(run(SMALL, method=nearest, trial=3).plans, SMALL.channels(3), strict=True):
        previous = lf.beamform(channel, SMALL.limits(), nearest(channel, None, None), previous)
        assert plan.total_power_w == pytest.approx(previous.total_power_w, rel=1e-6)


def test_methods_see_the_same_draws_whatever_else_is_in_the_sweep():
    seen = {"first": [], "second": []}

    def spy(name, channel, limits, previous):
        seen[name].append(channel.mean.tobytes())
        return nearest(channel, limits, previous)

    wide = small_sweep(methods={"random": "random", **{name: functools.partial(spy, name) for name in seen}}, trials=3)
    assert seen["first"] == seen["second"]
    assert set(seen["first"]) == {channel.mean.tobytes() for trial in range(3) for channel in SMALL.channels(trial)}
    narrow = small_sweep(vary={"min_rate": [0.1]}, methods="random")
    shared_rows = [row for row in wide.results if (row["min_rate"], row["method"]) == (0.1, "random")][:4]
    assert timeless(narrow.results) == timeless(shared_rows)


def test_any_executor_gives_the_same_results_and_stays_open():
    with ThreadPoolExecutor(2) as threads:
        threaded = small_sweep(jobs=None, executor=threads)
        assert threads.submit(int).result() == 0
    assert timeless(threaded.results) == timeless(small_sweep().results)
    assert pickle.loads(pickle.dumps(threaded)) == threaded


def test_script_needs_no_main_guard_and_may_use_a_lambda(tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "from leofast.studies.sweeps import sweep\n"
        "rule = lambda channel, limits, previous: channel.distance_m == channel.distance_m.min(axis=0)\n"
        "result = sweep(vary={'num_users': [2, 3]}, methods={'mine': rule}, trials=1, jobs=2)\n"
        "print([row['handovers'] for row in result.results if row['frame'] == 0])\n"
    )
    printed = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (printed.stdout, printed.stderr) == ("[2, 3]\n", "")


def test_handovers_fall_as_their_cost_rises():
    rows = sweep(vary={"handover_power_dbm": np.array([40, 50, 60])}, trials=2, jobs=1).summary
    cheap, middling, dear = (row["handovers"] for row in rows)
    assert cheap > middling > dear


def test_more_trials_extend_a_finished_sweep(tmp_path, no_pictures):
    small_sweep(out=tmp_path)
    before = read_csv(tmp_path / "results.csv")
    assert timeless(small_sweep(out=tmp_path, trials=3).results) == timeless(small_sweep(trials=3).results)
    after = read_csv(tmp_path / "results.csv")
    assert len(after) == 12 and [row for row in after if row["trial"] != "2"] == before


def test_finished_sweep_restores_lost_files_and_keeps_edited_ones(tmp_path, no_pictures):
    small_sweep(out=tmp_path)
    before = contents(tmp_path)
    (tmp_path / "results.csv").unlink()
    (tmp_path / "summary.csv").write_bytes(b"annotated")
    small_sweep(out=tmp_path)
    assert contents(tmp_path) == before | {"summary.csv": b"annotated"}


def test_foreign_results_are_not_overwritten(tmp_path):
    (tmp_path / "results.csv").write_bytes(b"mine")
    with pytest.raises(FileExistsError, match=r"results\.csv"):
        small_sweep(out=tmp_path)
    assert contents(tmp_path) == {"results.csv": b"mine"}


def test_changed_input_file_is_a_different_study(tmp_path, no_pictures):
    ships = tmp_path / "ships.csv"
    arguments = {"vary": RATES, "trials": 1, "jobs": 1, "out": tmp_path / "out"}
    ships.write_text("id,lat,lon\na,25,-85\n")
    sweep(Scenario(users=ships, num_users=1), **arguments)
    ships.write_text("id,lat,lon\na,26,-85\n")
    with pytest.raises(ValueError, match="content of the input files"):
        sweep(Scenario(users=ships, num_users=1), **arguments)


def test_method_that_never_worked_may_be_mended_but_not_changed_later(tmp_path, no_pictures):
    with pytest.raises(ZeroDivisionError) as failure:
        small_sweep(methods={"mine": lambda *frame: 1 / 0}, out=tmp_path)
    assert failure.value.__notes__ == ["in trial 0 of the method mine"]
    small_sweep(methods={"mine": nearest}, out=tmp_path)
    with pytest.raises(ValueError, match="code of the method mine"):
        small_sweep(methods={"mine": lambda *frame: nearest(*frame)}, out=tmp_path)


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"vary": "min_rate"}, TypeError, "vary must be a dict"),
        ({"vary": {"min_rate": 0.1}}, TypeError, "list of values"),
        ({"vary": {"min_rate": [0.1], "seed": [1]}}, ValueError, "one setting"),
        ({"methods": []}, ValueError, "empty"),
        ({"methods": [lambda *frame: 0, lambda *frame: 1]}, ValueError, "dict from names"),
        ({"methods": {"priced": nearest}}, ValueError, "two methods"),
        ({"trials": 2.5}, TypeError, "trials"),
        ({"jobs": None, "executor": "tcp://127.0.0.1:0"}, TypeError, "executor"),
        ({"out": 3}, TypeError, "out"),
    ],
)
def test_bad_arguments_are_named(arguments, error, cause):
    with pytest.raises(error, match=cause):
        small_sweep(**arguments)


def test_python_forms_import_nothing_heavy():
    code = "import sys, leofast.paper.reproduction, leofast.studies.sweeps; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"matplotlib", "distributed", "dask", "joblib", "pyarrow", "cvxpy", "osqp", "tqdm"} & set(loaded)
