import io
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_frames import plain_channel

import leofast as lf

FIXTURES = Path(__file__).parents[1] / "fixtures"
LOADERS = {"plans": lf.load_plans, "frame": lf.load_frame, "scheduler": lf.Scheduler.load}
CHANNEL = plain_channel([[4, 1], [1, 4]], satellite_ids=[7, 2**70], user_ids=["007", "=Ø"], distance_m=[[1, 2], [2, 1]])
LIMITS = lf.Limits([1, 2], 1, [5, 6], 3, 0)


def assert_same(loaded, original):
    for name, value in vars(original).items():
        np.testing.assert_equal(getattr(loaded, name), value, name)
        assert type(getattr(loaded, name)) is type(value), name


def test_plans_of_every_status_come_back_whole(tmp_path):
    plans = [
        lf.plan_frame(CHANNEL, LIMITS),
        lf.plan_frame(CHANNEL, LIMITS, method="reweighted"),
        lf.plan_frame(CHANNEL, lf.Limits([1, 50]), shed=True),
        lf.plan_frame(CHANNEL, lf.Limits(50)),
        lf.plan_frame(CHANNEL, LIMITS, deadline_s=0),
    ]
    lf.save_plans(tmp_path / "plans", plans)
    for loaded, plan in zip(lf.load_plans(tmp_path / "plans"), plans, strict=True):
        assert_same(loaded, plan)


def test_a_frame_comes_back_whole(tmp_path):
    lf.save_frame(tmp_path / "bug", CHANNEL, LIMITS, lf.plan_frame(CHANNEL, LIMITS))
    channel, limits, previous = lf.load_frame(tmp_path / "bug")
    assert_same(channel, CHANNEL)
    assert limits == LIMITS and previous.tolist() == [[1, 0], [0, 1]]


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
    header = json.dumps({"format": f"leofast-{kind}", "version": 3})
    np.savez(path.with_suffix(".npz"), header=np.frombuffer(header.encode(), np.uint8))
    with pytest.raises(ValueError, match=r"version 3.*upgrade"):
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
@given(st.sampled_from(list(LOADERS)), st.integers(0, 10**4), st.integers(1, 255))
def test_a_changed_byte_is_harmless_or_reported(tmp_path_factory, kind, position, flip):
    data = bytearray((FIXTURES / f"{kind}_v1.npz").read_bytes())
    data[position % len(data)] ^= flip
    path = tmp_path_factory.getbasetemp() / "changed"
    path.write_bytes(data)
    try:
        loaded = LOADERS[kind](path)
    except ValueError as error:
        assert str(path) in str(error)
    else:
        assert repr(loaded) == repr(LOADERS[kind](FIXTURES / f"{kind}_v1.npz"))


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
