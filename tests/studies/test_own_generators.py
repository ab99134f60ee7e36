"""A user's own random generator must not make the results depend on the workers without a warning."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from tiers import first_quick

import leofast as lf

SMALL = lf.Scenario(frames=1, num_users=2, num_satellites=2, array_rows=2, array_columns=2, min_rate=0.001)
PRELUDE = """
import dataclasses, functools, itertools, random, types, zlib
import numpy as np
from scipy import stats

def faded(draw):
    return lf.Channel(np.eye(2)[None].repeat(2, 0), np.full((2, 2), 1 + draw), np.zeros((2, 2)), 1e-3)

class Holder:
    __slots__ = ("inner",)
    def __init__(self, inner): self.inner = inner
    def __call__(self, channel, frame): return faded(self.inner.random())
    def fade(self, channel, frame): return faded(self.inner.random())

class TorchLike:
    count = 0
    def manual_seed(self, seed): self.count = seed
    def get_state(self): return np.array([self.count])
    def draw(self):
        self.count += 1
        return 1 / self.count
"""
CALL = "\nfunction = lambda channel, frame: faded(%s)"
UNSEEDED = {
    "Generator": "rng = np.random.default_rng(0)" + CALL % "rng.random()",
    "RandomState": "rng = np.random.RandomState(0)" + CALL % "rng.rand()",
    "Random": "rng = random.Random(0)" + CALL % "rng.random()",
    "numpy's global": CALL % "np.random.rand() + frame.scenario.seed",
    "python's global": CALL % "random.random() + frame.scenario.seed",
    "imported draw": "from random import uniform" + CALL % "uniform(0, 1)",
    "through scipy": CALL % "stats.uniform.rvs()",
    "frozen distribution": "law = stats.uniform()\nlaw.random_state = 3" + CALL % "law.rvs()",
    "bound draw": "draw = np.random.default_rng(0).random" + CALL % "draw()",
    "spawned": "root = np.random.SeedSequence(0)" + CALL % "np.random.default_rng(root.spawn(1)[0]).random()",
    "closure": "function = (lambda rng: lambda channel, frame: faded(rng.random()))(random.Random(0))",
    "default": "function = lambda channel, frame, rng=random.Random(0): faded(rng.random())",
    "partial": "function = functools.partial(lambda c, f, rng: faded(rng.random()), rng=random.Random(0))",
    "object": "function = Holder(np.random.default_rng(0))",
    "bound method": "function = Holder(np.random.default_rng(0)).fade",
    "nested": "box = types.SimpleNamespace(a={'b': [Holder(random.Random(0))]})"
    + CALL % "box.a['b'][0].inner.random()",
    "helper": "rng = random.Random(0)\ndef helper(): return rng.random()" + CALL % "helper()",
    "module": "import noise" + CALL % "noise.rng.random()",
    "late import": "def function(channel, frame):\n    from noise import rng\n    return faded(rng.random())",
    "torch-like": "rng = TorchLike()" + CALL % "rng.draw()",
    "fixed seed": "def function(channel, frame):\n    np.random.seed(1)\n    return faded(np.random.rand())",
    "other seeded": "def function(c, frame):\n    random.seed(frame.trial)\n    return faded(np.random.rand())",
}
IN_WORKERS_ONLY = {
    "made late": "box = {}" + CALL % "box.setdefault(0, random.Random(0)).random()",
    "counter": "seeds = itertools.count()" + CALL % "random.Random(next(seeds)).random()",
}
SEEDED = {
    "frame": CALL % "frame.rng.random()",
    "unused": "rng = random.Random(0)" + CALL % "frame.rng.random() if rng else 0",
    "local": CALL % "random.Random(frame.trial).random()",
    "kept": "box = {}\ndef function(c, frame):\n    box[0] = frame.rng\n    return faded(box[0].random())",
    "global": "def function(c, frame):\n    np.random.seed(frame.trial)\n    return faded(np.random.rand())",
    "own": "rng = random.Random()\ndef function(c, frame):\n    rng.seed(frame.trial)\n    return faded(rng.random())",
    "no draws": CALL % "0",
}


@pytest.fixture(autouse=True)
def noise_module(tmp_path, monkeypatch):
    (tmp_path / "noise.py").write_text("import random\nrng = random.Random(0)")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("noise", None)


def load(source):
    namespace = {"__name__": "mine", "lf": lf}
    exec(PRELUDE + source, namespace)
    return namespace["function"]


def warnings_of(**arguments):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        lf.sweep(SMALL, **{"methods": "priced", "trials": 3} | arguments)
    return [str(warning.message) for warning in said]


@pytest.mark.parametrize("kind", UNSEEDED)
def test_every_kind_of_generator_gets_one_warning(kind):
    (said,) = warnings_of(channel=load(UNSEEDED[kind]), jobs=1)
    assert "does not seed" in said and "frame.rng" in said


@pytest.mark.parametrize("kind", first_quick(1, ["Generator", "late import", *IN_WORKERS_ONLY]))
def test_draws_that_restart_in_workers_get_one_warning(kind):
    (said,) = warnings_of(channel=load((UNSEEDED | IN_WORKERS_ONLY)[kind]), jobs=2)
    assert "frame.rng" in said


@pytest.mark.parametrize("kind", SEEDED)
def test_draws_that_depend_only_on_the_trial_get_none(kind):
    assert warnings_of(channel=load(SEEDED[kind]), jobs=1) == []


def test_threads_may_not_share_a_generator_even_if_it_is_seeded():
    with ThreadPoolExecutor(2) as threads:
        assert "numpy.random" in warnings_of(channel=load(SEEDED["global"]), executor=threads)[0]
        assert warnings_of(channel=load(SEEDED["frame"]), executor=threads) == []


def test_dask_workers_report_their_draws():
    distributed = pytest.importorskip("distributed")
    settings = {"processes": False, "dashboard_address": None, "host": "127.0.0.1", "protocol": "tcp"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        said = warnings_of(channel=load(UNSEEDED["object"]), executor=client.get_executor())
    assert sum("frame.rng" in message for message in said) == 1


def test_a_method_is_watched_too_and_the_advice_works():
    method = "\nfunction = lambda channel, limits, previous: np.eye(2, dtype=bool)[%s.permutation(2)]"
    assert "(rng)" in warnings_of(methods=load("rng = np.random.default_rng(0)" + method % "rng"), jobs=1)[0]
    advised = load(method % "np.random.default_rng(zlib.crc32(channel.mean.tobytes()))")
    assert warnings_of(methods=advised, jobs=1) == []


def test_a_resumed_sweep_warns_again(tmp_path, no_pictures):
    for trials in (1, 2):
        (said,) = warnings_of(channel=load(UNSEEDED["Generator"]), trials=trials, jobs=1, out=tmp_path / "out")
        assert "frame.rng" in said
