"""`help()` must describe every public member of a study's results."""

import dataclasses
import inspect
import re

import pytest

import leofast as lf
from leofast.reports.records import PlannedFrame
from leofast.studies.monte_carlo.sweep_tables import Sweep
from leofast.studies.own_functions.own_channel import FrameContext
from leofast.studies.runs import Run


@pytest.mark.parametrize("kind", [Run, Sweep, PlannedFrame, FrameContext])
def test_every_field_is_listed_and_every_other_member_has_a_docstring(kind):
    fields = [field.name for field in dataclasses.fields(kind) if not field.name.startswith("_")]
    assert re.findall(r"^    (\w+): ", inspect.getdoc(kind).partition("Attributes:")[2], re.M) == fields
    others = [name for name in vars(kind) if not name.startswith("_") and name not in fields]
    assert [name for name in others if not getattr(kind, name).__doc__] == []


def test_every_column_of_a_sweep_is_explained():
    sweep = lf.sweep(lf.Scenario(frames=1, num_users=2), methods=["priced", "distance"], trials=2, jobs=1)
    columns = {re.sub("_(low|high)$", "", name) for name in sweep.results[0] | sweep.summary[0] | sweep.comparison[0]}
    assert [name for name in columns if f"`{name}`" not in Sweep.__doc__] == []
