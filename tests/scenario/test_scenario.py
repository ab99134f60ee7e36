import dataclasses
import pickle
import re
import tomllib
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import saved

from leofast import _checks
from leofast.planning import Limits
from leofast.scenario.scenario import Scenario

TESTS = Path(__file__).parents[1]
NAMES = [field.name for field in dataclasses.fields(Scenario)]
NOON = datetime(2026, 4, 27, 12, tzinfo=UTC)


@pytest.fixture
def load(tmp_path):
    return lambda text: Scenario.load(saved(tmp_path, text, "study.toml"))


def test_limits_are_in_watts_and_may_differ_per_user_and_satellite():
    assert Scenario().limits() == Limits(0.05, 4, 1e4, 100, 0.2)
    scenario = Scenario(
        num_users=3,
        num_satellites=2,
        min_rate=np.array([0, 0.1, 0.2]),
        max_users=[1, 2],
        power_budget_dbm=(60, 70),
        handover_power_dbm=-np.inf,
        handover_fraction=0,
    )
    assert scenario.limits() == Limits([0, 0.1, 0.2], [1, 2], [1e3, 1e4], 0, 0)


def test_a_scenario_is_a_frozen_value():
    scenario = Scenario(center=[10, 350], start="2026-04-27T14:00+02:00", frames=np.int64(2))
    assert (scenario.center, scenario.start) == ((10, -10), NOON)
    size = len(pickle.dumps(scenario))
    scenario.channels()
    assert len(pickle.dumps(scenario)) == size
    assert {pickle.loads(pickle.dumps(scenario)), scenario.replace(frames=2)} == {scenario}
    assert repr(Scenario(frames=2)) == "Scenario(frames=2)"
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenario.frames = 3


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"num_user": 3}, "unknown setting 'num_user'; did you mean 'num_users'"),
        ({"num_users": 10_000_000}, "num_users must be from 1 to .*, not 10,000,000"),
        ({"num_users": 500, "num_satellites": 120}, "too large"),
        ({"array_rows": 200, "array_columns": 200}, "too large"),
        ({"min_rate": -0.1}, "min_rate must be from 0"),
        ({"min_rate": float("nan")}, "min_rate"),
        ({"min_rate": [0.1, 0.2]}, "min_rate lists 2 values, but num_users is 12"),
        ({"frames": 2.5}, "frames must be a whole number"),
        ({"frames": True}, "frames must be a number"),
        ({"frames": 10**6, "frame_s": 86400}, "100 years"),
        ({"center": (-95, 25)}, "latitude of center"),
        ({"center": 25}, "center must be a latitude and a longitude"),
        ({"start": "01/02/2026"}, "day first or month first"),
        ({"start": 2026}, "start must be a time"),
        ({"shed": "no"}, "shed must be true or false"),
        ({"users": 3}, "users must be the path"),
        ({"method": "best"}, "method"),
        ({"rician_min_db": 30}, "rician_min_db"),
        ({"frequency_ghz": 60}, "zenith_gas_loss_db"),
        ({"free_space_only": True, "shadow_fading": True}, "exclude"),
        ({"walker_planes": 27}, "multiple of walker_planes"),
        ({"walker_satellites": 4, "walker_planes": 2}, "more than walker_satellites"),
    ],
)
def test_a_bad_setting_is_named(settings, cause):
    for build in (Scenario, Scenario().replace):
        with pytest.raises((TypeError, ValueError), match=cause):
            build(**settings)


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        *(("center", text, (-33.9, 18.4)) for text in ("-33.9,18.4", "33.9 S, 18.4 E", "-33,9;18,4", "[-33.9 18.4]")),
        ("center", "25,85", (25, 85)),
        ("min_rate", "0,05", 0.05),
        ("min_rate", "0.1,0.2", (0.1, 0.2)),
        ("max_users", "4,3", (4, 3)),
        ("power_budget_dbm", "[70,67]", (70, 67)),
        ("noise_density_dbm_hz", "-173,855", -173.855),
        ("frames", "1e4", 10000),
        ("frames", "10,000", 10000),
        ("seed", str(2**62 + 1), 2**62 + 1),
        ("handover_power_dbm", "-inf", -np.inf),
        ("start", "2026-04-27 12:00", NOON),
        ("deadline_s", "none", None),
        ("shed", "Yes", True),
    ],
)
def test_settings_are_parsed_from_text(name, text, value):
    assert Scenario.parse_setting(name, text) == value


@given(st.sampled_from([*NAMES, "rate"]), st.text("0123456789.,;:-+eE[] NSWTZ/°_", max_size=14) | st.text(max_size=5))
def test_any_text_gives_a_value_or_an_error_that_names_the_setting(name, text):
    try:
        Scenario.parse_setting(name, text)
    except ValueError as error:
        assert name in str(error)


@given(
    match=st.none() | st.text(min_size=1).filter(str.strip),
    users=st.sampled_from([None, "ships.csv", 'C:\\new "folder"\\#1.csv']),
    start=st.none() | st.datetimes(datetime(1960, 1, 1), datetime(2100, 1, 1)),
    min_rate=st.floats(0, 100) | st.lists(st.floats(0, 1), min_size=12, max_size=12),
    handover_power_dbm=st.floats(max_value=100),
    seed=st.integers(0, 2**63 - 1),
)
def test_toml_is_standard_and_loads_back_equal(tmp_path_factory, **settings):
    scenario = Scenario(**settings)
    assert tomllib.loads(scenario.to_toml())["seed"] == scenario.seed
    assert Scenario.load(saved(tmp_path_factory.getbasetemp(), scenario.to_toml(), "again.toml")) == scenario


def test_the_starter_file_and_the_manual_cover_every_setting(load):
    uncommented = re.sub(r"(?m)^# (\w+ = )", r"\1", Scenario().to_toml())
    assert list(tomllib.loads(uncommented)) == ["format", *NAMES]
    assert load(uncommented).start == NOON
    manual = (TESTS.parent / "docs/files.md").read_text(encoding="utf-8")
    assert [name for name in NAMES if f"`{name}`" not in manual] == []
    assert (
        f"{_checks.MAX_SATELLITES} satellites, {_checks.MAX_USERS} users, {_checks.MAX_ANTENNAS:,} antennas" in manual
    )


def test_a_function_as_method_is_named_in_a_comment(load):
    text = Scenario(method=sorted).to_toml()
    assert '# method was the Python function "sorted"' in text
    assert load(text) == Scenario()


def test_format_1_still_loads():
    scenario = Scenario.load(TESTS / "fixtures/scenario_v1.toml")
    assert scenario == Scenario(
        start=NOON, center=(-33.9, 18.4), num_users=2, min_rate=(0.1, 0.02), users=TESTS / "fixtures/ships.csv"
    )


def test_paths_are_relative_to_the_file(load, tmp_path):
    (tmp_path / "data").mkdir()
    path = saved(tmp_path / "data", "", "new.csv")
    for written in ('"data/new.csv"', r'"data\new.csv"', r"'data\new.csv'", "data/new.csv", f"'{path}'"):
        assert load(f"users = {written}").users == path


@pytest.mark.parametrize(
    "text",
    [
        "min_rate = 0,06\ncenter = [25,5; -85,25]\nshed = True\nmethod = reweighted\n",
        "My study\n\nmin_rate = .06;\ncenter = [25,5, -85,25]\nshed = yes\nmethod = \u201creweighted\u201d\n",
        'min_rate = "0.06" # why\ncenter = [ # [deg]\n 25.5,\n -85.25,\n]\n"shed" = true\nmethod = """reweighted"""\n',
    ],
)
def test_slips_of_hand_edited_files_are_forgiven(load, text):
    assert load(text) == Scenario(min_rate=0.06, center=(25.5, -85.25), shed=True, method="reweighted")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("frames = 2\nmin_rat = 0.1", "line 2: unknown setting 'min_rat'; did you mean 'min_rate'"),
        ("min_rate: 0.1\nframes = 2", "line 1: expected name = value"),
        ("frames = 2\nsome words", "line 2: expected name = value"),
        ("id,lat,lon\na,1,2", "line 1: expected TOML settings"),
        ("frames = 2\nframes = 3", "line 2: frames is already set on line 1"),
        ("[radio]\nframes = 2", "line 1: .*settings are flat"),
        ("user_radius_km = 1,200", "line 1: user_radius_km = 1,200 could be 1.2 or 1200"),
        ("center = [25,\n-85", "line 1: the value has no closing"),
        ("center = " + "[" * 5000 + "]" * 5000, "line 1: center must be"),
        ("num_users = 10_000_000", "line 1: num_users must be from 1 to"),
        ("walker_planes = 27", "multiple of walker_planes"),
        ("wings = 2\nformat = 2", "line 2: .*newer leofast"),
    ],
    ids=lambda text: "",
)
def test_a_bad_file_is_refused_with_the_line_and_the_cause(load, text, cause):
    with pytest.raises(ValueError, match=f"study.toml.*{cause}"):
        load(text)
