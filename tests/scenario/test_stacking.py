import pickle

import pytest

import leofast as lf
from leofast.radio.channel import PER_PAIR


@pytest.mark.parametrize(
    "settings",
    [
        {"frames": 70},
        {"frames": 130, "num_users": 1, "num_satellites": 1},
        {"shadow_fading": True, "num_users": 7, "num_satellites": 5, "asynchronous": True, "phase_error_deg": 5},
        {"arc_avoidance_deg": 20, "rain_rate_mm_h": 30, "center": (5, 0)},
    ],
)
def test_frames_that_are_built_together_have_the_bits_of_frames_built_alone(settings):
    world = lf.Scenario(**settings).resolve()
    snapshots = list(world.snapshots(3))
    assert len(snapshots) == world.scenario.frames
    for together in snapshots:
        alone = world.snapshot_at(together.time, trial=3)
        assert together.satellite_lat_lon_deg.tobytes() == alone.satellite_lat_lon_deg.tobytes()
        for channel in (together.channel, pickle.loads(pickle.dumps(together.channel))):
            assert vars(channel).keys() == vars(alone.channel).keys()
            for name, value in vars(channel).items():
                expected = getattr(alone.channel, name)
                if name in PER_PAIR:
                    assert (value.shape, value.tobytes()) == (expected.shape, expected.tobytes())
                    assert not value.flags.writeable
                else:
                    assert value == expected


@pytest.mark.parametrize("settings", [{}, {"num_users": 1, "frames": 1}, {"arc_avoidance_deg": 10, "user_groups": 3}])
def test_trials_that_are_built_together_have_the_bits_of_frames_built_alone(settings):
    world = lf.Scenario(**settings).resolve()
    for trial in [*range(18), 16, 3, 4, 5]:
        for together in world.snapshots(trial):
            alone = world.snapshot_at(together.time, trial=trial)
            assert together.user_lat_lon_deg.tobytes() == alone.user_lat_lon_deg.tobytes()
            assert together.channel.user_ids == alone.channel.user_ids
            for name in PER_PAIR:
                assert getattr(together.channel, name).tobytes() == getattr(alone.channel, name).tobytes()
