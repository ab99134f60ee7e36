import io
import json
import os
import weakref
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_frames import plain_channel
from stored_objects import assert_same

import leofast as lf

FIXTURES = Path(__file__).parents[1] / "fixtures"
LOADERS = {"plans": lf.load_plans, "frame": lf.load_frame, "scheduler": lf.Scheduler.load}
CHANNEL = plain_channel([[4, 1], [1, 4]], satellite_ids=[7, 2**70], user_ids=["007", "=Ø"], distance_m=[[1, 2], [2, 1]])
LIMITS = lf.Limits([1, 2], 1, [5, 6], 3, 0)
# Two users whose responses are orthogonal, which need 1 / 8 and 3 / 8 W from their nearer satellites.
NETWORK = lf.Network(
    [[1, 1], [0, 0], [0, 1]],
    lf.Steering([[0, 0], [0.5, 0], [-0.5, 0]], 2, 1),
    [2, 2, 1],
    [0, 0, 0],
    1,
    CHANNEL.satellite_ids,
    CHANNEL.user_ids,
    phase_error_rad=0.1,
)
NETWORK_LIMITS = lf.Limits([1, 2], 1, [5, 6], 3, 0, max_links=1, max_handovers=[1, 2])


def test_plans_of_every_status_come_back_whole(tmp_path):
    plans = [
        lf.plan_frame(CHANNEL, LIMITS),
        lf.plan_frame(CHANNEL, LIMITS, method="reweighted"),
        lf.plan_frame(CHANNEL, lf.Limits([1, 50]), shed=True),
        lf.plan_frame(CHANNEL, lf.Limits(50)),
        lf.plan_frame(CHANNEL, LIMITS, deadline_s=0),
        lf.plan_frame(CHANNEL, lf.Limits(1, 1, 1e-320)),
        lf.plan_frame(NETWORK, NETWORK_LIMITS, gap=0.1),
        lf.plan_frame(NETWORK, lf.Limits([1, 50]), shed=True),
        lf.plan_frame(NETWORK, lf.Limits(50)),
    ]
    lf.save_plans(tmp_path / "plans", plans)
    for loaded, plan in zip(lf.load_plans(tmp_path / "plans"), plans, strict=True):
        assert_same(loaded, plan)


def test_a_frame_comes_back_whole(tmp_path):
    lf.save_frame(tmp_path / "bug", CHANNEL, LIMITS, lf.plan_frame(CHANNEL, LIMITS))
    channel, limits, previous = lf.load_frame(tmp_path / "bug")
    assert_same(channel, CHANNEL)
    assert limits == LIMITS and previous.tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize("network", [NETWORK, replace(NETWORK, response=np.ones((3, 2)), distance_m=[1, 2, 3])])
def test_a_network_comes_back_whole(tmp_path, network):
    lf.save_frame(tmp_path / "bug", network, NETWORK_LIMITS, [[0, 1]])
    loaded, limits, previous = lf.load_frame(tmp_path / "bug")
    assert_same(loaded, network)
    assert limits == NETWORK_LIMITS and previous.tolist() == [[0, 1]]


def test_a_channel_s_plan_stores_only_the_beams_of_its_links(tmp_path):
    lf.save_plans(tmp_path / "plans.npz", [lf.plan_frame(CHANNEL, LIMITS)])
    with np.load(tmp_path / "plans.npz") as stored:
        assert stored["links_0"].tolist() == [[0, 0], [1, 1]] and stored["beams_0"].shape == (2, 2)


def test_plans_are_written_as_they_come_and_an_error_among_them_leaves_no_file(tmp_path):
    def plans():
        plan = lf.plan_frame(NETWORK, NETWORK_LIMITS)
        earlier = weakref.ref(plan.beams)
        yield plan
        del plan
        assert earlier() is None
        raise LookupError("the run failed")

    with pytest.raises(LookupError, match="the run failed"):
        lf.save_plans(tmp_path / "plans", plans())
    assert os.listdir(tmp_path) == []


def test_files_of_version_2_still_open():
    first, partial, failed = lf.load_plans(FIXTURES / "plans_v2.npz")
    assert first.total_power_w == pytest.approx(6.5) and failed.status == "infeasible" and failed.beams.shape == (0, 2)
    assert lf.evaluate(NETWORK, NETWORK_LIMITS, first.beams, links=first.links).rates == pytest.approx([1, 2])
    assert lf.evaluate(CHANNEL, LIMITS, partial.beams).served.tolist() == partial.served.tolist() == [True, False]
    assert partial._obstacle.dropped == (1,)
    assert lf.plan_frame(*lf.load_frame(FIXTURES / "frame_v2.npz")).total_power_w == pytest.approx(0.5)
    scheduler = lf.Scheduler.load(FIXTURES / "scheduler_v2.npz")
    plan = scheduler.step(NETWORK, [NETWORK])
    assert scheduler.limits == NETWORK_LIMITS and (plan.handovers, plan.look_ahead) == (0, "used")


def test_files_of_version_1_still_open():
    first, failed = lf.load_plans(FIXTURES / "plans_v1.npz")
    assert first.total_power_w == pytest.approx(7) and first.user_ids == ("007", "=Ø") and failed.status == "infeasible"
    assert lf.evaluate(CHANNEL, LIMITS, first.beams).rates == pytest.approx([1, 2])
    assert lf.plan_frame(*lf.load_frame(FIXTURES / "frame_v1.npz")).total_power_w == pytest.approx(1)
    scheduler = lf.Scheduler.load(FIXTURES / "scheduler_v1.npz")
    assert scheduler.limits == LIMITS and scheduler.steps == 1 and scheduler.step(CHANNEL).handovers == 0


@pytest.mark.parametrize("kind", LOADERS)
def test_a_truncated_foreign_or_newer_file_gets_a_clear_error(tmp_path, kind):
    path, whole = tmp_path / "file", (FIXTURES / f"{kind}_v1.npz").read_bytes()
    for length in (0, 10, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="truncated"):
            LOADERS[kind](path)
    with pytest.raises(ValueError, match=f"not a leofast-{kind} file"):
        LOADERS[kind](FIXTURES / ("frame_v1.npz" if kind == "plans" else "plans_v1.npz"))
    header = json.dumps({"format": f"leofast-{kind}", "version": 99})
    np.savez(path.with_suffix(".npz"), header=np.frombuffer(header.encode(), np.uint8))
    with pytest.raises(ValueError, match=r"version 99.*upgrade"):
        LOADERS[kind](path.with_suffix(".npz"))
    with pytest.raises(FileNotFoundError):
        LOADERS[kind](tmp_path / "missing")


def test_pickles_and_vast_arrays_are_not_loaded(tmp_path):
    np.savez(tmp_path / "pickled.npz", header=np.array([{}], object))
    vast = io.BytesIO()
    np.lib.format.write_array_header_1_0(vast, {"descr": "|u1", "fortran_order": False, "shape": (2**50,)})
    with zipfile.ZipFile(tmp_path / "vast.npz", "w") as archive:
        archive.writestr("header.npy", vast.getvalue())
    for name in ("pickled.npz", "vast.npz"):
        with pytest.raises(ValueError, match="too large, or does not hold numbers"):
            lf.load_plans(tmp_path / name)


@settings(max_examples=200)
@given(st.sampled_from(list(LOADERS)), st.sampled_from([1, 2]), st.integers(0, 10**4), st.integers(1, 255))
def test_a_changed_byte_is_harmless_or_reported(tmp_path_factory, kind, version, position, flip):
    data = bytearray((FIXTURES / f"{kind}_v{version}.npz").read_bytes())
    data[position % len(data)] ^= flip
    path = tmp_path_factory.getbasetemp() / "changed"
    path.write_bytes(data)
    try:
        loaded = LOADERS[kind](path)
    except ValueError as error:
        assert str(path) in str(error)
    else:
        assert repr(loaded) == repr(LOADERS[kind](FIXTURES / f"{kind}_v{version}.npz"))


def test_a_failed_save_leaves_the_earlier_file(tmp_path, monkeypatch):
    scheduler = lf.Scheduler(LIMITS)
    scheduler.save(tmp_path / "state")
    scheduler.step(CHANNEL)

    def disk_full(descriptor):
        raise OSError("no space left")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="no space"):
        scheduler.save(tmp_path / "state")
    assert lf.Scheduler.load(tmp_path / "state").steps == 0 and os.listdir(tmp_path) == ["state"]


def test_a_function_is_passed_again_on_loading(tmp_path):
    def diagonal(channel, limits, previous):
        return np.eye(2)

    lf.Scheduler(LIMITS, diagonal).save(tmp_path / "state")
    with pytest.raises(ValueError, match="pass it again"):
        lf.Scheduler.load(tmp_path / "state")
    assert lf.Scheduler.load(tmp_path / "state", method=diagonal).step(CHANNEL).method == "diagonal"
