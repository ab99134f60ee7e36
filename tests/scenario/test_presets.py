import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import leofast as lf
from leofast.orbits.earth import zenith
from leofast.orbits.serving import serving_sets
from leofast.scenario import presets
from leofast.scenario.configuration.settings import walker_shells
from leofast.scenario.scenario import Scenario

pytestmark = pytest.mark.filterwarnings("error")


def test_every_file_is_a_preset_in_standard_toml():
    files = {path.stem: tomllib.loads(path.read_text()) for path in Path(presets.__file__).parent.glob("*.toml")}
    assert files.keys() == {*presets.RADIOS, *presets.CONSTELLATIONS}
    assert Scenario.preset("paper") == Scenario()


@pytest.mark.parametrize(
    ("name", "eirp_dbw_mhz", "gain_dbi", "carrier_to_noise_db"), [("handheld", 34, 30, 6.6), ("vsat", 4, 38.5, 8.5)]
)
def test_carrier_to_noise_is_that_of_tr_38_821(name, eirp_dbw_mhz, gain_dbi, carrier_to_noise_db):
    scenario = Scenario.preset(name, walker_satellites=1, walker_planes=1, num_satellites=1, center=(0, 0), frames=1)
    world = scenario.resolve()
    ground_deg = 60 - np.degrees(np.arcsin(6371 / 6971 * np.cos(np.radians(30))))
    snapshot = world.snapshot_at(world.start, users={"low": (ground_deg, 0), "below": (0, 0)})
    geometry, channel = snapshot.link_geometry([(0, 0)]), snapshot.channel
    assert (geometry["elevation_deg"][0], geometry["range_km"][0]) == pytest.approx((30, 1075), abs=0.5)
    assert 20 * np.log10(np.linalg.norm(channel.response[0, 1])) == pytest.approx(gain_dbi, abs=0.05)

    # A beam that has the report's EIRP towards the user.
    eirp_w = 10 ** (eirp_dbw_mhz / 10) * scenario.bandwidth_mhz
    carrier_w = eirp_w * (channel.mean[0, 0] ** 2 + channel.variance[0, 0])
    assert 10 * np.log10(carrier_w / channel.noise_w) == pytest.approx(carrier_to_noise_db, abs=0.1)


@pytest.mark.parametrize(("pattern", "share"), [("star", 1), ("delta", pytest.approx(0.9, abs=0.07))])
def test_iridium_as_a_star_is_always_above_the_horizon_at_0_0(pattern, share):
    constellation = Scenario.preset("iridium", walker_pattern=pattern, num_satellites="all").resolve()._constellation
    sets = serving_sets(constellation, (0, 0), 1, np.arange(0, 86400, 30.0))
    assert np.mean([nearest.above_horizon(constellation.earth, np.zeros((1, 2))).item() for nearest in sets]) == share


def test_a_radio_and_a_constellation_combine_in_either_order():
    scenario = Scenario.preset("kuiper", "vsat", min_rate=0.2)
    assert scenario == Scenario.preset("vsat+kuiper").replace(min_rate=0.2)
    assert (scenario.frequency_ghz, scenario.walker_altitude_km, scenario.min_rate_mbps) == (20, (630, 610, 590), None)


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["starlnk"], "did you mean 'starlink'"),
        (["../paper/x"], "unknown preset"),
        (["vsat", "handheld"], "both radios"),
        (["oneweb", "iridium"], "both constellations"),
    ],
)
def test_presets_that_do_not_exist_or_combine_are_refused(names, cause):
    with pytest.raises(ValueError, match=cause):
        Scenario.preset(*names)


@pytest.mark.parametrize("constellation", [(), *zip(presets.CONSTELLATIONS)], ids="".join)
@pytest.mark.parametrize("radio", presets.RADIOS)
def test_each_preset_and_combination_runs_as_it_is(radio, constellation):
    assert lf.run(Scenario.preset(radio, *constellation)).feasible


def ground_km(one, other):
    return 6371 * np.arccos(np.clip(one @ other.T, -1, 1))


def directions(scenario, elapsed_s):
    position_m = scenario.replace(num_satellites="all").resolve()._constellation.states(elapsed_s).position_m
    return (position_m / np.linalg.norm(position_m, axis=2, keepdims=True)).swapaxes(0, 1)


@pytest.mark.parametrize("name", presets.CONSTELLATIONS)
def test_each_shell_covers_the_ground_nearly_as_evenly_as_a_lattice(name):
    scenario, rng = Scenario.preset(name), np.random.default_rng(0)
    for shell in walker_shells(scenario):
        alone = Scenario(**{f"walker_{key}": value for key, value in shell.items()}, num_satellites=1)
        band = np.sin(np.radians(shell["inclination_deg"]))
        height, longitude = rng.uniform(-band, band, 1000), rng.uniform(0, 2 * np.pi, 1000)
        places = np.c_[np.sqrt(1 - height**2)[:, None] * np.c_[np.cos(longitude), np.sin(longitude)], height]
        nearest_km = [ground_km(places, up).min(axis=1) for up in directions(alone, np.arange(6) * 37.0)]
        # In a hexagonal lattice, the mean squared distance to the nearest point is 0.160 of a cell's area. For random
        # points it is twice that, and for pairs of points in a lattice too.
        cell_km2 = 4 * np.pi * 6371**2 * band / shell["satellites"]
        assert np.mean(np.square(nearest_km)) < 1.7 * 0.160 * cell_km2


def test_starlink_s_serving_satellites_do_not_fly_in_pairs():
    apart_km = []
    for snapshot in Scenario.preset("starlink", frame_s=300).resolve().snapshots():
        up = zenith(snapshot.satellite_lat_lon_deg)
        apart_km += np.sort(ground_km(up, up))[:, 1].tolist()
    assert np.median(apart_km) > 400


def test_iridium_s_planes_are_31_6_degrees_apart_and_a_stored_star_keeps_its_30(tmp_path):
    def spacing_deg(scenario):
        up = directions(scenario, np.zeros(1))[0]
        normal = np.cross(up[::11], up[1::11])
        return np.diff(np.unwrap(np.degrees(np.arctan2(normal[:, 1], normal[:, 0])), period=360))

    scenario = Scenario.preset("iridium")
    assert spacing_deg(scenario) == pytest.approx(31.6)
    (tmp_path / "old.toml").write_text(re.sub("walker_star_spread_deg = .*", "", scenario.to_toml()))
    assert spacing_deg(Scenario.load(tmp_path / "old.toml")) == pytest.approx(30)
