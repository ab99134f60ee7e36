"""Objects that version 0.1.0 pickled still load and work."""

import lzma
import pickle
from pathlib import Path

import pytest

import leofast as lf

PICKLES = pickle.loads(lzma.decompress((Path(__file__).parent / "fixtures" / "objects_v1.pickle.xz").read_bytes()))


def old(name):
    return pickle.loads(PICKLES[name])


@pytest.mark.parametrize("name", PICKLES)
def test_every_object_loads_and_pickles_again(name):
    loaded = old(name)
    again = pickle.dumps(loaded)
    assert type(pickle.loads(again)) is type(loaded) and repr(loaded)
    assert b"leofast.files" not in again and b"leofast.studies.world" not in again


def test_classes_and_functions_are_todays():
    for thing in (*old("classes"), *old("functions")):
        assert thing in (getattr(lf, thing.__name__, None), getattr(lf.reference, thing.__name__, None))
    assert isinstance(old("warning"), lf.InputWarning) and str(old("warning")) == "one row was skipped"


def test_scenario_equals_a_new_one_and_runs():
    new = lf.Scenario(frames=2, num_users=3, num_satellites=3, array_rows=2, array_columns=2, min_rate=0.002)
    assert old("scenario") == new and old("scenario").to_toml() == new.to_toml()
    assert lf.run(old("scenario")).feasible
    assert old("scenario_with_files").users.name == "ships.csv"


@pytest.mark.parametrize("name", ["world", "world_with_files"])
def test_world_goes_on_without_its_files(name):
    world = old(name)
    longer = world.replace(frames=3)
    assert longer.fingerprint() == world.fingerprint() and len(list(longer.snapshots())) == 3
    for channel in (next(world.channels()), world.snapshot_at(world.start).channel):
        assert lf.plan_frame(channel, world.limits()).status == "feasible"


def test_world_with_files_gives_the_frame_that_it_gave():
    then, now = old("snapshot"), next(old("world_with_files").snapshots())
    assert (now.time, now.channel.satellite_ids) == (then.time, then.channel.satellite_ids)
    assert now.channel.user_ids == then.channel.user_ids == ("a", "b", "c")
    assert now.channel.response == pytest.approx(then.channel.response)
    assert lf.plan_frame(then.channel, old("limits")).status == "feasible"


def test_run_is_reported_and_saved(tmp_path):
    run = old("run")
    assert run.to_dict()["frames"][0]["total_power_w"] == old("planned_frame").plan.total_power_w
    run.save(tmp_path)
    assert lf.load_plans(tmp_path / "plans.npz")[1].total_power_w == run.plans[1].total_power_w


def test_scheduler_keeps_its_links():
    assert old("scheduler").step(old("channel")).handovers < old("plan").handovers


def test_studies_keep_their_results():
    sweep, reproduction = old("sweep"), old("reproduction")
    assert (sweep.setting, sweep.values, len(sweep.results)) == ("min_rate", (0.002, 0.004), 16)
    assert reproduction.panels["5b"].ours["priced"][0].value == 1 and reproduction.panels["5b"].paper
    assert sweep.figure().axes and reproduction.figure("5a", column=True).axes
