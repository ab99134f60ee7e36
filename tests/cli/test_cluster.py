"""Sweeps on Dask, with every process on loopback."""

import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack

import pytest
from commands import leofast, refusal, started, swept, wait_until, waiting_processes, without
from commands import sweep_command as command
from commands import sweep_results as results

import leofast as lf

pytestmark = pytest.mark.usefixtures("no_pictures")
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")


class Dask(ExitStack):
    """A scheduler, to which a test adds workers."""

    def __init__(self, folder, env=None):
        super().__init__()
        self._distributed, self._folder = pytest.importorskip("distributed"), folder
        self._contact = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", 0, env=env)
        settings = {"scheduler_file": str(self._contact), "timeout": 120, "set_as_default": False}
        self.client = self.enter_context(self._distributed.Client(**settings))
        self.address = self.client.scheduler.address

    def _start(self, *arguments, env):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return self.enter_context(
            started("dask", *arguments, *loopback, "--scheduler-file", self._contact, env=env, **quiet)
        )

    def add_workers(self, count, env=None):
        before = len(self.client.nthreads())
        settings = ["--nthreads", 1, "--no-nanny", "--local-directory", self._folder]
        workers = [self._start("worker", *settings, env=env) for _ in range(count)]
        if env is None:
            self.client.wait_for_workers(before + count, timeout=120)
        return workers


@pytest.fixture
def expected(tmp_path_factory, no_pictures):
    return results(swept(tmp_path_factory.mktemp("one_job")))


def gated(folder):
    """Return a new folder in which the method `gated` waits."""
    folder.mkdir()
    (folder / "closed").touch()
    return folder


def ending(process):
    messages = process.communicate(timeout=120)[1]
    assert messages.count("\n") == 1 and "finished trials are saved" in messages, messages
    return process.returncode, messages


def test_missing_extra_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "leofast[cluster]" in refusal(*command(tmp_path, "--cluster", "tcp://127.0.0.1:0"))
    assert not (tmp_path / "out").exists()


def test_unreachable_cluster_is_named(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("leofast.studies.parallel.cluster._CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as reserved:  # Bound but not listening, so nothing else can answer there.
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert f"cannot reach a Dask scheduler at {address}" in refusal(*command(tmp_path, "--cluster", address))
    assert not (tmp_path / "out").exists()


@posix
def test_cluster_gives_the_same_results(expected, tmp_path):
    with Dask(tmp_path) as dask:
        dask.add_workers(1)
        assert leofast(*command(tmp_path, "--cluster", dask.address)).status == 0
    assert results(tmp_path) == expected


@pytest.mark.slow
@posix
def test_cluster_gives_the_same_results_even_when_it_loses_a_worker(expected, tmp_path):
    losing, cut_off = gated(tmp_path / "losing"), gated(tmp_path / "cut_off")
    with Dask(tmp_path) as dask:
        dask.add_workers(2)
        assert leofast(*command(tmp_path, "--cluster", dask.address)).status == 0

        users = lf.Users(["a", "b"], [(25, -85), (26, -84)])
        held = {
            "scenario": lf.Scenario(users=users, num_users="all", num_satellites="all", frames=1),
            "methods": "priced",
            "trials": 1,
        }
        there, here = lf.sweep(**held, executor=dask.client.get_executor()), lf.sweep(**held)
        assert there.results[0]["total_power_w"] == here.results[0]["total_power_w"] > 0

        with started("leofast", *command(losing, "--cluster", dask.address)) as process:
            wait_until(lambda: len(waiting_processes(losing)) == 2)
            (losing / "mine.py").unlink()  # The workers never read the user's files.
            os.kill(waiting_processes(losing)[0], signal.SIGKILL)
            (losing / "closed").unlink()
            assert process.wait(120) == 0

        with started("leofast", *command(cut_off, "--cluster", dask.address)) as process:
            wait_until(lambda: waiting_processes(cut_off))
            dask.scheduler.kill()
            status, message = ending(process)
        assert status == 2 and "lost the Dask scheduler" in message
    (cut_off / "closed").unlink()
    assert results(tmp_path) == results(losing) == results(swept(cut_off)) == expected


@pytest.mark.slow
@posix
def test_sweep_ends_and_keeps_its_trials_when_the_workers_cannot_go_on(expected, tmp_path, monkeypatch):
    monkeypatch.setattr("leofast.studies.parallel.cluster._WAIT_FOR_RESTART_S", 0.1)
    folder = gated(tmp_path / "study")
    with Dask(tmp_path) as dask:
        (worker,) = dask.add_workers(1)
        arguments = command(folder, "--cluster", dask.address)
        with started("leofast", *arguments) as process:
            wait_until(lambda: waiting_processes(folder))
            (unfit,) = dask.add_workers(1, env=without("leofast", tmp_path))
            status, message = ending(process)
        assert status == 2 and f"install leofast {lf.__version__} there" in message and "worker at" in message
        unfit.kill()
        wait_until(lambda: len(dask.client.nthreads()) == 1)

        def queued():
            return len(dask.client.processing().popitem()[1])

        with started("leofast", *arguments) as process:
            wait_until(queued)
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == 130

        wait_until(lambda: not queued())
        killer = threading.Thread(target=lambda: wait_until(queued) and worker.kill())
        killer.start()
        status, _, messages = leofast(*arguments)
        killer.join()
        assert status == 2 and f"dask worker {dask.address}" in messages.splitlines()[-1]
    (folder / "closed").unlink()
    assert "resuming: 1 of 8" in leofast(*command(folder, "--jobs", 1)).err
    assert results(folder) == expected


@posix
def test_scheduler_without_leofast_is_named(tmp_path):
    with Dask(tmp_path, env=without("leofast", tmp_path)) as dask:
        message = refusal(*command(tmp_path, "--cluster", dask.address))
    assert f"scheduler at {dask.address} cannot import leofast" in message
