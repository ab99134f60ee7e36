import functools
import itertools
import pickle
import subprocess
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from commands import contents, read_csv, timeless
from samples import as_tle, saved, shell

import leofast as lf
from leofast.scenario.scenario import Scenario
from leofast.studies.monte_carlo.sweeps import sweep
from leofast.studies.runs import run

SMALL = Scenario(frames=2, num_users=4)
RATES = {"min_rate": [0.02, 0.1]}
small_sweep = functools.partial(sweep, SMALL, vary=RATES, trials=2, jobs=1)


def nearest(channel, limits, previous):
    return channel.distance_m == channel.distance_m.min(axis=0)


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


def test_grid_has_every_combination_with_the_results_of_its_own_run():
    grid = small_sweep(vary={"array_rows": [2, 4], "array_columns": range(2, 5)}, trials=1)
    assert (grid.setting, grid.values, grid.vary["array_columns"]) == ("array_rows", (2, 4), (2, 3, 4))
    assert [tuple(row.values())[:2] for row in grid.summary] == list(itertools.product([2, 4], [2, 3, 4]))
    for row in grid.results[1::2]:
        alone = run(SMALL.replace(array_rows=row["array_rows"], array_columns=row["array_columns"]))
        assert row["total_power_w"] == alone.plans[1].total_power_w


def test_values_may_be_valid_only_together():
    shells = {"walker_satellites": [900, 1200], "walker_planes": [30, 20]}
    assert len(small_sweep(vary=shells, trials=1).summary) == 4


def test_with_nothing_varied_the_methods_are_compared():
    compared = small_sweep(vary=None, trials=1)
    assert (compared.setting, compared.values, compared.methods) == (None, (), lf.METHODS)
    assert [next(iter(row.values())) for row in compared.summary] == list(lf.METHODS)
    assert small_sweep(vary={}, methods=["random", nearest], trials=1).methods == ("random", "nearest")


def test_sweep_gives_figures_flat_rows_and_a_notebook_table():
    pandas = pytest.importorskip("pandas")
    result = small_sweep(methods={"priced": "priced", "<b>": nearest})
    frame = pandas.DataFrame(result.results)
    means = frame[frame.method == "priced"].groupby("min_rate").total_power_w.mean()
    assert list(means) == pytest.approx([row["total_power_w"] for row in result.summary[::2]])
    curve = result.figure().axes[0].lines[0]
    assert list(curve.get_xdata()) == RATES["min_rate"] and curve.get_ydata() == pytest.approx(means.to_numpy() / 1e3)
    assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()


def test_shedding_is_reported_with_real_means(tmp_path):
    crowded = SMALL.replace(num_satellites=3, max_users=1, shed=True)
    result = sweep(crowded, vary={"min_rate": [0.002]}, trials=2, jobs=1, out=tmp_path)
    assert {(row["status"], row["users_served"]) for row in result.results} == {("partial", 3)}
    (row,) = read_csv(tmp_path / "summary.csv")
    assert (row["feasible_trials"], row["users_served"]) == ("0", "3.0")
    assert float(row["total_power_w"]) == pytest.approx(np.mean([row["total_power_w"] for row in result.results]))
    assert (tmp_path / "users_served.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("look_ahead", [0, 2])
def test_a_trial_holds_only_the_frames_in_view(look_ahead):
    alive, most = weakref.WeakSet(), []

    def counted(channel, frame):
        alive.add(channel)
        most.append(len(alive))
        return channel

    long = SMALL.replace(frames=20, look_ahead=look_ahead)
    sweep(long, methods=["distance", nearest, "random"], channel=counted, trials=1)
    assert len(most) == 20 and max(most) <= look_ahead + 2


@pytest.mark.parametrize("bad", [None, "links", np.ones(3), np.full((8, 4), np.nan), np.full((8, 4, 16), np.inf)])
def test_one_bad_output_costs_one_frame(bad):
    outputs = iter([bad])

    def once(*frame):
        return next(outputs, nearest(*frame))

    with pytest.warns(lf.InputWarning, match="once gave a bad output in trial 0") as said:
        result = small_sweep(vary={"min_rate": [0.001]}, methods=[once])
    assert len(said) == 1 and [row["status"] for row in result.results] == ["not_found"] + ["feasible"] * 3


def test_users_and_orbits_in_memory_are_varied_saved_and_told_apart(tmp_path, no_pictures):
    fleets = [lf.Users(["a", "b"], [(25, -85), (26, lon)]) for lon in (-84, -80, -78)]
    orbits = lf.read_ephemeris(saved(tmp_path, as_tle(shell())))
    study = functools.partial(sweep, Scenario(frames=1, num_users=2, ephemeris=orbits), trials=1, out=tmp_path / "out")
    result = study(vary={"users": fleets[:2]}, jobs=2)
    assert result.values == ("users 1", "users 2") and result.scenario.users == fleets[0]
    assert result.results[1]["total_power_w"] == run(result.scenario.replace(users=fleets[1])).plans[0].total_power_w
    assert lf.load_sweep(tmp_path / "out") == result == study(vary={"users": fleets[:2]})
    with pytest.raises(ValueError, match="content of the input files"):
        study(vary={"users": fleets[::2]})


def test_all_leaves_out_what_cannot_plan_the_asynchronous_model():
    result = small_sweep(vary={"asynchronous": [False, True]}, methods="all", trials=1)
    assert set(lf.METHODS) - set(result.methods) == {"reweighted"}
    assert [row["feasible_trials"] for row in result.summary if row["method"] == "priced"] == [1, 1]


def test_cooperation_saves_less_as_the_phase_error_grows():
    vary = {"phase_error_deg": [0, 30, 60], "max_links": [1, None]}
    rows = sweep(SMALL.replace(asynchronous=True, min_rate=0.02), vary=vary, trials=2, jobs=1).summary
    single_w, joint_w = (np.array([row["total_power_w"] for row in rows[side::2]]) for side in (0, 1))
    assert single_w == pytest.approx(single_w[0], rel=1e-3)
    assert joint_w[0] < joint_w[1] < joint_w[2] < single_w[0]


@pytest.mark.slow
def test_networks_with_own_beams_and_channel_give_the_same_on_any_workers(tmp_path, no_pictures):
    def wasteful(network, limits, previous):
        plan = lf.plan_frame(network, limits, previous)
        return plan.links, 1.1 * plan.beams

    def shadowed(network, frame):
        return replace(network, usable=network.usable & (frame.rng.random(network.num_pairs) < 0.9))

    scenario = Scenario.preset("handheld", num_satellites="all", num_users=20, frames=2, look_ahead=0)
    study = functools.partial(sweep, scenario, methods=["priced", wasteful], channel=shadowed)
    study(trials=2, jobs=2, out=tmp_path)
    resumed = study(trials=3, out=tmp_path)  # One trial is left, and gets every core.
    assert timeless(resumed.results) == timeless(study(trials=3, jobs=1).results)
    ours, theirs = (row["radiated_power_w"] for row in resumed.results if row["trial"] == row["frame"] == 0)
    assert theirs == pytest.approx(1.21 * ours, rel=1e-3)


def test_any_executor_gives_the_same_results_and_stays_open():
    with ThreadPoolExecutor(2) as threads:
        threaded = small_sweep(jobs=None, executor=threads)
        assert threads.submit(int).result() == 0
    assert timeless(threaded.results) == timeless(small_sweep().results)
    assert pickle.loads(pickle.dumps(threaded)) == threaded


def test_script_needs_no_main_guard_and_may_use_a_lambda(tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "from leofast.studies.monte_carlo.sweeps import sweep\n"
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
        ({"vary": {"seed": itertools.count()}}, ValueError, "limit"),
        ({"channel": "rain"}, TypeError, "channel must be a function"),
        ({"methods": ["priced", "priced"]}, ValueError, "two methods"),
        ({"methods": {"mine": functools.partial(nearest, threading.Lock())}, "jobs": 2}, TypeError, "jobs=1"),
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
    code = "import sys, leofast.paper.reproduction, leofast.studies.monte_carlo.sweeps; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"matplotlib", "distributed", "dask", "joblib", "pyarrow", "cvxpy", "osqp", "tqdm"} & set(loaded)


def test_a_function_may_have_the_name_of_a_method_that_was_built_in_later():
    def strongest(channel, limits, previous):
        return np.zeros_like(previous)

    result = lf.sweep(Scenario(frames=1, num_users=2), methods=["all", strongest], trials=1, jobs=1)
    assert result.methods == lf.METHODS and result.summary[-1]["feasible_share"] == 0
    with pytest.raises(ValueError, match="two methods are called 'strongest'"):
        lf.sweep(methods=["strongest", strongest])


def test_only_priced_looks_ahead_with_a_preset():
    scenario = Scenario.preset("handheld", frames=2)
    assert [lf.run(scenario, method=name).plans[0].look_ahead for name in ("priced", "strongest")] == ["used", "off"]
