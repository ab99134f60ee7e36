"""A run's folder while it is written, after an interruption, and without the beams."""

import csv
import dataclasses
import gzip
import os
import signal
import tracemalloc
import weakref

import numpy as np
import pytest
from commands import leofast, own_methods, read_csv, started, wait_until, waiting_processes
from made_up_frames import frame

import leofast as lf
from leofast.reports import run_files, view
from leofast.reports.history import History
from leofast.reports.run_files import write_run

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")
SCENARIO = lf.Scenario(frames=3, num_users=4, frequency_ghz=13)


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    """Other tests look at the pictures, which take most of the time."""
    monkeypatch.setattr(run_files, "picture", lambda *_: b"")


def made_up(count, then=None):
    for index in range(count):
        yield frame(index, [(0, 0)], [(0, 1), (0, 2)], [(0, 0)], cells=[0, 0] if index % 2 else None)
    if then:
        raise then


def write(frames, out, **options):
    write_run(frames, History(30, None), "", out, **{"overwrite": True} | options)


def read_packed_csv(path):
    with gzip.open(path, "rt", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_joined_plans_are_those_that_save_plans_writes(tmp_path):
    write(made_up(12), tmp_path)
    lf.save_plans(tmp_path / "at once.npz", [each.plan for each in made_up(12)])
    joined, at_once = (lf.load_plans(tmp_path / name) for name in ("plans.npz", "at once.npz"))
    np.testing.assert_equal(*([dataclasses.asdict(plan) for plan in plans] for plans in (joined, at_once)))
    assert len(joined) == 12 and not (tmp_path / "unfinished-plans").exists()


def test_without_beams_the_tables_are_rounded_and_packed(tmp_path):
    whole, light = lf.run(SCENARIO, out=tmp_path), lf.run(SCENARIO, beams=False)
    assert light.plans[0].beams.shape == (8, 4, 0) and light.link_rows() == whole.link_rows()
    light.save(tmp_path, overwrite=True)
    assert not {"plans.npz", "links.csv", "rates.csv", "flux.png"} & set(os.listdir(tmp_path))
    for name, rows in (("links", whole.link_rows()), ("rates", whole.rate_rows())):
        for stored, row in zip(read_packed_csv(tmp_path / f"{name}.csv.gz"), rows, strict=True):
            assert list(stored) == list(row) and stored["user_id"] == row["user_id"]
            for key, error in {"range_km": 0.5, "elevation_deg": 0.05, "lat_deg": 5e-6}.items():
                assert key not in row or float(stored[key]) == pytest.approx(row[key], abs=error)
            for key in row.keys() & {"power_w", "rate"}:
                assert float(stored[key]) == pytest.approx(row[key], rel=5e-3 if key == "power_w" else 5e-4)
    with pytest.raises(ValueError, match="beams=True"):
        light.figure("flux")


@pytest.mark.parametrize("cause", [KeyboardInterrupt, ValueError])
def test_run_that_stops_early_finishes_its_folder_and_spares_an_earlier_one(cause, tmp_path):
    with pytest.raises(cause):
        write(made_up(0, cause), tmp_path)
    assert os.listdir(tmp_path) == []
    for count in (2, 3):
        with pytest.raises(cause, match=f"first {count} frames can be found in"):
            write(made_up(count, cause), tmp_path)
    for folder, count in ((tmp_path, 2), (*tmp_path.glob("unfinished-run-*"), 3)):
        assert len(read_csv(folder / "frames.csv")) == len(lf.load_plans(folder / "plans.npz")) == count
        assert (folder / "view.html").exists()


def test_ctrl_c_waits_until_the_frame_is_in_every_table(tmp_path, monkeypatch):
    monkeypatch.setattr(view.View, "_outlines", lambda *_: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        write(made_up(5), tmp_path)
    assert [len(read_csv(tmp_path / f"{name}.csv")) for name in ("frames", "rates", "links")] == [1, 2, 1]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@posix
@pytest.mark.parametrize(
    ("stop", "flags"),
    [("SIGKILL", []), ("SIGKILL", ["--no-beams"]), pytest.param("SIGINT", [], marks=pytest.mark.slow)],
)
def test_finished_frames_survive_a_signal(stop, flags, tmp_path):
    (tmp_path / "closed").touch()
    out, method = tmp_path / "out", f"{own_methods(tmp_path)}:gated"
    with started("leofast", "run", "--num-users", 4, "--method", method, "--out", out, *flags) as process:
        wait_until(lambda: waiting_processes(tmp_path))
        process.send_signal(getattr(signal, stop))
        messages = process.communicate(timeout=120)[1]
    rates = read_packed_csv(out / "rates.csv.gz") if flags else read_csv(out / "rates.csv")
    assert [len(read_csv(out / "frames.csv")), len(rates), len(read_csv(out / "users.csv"))] == [3, 12, 4]
    if stop == "SIGINT":
        assert process.returncode == 130 and "first 3 frames" in messages
        assert len(lf.load_plans(out / "plans.npz")) == 3 and (out / "flux.png").exists()
    elif not flags:
        (last,) = lf.load_plans(out / "unfinished-plans" / "2.npz")
        assert last.total_power_w == float(read_csv(out / "frames.csv")[2]["total_power_w"])
    assert leofast("run", "--frames", 1, "--out", out, "--overwrite").status == 0
    assert not [*out.glob("unfinished*"), *out.glob("*.gz")]


def test_an_input_named_users_csv_is_never_replaced(tmp_path):
    (tmp_path / "users.csv").write_text(text := "id,lat,lon\na,25,-85\n")
    for flags in ([], ["--overwrite"]):
        outcome = leofast("run", "--users", tmp_path / "users.csv", "--frames", 1, "--out", tmp_path, *flags)
        assert outcome.status == 0 and "run-users.csv" in outcome.err
        assert (tmp_path / "users.csv").read_text() == text
        assert read_csv(tmp_path / "run-users.csv")[0]["user_id"] == "a"


@pytest.mark.slow
def test_memory_does_not_grow_with_the_frames(tmp_path, monkeypatch):
    """A frame's header in plans.npz alone takes 20 kB here, and its record in the page 2 kB."""
    monkeypatch.setattr(view, "MOST_PACKED_BYTES", 10_000)
    monkeypatch.setattr(view.View, "html", lambda *_: "")
    peaks = []
    for count in (10, 10, 60, 60):
        frames = (frame(index, np.zeros((600, 2)), [(0, 1)], [(0, 0)]) for index in range(count))
        tracemalloc.start()
        write(frames, tmp_path)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # One of the long runs may happen to pay for Python enlarging a table of its own, which takes megabytes.
    assert min(peaks[2:]) - peaks[1] < 50 * 4_000


def test_a_run_keeps_no_channel(tmp_path):
    channels, most_held = [], 0

    def noted(channel, frame):
        nonlocal most_held
        most_held = max(most_held, sum(held() is not None for held in channels))
        channels.append(weakref.ref(channel))
        return channel

    run = lf.run(SCENARIO.replace(frames=5), channel=noted, out=tmp_path)
    assert run.feasible and most_held <= 1 and not any(held() for held in channels)
