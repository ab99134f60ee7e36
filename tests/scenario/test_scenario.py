import dataclasses
import pickle
import re
import tomllib
import warnings
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import saved

from leofast import _checks
from leofast.orbits.users import Users
from leofast.planning import Limits
from leofast.readers.problems import InputWarning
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
        ({"num_users": 500, "num_satellites": 120}, 'too large.* num_satellites = "all"'),
        ({"num_users": 10**6, "num_satellites": 20, "asynchronous": True}, 'too large.* num_satellites = "all"'),
        ({"num_users": "every"}, 'num_users must be a number.* may also be "all"'),
        ({"num_satellites": "all", "max_users": [4, 4]}, "max_users lists 2 values, but num_satellites is all"),
        ({"max_links": [1, 2]}, "max_links lists 2 values"),
        ({"phase_error_deg": 10}, "needs asynchronous"),
        ({"min_rate": 0.1, "min_rate_mbps": 5}, "exclude each other"),
        ({"min_rate_mbps": 5e6}, "over 100 bit/s/Hz"),
        ({"walker_pattern": "rose"}, "walker_pattern must be delta or star"),
        ({"walker_planes": [28, 14], "walker_phasing": [1, 1, 1]}, "walker_planes 2, walker_phasing 3"),
        ({"walker_satellites": [140_000, 140_000]}, "add up to 280,000"),
        ({"gap": 1}, "gap must be from 0 to 0.999"),
        ({"ephemeris": []}, "at least one file"),
        ({"users": {"a": 25}}, "a latitude and a longitude"),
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
        ("max_users", "4,0", (4, 0)),
        ("max_users", "1,000", 1000),
        ("power_budget_dbm", "[70,67]", (70, 67)),
        *(("min_rate", text, (1, 2)) for text in ("[1,2]", "1;2", "1, 2", "1 2", "1.0,2")),
        ("min_rate", "0,1;0,2", (0.1, 0.2)),
        ("walker_altitude_km", "550,5", 550.5),
        ("walker_altitude_km", "1,200", 1200),
        ("walker_altitude_km", "550,600,1100", (550, 600, 1100)),
        ("walker_satellites", "784,392", (784, 392)),
        ("walker_pattern", "Star, delta", ("star", "delta")),
        ("array_spacing", "0,5", 0.5),
        ("num_users", "ALL", "all"),
        ("center", "auto", "auto"),
        *(("gap", text, 0.001) for text in ("1e-3", "0.1%", "0,1 %")),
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
@pytest.mark.filterwarnings("error")
def test_settings_are_parsed_from_text(name, text, value):
    assert Scenario.parse_setting(name, text) == value


@pytest.mark.parametrize(
    ("name", "text", "number"),
    [
        ("walker_altitude_km", "550,1100", 550.11),
        ("min_rate", "1,2", 1.2),
        ("power_budget_dbm", "70,67", 70.67),
        ("walker_satellites", "7,840", 7840),
    ],
)
def test_a_number_that_could_be_a_list_is_refused_as_text_and_pointed_out_in_a_file(load, name, text, number):
    with pytest.raises(ValueError, match=rf"write {number} for the number, or \[{text}\] for a list"):
        Scenario.parse_setting(name, text)
    with pytest.warns(InputWarning, match=f"study.toml: line 1: .* it was read as {number}"):
        assert getattr(load(f"{name} = {text}"), name) == number


@pytest.mark.parametrize(
    ("name", "text", "number"), [("frequency_ghz", "12,20", 12.2), ("min_rate", "0,5", 0.5), ("frames", "1,500", 1500)]
)
def test_a_likely_decimal_or_thousands_comma_is_taken_with_a_warning(name, text, number):
    with pytest.warns(InputWarning, match=f"could be one number or a list.* it was read as {number}"):
        assert Scenario.parse_setting(name, text) == number


@given(st.sampled_from(NAMES), st.integers(0, 2000), st.integers(0, 2000))
def test_two_valid_values_and_a_comma_never_become_one_in_silence(name, first, second):
    try:
        for value in (first, second):
            Scenario.parse_setting(name, str(value))
        with warnings.catch_warnings(action="error"):
            value = Scenario.parse_setting(name, f"{first},{second}")
    except (ValueError, InputWarning):
        return
    assert not isinstance(value, int | float)


def test_commas_both_in_and_between_numbers_are_not_settled_in_silence(load):
    with pytest.raises(ValueError, match="commas both in and between"):
        Scenario.parse_setting("min_rate", "0,05,0,1")
    with pytest.warns(InputWarning, match="walker_inclination_deg was read as 4 values"):
        load("walker_inclination_deg = [53,2, 70,5]")


def test_a_rate_in_megabits_takes_the_place_of_the_other(load):
    scenario = Scenario(min_rate=0.3).replace(min_rate_mbps=25)
    assert scenario.limits().min_rate == 0.1
    assert scenario.replace(bandwidth_mhz=50).limits().min_rate == 0.5
    assert scenario.replace(min_rate=0.05) == Scenario()
    assert load(scenario.to_toml()) == scenario


def test_the_settings_of_real_links_reach_the_channel_and_the_limits():
    scenario = Scenario(num_users=2, asynchronous=True, phase_error_deg=90, max_links=[1, 3], max_handovers=2)
    channel, limits = next(scenario.channels()), scenario.limits()
    assert (channel.asynchronous, channel.phase_error_rad) == (True, np.pi / 2)
    assert (limits.max_links.tolist(), limits.max_handovers) == ([1, 3], 2)
    assert scenario.resolve().limits({"2": (0, 0)}).max_links.tolist() == [3]
    assert not next(Scenario().channels()).asynchronous


def test_a_guessed_code_page_is_mentioned_if_a_value_depends_on_it(load):
    with pytest.warns(InputWarning, match="study.toml: is not UTF-8 .* if 'ØRSTED' is wrong"):
        load('match = "ØRSTED"'.encode("cp1252"))
    with warnings.catch_warnings(action="error"):
        load("# 25° north\nframes = 2".encode("cp1252"))


def test_only_lists_may_be_long(load):
    with pytest.raises(ValueError, match=r"too large.* 1 MiB"):
        load("# a comment\n" * 100_000)
    with pytest.raises(ValueError, match="past the limit of 1,001,000"):
        load(f"min_rate = [{'1,' * 2_000_000}]")
    assert load("min_rate = [\n" + f"0.1, # {'x' * 100_000}\n" * 12 + "]").min_rate == (0.1,) * 12


@pytest.mark.filterwarnings("ignore:.*could be one number or a list")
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
    manual = (TESTS.parent / "docs/settings.md").read_text(encoding="utf-8")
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


def test_format_1_with_its_data_as_rows_still_loads():
    scenario = Scenario.load(TESTS / "fixtures/scenario_v1_rows.toml")
    assert scenario.users == Users(["007", "b"], [(25.5, -85), (24, -84)], min_rate_mbps=[2, np.nan])
    assert (scenario.ephemeris.names, scenario.ephemeris.ids, scenario.ephemeris.epochs) == (("DEMO",), (7,), (NOON,))
    elements = scenario.ephemeris._elements[0]
    assert (elements["inclination_deg"], elements["node_deg"], elements["anomaly_deg"]) == (53, 120, 280)


def test_paths_are_relative_to_the_file(load, tmp_path):
    (tmp_path / "data").mkdir()
    path = saved(tmp_path / "data", "", "new.csv")
    for written in ('"data/new.csv"', r'"data\new.csv"', r"'data\new.csv'", "data/new.csv", f"'{path}'"):
        assert load(f"users = {written}").users == path
    assert load(r'ephemeris = ["data\new.csv", "b]#.tle"] # ]').ephemeris == (path, tmp_path / "b]#.tle")


@pytest.mark.parametrize(
    "text",
    [
        "min_rate = 0,06\ncenter = [25,5; -85,25]\nshed = True\nmethod = reweighted\n",
        "```toml\nmin_rate = 0.06\ncenter = [25.5, -85.25]\nshed = true\nmethod = 'reweighted'\n```\n",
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
        ('users = [["a", 1, 2], ["b", 3]]', "line 1: each row of users must be"),
        ('users = [["a", 100, 2]]', "line 1: .*latitudes within"),
        ('ephemeris = [["a", 1, 2, 3, 4, 5, 6, 7, 8, 9]]', "line 1: .*elements that no orbit has"),
        ("walker_planes = 27", "multiple of walker_planes"),
        ("wings = 2\nformat = 2", "line 2: .*newer leofast"),
    ],
    ids=lambda text: "",
)
def test_a_bad_file_is_refused_with_the_line_and_the_cause(load, text, cause):
    with pytest.raises(ValueError, match=f"study.toml.*{cause}"):
        load(text)
