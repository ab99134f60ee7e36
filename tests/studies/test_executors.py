import logging
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from commands import wait_until

from leofast.studies.parallel import executors, memory, processes

GB = 10**9


def machine(monkeypatch, *, cores, free_gb, task_gb, tasks=20, jobs=None):
    """Return the processes and the threads of each that a study of networks would get."""
    monkeypatch.setattr(processes, "cores", lambda: cores)
    monkeypatch.setattr(memory, "available_bytes", lambda: free_gb * GB)
    started, threads = [1], set()

    def pool(work, tasks, accept, workers):
        started[0] = workers
        work(tasks[0])

    monkeypatch.setattr(processes, "for_each", pool)
    needs = executors.Needs(1, task_gb * GB - memory.WORKER_BYTES, uses_threads=True)
    work = lambda task, threads=1, seen=threads: seen.add(threads)  # noqa: E731
    executors.for_each(work, range(tasks), lambda *_: None, needs, jobs=jobs, executor=None)
    return started[0], *threads


def test_memory_limits_the_processes_and_spare_cores_become_threads(monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    assert machine(monkeypatch, cores=8, free_gb=64, task_gb=2) == (8, 1)
    assert machine(monkeypatch, cores=8, free_gb=64, task_gb=2, tasks=2) == (2, 4)
    assert not caplog.text
    assert machine(monkeypatch, cores=8, free_gb=9, task_gb=2) == (4, 2)
    assert "running 4 at a time" in caplog.text
    assert machine(monkeypatch, cores=8, free_gb=1, task_gb=2) == (1, 8)
    assert machine(monkeypatch, cores=8, free_gb=9, task_gb=2, jobs=6) == (6, 1)
    assert "6 jobs may run out of memory" in caplog.text


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/job", {"job/memory.max": "max"}, 4096000),
        (
            "0::/job/step",
            {"job/memory.max": 9000, "job/memory.current": 5000, "job/memory.stat": "inactive_file 7"},
            4007,
        ),
        (
            "4:memory:/docker/1",
            {
                "memory/memory.limit_in_bytes": 800,
                "memory/memory.usage_in_bytes": 300,
                "memory/memory.stat": "total_inactive_file 0",
            },
            500,
        ),
    ],
)
def test_free_memory_is_within_a_containers_limit(groups, files, expected, tmp_path):
    system = {"proc/meminfo": "MemTotal: 8000 kB\nMemAvailable: 4000 kB", "proc/self/cgroup": groups}
    for name, text in (system | {f"sys/fs/cgroup/{name}": text for name, text in files.items()}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert memory.available_bytes(tmp_path) == expected


def test_dask_gets_no_more_trials_at_once_than_its_memory_holds():
    distributed = pytest.importorskip("distributed")
    settings = {"processes": False, "dashboard_address": None, "host": "127.0.0.1", "protocol": "tcp"}
    spans = []

    def work(task):
        began = time.monotonic()
        time.sleep(0.05)
        return began, time.monotonic()

    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=6, memory_limit=10 * GB, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        needs = executors.Needs(1, 3 * GB, uses_threads=True)
        executors.for_each(
            work, range(6), lambda _, span: spans.append(span), needs, jobs=None, executor=client.get_executor()
        )
    assert len(spans) == 6 and max(sum(a <= began < b for a, b in spans) for began, _ in spans) <= 2


def test_results_that_arrived_before_a_failure_are_kept():
    kept = []

    class Eager(ThreadPoolExecutor):
        def submit(self, *arguments):
            future = super().submit(*arguments)
            future.exception()
            return future

    with Eager(1) as executor, pytest.raises(ZeroDivisionError):
        needs = executors.Needs(1, 1, uses_threads=False)
        executors.for_each(lambda n: 1 / n, [1, 0, 2], lambda n, _: kept.append(n), needs, jobs=None, executor=executor)
    assert kept == [1, 2]


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_workers_end_with_all_that_they_started_and_any_error_comes_back(tmp_path):
    class Awkward(Exception):
        def __init__(self, one, other):
            super().__init__(one)

    os.mkfifo(fifo := tmp_path / "held")
    reader = os.open(fifo, os.O_RDONLY | os.O_NONBLOCK)

    def work(task):
        with open(fifo, "w") as held:
            subprocess.Popen([sys.executable, "-c", "import time; time.sleep(200)"], stdout=held)
        raise Awkward("cannot be pickled", "back")

    def released():
        try:
            return os.read(reader, 1) == b""
        except BlockingIOError:
            return False

    with pytest.raises(RuntimeError, match="Awkward: cannot be pickled") as failure:
        processes.for_each(work, [0], print, workers=1)
    assert "in work" in str(failure.value.__cause__)
    wait_until(released)
    os.close(reader)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize(
    ("death", "cause", "blames_memory"),
    [
        (lambda _: os._exit(7), "exited with status 7", False),
        (lambda _: os.kill(os.getpid(), signal.SIGTERM), "ended by SIGTERM", False),
        (lambda _: os.kill(os.getpid(), signal.SIGKILL), "killed", True),
    ],
)
def test_a_lost_worker_is_reported_by_how_it_ended(death, cause, blames_memory):
    with pytest.raises(ConnectionError, match=cause) as lost:
        processes.for_each(death, [0], print, workers=1)
    assert ("memory" in str(lost.value)) == blames_memory


def test_workers_import_what_their_parent_did_whatever_the_folder_holds(tmp_path, monkeypatch):
    for name in ("signal", "random", "pickle", "tempfile", "socket", "inspect", "numpy", "leofast"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    (tmp_path / "my_rules.py").write_text("ANSWER = 42")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend("")  # As in a notebook.
    answers = []
    processes.for_each(lambda _: __import__("my_rules").ANSWER, [0], lambda _, got: answers.append(got), workers=1)
    assert answers == [42]


@pytest.mark.parametrize("jobs", [None, 2])
def test_a_daemonic_process_can_run_a_study(jobs, monkeypatch):
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    workers, needs = set(), executors.Needs(1, 1, uses_threads=False)
    executors.for_each(lambda _: os.getpid(), [0, 1], lambda _, pid: workers.add(pid), needs, jobs=jobs, executor=None)
    assert len(workers - {os.getpid()}) == (jobs or 0)
