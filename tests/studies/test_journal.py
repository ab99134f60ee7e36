import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from leofast.studies.journal import FILE_NAME, open_journal

FIXTURE = Path(__file__).parents[1] / "fixtures" / "trials_v1.sqlite"
IDENTITY = {"command": "sweep", "seed": "3"}


def saved(folder, trials=2):
    with open_journal(folder, IDENTITY, trials, ["results.csv"]) as journal:
        return journal.saved()


@pytest.fixture
def folder(tmp_path):
    shutil.copy(FIXTURE, tmp_path / FILE_NAME)
    return tmp_path


def test_version_1_opens(folder):
    trials = saved(folder)
    assert trials[0, 0]["priced"][0]["total_power_w"] == 1234.5678901234567
    assert trials[0, 1]["priced"][0]["total_power_w"] is None


def test_unfinished_study_may_settle_for_fewer_trials(folder):
    assert list(saved(folder, trials=1)) == [(0, 0)]


@pytest.mark.parametrize(
    ("pragma", "cause"), [("user_version", "version 2.*upgrade"), ("application_id", "not written by")]
)
def test_newer_or_foreign_database_is_refused(folder, pragma, cause):
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        database.execute(f"PRAGMA {pragma} = 2")
    with pytest.raises(ValueError, match=cause):
        saved(folder)


@pytest.mark.parametrize("damaged", [b"not a database" * 100, FIXTURE.read_bytes()[:5000]], ids=["text", "truncated"])
def test_damaged_file_is_named_and_left_alone(folder, damaged):
    (folder / FILE_NAME).write_bytes(damaged)
    with pytest.raises(OSError, match=FILE_NAME):
        saved(folder)
    assert (folder / FILE_NAME).read_bytes() == damaged
