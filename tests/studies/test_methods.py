import os
import subprocess
import sys

import pytest

from leofast.studies.own_functions.inspection import Inspection

SOURCE = """
import functools
import numpy as np

SCALE = 1.5
WEIGHTS = np.array([1, 2])
calls, log = 0, []

def helper(x):
    return [item + 10 for item in x if item not in {"a", "b", "c"}]

def make(offset):
    def rule(channel, limits, previous, power=2, *, bias=30):
        global calls
        calls += 1
        log.append(calls)
        return helper(WEIGHTS * SCALE + offset)
    return rule

class Rule:
    def __init__(self):
        self.inner, self.gain = functools.partial(make(40), bias=50), 60

    def __call__(self, *frame):
        return make(40)(*frame) * self.gain

function, partial, instance = make(40), functools.partial(make(40), bias=50), Rule()
"""


def signature(function):
    return Inspection(function).digest


def load(source, name):
    namespace = {"__name__": "mine"}
    exec(source, namespace)
    return namespace[name]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        *(("function", old, new) for old, new in [("1.5", "2.5"), ("[1, 2]", "[1, 3]"), ("+ 10", "- 10")]),
        *(("function", old, new) for old, new in [("power=2", "power=3"), ("30", "31"), ("40", "41")]),
        ("partial", "50", "51"),
        ("partial", "+ 10", "+ 11"),
        ("instance", "60", "61"),
        ("instance", "* self.gain", "/ self.gain"),
    ],
)
def test_signature_changes_with_what_the_method_does(name, old, new):
    assert signature(load(SOURCE, name)) != signature(load(SOURCE.replace(old, new), name))


def test_signature_ignores_comments_and_scratch_state():
    used = load("# A comment.\n" + SOURCE, "function")
    used(None, None, None)
    assert signature(used) == signature(load(SOURCE, "function"))


def test_signature_is_the_same_in_every_process():
    code = (
        f"{SOURCE}\nfrom leofast.studies.own_functions.inspection import Inspection\nprint(Inspection(instance).digest)"
    )
    printed = {
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(printed) == 1
