"""Clocks and memory gauges, for the figures that asv cannot take itself."""

import importlib
import multiprocessing
import resource
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from . import QUICK


def timed(function, *arguments, **settings):
    """Return the wall time of one call, and its result."""
    started = time.perf_counter()
    result = function(*arguments, **settings)
    return time.perf_counter() - started, result


def median_s(function, *arguments, **settings):
    """Return the median wall time of calls that fill a tenth of a second; of three at least, unless they are slow."""
    times = []
    while not times or (not QUICK and sum(times) < (2.5 if len(times) < 3 else 0.1)):
        times.append(timed(function, *arguments, **settings)[0])
    return statistics.median(times)


def resident_mb(*, peak=False):
    """Return this process's resident memory. Outside Linux it is always the peak."""
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmHWM" if peak else "VmRSS"].split()[0]) * 1024 / 1e6


def in_new_process(function):
    """Call a function where no earlier measurement has used memory."""
    if (root := str(Path(__file__).parents[1])) not in sys.path:
        sys.path.append(root)  # asv imports this package without it, and the new process must find it too
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function).result()


def on_all_cores(function, items):
    """Return the function's result for each item. Not for anything that is timed."""
    if QUICK:
        return list(map(function, items))
    with ProcessPoolExecutor(None, multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(function, items, chunksize=1 + len(items) // 200))


def test_support(name):
    """Return a module of the tests' support folder, which holds the generators of random frames."""
    if (folder := str(Path(__file__).parents[1] / "tests" / "support")) not in sys.path:
        sys.path.append(folder)
    return importlib.import_module(name)


def figure(key, unit):
    """Return a benchmark that tracks one entry of what its class's `setup_cache` measured, for each parameter."""

    def track(self, measured, *parameters):
        for parameter in parameters:
            measured = measured[parameter]
        return measured[key]

    track.unit = unit
    return track
