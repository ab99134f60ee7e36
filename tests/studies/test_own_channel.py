from dataclasses import replace

import pytest
from commands import timeless

import leofast as lf
from leofast.studies.own_functions.own_channel import snapshots

SMALL = lf.Scenario(frames=3, num_users=4)


def results(scenario=SMALL, **arguments):
    return lf.sweep(scenario, methods="priced", trials=2, jobs=1, **arguments).results


def test_doubling_the_noise_is_3_db_of_noise_figure():
    changed = results(channel=lambda channel, frame: replace(channel, noise_w=channel.noise_w * 10**0.3))
    for ours, theirs in zip(changed, results(SMALL.replace(noise_figure_db=7)), strict=True):
        assert ours["total_power_w"] == pytest.approx(theirs["total_power_w"], rel=1e-6)


def test_a_new_channel_takes_the_frames_identifiers():
    def anonymous(channel, frame):
        return lf.Channel(channel.response, channel.mean, channel.variance, channel.noise_w, usable=channel.usable)

    assert timeless(results(channel=anonymous)) == timeless(results())


def test_the_function_knows_its_frame_and_draws_the_same_at_every_point():
    seen = []

    def spy(channel, frame):
        assert frame.user_lat_lon_deg.shape == (4, 2) and frame.satellite_lat_lon_deg.shape == (8, 2)
        assert (frame.time - frame.scenario.start).total_seconds() == 30 * frame.index
        seen.append((frame.scenario.min_rate, frame.trial, frame.index, frame.rng.random()))
        return channel

    results(vary={"min_rate": [0.01, 0.02]}, channel=spy)
    low, high = ([rest for rate, *rest in seen if rate == wanted] for wanted in (0.01, 0.02))
    assert low == high and [(trial, index) for trial, index, _ in low] == [(t, k) for t in (0, 1) for k in (0, 1, 2)]
    assert len({draw for *_, draw in low}) == 6


@pytest.mark.parametrize(
    ("function", "error", "cause"),
    [
        (lambda channel, frame: None, TypeError, "must return a Channel or a Network, not NoneType"),
        (lambda channel, frame: replace(channel, user_ids=channel.user_ids[::-1]), ValueError, "4 user_ids"),
        (lambda channel, frame: lf.Channel([[[1]]], [[1]], [[0]], 1), ValueError, "8 satellite_ids"),
    ],
)
def test_what_is_not_the_frames_channel_is_refused(function, error, cause):
    with pytest.raises(error, match=cause) as refused:
        next(snapshots(SMALL.resolve(), 5, function))
    assert refused.value.__notes__ == ["in frame 0 of trial 5, from the channel function"]
