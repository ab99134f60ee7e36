"""Saved sweeps of every format, read by `load_sweep` and continued by `sweep`."""

import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest
from commands import contents, read_csv

import leofast as lf
from leofast.reports.tables import csv_bytes
from leofast.studies.resuming.journal import FILE_NAME

FIXTURES = Path(__file__).parents[1] / "fixtures"
SCENARIO = lf.Scenario(frames=2, num_users=3, num_satellites=3, array_rows=2, array_columns=2, min_rate=0.002)
VERSION_1 = {
    "scenario": SCENARIO.replace(shed=True, seed=3),
    "vary": {"min_rate": [0.01 / 3, 0.05, 50]},
    "methods": ["priced", "distance"],
    "trials": 2,
}
pytestmark = pytest.mark.usefixtures("no_pictures")


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(FIXTURES / "sweep_v1", tmp_path / "old")


def execute(folder, statement):
    with closing(sqlite3.connect(folder / FILE_NAME, isolation_level=None)) as database:
        database.execute(statement)


def as_text(rows, tmp_path):
    (tmp_path / "rows.csv").write_bytes(csv_bytes(rows))
    return read_csv(tmp_path / "rows.csv")


def test_finished_sweep_of_format_1_opens_whole(old, tmp_path):
    before = contents(old)
    sweep = lf.load_sweep(old)
    assert contents(old) == before
    assert (sweep.setting, sweep.values, sweep.trials, sweep.finished) == ("min_rate", (0.01 / 3, 0.05, 50), 2, True)
    assert sweep.scenario == VERSION_1["scenario"].replace(min_rate=0.01 / 3).resolve().scenario
    for then, now in zip(read_csv(old / "results.csv"), as_text(sweep.results, tmp_path), strict=True):
        assert now == then | {"users_served": {"feasible": "3", "partial": "", "infeasible": "0"}[then["status"]]}
    assert sweep.summary[0]["total_power_w"] == float(read_csv(old / "summary.csv")[0]["total_power_w"])
    assert [row["users_served"] for row in sweep.summary[::2]] == [3, None, 0]
    assert sweep.figure("users_served").axes and "<table>" in sweep._repr_html_()


def test_partial_sweep_of_format_1_opens():
    sweep = lf.load_sweep(FIXTURES / "sweep_v1_partial")
    assert sweep.vary == {"center": ((25, -85), (26.5, -84))} and sweep.methods == ("priced", "mine, first")
    assert not sweep.finished and [row["trials"] for row in sweep.summary] == [2, 2, 1, 1]
    unknown = {"users": "/unrecorded/users", "ephemeris": "/unrecorded/ephemeris"}
    assert sweep.scenario == SCENARIO.replace(start=datetime(2026, 4, 10, 6, tzinfo=UTC), **unknown)


def test_format_2_opens():
    sweep = lf.load_sweep(FIXTURES / "sweep_v2")
    assert sweep.vary == {"num_users": (2, 4), "zenith_gas_loss_db": (0.5, None)}
    assert sweep.scenario.shed and sweep.finished
    for then, now in zip(read_csv(FIXTURES / "sweep_v2" / "results.csv"), sweep.results, strict=True):
        assert (float(then["total_power_w"]), int(then["users_served"])) == (now["total_power_w"], now["users_served"])


def test_only_adding_trials_needs_the_same_version(old):
    assert lf.sweep(**VERSION_1, out=old).results == lf.load_sweep(old).results
    before = contents(old)
    assert before.items() >= contents(FIXTURES / "sweep_v1").items()
    for change in ({"trials": 3}, {"scenario": VERSION_1["scenario"].replace(max_links=1)}):
        with pytest.raises(ValueError, match=r"trials of leofast 0\.1\.0 \(lf\.load_sweep"):
            lf.sweep(**VERSION_1 | change, out=old)
    assert contents(old) == before


def test_old_journal_without_trials_is_taken_over(tmp_path):
    shutil.copy(FIXTURES / "sweep_v1_partial" / FILE_NAME, tmp_path)
    execute(tmp_path, "DELETE FROM trials")
    with pytest.raises(ValueError, match="not finished a trial"):
        lf.load_sweep(tmp_path)
    assert lf.sweep(SCENARIO, methods="priced", trials=1, out=tmp_path) == lf.load_sweep(tmp_path)


@pytest.mark.parametrize(
    "vary",
    [
        {"start": ["2026-01-01", "2026-01-02T03:04:05.5Z"], "center": [(1 / 3, 2), (25, -85)]},
        {"min_rate": [0.001, [0.001, 0.002, 0.003]], "shed": [False, True], "handover_power_dbm": [-float("inf")]},
        {"users": [None, "a;b.csv"]},
    ],
)
def test_values_of_every_kind_come_back(vary, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a;b.csv").write_text("id,lat,lon\na,25,-85\nb,26,-85\nc,27,-85\n")
    sweep = lf.sweep(SCENARIO, vary=vary, trials=1, jobs=1, out="out")
    Path("a;b.csv").unlink()
    assert lf.load_sweep("out") == sweep


def test_unfinished_sweep_has_the_trials_that_it_has_and_may_settle_for_fewer(tmp_path):
    arguments = {"vary": {"seed": [1, 2]}, "jobs": 1, "out": tmp_path}
    whole = lf.sweep(SCENARIO, trials=3, **arguments)
    execute(tmp_path, "UPDATE study SET published_trials = 0")
    execute(tmp_path, "DELETE FROM trials WHERE point = 0 OR trial = 1")
    part = lf.load_sweep(tmp_path)
    assert part.results == [row for row in whole.results if row["seed"] == 2 and row["trial"] != 1]
    assert "unfinished" in repr(part) and part.figure().axes
    assert lf.sweep(SCENARIO, trials=1, **arguments) == lf.load_sweep(tmp_path)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("PRAGMA user_version = 3", "version 3.*upgrade"),
        ("PRAGMA application_id = 2", "not written by"),
        ("UPDATE trials SET outcomes = '{'", "damaged"),
        ("DELETE FROM study", "damaged"),
        (None, FILE_NAME),
    ],
)
def test_newer_foreign_or_damaged_journal_is_named_and_left_alone(old, statement, cause):
    if statement:
        execute(old, statement)
    else:
        (old / FILE_NAME).write_bytes((old / FILE_NAME).read_bytes()[:5000])
    before = contents(old)
    for use in (lf.load_sweep, lambda out: lf.sweep(**VERSION_1, out=out)):
        with pytest.raises((ValueError, OSError), match=cause):
            use(old)
    assert contents(old) == before


def test_other_folders_are_told_from_a_sweeps(old, tmp_path):
    with pytest.raises(FileNotFoundError, match="not the folder of a sweep"):
        lf.load_sweep(tmp_path)
    execute(old, """UPDATE study SET identity = replace(identity, '"sweep"', '"reproduce"')""")
    with pytest.raises(ValueError, match="leofast reproduce"):
        lf.load_sweep(old)
