import numpy as np
import pytest
from random_frames import assert_sound, plain_channel

import leofast as lf
from leofast.planning import lenient

CHANNEL, LIMITS = plain_channel([[1, 4]], user_ids=["ada", "bay"]), lf.Limits(1, 2, 10, 0.5, 0)


def test_beams_are_scored_as_they_are_and_the_plan_owns_them():
    beams = np.array([[[2, 0], [0, 1j]]])
    plan = lf.plan_frame(CHANNEL, LIMITS, method=lambda *_: beams)
    assert_sound(plan, CHANNEL, LIMITS)
    assert np.array_equal(plan.beams, beams) and plan.total_power_w == 6 and plan.rates == pytest.approx(np.log2(5))
    beams[:] = 0
    assert plan.beams.any() and plan.lower_bound_w is None


@pytest.mark.parametrize(("amplitudes", "words"), [([0.5, 1], "user ada below min_rate"), ([3, 3], "power_budget_w")])
def test_beams_that_fail_are_a_frame_without_a_plan(amplitudes, words):
    plan = lf.plan_frame(CHANNEL, LIMITS, method=lambda *_: np.diag(amplitudes)[None])
    assert plan.status == "not_found" and words in plan.reason and "method <lambda>" in plan.reason


def test_a_method_of_beams_sheds_those_it_fails():
    def equal_powers(channel, limits, previous):
        return channel.response * 0.6 * (np.asarray(limits.min_rate) > 0)[..., None]

    plan = lf.plan_frame(CHANNEL, LIMITS, method=equal_powers, shed=True)
    assert_sound(plan, CHANNEL, LIMITS)
    assert plan.served.tolist() == [False, True] and plan.total_power_w == pytest.approx(0.86)


@pytest.mark.parametrize(
    "output",
    [None, "links", [[1], [1, 0]], np.ones((2, 2)), np.eye(2) / 2, np.full((2, 2, 2), np.nan), np.ones((2, 2, 3)), [1]],
)
def test_a_bad_output_is_an_error_or_if_lenient_a_reported_failure(output):
    def mine(channel, limits, previous):
        return output

    channel, limits, reports = plain_channel([[1, 4], [1, 1]]), lf.Limits(max_handovers=1), []
    with pytest.raises((TypeError, ValueError), match="of method mine") as raised:
        lf.plan_frame(channel, limits, method=mine, shed=True)
    plan = lf.Scheduler(limits, lenient(mine, reports.append)).step(channel)
    assert (plan.status, plan.method) == ("not_found", "mine") and reports == [str(raised.value)]
    assert reports[0] in plan.reason


def test_what_a_lenient_method_raises_is_still_raised():
    def faulty(channel, limits, previous):
        raise ValueError("my own fault")

    with pytest.raises(ValueError, match="my own fault"):
        lf.plan_frame(CHANNEL, LIMITS, method=lenient(faulty, print))
