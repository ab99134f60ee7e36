"""Objects that versions 0.1.0 and 0.2.0 pickled still load and work."""

import io
import lzma
import pickle
from pathlib import Path

import pytest

import leofast as lf
from leofast._moved import _MOVED

FIXTURES = Path(__file__).parent / "fixtures"
PICKLES = {
    version: pickle.loads(lzma.decompress((FIXTURES / f"objects_v{version}.pickle.xz").read_bytes()))
    for version in (1, 2)
}


@pytest.fixture(params=PICKLES)
def old(request):
    return lambda name: pickle.loads(PICKLES[request.param][name])


def old_v2(name):
    return pickle.loads(PICKLES[2][name])


class TodaysNamesOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert module not in _MOVED
        return super().find_class(module, name)


@pytest.mark.parametrize(("version", "name"), [(version, name) for version in PICKLES for name in PICKLES[version]])
def test_every_object_loads_and_pickles_again(version, name):
    loaded = pickle.loads(PICKLES[version][name])
    again = TodaysNamesOnly(io.BytesIO(pickle.dumps(loaded))).load()
    assert type(again) is type(loaded) and repr(loaded)


def test_classes_and_functions_are_todays(old):
    for thing in (*old("classes"), *old("functions")):
        assert thing in (getattr(lf, thing.__name__, None), getattr(lf.reference, thing.__name__, None))
    assert isinstance(old("warning"), lf.InputWarning) and str(old("warning")) == "one row was skipped"


def test_scenario_equals_a_new_one_and_runs(old):
    new = lf.Scenario(frames=2, num_users=3, num_satellites=3, array_rows=2, array_columns=2, min_rate=0.002)
    assert old("scenario") == new and old("scenario").to_toml() == new.to_toml()
    assert lf.run(old("scenario")).feasible
    assert old("scenario_with_files").users.name == "ships.csv"


@pytest.mark.parametrize("name", ["world", "world_with_files"])
def test_world_goes_on_without_its_files(old, name):
    world = old(name)
    longer = world.replace(frames=3)
    assert longer.fingerprint() == world.fingerprint() and len(list(longer.snapshots())) == 3
    for channel in (next(world.channels()), world.snapshot_at(world.start).channel):
        assert lf.plan_frame(channel, world.limits()).status == "feasible"


def test_world_with_files_gives_the_frame_that_it_gave(old):
    then, now = old("snapshot"), next(old("world_with_files").snapshots())
    assert (now.time, now.channel.satellite_ids) == (then.time, then.channel.satellite_ids)
    assert now.channel.user_ids == then.channel.user_ids == ("a", "b", "c")
    assert now.channel.response == pytest.approx(then.channel.response)
    assert lf.plan_frame(then.channel, old("limits")).status == "feasible"


def test_run_is_reported_and_saved(old, tmp_path):
    run = old("run")
    assert run.to_dict()["frames"][0]["total_power_w"] == old("planned_frame").plan.total_power_w
    run.save(tmp_path)
    assert lf.load_plans(tmp_path / "plans.npz")[1].total_power_w == run.plans[1].total_power_w


def test_scheduler_keeps_its_links(old):
    assert old("scheduler").step(old("channel")).handovers < old("plan").handovers


def test_scheduler_that_looked_ahead_goes_on_as_a_new_one_would():
    first, second = old_v2("channel"), old_v2("next_channel")
    new = lf.Scheduler(old_v2("limits"))
    new.step(first, [second])
    resumed, expected = (scheduler.step(second, [second]) for scheduler in (old_v2("scheduler"), new))
    assert resumed.look_ahead == "used" and resumed.total_power_w == pytest.approx(expected.total_power_w)


def test_network_and_its_scheduler_go_on():
    plan = old_v2("network_scheduler").step(old_v2("network"))
    assert plan.status == "feasible" and plan.handovers < old_v2("network_plan").handovers
    assert next(old_v2("network_world").channels()).mean == pytest.approx(old_v2("network").mean)


def test_failed_plans_keep_their_causes(tmp_path):
    plans = [old_v2("refused_plan"), old_v2("partial_plan")]
    lf.save_plans(tmp_path / "plans.npz", plans)
    assert [plan._obstacle for plan in lf.load_plans(tmp_path / "plans.npz")] == [plan._obstacle for plan in plans]
    assert plans[0]._obstacle.users and plans[1]._obstacle.dropped == (1,)


def test_studies_keep_their_results(old):
    sweep, reproduction = old("sweep"), old("reproduction")
    assert (sweep.setting, sweep.values, len(sweep.results)) == ("min_rate", (0.002, 0.004), 16)
    assert reproduction.panels["5b"].ours["priced"][0].value == 1 and reproduction.panels["5b"].paper
    assert sweep.figure().axes and reproduction.figure("5a", column=True).axes
