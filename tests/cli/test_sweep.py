import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest
from commands import (
    contents,
    leofast,
    own_methods,
    read_csv,
    refusal,
    started,
    strict_json,
    timeless,
    wait_until,
    waiting_processes,
)

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")


def command(folder, *more):
    methods = f"priced,random,{own_methods(folder)}:gated"
    settings = ["--frames", 2, "--num-users", 4, "--seed", 3, "--trials", 4, "--out", folder / "out"]
    return ["sweep", "--vary", "min_rate=0.02,0.3", "--methods", methods, *settings, *more]


def results(folder):
    return timeless(read_csv(folder / "out" / "results.csv"))


@pytest.fixture(scope="module")
def one_job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("one_job")
    outcome = leofast(*command(folder, "--jobs", 1))
    assert outcome.status == 0, outcome.err
    return folder


def test_results_have_a_row_per_value_method_trial_and_frame(one_job):
    rows = read_csv(one_job / "out" / "results.csv")
    assert ",".join(rows[0]) == (
        "min_rate,method,trial,frame,status,total_power_w,radiated_power_w,lower_bound_w,handovers,solve_time_s"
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
    out = leofast("run", one_job / "out" / "scenario.toml", "--method", "random", "--trial", 2, "--json").out
    rows = [row for row in results(one_job) if tuple(row.values())[:3] == ("0.02", "random", "2")]
    assert [frame["total_power_w"] for frame in strict_json(out)["frames"]] == [float(r["total_power_w"]) for r in rows]


def test_two_jobs_give_the_same_results(one_job, tmp_path):
    assert leofast(*command(tmp_path, "--jobs", 2)).status == 0
    assert results(tmp_path) == results(one_job)
    assert not (tmp_path / f"calls-{os.getpid()}").exists()


@posix
@pytest.mark.parametrize("ending", ["ctrl-c", "kill"])
def test_stopped_sweep_resumes_to_the_same_results(ending, one_job, tmp_path):
    (tmp_path / "closed").touch()
    with started("leofast", *command(tmp_path, "--jobs", 2)) as process:
        wait_until(lambda: len(waiting_processes(tmp_path)) == 2)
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
def test_failing_method_ends_a_parallel_sweep_that_has_work_queued(tmp_path):
    arguments = command(tmp_path, "--methods", f"{tmp_path / 'mine.py'}:broken", "--trials", 50, "--jobs", 2)
    with started("leofast", *arguments) as process:
        messages = process.communicate(timeout=60)[1]
    assert process.returncode == 2 and "KeyError" in messages and messages.count("\n") == 1, messages


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("--seed 4", "seed: was 3 and is now 4"),
        ("--set array_rows=2", "array_rows"),
        ("--methods priced", "list of methods"),
        ("--trials 3", "results of 4 trials"),
    ],
)
def test_folder_takes_no_other_study(change, cause, one_job):
    before = contents(one_job / "out")
    assert cause in refusal(*command(one_job, *change.split()))
    assert "different study" in refusal("reproduce", "--out", one_job / "out")
    assert contents(one_job / "out") == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "--vary"),
        ("--vary min_rate", "NAME=V1,V2"),
        ("--vary min_rate=", "no values"),
        ("--vary min_rat=0.1", "'min_rate'"),
        ("--vary min_rate=0.1,-1", "min_rate"),
        ("--vary min_rate=0.1,0.10", "twice"),
        ("--vary num_users=4,10000000", "num_users"),
        ("--vary method=priced,random", "--methods"),
        ("--vary seed=1 --vary frames=2", "once"),
        ("--vary seed=1 --methods priced,distanse", "'distance'"),
        ("--vary seed=1 --methods priced,priced", "two methods"),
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


def test_missing_extra_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "leofast[cluster]" in refusal(*command(tmp_path, "--cluster", "tcp://127.0.0.1:0"))
    assert not (tmp_path / "out").exists()


def test_unreachable_cluster_is_named(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("leofast.studies.executors._CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as reserved:  # Bound but not listening, so nothing else can answer there.
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert f"cannot reach a Dask scheduler at {address}" in refusal(*command(tmp_path, "--cluster", address))
    assert not (tmp_path / "out").exists()


@contextmanager
def dask_cluster(folder):
    """Yield the address and the process of a scheduler with two workers, all on loopback."""
    distributed = pytest.importorskip("distributed")
    contact = folder / "scheduler.json"
    loopback = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        contact,
    ]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with ExitStack() as processes:
        scheduler = processes.enter_context(started("dask", "scheduler", "--port", 0, *loopback, **quiet))
        for _ in range(2):
            settings = ["--nthreads", 1, "--no-nanny", "--local-directory", folder]
            processes.enter_context(started("dask", "worker", *settings, *loopback, **quiet))
        with distributed.Client(scheduler_file=str(contact), timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address, scheduler


@posix
def test_cluster_gives_the_same_results_even_when_it_loses_a_worker(one_job, tmp_path):
    whole, losing, cut_off = (tmp_path / name for name in ("whole", "losing", "cut_off"))
    for folder in (whole, losing, cut_off):
        folder.mkdir()
        (folder / "closed").touch()
    (whole / "closed").unlink()
    with dask_cluster(tmp_path) as (address, scheduler):
        assert leofast(*command(whole, "--cluster", address)).status == 0

        with started("leofast", *command(losing, "--cluster", address)) as process:
            wait_until(lambda: len(waiting_processes(losing)) == 2)
            (losing / "mine.py").unlink()  # The workers never read the user's files.
            os.kill(waiting_processes(losing)[0], signal.SIGKILL)
            (losing / "closed").unlink()
            assert process.wait(120) == 0

        with started("leofast", *command(cut_off, "--cluster", address)) as process:
            wait_until(lambda: waiting_processes(cut_off))
            scheduler.kill()
            messages = process.communicate(timeout=120)[1]
        assert process.returncode == 2 and "resumes" in messages and messages.count("\n") == 1, messages
    (cut_off / "closed").unlink()
    assert leofast(*command(cut_off, "--jobs", 1)).status == 0
    assert results(whole) == results(losing) == results(cut_off) == results(one_job)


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
