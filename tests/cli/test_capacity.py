"""`leofast capacity`."""

import numpy as np
import pytest
from commands import contents, leofast, read_csv, refusal, strict_json

import leofast as lf
from leofast.reports.capacity import rounded_down, rounded_up

SMALL = ["--frames", 3, "--num-users", 4]


def answer(*flags, status=0):
    outcome = leofast("capacity", "--json", *flags)
    assert outcome.status == status, outcome.err
    return strict_json(outcome.out)


def test_a_lone_user_on_one_link_gets_the_closed_form():
    scenario = lf.Scenario(num_users=1, num_satellites=1, frames=3, bandwidth_mhz=40, power_budget_dbm=60)
    flags = ["--num-users=1", "--num-satellites=1", "--frames=3", "--set=bandwidth_mhz=40", "--set=power_budget_dbm=60"]
    for frame, channel in zip(answer(*flags)["frames"], scenario.channels(), strict=True):
        gain = 1e3 * (abs(channel.response) ** 2).sum()
        sinr = gain * channel.mean.item() ** 2 / (gain * channel.variance.item() + channel.noise_w)
        expected_mbps = 40 * 0.8 * np.log2(1 + sinr)
        assert (frame["rate_mbps"], frame["upper_bound_mbps"]) == pytest.approx((expected_mbps,) * 2, rel=1e-3)
        assert frame["limited_by"] == "power"


@pytest.mark.parametrize(
    "flags", [[], ["--preset=dish"], ["--preset=handheld", "--set=cell_km=auto", "--num-satellites=all"]], ids=str
)
def test_a_run_keeps_the_promise_and_cannot_pass_the_bound(flags):
    found = answer(*SMALL, *flags)
    rates = [frame["rate_mbps"] for frame in found["frames"]]
    assert found["least_rate_mbps"] == min(rates) > 0
    assert all(frame["rate_mbps"] <= frame["upper_bound_mbps"] for frame in found["frames"])
    assert leofast("run", *SMALL, *flags, "--min-rate-mbps", 0.98 * min(rates)).status == 0
    assert leofast("run", *SMALL, *flags, "--min-rate-mbps", 1.01 * found["frames"][0]["upper_bound_mbps"]).status == 1


def test_unequal_rates_keep_their_proportions():
    flags = [*SMALL, "--set", "min_rate_mbps=[4,0,2,10]"]
    for frame in answer(*flags)["frames"]:
        assert frame["users_asking"] == 3
        assert (frame["rate_mbps"], frame["total_rate_mbps"]) == pytest.approx(np.multiply(frame["factor"], (2, 16)))
    assert "times each user's own rate" in leofast("capacity", *flags).out


def test_the_table_and_the_folder_say_what_the_json_does(tmp_path):
    found, (status, out, _) = answer(*SMALL), leofast("capacity", *SMALL, "--out", tmp_path)
    rates = [frame["rate_mbps"] for frame in found["frames"]]
    assert status == 0 and "250 MHz" in out and f"run is {rounded_down(min(rates))} Mbit/s for each user" in out
    assert [float(row["rate_mbps"]) for row in read_csv(tmp_path / "capacity.csv")] == rates
    assert (tmp_path / "capacity.png").read_bytes().startswith(b"\x89PNG")
    assert answer(tmp_path / "capacity.toml")["least_rate_mbps"] == min(rates)
    assert "already exists" in refusal("capacity", "--out", tmp_path)


def test_frames_without_users_or_without_coverage(tmp_path):
    fixes = [("a", 0, 25), ("a", 1, 25), ("polar", 3, 89), ("polar", 4, 89)]
    rows = "".join(f"{user},2026-04-10 12:0{minute}:00,{lat},-85\n" for user, minute, lat in fixes)
    (tmp_path / "fixes.csv").write_text("id,time,lat,lon\n" + rows)
    flags = ["--users", tmp_path / "fixes.csv", "--tracks", "--num-users=all", "--num-satellites=all"]
    flags += ["--start=2026-04-10T12:01", "--set=frame_s=60"]
    found = answer(*flags, "--frames=3", "--out", tmp_path, status=1)
    served, idle, uncovered = found["frames"]
    assert (idle["rate_mbps"], idle["upper_bound_mbps"], idle["limited_by"]) == (None, None, "nothing")
    assert (uncovered["rate_mbps"], uncovered["limited_by"], found["least_rate_mbps"]) == (0, "coverage", 0)
    assert "polar" in uncovered["reason"]
    assert answer(*flags, "--frames=2")["least_rate_mbps"] == served["rate_mbps"] > 0


def test_an_interruption_keeps_the_frames_so_far_and_any_earlier_files(tmp_path):
    (mine := tmp_path / "mine.py").write_text(
        "def stop(channel, frame):\n    if frame.index == 2:\n        raise KeyboardInterrupt\n    return channel\n"
    )
    flags = ["capacity", *SMALL, "--out", out := tmp_path / "out", "--overwrite"]
    status, _, err = leofast(*flags, "--channel", f"{mine}:stop")
    assert status == 130 and "first 2 frames" in err
    before = contents(out)
    assert len(read_csv(out / "capacity.csv")) == 2 and len(before) == 3
    assert "unfinished-capacity.csv" in leofast(*flags, "--channel", f"{mine}:stop", "--seed=1").err
    assert before.items() < contents(out).items()
    assert leofast(*flags).status == 0
    assert len(read_csv(out / "capacity.csv")) == 3 and contents(out).keys() == before.keys()


def test_a_deadline_and_options_that_cannot_apply():
    (frame,) = answer("--frames=1", "--deadline=0", status=1)["frames"]
    assert (frame["limited_by"], frame["timed_out"], frame["rate_mbps"]) == ("deadline", True, 0)
    assert "ignores method, shed" in leofast("capacity", *SMALL, "--shed", "--method=distance").err
    assert "every user's rate is 0" in refusal("capacity", "--min-rate=0")


@pytest.mark.parametrize(
    ("value", "labels"), [(12.96, ("12.9", "13")), (1234.5, ("1,234", "1,235")), (0.012341, ("0.0123", "0.0124"))]
)
def test_a_printed_rate_can_be_had_and_a_printed_bound_holds(value, labels):
    assert (rounded_down(value), rounded_up(value)) == labels


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        (["--set=arc_avoidance_deg=85"], "lower arc_avoidance_deg to"),
        (["--set=min_elevation_deg=89"], "lower min_elevation_deg to"),
        (["--num-users=300"], "--set cell_km=auto"),
    ],
    ids=str,
)
def test_a_frame_without_any_rate_names_the_setting_at_fault(flags, remedy):
    (frame,) = answer("--preset=dish", "--preset=starlink", "--frames=1", *flags, status=1)["frames"]
    assert frame["rate_mbps"] == 0 and remedy in frame["reason"].lower() and "shed" not in frame["reason"]
