"""Methods that ask for the frame, and `longest-visible`, which is one."""

import functools
import json
import pickle
import re
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from commands import timeless
from samples import as_tle, saved, shell

import leofast as lf
from leofast.cli import main
from leofast.studies.own_functions.passes import Passes

SMALL = lf.Scenario(frames=2, num_users=3, min_rate=0.01)
HANDSETS = lf.Scenario.preset("handheld", "starlink", num_users=5, min_rate_mbps=0.5, frames=1)
NETWORK = HANDSETS.replace(num_satellites="all")
FORMS = {
    "coherent": SMALL,
    "channel": HANDSETS,
    "network": NETWORK,
    "cells": NETWORK.replace(num_users=14, cell_km=300),
    "dishes": lf.Scenario.preset("dish", "starlink", num_users=14, cell_km=8, user_radius_km=20, min_rate_mbps=2),
}


def nearest(channel):
    return channel.distance_m == channel.distance_m.min(axis=0)


def frames_of(scenario, **arguments):
    seen = []

    def method(channel, limits, previous, frame):
        seen.append(frame)
        return previous

    lf.run(scenario.replace(shed=False), method=method, **arguments)
    return seen


def test_a_method_knows_its_frame_and_has_draws_of_its_own():
    theirs = []
    frames = frames_of(SMALL, trial=3, channel=lambda channel, frame: theirs.append(frame.rng.random()) or channel)
    assert [(frame.trial, frame.index, (frame.time - frame.scenario.start).seconds) for frame in frames] == [
        (3, 0, 0),
        (3, 1, 30),
    ]
    draws = [frame.rng.random() for frame in frames]
    assert draws == [frame.rng.random() for frame in frames_of(SMALL, trial=3)]
    assert len({*draws, *theirs, frames_of(SMALL)[0].rng.random()}) == 5


@pytest.mark.parametrize("form", FORMS)
def test_arrays_over_the_pairs_line_up_with_the_channel(form):
    (frame,), channel = frames_of(FORMS[form].replace(frames=1)), next(FORMS[form].channels())
    satellite, user = frame.pair_index
    assert frame.geometry["range_km"] == pytest.approx(channel.distance_m / 1e3)
    assert np.array_equal(frame.usable_s > 0, channel.usable)
    pairs = channel.pairs.T if isinstance(channel, lf.Network) else np.indices(channel.mean.shape)
    assert np.array_equal([satellite, user], pairs)
    plan = lf.plan_frame(channel, FORMS[form].limits())
    links = {*map(tuple, plan.links if isinstance(channel, lf.Network) else np.argwhere(plan.links))}
    on = [link in links for link in zip(satellite.ravel(), frame.cells[user].ravel(), strict=True)]
    assert frame.pair_flags(plan.links).ravel().tolist() == on and any(on)


def usable_pairs(snapshot):
    channel = snapshot.channel
    pairs = channel.pairs[channel.usable] if isinstance(channel, lf.Network) else np.argwhere(channel.usable)
    return [(channel.satellite_ids[satellite], user) for satellite, user in pairs.tolist()]


@pytest.mark.parametrize("case", ["mask", "arc", "serving set", "ephemeris"])
def test_a_pair_is_usable_until_its_time_is_up(case, tmp_path):
    scenario = {
        "mask": NETWORK,
        "arc": NETWORK.replace(arc_avoidance_deg=8, center=(10, 20)),
        "serving set": HANDSETS.replace(num_satellites=5),
        "ephemeris": NETWORK.replace(ephemeris=saved(tmp_path, as_tle(shell(20, 20)), "sky.tle"), min_elevation_deg=10),
    }[case].replace(num_users=2, frames=2, frame_s=7, array_rows=2, array_columns=2, min_rate=1e-4)
    world, frame = scenario.resolve(), frames_of(scenario, trial=1)[1]

    def usable_after(seconds):
        return usable_pairs(world.snapshot_at(frame.time + timedelta(seconds=seconds), trial=1))

    times_s = dict(zip(usable_after(0), frame.usable_s[frame.usable_s > 0], strict=True))
    assert len(times_s) > 3
    tolerance_s = 15 if case == "serving set" else 1  # The edge of that set does not move smoothly.
    for pair, seconds in times_s.items():
        assert pair in usable_after(max(seconds - tolerance_s, 0)) and pair not in usable_after(seconds + tolerance_s)
    for seconds in range(20, 400, 20):
        assert {pair for pair, left_s in times_s.items() if left_s > seconds + tolerance_s} <= {*usable_after(seconds)}


def test_a_satellite_that_never_sets_stays_for_an_hour():
    orbit = {"walker_altitude_km": 35786, "walker_inclination_deg": 0, "walker_satellites": 6, "walker_planes": 1}
    (frame,) = frames_of(SMALL.replace(frames=1, num_satellites=1, min_rate=1e-7, **orbit))
    assert frame.usable_s.tolist() == [[3600] * 3]


def test_nothing_is_propagated_unless_it_is_asked_for(monkeypatch):
    monkeypatch.delattr(Passes, "remaining_s")
    (frame,) = frames_of(NETWORK)
    assert frame.geometry["elevation_deg"].max() > 25
    with pytest.raises(AttributeError):
        frame.usable_s  # noqa: B018


def test_a_channel_functions_frame_pickles():
    seen = []
    lf.run(NETWORK, channel=lambda channel, frame: seen.append(frame) or channel)
    assert np.array_equal(pickle.loads(pickle.dumps(seen[0])).usable_s, seen[0].usable_s)


def passing_on(function):
    return functools.wraps(function)(lambda *arguments, **named: function(*arguments, **named))


def supplying(function):
    return functools.wraps(function)(lambda *arguments: function(*arguments, "own"))


def rule(channel, got):
    rule.got = got
    return nearest(channel)


class Rules:
    def __call__(self, channel, limits, previous, got="own"):
        return rule(channel, got)

    def asking(self, channel, limits, previous, context):
        return rule(channel, context)


THREE_ARGUMENTS = [
    lambda channel, limits, previous, margin="own": rule(channel, margin),
    lambda channel, limits, previous, frame="own": rule(channel, frame),
    lambda channel, *rest, **named: rule(channel, "own" if len(rest) == 2 and not named else rest),
    functools.partial(lambda channel, limits, previous, frame: rule(channel, frame), frame="own"),
    functools.partial(lambda got, channel, limits, previous: rule(channel, got), "own"),
    supplying(lambda channel, limits, previous, model: rule(channel, model)),
    Rules(),
]
FOUR_ARGUMENTS = [
    lambda channel, limits, previous, frame, margin=3: rule(channel, frame),
    lambda channel, limits, previous, *, frame: rule(channel, frame),
    lambda channel, limits, previous, frame, /: rule(channel, frame),
    functools.partial(lambda channel, limits, previous, margin, frame: rule(channel, frame), margin=3),
    passing_on(lambda channel, limits, previous, frame: rule(channel, frame)),
    Rules().asking,
]


@pytest.mark.parametrize("method", THREE_ARGUMENTS + FOUR_ARGUMENTS)
def test_only_a_function_that_needs_a_fourth_argument_gets_the_frame(method):
    for study in (
        functools.partial(lf.run, method=method),
        functools.partial(lf.sweep, methods=method, trials=1, jobs=1),
    ):
        rule.got = None
        study(SMALL)
        assert rule.got == "own" if method in THREE_ARGUMENTS else rule.got.index == 1


def test_the_command_gives_the_frame_and_knows_both_baselines(tmp_path, capsys):
    code = "def late(channel, limits, previous, at):\n    return at.usable_s == at.usable_s.max(axis=0)\n"
    own = f"{saved(tmp_path, code, 'mine.py')}:late"
    flags = ["--preset", "handheld", "--frames", "1", "--json"]
    assert main(["run", *flags, "--method", "longest-visible"]) == 0
    built_in_w = json.loads(capsys.readouterr().out)["frames"][0]["total_power_w"]
    assert main(["run", *flags, "--method", own]) == 0
    assert json.loads(capsys.readouterr().out)["frames"][0]["total_power_w"] == pytest.approx(built_in_w)


@pytest.mark.filterwarnings("error")
def test_a_method_that_draws_from_the_frame_gives_the_same_on_any_number_of_workers():
    def method(channel, limits, previous, frame):
        lots = frame.rng.random(channel.mean.shape) * channel.usable
        return lots == lots.max(axis=0)

    one, two = (lf.sweep(HANDSETS, methods=[method, "longest-visible"], trials=3, jobs=jobs).results for jobs in (1, 2))
    assert timeless(one) == timeless(two) and len({row["total_power_w"] for row in one}) == 6


def test_flags_over_a_networks_pairs_must_have_their_length():
    with pytest.raises(ValueError, match="flags of method"):
        lf.run(NETWORK, method=lambda channel, limits, previous: channel.usable[1:])


@pytest.mark.parametrize("form", ["channel", "network", "cells", "dishes"])
def test_longest_visible_stays_while_it_can_and_then_takes_the_satellite_that_lasts(form):
    """The oracle counts the frames for which a link stays usable in the scenario's own later channels."""
    scenario = FORMS[form].replace(frames=10, frame_s=60)
    later = list(scenario.replace(frames=20).resolve().snapshots())
    usable, held, changes = [set(usable_pairs(snapshot)) for snapshot in later], {}, 0
    for index, plan in enumerate(lf.run(scenario, method="longest-visible").plans):
        cells = np.arange(len(plan.user_ids)) if plan.cells is None else plan.cells
        links = plan.links if plan.beams.ndim == 2 else np.argwhere(plan.links)
        assert plan.status == "feasible" and sorted(links[:, 1]) == sorted(set(cells))
        for satellite, cell in links.tolist():
            lasts = {
                name: [all((name, u) in now for u in np.flatnonzero(cells == cell)) for now in usable[index:]].index(
                    False
                )
                for name in plan.satellite_ids
            }
            chosen, before = plan.satellite_ids[satellite], held.get(cell)
            assert chosen == before if lasts.get(before) else lasts[chosen] == max(lasts.values())
            held[cell], changes = chosen, changes + (before not in (None, chosen))
    assert changes >= len(held)


def test_longest_visible_gives_no_kept_links_place_to_another_user():
    scenario, before = NETWORK.replace(max_users=1, frames=12, frame_s=60, user_radius_km=900), set()
    run = lf.run(scenario, method="longest-visible")
    for snapshot, plan in zip(scenario.resolve().snapshots(), run.plans, strict=True):
        links = {(plan.satellite_ids[satellite], user) for satellite, user in plan.links.tolist()}
        assert len(links) == len(dict(links)) == 5 and before & set(usable_pairs(snapshot)) <= links
        before = links


def test_longest_visible_sheds_the_users_that_do_not_fit():
    scenario = HANDSETS.replace(num_satellites=2, max_users=2, frames=2, user_radius_km=100, shed=True)
    plans = lf.run(scenario, method="longest-visible").plans
    assert [(plan.status, plan.served.sum(), plan.links.sum()) for plan in plans] == [("partial", 4, 4)] * 2


@pytest.fixture(scope="module")
def manual():
    """The functions that docs/studies.md defines."""
    page = (Path(__file__).parents[2] / "docs" / "studies.md").read_text(encoding="utf-8")
    names = {"np": np, "replace": replace}
    for definition in re.findall(r"^def .*?(?=^\S)", page, re.M | re.S):
        exec(definition, names)
    return names


@pytest.mark.parametrize("form", FORMS)
def test_the_manuals_method_and_channel_work_on_every_form(manual, form):
    scenario = FORMS[form].replace(frames=4)
    dry, wet = (lf.run(scenario, method=manual["sticky"], channel=channel) for channel in (None, manual["rain"]))
    assert dry.feasible and wet.feasible
    assert 1 < wet.plans[0].radiated_power_w / dry.plans[0].radiated_power_w < 2.1
    assert sum(plan.handovers for plan in dry.plans[1:]) < 3 * dry.plans[0].handovers
    crowded = lf.run(scenario.replace(frames=1, max_users=1, num_users=40, shed=True), method=manual["sticky"])
    assert crowded.plans[0].served.any()
