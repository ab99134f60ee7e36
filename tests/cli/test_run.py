import os
import re
import signal
import subprocess
import sys
import tomllib
from importlib.metadata import entry_points

import joblib
import numpy as np
import pytest
from commands import contents, leofast, own_methods, read_csv, refusal, started, strict_json, timeless

import leofast as lf
from leofast.cli import command
from leofast.planning.saving.plans_and_frames import load_plans
from leofast.scenario.scenario import Scenario
from leofast.studies import runs

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")
SMALL = ("--frames", 2, "--num-users", 4)


def planned(*arguments, status=0):
    outcome = leofast("run", "--json", *arguments)
    assert outcome.status == status, outcome.err
    return strict_json(outcome.out)


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    """The folder and the JSON of a finished run."""
    out = tmp_path_factory.mktemp("earlier") / "new" / "folder"
    return out, planned(*SMALL, "--seed", 7, "--out", out)


def test_table_shows_what_the_json_holds():
    status, table, messages = leofast("run")
    assert (status, messages) == (0, "")
    rows = [line.split() for line in table.splitlines() if line[:5].strip().isdigit()]
    frames = planned()["frames"]
    assert len(rows) == len(frames) == 6
    for index, (row, frame) in enumerate(zip(rows, frames, strict=True)):
        gap = 1 - frame["lower_bound_w"] / frame["total_power_w"]
        assert row[:4] == [str(index), frame["time"][11:19], "feasible", f"{frame['total_power_w'] / 1e3:.3f}"]
        assert row[5:7] == [f"{gap:.1%}", str(frame["handovers"])]
        assert list(map(int, row[8:])) == sorted(frame["satellite_ids"])


def test_json_is_what_a_scheduler_plans():
    result = planned(*SMALL, "--min-rate", 0.1, "--num-satellites", 5, "--start", "2026-04-27T14:00:00+02:00")
    scenario = Scenario(frames=2, num_users=4, min_rate=0.1, num_satellites=5)
    scheduler = lf.Scheduler(scenario.limits())
    assert result["user_ids"] == ["1", "2", "3", "4"]
    assert [frame["time"] for frame in result["frames"]] == ["2026-04-27T12:00:00Z", "2026-04-27T12:00:30Z"]
    for frame, channel in zip(result["frames"], scenario.channels(), strict=True):
        plan = scheduler.step(channel)
        assert frame["satellite_ids"] == list(channel.satellite_ids)
        for field in ("status", "total_power_w", "radiated_power_w", "lower_bound_w", "handovers"):
            assert frame[field] == getattr(plan, field)


def test_frame_without_a_plan_is_null_and_status_1(tmp_path):
    (frame,) = planned("--frames", 1, "--num-satellites", 2, "--out", tmp_path, status=1)["frames"]
    assert frame["status"] == "infeasible"
    assert frame["total_power_w"] is frame["radiated_power_w"] is frame["gap"] is None
    assert read_csv(tmp_path / "frames.csv")[0]["total_power_w"] == ""
    assert frame["reason"][:30] in leofast("run", "--frames", 1, "--num-satellites", 2).out


def test_advice_names_the_setting_as_it_is_typed():
    (frame,) = planned("--frames", 1, "--set", "power_budget_dbm=30", status=1)["frames"]
    for reason in (frame["reason"], lf.run(Scenario(frames=1, power_budget_dbm=30)).plans[0].reason):
        assert "power_budget_dbm" in reason and "power_budget_w" not in reason


def test_shedding_serves_those_who_fit():
    (frame,) = planned("--frames", 1, "--num-satellites", 2, "--min-rate", 0.001, "--shed", status=1)["frames"]
    assert (frame["status"], frame["users_served"]) == ("partial", 8)


def test_look_ahead_sees_only_frames_of_the_run():
    frames = planned("--frames", 3, "--look-ahead", 2, "--set", "handover_power_dbm=60")["frames"]
    assert [frame["look_ahead"] for frame in frames] == ["used", "used", "off"]


def test_deadline_ends_the_search():
    (frame,) = strict_json(leofast("run", "--json", "--frames", 1, "--deadline", "1e-9").out)["frames"]
    assert frame["timed_out"]


def test_gap_is_reached_or_the_table_says_why_not():
    (frame,) = planned("--frames", 1, "--gap", 0.05)["frames"]
    assert frame["gap_search"] == "reached" and frame["gap"] <= 0.05
    table = leofast("run", "--frames", 1, "--gap", 0, "--set", "asynchronous=true", "--num-users", 6).out
    assert re.search(r" \d+\.\d{4}% ", table) and "was not reached: an asynchronous frame" in table


def test_threads_do_not_change_the_plans(earlier):
    assert timeless(planned(*SMALL, "--seed", 7, "--threads", 2)["frames"]) == timeless(earlier[1]["frames"])


@pytest.mark.parametrize("center", [["--center", "-33.9,18.4"], ["--center=-33.9,18.4"]])
def test_southern_centre_works_as_typed(center):
    (frame,) = planned(*center, "--frames", 1, "--num-users", 2)["frames"]
    assert frame["satellite_ids"] == list(next(Scenario(center=(-33.9, 18.4)).channels()).satellite_ids)


def test_flags_override_the_file(tmp_path):
    (tmp_path / "s.toml").write_text("frames = 3\nnum_users = 2\n")
    result = planned(tmp_path / "s.toml", "--frames", 1)
    assert (len(result["frames"]), len(result["user_ids"])) == (1, 2)


def test_folder_holds_the_plans_and_repeats_the_run(earlier):
    out, result = earlier
    assert timeless(planned(out / "scenario.toml")["frames"]) == timeless(result["frames"])
    scenario, previous = Scenario.load(out / "scenario.toml"), None
    rates = np.array([float(row["rate"]) for row in read_csv(out / "rates.csv")]).reshape(2, 4)
    saved = zip(load_plans(out / "plans.npz"), scenario.channels(), read_csv(out / "frames.csv"), rates, strict=True)
    for plan, channel, row, frame_rates in saved:
        metrics = lf.evaluate(channel, scenario.limits(), plan.beams, previous)
        assert float(row["total_power_w"]) == pytest.approx(metrics.total_power_w)
        assert frame_rates == pytest.approx(metrics.rates)
        previous = plan
    for name in ("map", "serving_set", "power"):
        assert (out / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_earlier_output_is_replaced_only_on_request(tmp_path):
    (tmp_path / "frames.csv").write_text("mine")
    (tmp_path / "notes.txt").write_text("keep")
    assert "--overwrite" in refusal("run", "--out", tmp_path)
    assert contents(tmp_path) == {"frames.csv": b"mine", "notes.txt": b"keep"}
    planned(*SMALL, "--out", tmp_path, "--overwrite")
    assert len(read_csv(tmp_path / "frames.csv")) == 2
    assert (tmp_path / "notes.txt").read_text() == "keep"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--ephemeris error.tle", "error.tle"),
        ("--users names.csv", "latitude"),
        ("--users absent.csv", "absent.csv"),
        ("absent.toml", "absent.toml"),
        ("typo.toml", "min_rate"),
        ("--min-rate -0.1", "min_rate"),
        ("--min-rate nan", "min_rate"),
        ("--num-users 10000000", "num_users"),
        ("--frames 0", "frames"),
        ("--center 95,0", "center"),
        ("--start yesterday", "start"),
        ("--method prised", "'priced'"),
        ("--method mine.py", "mine.py:FUNCTION"),
        ("--method mine.py:strongets", "'strongest'"),
        ("--method mine.py:broken", "KeyError: 'no such key' (mine.py, line"),
        ("--method absent.py:rule", "absent.py"),
        ("--threads 0", "threads"),
        ("--trial -1", "trial"),
        ("--deadline -1", "deadline"),
        ("--max-age-days 0", "max_age_days"),
        ("--set min_rate", "NAME=VALUE"),
        ("--set num_user=3", "'num_users'"),
        ("--num-user 3", "'--num-users'"),
        ("--out names.csv", "not a folder"),
    ],
)
def test_bad_input_gets_one_message_and_touches_nothing(arguments, cause, earlier, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own_methods(tmp_path)
    (tmp_path / "error.tle").write_text("<!DOCTYPE html><html><body>403 Forbidden</body></html>")
    (tmp_path / "names.csv").write_text("id,name\n1,Anna\n")
    (tmp_path / "typo.toml").write_text("min_rat = 0.1\n")
    before = contents(earlier[0])
    assert cause in refusal("run", "--out", earlier[0], "--overwrite", *arguments.split())
    assert contents(earlier[0]) == before


def test_users_text_stays_text(tmp_path):
    ships = tmp_path / "ships\x1b[2J.csv" if os.name == "posix" else tmp_path / "ships.csv"
    names = ["=1+1", "$\\nosuchsymbol$", "<b>船</b>", "007"]
    rows = [f"{name},{25 + k},-85" for k, name in enumerate(names)]
    ships.write_text("\n".join(["id,lat,lon", *rows, "lost,91,0"]), encoding="utf-8")
    status, out, err = leofast("run", "--users", ships, *SMALL, "--json", "--out", tmp_path / "out")
    assert (status, strict_json(out)["user_ids"]) == (0, names)
    warning, account, flux, _ = err.splitlines()
    assert "Article 21" in flux
    assert "5 rows became 4 users" in account and "\x1b" not in account
    assert warning.startswith("leofast: warning: ") and "skipped 1 row" in warning and "\x1b" not in warning
    assert [row["user_id"] for row in read_csv(tmp_path / "out" / "rates.csv")[:4]] == ["'=1+1", *names[1:]]


def test_columns_and_counts_take_one_line(tmp_path):
    rows = ["a,25,-85,2026-01-01T00:00", "b,26,-85,2026-01-01T00:00", "a,25.1,-85,2026-01-01T01:00"]
    (tmp_path / "buses.csv").write_text("\n".join(["vehicle_id,lat,lon,time", *rows]))
    arguments = ("--users", tmp_path / "buses.csv", "--frames", 1, "--num-users", 2)
    line = leofast("run", *arguments).out.splitlines()[0]
    assert "buses.csv: 3 rows became 2 users" in line and "'vehicle_id'" in line
    assert planned(*arguments)["users_account"] == line


def test_folder_of_users_in_memory_repeats_the_run(tmp_path):
    run = lf.run(Scenario(users={"a": (25, -85), "b": (26.5, -84)}, num_users=2, frames=2), trial=3)
    run.save(tmp_path)
    assert "add --trial 3" in (tmp_path / "scenario.toml").read_text()
    again = planned(tmp_path / "scenario.toml", "--trial", 3)
    assert (again["user_ids"], timeless(again["frames"])) == (["a", "b"], timeless(run.to_dict()["frames"]))


def test_table_counts_the_served_and_names_a_few_of_the_others():
    arguments = ("--frames", 1, "--num-satellites", 2, "--num-users", 16, "--min-rate", 0.001, "--shed")
    _, _, header, row, *_, footer = leofast("run", *arguments).out.splitlines()
    assert row.split()[header.split().index("served")] == "8"
    assert re.fullmatch(r"8 of 16 users served in every frame; dropped at least once: (\d+, ){4}\d+ and 3 more", footer)


def test_network_uses_every_core_and_keeps_the_meaning_of_its_json(monkeypatch, tmp_path):
    threads, scheduler = [], runs.Scheduler
    monkeypatch.setattr(
        runs, "Scheduler", lambda *given, **named: threads.append(named["threads"]) or scheduler(*given, **named)
    )
    network = ("--frames", 3, "--num-users", 6, "--num-satellites", "all", "--set", "min_elevation_deg=25")
    frames = planned(*network, "--out", tmp_path)["frames"]
    rows = [line.split() for line in leofast("run", *network, "--threads", 1).out.splitlines()[3:6]]
    assert threads == [joblib.cpu_count(), 1]
    links = read_csv(tmp_path / "links.csv")
    channels = Scenario.load(tmp_path / "scenario.toml").channels()
    for index, (frame, row, channel) in enumerate(zip(frames, rows, channels, strict=True)):
        assert (frame["satellite_ids"], frame["users_served"]) == (list(channel.satellite_ids), 6)
        own = [link for link in links if link["frame"] == str(index)]
        assert sum(link["state"] == "new" for link in own) == frame["handovers"]
        assert min(float(link["elevation_deg"]) for link in own) >= 25
        sending = {link["satellite_id"] for link in own}
        assert list(map(int, row[-3:])) == [len(own), channel.num_satellites, len(sending)]


def test_channel_function_changes_what_is_planned(earlier, tmp_path):
    code = "import dataclasses\ndef quiet(c, frame): return dataclasses.replace(c, noise_w=c.noise_w / 100)"
    (tmp_path / "mine.py").write_text(code)
    frames = planned(*SMALL, "--seed", 7, "--channel", f"{tmp_path / 'mine.py'}:quiet")["frames"]
    assert frames[0]["radiated_power_w"] < earlier[1]["frames"][0]["radiated_power_w"] / 20


def test_own_method_from_a_file_may_print(tmp_path):
    (frame,) = planned("--frames", 1, "--num-users", 5, "--method", f"{own_methods(tmp_path)}:talkative")["frames"]
    assert (frame["handovers"], frame["lower_bound_w"]) == (5, None)


def test_starter_scenario_is_the_default_one(tmp_path):
    status, text, _ = leofast("scenario")
    (tmp_path / "s.toml").write_text(text)
    assert status == 0 and tomllib.loads(text)["min_rate"] == 0.05 and "# ephemeris = " in text
    assert Scenario.load(tmp_path / "s.toml") == Scenario()


def test_module_and_script_are_the_same_command():
    printed = subprocess.run([sys.executable, "-m", "leofast", "--version"], capture_output=True, text=True, check=True)
    assert lf.__version__ in printed.stdout and lf.instruction_set() in printed.stdout
    assert entry_points(group="console_scripts")["leofast"].load() is command


@pytest.mark.parametrize("start", [["-m", "leofast"], ["-u", "-mleofast"]])
def test_files_in_the_current_folder_hide_no_module(tmp_path, start):
    for name in ("signal", "random", "typing", "json", "argparse", "numpy"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    ended = subprocess.run([sys.executable, *start, "run", "--frames", "1"], cwd=tmp_path, capture_output=True)
    assert ended.returncode == 0 and b"feasible" in ended.stdout, ended.stderr


def test_another_package_that_is_run_as_a_module_keeps_its_search_path(tmp_path):
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "__init__.py").write_text("import leofast")
    (tmp_path / "study" / "__main__.py").write_text("import os, sys; sys.exit(sys.path[0] != os.getcwd())")
    assert subprocess.run([sys.executable, "-m", "study", "leofast"], cwd=tmp_path).returncode == 0


def test_missing_command_lists_the_commands():
    assert "run, sweep, reproduce, scenario" in refusal()


@posix
def test_closed_pipe_ends_the_run_quietly():
    with started("leofast", "run", "--frames", 100_000) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 141)


@pytest.mark.slow
@posix
def test_closed_pipe_does_not_cost_the_files(tmp_path):
    with started("leofast", "run", *SMALL, "--out", tmp_path) as process:
        process.stdout.close()
        assert process.wait() == 0
    assert len(read_csv(tmp_path / "frames.csv")) == 2


@posix
def test_ctrl_c_ends_the_run_with_one_line():
    with started("leofast", "run", "--frames", 100_000) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=60)[1], process.returncode) == ("leofast: interrupted\n", 130)


@pytest.mark.slow
def test_real_ships_under_real_satellites(shared):
    arguments = ["--ephemeris", shared / "data/tle/starlink_2026-04-27.tle"]
    result = planned(
        *arguments, "--users", shared / "data/ais/noaa_old_header_2023-01-11.csv", "--start", "2026-04-27T12:00:00Z"
    )
    assert result["user_ids"][:3] == ["367098340", "368138880", "538002381"]
    assert sorted(result["frames"][0]["satellite_ids"]) == [48107, 48149, 49725, 57782, 59207, 63840, 64239, 67967]
    assert [frame["status"] for frame in result["frames"]] == ["feasible"] * 6
    late = ["run", *arguments, "--start", "2026-05-20", "--frames", 1]
    assert "2026-05-20" in refusal(*late)
    assert leofast(*late, "--max-age-days", 40).status == 0
