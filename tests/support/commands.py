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
import os
import pathlib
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
