import ctypes
import os
import signal

import pytest
from commands import (
    contents,
    leofast,
    own_methods,
    read_csv,
    refusal,
    started,
    strict_json,
    swept,
    wait_until,
    waiting_processes,
    without,
)
from commands import sweep_command as command
from commands import sweep_results as results
from tiers import slow

import leofast as lf
from leofast.cli.vary import parse_grid

pytestmark = pytest.mark.usefixtures("no_pictures")
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")


@pytest.fixture(scope="module")
def one_job(tmp_path_factory):
    return swept(tmp_path_factory.mktemp("one_job"))


def slim(folder):
    """Return the environment of a container with neither pgrep nor psutil."""
    return without("psutil", folder) | {"PATH": ""}


def test_results_have_a_row_per_value_method_trial_and_frame(one_job):
    rows = read_csv(one_job / "out" / "results.csv")
    assert ",".join(rows[0]) == (
        "min_rate,method,trial,frame,status,total_power_w,radiated_power_w,lower_bound_w,handovers,solve_time_s,"
        "users_served"
    )
    assert [tuple(row.values())[:4] for row in rows] == [
        (rate, method, trial, frame)
        for rate in ("0.02", "0.3")
        for method in ("priced", "random", "gated")
        for trial in "0123"
        for frame in "01"
    ]
    for name in ("power", "feasible_share", "handovers", "comparison"):
        assert (one_job / "out" / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_run_repeats_a_trial(one_job):
    own = ["--method", "random", "--channel", f"{one_job / 'mine.py'}:rain"]
    out = leofast("run", one_job / "out" / "scenario.toml", *own, "--trial", 2, "--json").out
    rows = [row for row in results(one_job) if tuple(row.values())[:3] == ("0.02", "random", "2")]
    assert [frame["total_power_w"] for frame in strict_json(out)["frames"]] == [float(r["total_power_w"]) for r in rows]


def test_two_jobs_give_the_same_results(one_job, tmp_path):
    assert leofast(*command(tmp_path, "--jobs", 2)).status == 0
    assert results(tmp_path) == results(one_job)
    assert not (tmp_path / f"calls-{os.getpid()}").exists()


@posix
@pytest.mark.parametrize("ending", ["ctrl-c", slow("kill")])
def test_stopped_sweep_resumes_to_the_same_results(ending, one_job, tmp_path):
    (tmp_path / "closed").touch()
    with started("leofast", *command(tmp_path, "--jobs", 2), env=slim(tmp_path)) as process:
        wait_until(lambda: len(waiting_processes(tmp_path)) == 2)
        so_far = lf.load_sweep(tmp_path / "out")
        assert (so_far.finished, so_far.trials, len(so_far.results)) == (False, 4, 12)
        assert "another study is running" in refusal(*command(tmp_path))
        if ending == "kill":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGINT)
        messages = process.communicate(timeout=60)[1]  # Returns only when the workers have gone too.
    if ending == "ctrl-c":
        assert process.returncode == 130
        assert messages == "leofast: interrupted; finished trials are saved, and the same command resumes\n"
    (tmp_path / "closed").unlink()
    assert "resuming: 2 of 8 trials" in leofast(*command(tmp_path, "--jobs", 1)).err
    assert (tmp_path / f"calls-{os.getpid()}").read_text() == "." * 12
    assert results(tmp_path) == results(one_job)


@posix
@pytest.mark.parametrize(("method", "cause"), [("broken", "KeyError"), slow("fatal", "lower --jobs")])
def test_failing_method_ends_a_parallel_sweep_that_has_work_queued(method, cause, tmp_path):
    arguments = command(tmp_path, "--jobs", 2, methods="{mine}:" + method)
    with started("leofast", *arguments, env=slim(tmp_path)) as process:
        messages = process.communicate(timeout=60)[1]
    assert process.returncode == 2 and cause in messages and messages.count("\n") == 1, messages


def test_bad_output_fails_its_frame_and_is_said_once(tmp_path):
    status, _, messages = leofast(*command(tmp_path, "--jobs", 1, methods="{mine}:sloppy"))
    assert status == 0 and messages.count("sloppy gave a bad output") == 1
    assert [row["status"] for row in results(tmp_path)[:8]] == ["feasible", "not_found"] * 4


@posix
@pytest.mark.parametrize("how", ["run", slow("sweep")])
def test_nothing_but_the_result_reaches_standard_output(how, tmp_path):
    if how == "run":
        arguments = ["run", "--frames", 1, "--num-users", 2, "--method", f"{own_methods(tmp_path)}:noisy"]
    else:
        arguments = command(tmp_path, "--jobs", 2, methods="{mine}:noisy")
    with started("leofast", *arguments, "--json") as process:
        out, messages = process.communicate(timeout=60)
    assert strict_json(out)
    said = {"python", "original", "descriptor", "child"} | ({"buffered", "farewell"} if how == "run" else set())
    assert [word for word in said if word not in messages] == []


@posix
def test_main_gives_standard_output_back(tmp_path, capfd):
    outcome = leofast("run", "--frames", 1, "--num-users", 2, "--method", f"{own_methods(tmp_path)}:compiled")
    ctypes.CDLL(None).fflush(None)
    os.write(1, b"mine")
    assert outcome.status == 0 and tuple(capfd.readouterr()) == ("mine", "buffered")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("--set frame_s=20", "frame_s: was 30 and is now 20"),
        ("--set array_rows=2", "array_rows"),
        ("--methods distance", "list of methods"),
        ("--vary max_users=3", "varied setting"),
        ("--channel {mine}:strongest", "code of the channel function"),
        ("--trials 3", "results of 4 trials"),
    ],
)
def test_folder_takes_no_other_study(change, cause, one_job):
    before = contents(one_job / "out")
    assert cause in refusal(*command(one_job, *change.format(mine=one_job / "mine.py").split()))
    assert "different study" in refusal("reproduce", "--out", one_job / "out")
    assert contents(one_job / "out") == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--vary min_rate", "NAME=V1,V2"),
        ("--vary min_rate=", "no values"),
        ("--vary min_rat=0.1", "'min_rate'"),
        ("--vary min_rate=0.1,-1", "min_rate"),
        ("--vary min_rate=0.1,0.10", "twice"),
        ("--vary num_users=4,10000000", "num_users"),
        ("--vary method=priced,random", "--methods"),
        ("--vary seed=1 --vary seed=1", "twice"),
        ("--vary min_rate=0,02,0,04", "min_rate"),
        ("--vary min_rate=0.02:0.02:0.1", "FIRST:LAST:STEP"),
        ("--vary min_rate=0.1:0.2:0", "FIRST:LAST:STEP"),
        ("--vary min_rate=0.1:", "FIRST:LAST:STEP"),
        ("--vary min_rate=0:1:1e-30", "limit"),
        ("--vary seed=1:200 --vary frames=1:200", "limit"),
        ("--vary num_users=4:6:0.5", "whole"),
        ("--vary rician_min_db=10;18 --vary rician_max_db=20;12", "at rician_min_db = 18, rician_max_db = 12"),
        ("--set asynchronous=true --methods reweighted", "asynchronous"),
        ("--channel rain", "FILE.py:FUNCTION"),
        ("--vary seed=1 --methods priced,distanse", "'distance'"),
        ("--vary seed=1 --trials 0", "trials"),
        ("--vary seed=1 --trials 1000000000", "limit"),
        ("--vary seed=1 --jobs 0", "jobs"),
        ("--vary seed=1 --jobs 2 --cluster tcp://127.0.0.1:0", "not allowed with"),
    ],
)
def test_bad_input_makes_no_folder(arguments, cause, tmp_path):
    assert cause in refusal("sweep", "--out", tmp_path / "out", *arguments.split())
    assert not (tmp_path / "out").exists()


def test_values_with_commas_and_a_method_that_always_fails(tmp_path):
    arguments = ["--vary", "center=-33.9,18.4;25,-85", "--num-satellites", 1, "--frames", 1, "--trials", 1]
    status, table, _ = leofast("sweep", *arguments, "--jobs", 1, "--out", tmp_path)
    assert status == 0
    assert [line.split()[:3] for line in table.splitlines()[1:]] == [
        ["-33.9,18.4", "priced", "0/1"],
        ["25,-85", "priced", "0/1"],
    ]


@pytest.mark.parametrize(
    ("texts", "grid"),
    [
        (["min_rate=0.02:0.1:0.02"], {"min_rate": [0.02, 0.04, 0.06, 0.08, 0.1]}),
        (["min_rate=0.1:0.35:0.1,1e-2:2e-2:1e-2"], {"min_rate": [0.1, 0.2, 0.3, 0.01, 0.02]}),
        (["num-users=4:6", "seed=9:1:-4", "num_users=20"], {"num_users": [4, 5, 6, 20], "seed": [9, 5, 1]}),
        (["noise_figure_db=-3:3:3"], {"noise_figure_db": [-3, 0, 3]}),
        (["match=1:3"], {"match": ["1:3"]}),
    ],
)
def test_ranges_and_repeats_of_vary(texts, grid):
    assert parse_grid(texts) == grid


def test_nothing_is_dropped_or_settled_in_silence(tmp_path):
    flags = "--vary min_rate=0,5 --min-rate 0.1 --methods priced --methods distance --trials 5 --trials 1 --frames 1"
    status, out, messages = leofast(
        "sweep", *flags.split(), "--shed", "--no-shed", "--json", "--jobs=1", "--out", tmp_path
    )
    result = strict_json(out)
    assert (status, result["vary"], result["methods"]) == (0, {"min_rate": [0, 5]}, ["priced", "distance"])
    for remark in ("0,5", "--vary replaces", "--trials 1 replaced --trials 5", "--no-shed replaced --shed"):
        assert messages.count(remark) == 1, messages
    assert "--seed 2 replaced --seed 1" in refusal("reproduce", "--seed=1", "--seed=2", "--out", tmp_path)


@pytest.mark.slow
@posix
def test_progress_bar_shows_on_a_terminal(tmp_path):
    import pty
    import termios

    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with started("leofast", *command(tmp_path, "--jobs", 1), stderr=terminal) as process:
        assert process.wait(120) == 0
    assert "8/8" in os.read(screen, 65536).decode()
    os.close(screen)
    os.close(terminal)


@pytest.mark.slow
def test_own_file_imports_its_neighbour_and_no_neighbour_hides_a_standard_module(tmp_path):
    own_methods(tmp_path)
    (tmp_path / "rules.py").write_text("from mine import strongest")
    for name in ("sqlite3", "argparse", "tqdm"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    arguments = "sweep --methods rules.py:strongest --frames 1 --num-users 2 --trials 2 --jobs 2 --out out"
    with started("leofast", *arguments.split(), cwd=tmp_path) as process:
        messages = process.communicate(timeout=120)[1]
    assert process.returncode == 0 and len(results(tmp_path)) == 2, messages
