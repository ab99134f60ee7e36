"""The structured Newton step against qdldl on the full KKT system."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from random_subproblems import KINDS, subproblem

import leofast as lf
from leofast import _core
from leofast.reference import check_newton_step


@pytest.mark.parametrize("later", [False, True], ids=["first", "later"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_two_steps_agree(kind, later):
    check = check_newton_step(**subproblem(kind, 0, later), seed=1)
    assert check.step_error < 1e-9 and check.beam_error < 1e-9


def test_nothing_is_eliminated_from_a_frame_of_the_default_scenario():
    scenario = lf.Scenario()
    channel = next(scenario.channels())
    check = check_newton_step(channel, scenario.limits(), np.indices((8, 12)).sum(0) % 3 == 0, penalty_w=100.0)
    assert check.step_error < 1e-9 and check.beam_error < 1e-9
    assert check.structured_order == 2 * 12 + 2 * 8
    assert check.full_order == 2 * 8 * 12 * 16 + 2 * 12 + check.structured_order + 12


@pytest.mark.parametrize(("argument", "moves_the_beams"), [(1, True), (3, True), (4, False)])
def test_a_slightly_wrong_core_fails_the_check(monkeypatch, argument, moves_the_beams):
    """The core is given weights, lambdas or a barrier that are off by a thousandth."""
    workspace = _core.new_workspace()

    def wrong_step(*arguments):
        return workspace.newton_step(
            *(1.001 * value if at == argument else value for at, value in enumerate(arguments))
        )

    monkeypatch.setattr(_core, "new_workspace", lambda: SimpleNamespace(newton_step=wrong_step))
    check = check_newton_step(**subproblem("many antennas", 0, later=True))
    assert check.step_error > 1e-6
    assert (check.beam_error > 1e-6) == moves_the_beams


def test_what_cannot_be_checked_is_refused():
    arguments = subproblem("few antennas", 0, later=True)
    with pytest.raises(ValueError, match="around must give a signal"):
        check_newton_step(**arguments | {"around": 0 * arguments["around"]})
    with pytest.raises(ValueError, match="no step to check"):
        check_newton_step(arguments["channel"], replace(arguments["limits"], min_rate=0))
    with pytest.raises(ValueError, match="too large to check"):
        check_newton_step(next(lf.Scenario(array_rows=16, array_columns=16).channels()), lf.Limits())
