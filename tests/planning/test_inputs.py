import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_frames import assert_sound, model_rates, random_frame
from scipy import io

import leofast as lf
from leofast.radio._kernels import steering_vectors

GOOD = {"response": np.ones((2, 3, 4)), "mean": np.ones((2, 3)), "variance": np.zeros((2, 3)), "noise_w": 1.0}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("response", np.ones((3, 2))),
        ("response", np.ones((2, 0, 4))),
        ("response", np.full((2, 3, 4), np.nan)),
        ("response", [[[1], [1, 2]]]),
        ("response", "text"),
        ("mean", np.ones((3, 2))),
        ("mean", np.ones((2, 3), complex)),
        ("mean", np.ma.masked_all((2, 3))),
        ("variance", -np.ones((2, 3))),
        ("variance", np.full((2, 3), np.inf)),
        ("noise_w", 0),
        ("noise_w", [1, 2]),
        ("satellite_ids", [7, 7]),
        ("satellite_ids", "ab"),
        ("user_ids", ["a", "b"]),
        ("user_ids", [1.5, 2, 3]),
        ("usable", np.full((2, 3), 0.5)),
        ("distance_m", -np.ones((2, 3))),
        ("asynchronous", "yes"),
        ("phase_error_rad", 0.1),
    ],
)
def test_a_bad_channel_is_named(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        lf.Channel(**GOOD | {name: value})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("min_rate", -1),
        ("min_rate", np.ones((3, 3))),
        ("max_links", [1, 2]),
        ("max_links", 0.5),
        ("max_handovers", -1),
        ("min_rate", [1, 2]),
        ("max_users", 1.5),
        ("max_users", [1, 2, 3]),
        ("power_budget_w", np.nan),
        ("power_budget_w", None),
        ("handover_power_w", -1),
        ("handover_fraction", 1),
    ],
)
def test_bad_limits_are_named(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        lf.plan_frame(lf.Channel(**GOOD), lf.Limits(**{name: value}))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("channel", None),
        ("limits", {}),
        ("previous", np.ones((3, 2), bool)),
        ("method", "pricey"),
        ("method", 3),
        ("deadline_s", -1),
        ("deadline_s", np.nan),
        ("shed", "no"),
        ("priorities", [1]),
        ("seed", -1),
        ("threads", 0),
        ("reweighting", {}),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        lf.plan_frame(**{"channel": lf.Channel(**GOOD), "limits": lf.Limits(), name: value})


@pytest.mark.parametrize("shape", [(129, 1, 1), (1, 10**7, 16), (1, 1, 10**9), (128, 512, 1), (100, 200, 16384)])
def test_a_frame_past_the_size_limits_is_refused_before_it_is_copied(shape):
    with pytest.raises(ValueError, match="too large"):
        lf.Channel(np.broadcast_to(1j, shape), 1, 1, 1)


def test_inputs_and_plans_own_their_arrays_and_stay_frozen_through_copies():
    mean = np.ones((2, 3))
    channel, limits = lf.Channel(**GOOD | {"mean": mean}), lf.Limits([0.01, 0.02, 0.03])
    mean[:] = 5
    assert (channel.mean == 1).all()
    for value, field in ((channel, "mean"), (limits, "min_rate"), (lf.plan_frame(channel, limits), "beams")):
        for twin in (value, pickle.loads(pickle.dumps(value)), copy.deepcopy(value)):
            assert np.array_equal(getattr(twin, field), getattr(value, field)) and len(repr(twin)) < 130
            with pytest.raises(ValueError, match="read-only"):
                getattr(twin, field)[0] = 0
            with pytest.raises(AttributeError):
                setattr(twin, field, None)


@pytest.mark.parametrize("seed", range(20))
def test_evaluate_follows_the_model_for_any_beams(seed):
    channel, limits, previous = random_frame(seed, small=False)
    rng = np.random.default_rng(seed)
    beams = rng.normal(size=(*channel.response.shape, 2)) @ [1, 1j] * (rng.random(previous.shape) < 0.6)[..., None]
    metrics = lf.evaluate(channel, limits, np.asfortranarray(beams), previous)
    power = (abs(beams) ** 2).sum(2)
    np.testing.assert_allclose(metrics.rates, model_rates(channel, beams, previous, limits.handover_fraction), 1e-9)
    assert metrics.handovers == ((power > 0) & ~previous).sum()
    assert metrics.radiated_power_w == pytest.approx((power * (1 - limits.handover_fraction * ~previous)).sum())


def test_steering_vectors_match_their_formula():
    along, across = np.array([[0.3, -0.8]]), np.array([[0.1, 0.5]])
    expected = np.kron(
        np.exp(-1j * np.pi * along[0, 1] * np.arange(3)), np.exp(-1j * np.pi * across[0, 1] * np.arange(2))
    )
    np.testing.assert_allclose(steering_vectors(along, across, 3, 2, 0.5)[0, 1], expected)


magnitudes = st.sampled_from([0, 1e-300, 1e-100, 1e-20, 1e-3, 1, 1, 1, 1e3, 1e20, 1e100, 1e300])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@settings(max_examples=400)
@given(st.integers(0, 10**6), st.tuples(*[magnitudes] * 6), st.sampled_from(lf.METHODS), st.booleans())
def test_absurd_magnitudes_give_a_sound_plan_or_a_clear_error(seed, scales, method, shed):
    channel, limits, previous = random_frame(seed)
    some = np.random.default_rng(seed).random(previous.shape) < 0.5
    try:
        channel = lf.Channel(
            channel.response, channel.mean * np.where(some, scales[0], 1), channel.variance * scales[1], scales[2]
        )
        limits = lf.Limits(
            limits.min_rate * scales[3],
            limits.max_users,
            limits.power_budget_w * scales[4],
            limits.handover_power_w * scales[5],
            limits.handover_fraction,
        )
        plan = lf.plan_frame(channel, limits, previous, method, shed=shed)
    except ValueError as error:
        assert any(name in str(error) for name in ("noise_w", "variance", "power", "min_rate"))
    else:
        assert_sound(plan, channel, limits, previous)


class Tensor:
    """What NumPy sees of another library's tensor."""

    def __init__(self, value):
        self._array = np.array(value)

    def __array__(self, dtype=None, copy=None):
        return self._array


@pytest.mark.parametrize("kind", ["matlab", "columns", "tensors"])
def test_scalars_and_vectors_may_come_as_matlab_and_tensor_libraries_have_them(tmp_path, kind):
    plain = {
        "noise_w": 0.5, "satellite_ids": [7, 9], "user_ids": [4, 5, 6], "min_rate": [0.1, 0.2, 9], "max_users": 2,
        "power_budget_w": [5, 6], "handover_power_w": 1, "handover_fraction": 0.1, "max_links": 1,
        "max_handovers": [2, 2], "deadline_s": np.inf, "shed": True, "priorities": [1, 0, 2], "seed": 3, "threads": 2,
        "asynchronous": False, "phase_error_rad": 0, "epsilon": 0.01, "max_outer_iterations": 3, "draws": 5,
    }  # fmt: skip
    if kind == "tensors":
        foreign = {name: Tensor(value) for name, value in plain.items()}
    else:
        doubles = {name: value if isinstance(value, bool) else np.array(value, float) for name, value in plain.items()}
        io.savemat(tmp_path / "frame.mat", doubles, oned_as="row" if kind == "matlab" else "column")
        foreign = io.loadmat(tmp_path / "frame.mat")

    def results(values):
        def some(names):
            return {name: values[name] for name in names.split()}

        channel = lf.Channel(**GOOD | some("noise_w satellite_ids user_ids asynchronous phase_error_rad"))
        limits = lf.Limits(
            **some("min_rate max_users power_budget_w handover_power_w handover_fraction max_links max_handovers")
        )
        constants = lf.Reweighting(**some("epsilon max_outer_iterations"))
        plan = lf.plan_frame(channel, limits, method="random", **some("deadline_s shed priorities seed threads"))
        rates = lf.ergodic_rates(channel, limits, plan.beams, **some("draws seed"))
        return repr((plan.satellite_ids, plan.user_ids)), limits, constants, plan.beams.tolist(), rates.tolist()

    assert results(foreign) == results(plain) and np.any(results(plain)[3])


def test_a_network_takes_matlab_s_rows_and_doubles():
    steering = lf.Steering([[0, 0], [0.5, 0]], np.array([[2.0]]), np.array([[3.0]]), np.array([[0.5]]))
    network = lf.Network(np.array([[0.0, 1], [0, 0]]), steering, [[1, 2]], [[0], [0]], np.ones((1, 1)), usable=[[1, 0]])
    assert (network.num_antennas, network.mean.tolist(), network.usable.tolist()) == (6, [1, 2], [True, False])
