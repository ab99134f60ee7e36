import pytest
from samples import as_tle, saved, shell

from leofast.cli.parser import parse
from leofast.cli.settings import given_settings, listed_values, scenario_from
from leofast.readers.problems import InputWarning
from leofast.scenario.scenario import Scenario

pytestmark = pytest.mark.filterwarnings("error")


def described(*arguments, **changes):
    return scenario_from(parse(["run", *map(str, arguments)]), **changes)


def test_several_ephemerides_are_joined(tmp_path):
    records = shell()
    files = [saved(tmp_path, as_tle(records[at::3]), f"{at}.tle") for at in range(3)]
    joined = described("--ephemeris", files[1], "--set", f"ephemeris={files[0]}", "--ephemeris", files[2])
    assert joined.ephemeris == tuple(files)
    assert (
        joined.resolve().fingerprint() == Scenario(ephemeris=saved(tmp_path, as_tle(records))).resolve().fingerprint()
    )


@pytest.mark.parametrize(
    "arguments",
    ["--frames 2 --frames 3", "--set frames=2 --set frames=3", "--frames 3 --set frames=2"],
)
def test_a_setting_given_twice_is_pointed_out(arguments):
    with pytest.warns(InputWarning, match="frames is given more than once; '3' replaces '2'"):
        assert described(*arguments.split()).frames == 3
    assert described(*arguments.replace("2", "3").split()).frames == 3


def test_other_ways_to_say_one_thing_twice():
    with pytest.warns(InputWarning, match="shed is given more than once"):
        assert not described("--set", "shed=true", "--no-shed").shed
    with pytest.warns(InputWarning, match="--method replaces 'random'"):
        described("--set", "method=random", method="distance")
    with pytest.raises(ValueError, match="exclude each other"):
        described("--min-rate", "0.05", "--min-rate-mbps", "3")
    assert given_settings(parse(["run", "--min-rate", "1", "--shed"])) == {"min_rate", "min_rate_mbps", "shed"}


def test_flags_override_the_file_which_overrides_the_presets(tmp_path):
    file = saved(tmp_path, "min_rate = 0.2\nframes = 2\nwalker_altitude_km = 500")
    scenario = described(file, "--preset", "starlink", "--preset", "handheld", "--frames", 3, "--num-satellites", "all")
    changes = {"min_rate": 0.2, "frames": 3, "walker_altitude_km": 500, "num_satellites": "all"}
    assert scenario == Scenario.preset("handheld", "starlink", **changes)
    assert (scenario.min_rate_mbps, scenario.frequency_ghz, scenario.walker_planes) == (None, 2, 72)


def test_a_template_that_undoes_a_preset_is_pointed_out(tmp_path):
    with pytest.warns(InputWarning, match="puts the preset's walker_pattern, .* back to the default"):
        described(saved(tmp_path, Scenario().to_toml()), "--preset", "oneweb")


@pytest.mark.parametrize(
    ("setting", "text", "values"),
    [
        ("min_rate", "0.1,0.2", ["0.1", "0.2"]),
        ("min_rate", "0,1;0,2", ["0,1", "0,2"]),
        ("min_rate", "1,2,5", ["1", "2", "5"]),
        ("min_rate", "[1,2],[3,4]", ["[1,2]", "[3,4]"]),
        ("min_rate", "0.02:0.1:0.02,1", ["0.02:0.1:0.02", "1"]),
        ("num_users", "8,4,12", ["8", "4", "12"]),
        ("num_users", "8,12", ["8", "12"]),
        ("center", "25,-85", ["25,-85"]),
        ("start", "2026-04-27T12:00:00,2026-04-28T01:00:00", ["2026-04-27T12:00:00", "2026-04-28T01:00:00"]),
    ],
)
def test_plain_values_to_vary(setting, text, values):
    assert listed_values(setting, text) == values


@pytest.mark.parametrize("varied", ["min_rate=1,2", "walker_altitude_km=550,1100", "frame_s=1,5,2,5", "frames=1,500"])
def test_values_to_vary_that_could_be_fewer_are_pointed_out(varied):
    with pytest.warns(InputWarning, match="was read as [24] values"):
        listed_values(*varied.split("="))


@pytest.mark.parametrize("varied", ["min_rate=0,02,0,04", "num_users=500,1,000", "min_rate=0,1:0,5:0,1"])
def test_values_to_vary_with_commas_inside_are_refused(varied):
    with pytest.raises(ValueError, match="commas within numbers"):
        listed_values(*varied.split("="))
