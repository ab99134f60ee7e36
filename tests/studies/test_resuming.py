"""A folder gives back saved trials only to the functions that planned them, and holds one study at a time."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from tiers import slow

import leofast as lf
from leofast.studies.own_functions.inspection import Inspection

SMALL = lf.Scenario(frames=1, num_users=2, num_satellites=2, array_rows=2, array_columns=2, min_rate=0.001)
PRELUDE = """
import argparse, collections, dataclasses, enum, functools, logging, threading, types
import numpy as np
from scipy import interpolate, sparse, stats

def scaled(channel, gain):
    return dataclasses.replace(channel, mean=channel.mean * float(gain))

@dataclasses.dataclass(frozen=True)
class Weather:
    gain: float
    tags: frozenset = frozenset("abcdef")

class Slotted:
    __slots__ = ("gain",)
    def __init__(self, gain): self.gain = gain
    def __call__(self, channel, frame): return scaled(channel, self.gain)

class Model:
    def __init__(self, gain):
        self.layers, self.calls, self.cache = [{"weights": np.full(3, gain)}], 0, {}
        self.lock, self.log = threading.Lock(), logging.getLogger("model")
    def fit(self): self.layers = []
    @functools.cached_property
    def gain(self): return self.layers[0]["weights"][0]
    def apply(self, channel, frame):
        self.calls += 1
        self.cache[frame.trial] = channel
        return scaled(channel, self.gain)
"""
CALL = "\nfunction = lambda channel, frame: scaled(channel, %s)"
CARRIERS = {
    "dataclass": "function = functools.partial(lambda c, f, w: scaled(c, w.gain), w=Weather(GAIN))",
    "Namespace": "args = argparse.Namespace(gain=GAIN)" + CALL % "args.gain",
    "Namespace as dict": "args = argparse.Namespace(gain=GAIN)" + CALL % "vars(args)['gain']",
    "slots": "function = Slotted(GAIN)",
    "model": "function = Model(GAIN).apply",
    "closure": "function = (lambda box: lambda channel, frame: scaled(channel, box[0]))([GAIN])",
    "dict": "config = {key: GAIN for key in set('abcdef')}" + CALL % "config['a']",
    "class attribute": "class Base: gain = GAIN\nclass Config(Base): pass" + CALL % "Config.gain",
    "property": "class C:\n    @property\n    def gain(self): return GAIN\nc = C()" + CALL % "c.gain",
    "static method": "class C:\n    @staticmethod\n    def gain(): return GAIN" + CALL % "C.gain()",
    "enum": "class Level(enum.Enum):\n    LOW = GAIN" + CALL % "Level.LOW.value",
    "named tuple": "pair = collections.namedtuple('Pair', 'a b')(GAIN, 1)" + CALL % "pair.a",
    "cached helper": "@functools.cache\ndef helper(): return GAIN" + CALL % "helper()",
    "vectorized helper": "helper = np.vectorize(lambda x: x * GAIN, otypes=[float])" + CALL % "helper(1)",
    "function attribute": "def helper(): return helper.gain\nhelper.gain = GAIN" + CALL % "helper()",
    "module": "mine = types.ModuleType('settings')\nmine.gain = GAIN" + CALL % "mine.gain",
    "masked array": "gains = np.ma.array([GAIN, 1], mask=[0, 1])" + CALL % "gains.sum()",
    "sparse": "matrix = sparse.csr_array([[GAIN]])" + CALL % "matrix.toarray()[0, 0]",
    "spline": "curve = interpolate.CubicSpline([0, 1], [GAIN, 1])" + CALL % "curve(0)",
    "distribution": "law = stats.norm(GAIN)" + CALL % "law.mean()",
    "tensor": "class T:\n    detach = cpu = lambda self: self\n    numpy = lambda self: self.data\n"
    "t = T()\nt.data, t.address = np.array(GAIN), id(t)" + CALL % "t.numpy()",
    "pattern and ufunc": "import re\nrule, root = re.compile('GAIN'), np.sqrt" + CALL % "root(float(rule.pattern))",
    "cycle": "ring = [GAIN]\nring.append(ring)" + CALL % "ring[1][0]",
}
pytestmark = [pytest.mark.usefixtures("no_pictures"), pytest.mark.filterwarnings("error::leofast.InputWarning")]


def load(source, gain=1.5):
    namespace = {"__name__": __name__}
    exec(PRELUDE + source.replace("GAIN", str(gain)), namespace)
    return namespace["function"]


def study(function, out, trials=1, **more):
    return lf.sweep(SMALL, methods="priced", channel=function, trials=trials, out=out, **more or {"jobs": 1})


@pytest.mark.parametrize("kind", CARRIERS)
def test_changed_state_is_refused_and_the_same_state_resumes(kind, tmp_path):
    used = load(CARRIERS[kind])
    study(used, tmp_path)
    assert study(used, tmp_path, 2) == study(load(CARRIERS[kind]), tmp_path, 2)
    with pytest.raises(ValueError, match="a value that it reads, has changed"):
        study(load(CARRIERS[kind], 2.5), tmp_path, 2)


@pytest.mark.slow
def test_every_digest_is_the_same_in_a_new_process():
    code = (
        "import json, sys\nfrom leofast.studies.own_functions.inspection import Inspection\n"
        "for source in json.load(sys.stdin):\n"
        "    exec(source, space := {'__name__': '__main__'})\n    print(Inspection(space['function']).digest)"
    )
    sources = json.dumps([PRELUDE + source.replace("GAIN", "1.5") for source in CARRIERS.values()])
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    printed = subprocess.check_output([sys.executable, "-c", code], input=sources, text=True, env=environment)
    assert dict(zip(CARRIERS, printed.split(), strict=True)) == {
        kind: Inspection(load(source)).digest for kind, source in CARRIERS.items()
    }


def test_a_function_that_changes_its_own_state_continues_in_the_same_process(tmp_path):
    function = load("w = [GAIN]\ndef function(c, f):\n    alias = w\n    alias[0] *= 2\n    return scaled(c, w[0])")
    study(function, tmp_path)
    assert len(study(function, tmp_path, 2).results) == 2


def test_arguments_that_the_function_does_not_read_may_change(tmp_path):
    source = "args = argparse.Namespace(gain=2, jobs=GAIN)" + CALL % "args.gain"
    assert study(load(source, 1), tmp_path) == study(load(source, 4), tmp_path)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("hidden = memoryview(np.array([GAIN]))" + CALL % "hidden[0]", r"hidden \(a memoryview\) cannot be inspected"),
        ("w = [GAIN]\ndef function(c, f):\n    w[0] *= 0.9\n    return scaled(c, w[0])", "w is not as it was"),
        ("np.save('w.npy', GAIN)" + CALL % "np.load('w.npy')", "the file w.npy is not as it was"),
    ],
)
def test_what_cannot_be_compared_is_named_on_resuming(source, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study(load(source), "out")
    with pytest.warns(lf.InputWarning, match=f"channel function could not be checked.*{cause}"):
        study(load(source, 2.5), "out")


def test_sweep_of_release_0_2_0_is_continued_with_a_warning(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "fixtures" / "sweep_v2_own_channel", tmp_path / "old")
    before = lf.load_sweep(folder)
    with pytest.warns(lf.InputWarning, match=r"could not be checked.*planned by leofast 0\.2\.0"):
        extended = study(lambda channel, frame: channel, folder, 3)
    assert extended.results[:2] == before.results and len(extended.results) == 3 and lf.load_sweep(folder) == extended
    fresh = [row["total_power_w"] for row in study(None, None, 3).results]
    assert [row["total_power_w"] for row in extended.results] == pytest.approx(fresh, rel=1e-3)
    with pytest.raises(ValueError, match="code of the channel function"):
        study(None, folder, 3)


def test_all_methods_are_those_of_release_0_2_0_in_its_sweep(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "fixtures" / "sweep_v2_all", tmp_path / "old")
    before = lf.load_sweep(folder)
    for trials in (2, 3):
        with pytest.warns(lf.InputWarning, match=r"planned by leofast 0\.2\.0"):
            extended = lf.sweep(lf.Scenario(frames=1, num_users=2), trials=trials, jobs=1, out=folder)
        assert extended.methods == before.methods == lf.METHODS[:8] and extended.results[::trials] == before.results


def during_a_sweep(folder, action):
    """Return what `action` gives when it is called while a sweep holds the folder and has saved one trial."""
    results = []

    def channel_function(channel, frame):
        if frame.trial == 1:
            with ThreadPoolExecutor(1) as thread:
                results.append(thread.submit(action).result())
        return channel

    assert len(study(channel_function, folder, 2).results) == len(lf.load_sweep(folder).results) == 2
    return results[0]


def second_study(folder):
    with pytest.raises(OSError, match="another study is running"):
        study(None, folder)


@pytest.mark.parametrize(
    "disturb", [lf.load_sweep, slow(second_study), slow(lambda out: (out / "trials.sqlite").read_bytes())]
)
def test_nothing_that_the_process_does_lets_a_second_study_in(disturb, tmp_path):
    def action():
        disturb(tmp_path)
        command = [sys.executable, "-m", "leofast", "sweep", "--out", tmp_path]
        return subprocess.run(command, capture_output=True, text=True).stderr

    assert "another study is running" in during_a_sweep(tmp_path, action)


def test_reading_a_running_sweep_keeps_the_lock_that_other_machines_see(tmp_path):
    def action():
        saved = lf.load_sweep(tmp_path)
        code = "import sqlite3; sqlite3.connect('trials.sqlite', timeout=0).execute('BEGIN EXCLUSIVE')"
        return len(saved.results), subprocess.run(
            [sys.executable, "-c", code], cwd=tmp_path, capture_output=True
        ).stderr

    trials, complaint = during_a_sweep(tmp_path, action)
    assert trials == 1 and b"locked" in complaint
