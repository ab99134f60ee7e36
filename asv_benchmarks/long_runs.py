"""A day of 200 places under Starlink's first shell, by the command: its peak memory and the size of its folder."""

import contextlib
import functools
import os
import tempfile
from pathlib import Path

import numpy as np

from leofast.cli import main

from . import amount
from .meters import figure, in_new_process, resident_mb

DAY = amount(2880, 12)
CASES = {"With `--no-beams`": ["--no-beams"], "With the beams": []}


def run(flags):
    """Run 200 places with long names. They lie far apart, so they have more satellites and links than real cities."""
    generator = np.random.default_rng(0)
    places = zip(
        np.degrees(np.arcsin(generator.uniform(-0.6, 0.8, 200))), generator.uniform(-180, 180, 200), strict=True
    )
    names = ["".join(letters).title() for letters in generator.choice(list("aeioulnrstdm"), (200, 24))]
    with tempfile.TemporaryDirectory() as folder, open(os.devnull, "w") as nowhere, contextlib.redirect_stdout(nowhere):
        users, out = Path(folder, "cities.csv"), Path(folder, "out")
        rows = (f"{name},{lat:.4f},{lon:.4f}\n" for name, (lat, lon) in zip(names, places, strict=True))
        users.write_text("name,lat,lon\n" + "".join(rows))
        settings = f"--preset starlink --num-users all --num-satellites all --center auto --frames {DAY}"
        status = main(["run", *settings.split(), "--shed", "--threads=1", f"--users={users}", f"--out={out}", *flags])
        assert status in (0, 1)
        folder_mb = sum(path.stat().st_size for path in out.iterdir()) / 1e6
    return {"peak_mb": resident_mb(peak=True), "folder_mb": folder_mb}


def measure():
    return {name: in_new_process(functools.partial(run, flags)) for name, flags in CASES.items()}


class Day:
    """The target is under 500 MB of memory, and without the beams a folder under 100 MB."""

    params = tuple(CASES)
    param_names = ("case",)
    timeout = 1800

    def setup_cache(self):
        return measure()

    track_peak_memory = figure("peak_mb", "MB")
    track_folder = figure("folder_mb", "MB")


def day():
    """Return the manual's table."""
    rows = [[name, f"{one['peak_mb']:.0f} MB", f"{one['folder_mb']:,.0f} MB"] for name, one in measure().items()]
    return ["Run", "Peak memory of the process", "Folder"], rows
