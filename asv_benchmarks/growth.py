"""How the time of a frame grows with the users, the satellites and the antennas, from a `paper` frame."""

import math
import statistics

import leofast as lf

from . import amount, families
from .frames import times_s

METHODS = ("priced", "reweighted")
SIZES = {
    "users": amount((4, 8, 16, 32, 64), (4, 16)),
    "satellites": amount((4, 8, 16, 32, 64), (4, 16)),
    "antennas": amount((4, 16, 64, 256, 1024), (4, 64)),
}


def _settings(axis, size):
    """The load stays about the same, so that the size changes and the difficulty does not."""
    if axis == "users":
        share = 12 / size
        handover_dbm = 50 + 10 * math.log10(share)
        return {
            "num_users": size,
            "max_users": math.ceil(size / 3),
            "min_rate": 0.05 * share,
            "handover_power_dbm": handover_dbm,
        }
    if axis == "satellites":  # The constellation grows with them, so that they cover the same part of the sky.
        return {"num_satellites": size, "walker_satellites": 98 * size, "power_budget_dbm": 73}
    return families.with_array(math.isqrt(size))


def frames_of(axis, size, draws):
    return families.solvable_frames("paper", draws, 2, **_settings(axis, size))


def curves():
    """Return the median seconds of first and later frames, by axis, method and size."""
    measured = {axis: {method: {} for method in METHODS} for axis in SIZES}
    for axis, sizes in SIZES.items():
        for size in sizes:
            frames = frames_of(axis, size, amount(2, 1))
            for method in METHODS:
                measured[axis][method][size] = statistics.median(times_s(frames, method))
    return measured


class _Growth:
    def setup(self, size, method):
        self.frames = frames_of(self.param_names[0], size, 1)

    def time_two_frames(self, size, method):
        for frame in self.frames:
            lf.plan_frame(*frame, method)


class Users(_Growth):
    params = (SIZES["users"], METHODS)
    param_names = ("users", "method")


class Satellites(_Growth):
    params = (SIZES["satellites"], METHODS)
    param_names = ("satellites", "method")


class Antennas(_Growth):
    params = (SIZES["antennas"], METHODS)
    param_names = ("antennas", "method")
