"""Running the command, and reading what it writes."""

import csv
import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from io import StringIO
from pathlib import Path
from typing import NamedTuple

from leofast.cli import main

OWN_METHODS = '''
import atexit
import ctypes
import dataclasses
import os
import pathlib
import sys
import time

import numpy as np


def strongest(channel, limits, previous):
    """Give each user in turn its strongest satellite with room."""
    gain = channel.mean**2 * (abs(channel.response) ** 2).sum(axis=2)
    links = np.zeros(gain.shape, bool)
    for user in range(gain.shape[1]):
        links[np.where(links.sum(axis=1) < limits.max_users, gain[:, user], -1).argmax(), user] = True
    return links


def gated(channel, limits, previous):
    """The same, but after its third frame each process waits for as long as the file `closed` exists."""
    gate = pathlib.Path(__file__).with_name("closed")
    with gate.with_name(f"calls-{os.getpid()}").open("a") as calls:
        calls.write(".")
        while calls.tell() > 3 and gate.exists():
            gate.with_name(f"waiting-{os.getpid()}").touch()
            time.sleep(0.02)
    return strongest(channel, limits, previous)


def talkative(channel, limits, previous):
    print("thinking")
    return strongest(channel, limits, previous)


def noisy(channel, limits, previous):
    """Print in every way that there is."""
    print("python")
    sys.__stdout__.write("original\\n")
    os.write(1, b"descriptor\\n")
    ctypes.CDLL(None).printf(b"buffered\\n")
    os.system("echo child")
    atexit.register(print, "farewell")
    return strongest(channel, limits, previous)


def compiled(channel, limits, previous):
    ctypes.CDLL(None).printf(b"buffered")
    return strongest(channel, limits, previous)


def sloppy(channel, limits, previous):
    """Return nonsense in every frame that follows a plan."""
    return np.ones(3) if previous.any() else strongest(channel, limits, previous)


def fatal(channel, limits, previous):
    os._exit(1)


def rain(channel, frame):
    """Take up to 3 dB from every link."""
    loss = frame.rng.uniform(0.5, 1, channel.mean.shape)
    return dataclasses.replace(channel, mean=channel.mean * loss**0.5, variance=channel.variance * loss)


def broken(channel, limits, previous):
    return {}["no such key"]
'''


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def leofast(*arguments):
    """Run the command in this process."""
    with redirect_stdout(StringIO()) as out, redirect_stderr(StringIO()) as err:
        status = main([str(argument) for argument in arguments])
    return Outcome(status, out.getvalue(), err.getvalue())


def refusal(*arguments):
    """Return the one message with which the command refuses its input."""
    status, out, err = leofast(*arguments)
    assert (status, out) == (2, ""), err
    assert err.startswith("leofast: error: ") and err.count("\n") == 1, err
    return err


@contextmanager
def started(module, *arguments, **settings):
    """Start `python -m module` in a process group of its own, which is gone after the block."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | settings
    with subprocess.Popen(command, start_new_session=True, **settings) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, 9)


def wait_until(condition):
    """Return the condition's value once it is true."""
    end = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.02)
    return value


def own_methods(folder):
    """Write a file of a user's own methods and return its path."""
    path = Path(folder, "mine.py")
    path.write_text(OWN_METHODS)
    return path


def waiting_processes(folder):
    """Return the processes that the method `gated` is holding."""
    return [int(path.name.partition("-")[2]) for path in Path(folder).glob("waiting-*")]


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def timeless(rows):
    return [{name: value for name, value in row.items() if name != "solve_time_s"} for row in rows]


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def sweep_command(folder, *more, methods="priced,random,{mine}:gated"):
    """Return a small sweep that has a method and a channel function of the user's own."""
    mine = own_methods(folder)
    own = ["--methods", methods.format(mine=mine), "--channel", f"{mine}:rain"]
    settings = ["--frames", 2, "--num-users", 4, "--seed", 3, "--trials", 4, "--out", folder / "out"]
    return ["sweep", "--vary", "min_rate=0.02,0.3", *own, *settings, *more]


def swept(folder):
    """Run that sweep in this process."""
    outcome = leofast(*sweep_command(folder, "--jobs", 1))
    assert outcome.status == 0, outcome.err
    return folder


def sweep_results(folder):
    return timeless(read_csv(folder / "out" / "results.csv"))


def without(module, folder):
    """Return an environment in which a module cannot be imported."""
    hiding = Path(folder, f"without-{module}")
    hiding.mkdir(exist_ok=True)
    (hiding / f"{module}.py").write_text(f"raise ModuleNotFoundError('No module named {module}', name='{module}')")
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, [str(hiding), os.environ.get("PYTHONPATH")]))}
