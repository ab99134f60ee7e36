"""Scenarios with `cell_km` or `dish_m`, together with the other settings, with studies, and on real ships."""

import json
from dataclasses import replace

import numpy as np
import pytest

import leofast as lf
from leofast.cli import main
from leofast.studies.own_functions import own_channel
from leofast.studies.parallel.memory import trial_bytes

pytestmark = pytest.mark.filterwarnings("error")

EITHER = pytest.mark.parametrize("setting", [{"cell_km": 30}, {"cell_km": "auto"}, {"dish_m": 0.6}], ids=str)


def town(radio="handheld", **changes):
    settings = {"num_users": 300, "user_radius_km": 15, "min_rate_mbps": 0.3, "cell_km": "auto", "frames": 2}
    return lf.Scenario.preset(radio, "starlink", **settings | changes)


@EITHER
def test_frames_are_networks_with_the_satellites_and_gains_of_the_channel(setting):
    scenario = lf.Scenario(frames=1, max_users=[4] * 8, phase_error_deg=5, **setting)
    network, channel = next(scenario.channels()), next(lf.Scenario().channels())
    assert isinstance(network, lf.Network) and scenario.resolve().scenario.asynchronous
    assert network.satellite_ids == channel.satellite_ids
    amplitude = channel.mean * abs(channel.response[..., 0])
    assert network.mean == pytest.approx(amplitude[tuple(network.pairs.T)], rel=1e-9, abs=0)


@EITHER
def test_the_limits_on_size_are_those_of_a_network(setting):
    assert lf.Scenario(num_users=100_000, array_rows=48, array_columns=48, **setting).num_users == 100_000


@EITHER
def test_unsetting_gives_the_coherent_channel_back_and_a_file_keeps_the_setting(setting, tmp_path):
    scenario = lf.Scenario(frames=1, **setting)
    assert not next(scenario.resolve().replace(**dict.fromkeys(setting)).channels()).asynchronous
    (tmp_path / "saved.toml").write_text(scenario.to_toml())
    assert lf.Scenario.load(tmp_path / "saved.toml") == scenario


def test_the_automatic_radius_follows_the_width_of_the_beams():
    world = town().resolve()
    radius_km = world.scenario.cell_km
    for changes, factor in (
        ({"array_rows": 36, "array_columns": 36}, 0.5),
        ({"array_spacing": 1}, 0.5),
        ({"walker_altitude_km": 1100}, 2),
        ({"frequency_ghz": 4}, 1),
    ):
        assert world.replace(**changes).scenario.cell_km == pytest.approx(factor * radius_km, rel=0.01)


def test_automatic_cells_of_a_single_antenna_still_have_satellites_in_common():
    scenario = town(array_rows=1, array_columns=1, num_satellites="all", user_radius_km=1500, frames=4, frame_s=200)
    for network in scenario.channels():
        usable = np.zeros((network.num_satellites, network.num_users), bool)
        usable[tuple(network.pairs.T)] = network.usable
        assert all(usable[:, network.cells == cell].all(axis=1).any() for cell in range(network.num_cells))


def test_a_channel_function_keeps_the_cells_identifiers_and_is_warned_if_it_loses_the_cells():
    def rebuilt(network, _frame, **more):
        return lf.Network(network.pairs, network.response, network.mean, network.variance, network.noise_w, **more)

    world = town("dish").resolve()
    original = next(world.channels())
    kept = own_channel.snapshots(world, 0, lambda own, _: rebuilt(own, _, cells=own.cells, pointing=own.pointing))
    assert next(kept).channel.cell_ids == original.cell_ids
    with pytest.warns(lf.InputWarning) as caught:
        next(own_channel.snapshots(world, 0, rebuilt))
    assert ["cell_km" in str(caught[0].message), "dish_m" in str(caught[1].message)] == [True, True]


def test_the_memory_of_a_trial_counts_beams_by_cell_and_the_directions():
    network = next(town("dish").channels())
    assert trial_bytes(replace(network, pointing=None), 0, 1) < trial_bytes(network, 0, 1)
    assert trial_bytes(network, 0, 1) < trial_bytes(replace(network, cells=None, cell_ids=None), 0, 1) / 10


@pytest.mark.parametrize(("radio", "mbps"), [("handheld", 0.3), ("dish", 5)])
def test_a_harbour_is_served_on_a_few_beams_that_are_kept(radio, mbps):
    run = lf.run(town(radio, min_rate_mbps=mbps, frame_s=1))
    assert run.feasible and all(len(plan.links) < 20 for plan in run.plans)
    assert run.plans[0].handovers > 0 == run.plans[1].handovers


def test_lone_users_get_the_plans_that_they_get_without_cells():
    scenario = lf.Scenario.preset("handheld", "starlink", num_satellites="all", frames=2)
    for alone, in_cells in zip(lf.run(scenario).plans, lf.run(scenario.replace(cell_km=5)).plans, strict=True):
        assert np.array_equal(in_cells.links, alone.links)
        assert in_cells.total_power_w == pytest.approx(alone.total_power_w, rel=1e-9)


def test_a_live_loop_keeps_its_links_while_the_users_change():
    world = town().resolve()
    users = dict(zip(world.user_ids, next(world.snapshots()).user_lat_lon_deg, strict=True))
    scheduler = lf.Scheduler(world.limits())
    (founder,) = scheduler.step(world.snapshot_at(world.start, users=users).channel).cell_ids
    users = {name: place + 0.002 for name, place in users.items() if name != founder} | {"new": (25, -85)}
    plan = scheduler.step(world.snapshot_at(world.start, users=users).channel)
    assert (plan.status, plan.handovers) == ("feasible", 0)


HARBOUR, COASTS = "noaa_nyharbor_2020-06-30.csv", "noaa_old_header_2023-01-11.csv"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::leofast.InputWarning")
@pytest.mark.parametrize(
    ("ships", "count", "radio", "mbps", "flags"),
    [
        *(
            (HARBOUR, 295, radio, mbps, flags)
            for radio, mbps in (("handheld", 0.3), ("dish", 5))
            for flags in ("--center auto", "--num-satellites all", "--num-satellites all --ephemeris {starlink}")
        ),
        (COASTS, 1000, "dish", 20, "--num-satellites all --ephemeris {starlink}"),
    ],
)
def test_every_real_ship_is_served_in_every_frame(shared, capsys, ships, count, radio, mbps, flags):
    words = f"run --preset {radio} --preset starlink --min-rate-mbps {mbps} --set cell_km=auto --num-users all {flags}"
    arguments = [word.format(starlink=shared / "data/tle/starlink_2026-04-27.tle") for word in words.split()]
    assert main([*arguments, "--users", str(shared / "data/ais" / ships), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert len(printed["user_ids"]) == count
    assert [frame["status"] for frame in printed["frames"]] == ["feasible"] * 6
