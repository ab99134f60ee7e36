import pickle
import tomllib

import numpy as np
import pyarrow
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import as_json, as_tle, saved, shell

from leofast.orbits.users import Users
from leofast.readers.ephemeris import read_ephemeris
from leofast.readers.problems import InputWarning
from leofast.readers.users import read_users
from leofast.scenario.scenario import Scenario

pytestmark = pytest.mark.filterwarnings("error")

SHIPS = {"far": (27, -85), "007": (25.1, -85), "middle": (26, -85)}


@pytest.fixture
def files(tmp_path):
    rows = "".join(f"{name},{lat},{lon}\n" for name, (lat, lon) in SHIPS.items())
    return {"users": saved(tmp_path, "id,lat,lon\n" + rows, "ships.csv"), "ephemeris": saved(tmp_path, as_tle(shell()))}


def assert_same_run(one, other):
    assert one.resolve().fingerprint() == other.resolve().fingerprint()
    for first, second in zip(one.channels(), other.channels(), strict=True):
        assert (first.satellite_ids, first.user_ids) == (second.satellite_ids, second.user_ids)
        assert np.array_equal(first.mean, second.mean)


def test_data_from_memory_counts_as_its_file_does(files, tmp_path):
    from_files = Scenario(**files, num_users=2, match="DEMO-90?*")
    in_memory = from_files.replace(users=read_users(files["users"]), ephemeris=read_ephemeris(files["ephemeris"]))
    assert_same_run(in_memory, from_files)
    assert len({in_memory, in_memory.replace(users=SHIPS), pickle.loads(pickle.dumps(in_memory))}) == 1
    assert in_memory != in_memory.replace(users=SHIPS | {"far": (27, -85.001)})

    loaded = Scenario.load(saved(tmp_path, in_memory.to_toml(), "scenario.toml"))
    assert loaded == in_memory
    assert_same_run(loaded, from_files)


def test_columns_can_be_named_for_a_file_or_a_table(tmp_path):
    table = {"plate": ["p", "q"], "name": ["x", "y"], "lat": [25.0, 26.0], "lon": [-85.0, -85.0]}
    path = saved(tmp_path, "plate,name,lat,lon\np,x,25,-85\nq,y,26,-85\n", "buses.csv")
    scenario = Scenario(users=path, num_users=2, user_columns={"id": "plate"})
    world = scenario.resolve()
    assert (world.user_ids, world.replace(user_columns="id=name").user_ids) == (("p", "q"), ("x", "y"))
    assert world.users_account.startswith("buses.csv: 2 rows became 2 users (id 'plate'")
    assert Scenario.load(saved(tmp_path, scenario.to_toml())) == scenario
    for form in (table, pyarrow.table(table), pyarrow.table(table).to_pylist()):
        assert_same_run(scenario.replace(users=form), scenario)
    with pytest.raises(ValueError, match="user_columns: a column cannot have the role 'colour'"):
        scenario.replace(user_columns="colour=red")
    with pytest.warns(InputWarning, match="user_columns was ignored"):
        scenario.replace(users=SHIPS).resolve()


RATES = st.just(np.nan) | st.floats(0, 10)


@given(st.dictionaries(st.text(), st.tuples(st.floats(-90, 90), st.floats(-360, 360), RATES, RATES), min_size=1))
def test_any_users_are_written_as_standard_toml_and_load_back_equal(tmp_path_factory, rows):
    table = np.array(list(rows.values()))
    scenario = Scenario(users=Users(rows, table[:, :2], min_rate=table[:, 2], min_rate_mbps=table[:, 3]))
    assert [row[0] for row in tomllib.loads(scenario.to_toml())["users"]] == list(rows)
    assert Scenario.load(saved(tmp_path_factory.getbasetemp(), scenario.to_toml(), "users.toml")) == scenario


def test_a_user_needs_its_own_rate_in_either_unit_or_else_the_scenarios():
    nan = np.nan
    users = Users(
        ["a", "b", "c", "d"], [(25, -85)] * 4, min_rate=[0.3, nan, nan, 0.2], min_rate_mbps=[nan, 10, nan, 40]
    )
    scenario = Scenario(users=users, num_users="all", bandwidth_mhz=100, min_rate_mbps=1)
    assert scenario.limits().min_rate.tolist() == [0.3, 0.1, 0.01, 0.4]


def test_a_match_may_fit_just_one_of_several_ephemerides(tmp_path):
    others = [fields | {"OBJECT_NAME": "OTHER", "NORAD_CAT_ID": at} for at, fields in enumerate(shell(), 1)]
    paths = [saved(tmp_path, as_json(shell()), "demo"), saved(tmp_path, as_json(others), "other")]
    assert_same_run(Scenario(ephemeris=paths, match="OTHER"), Scenario(ephemeris=paths[1]))
    assert Scenario.load(saved(tmp_path, Scenario(ephemeris=paths).to_toml())).ephemeris == tuple(paths)
    with pytest.raises(ValueError, match=r"demo \+ .*other: no satellite's name fits"):
        Scenario(ephemeris=paths, match="THIRD").resolve()


def test_files_that_number_different_orbits_alike_are_pointed_out(tmp_path):
    first, overlap = saved(tmp_path, as_json(shell()), "first"), saved(tmp_path, as_tle(shell()[:9]), "overlap")
    Scenario(ephemeris=[first, overlap]).resolve()
    clash = saved(tmp_path, as_json([fields | {"INCLINATION": 70} for fields in shell()[:9]]), "clash")
    with pytest.warns(InputWarning, match=r"different orbits the same catalogue number \(9 in all, such as 90001"):
        Scenario(ephemeris=[first, clash]).resolve()


@pytest.mark.parametrize(
    ("places", "center"),
    [
        ([(10, 179), (-10, -179), (0, 180)], (0, 180)),
        ([(40, -74), (42, -74), (0, 0)], (41, -74)),
        ([(30, -120), (32, -120), (31, -120), (30, -75), (32, -75)], (31, -120)),
        ([(0, 0), (0, 180)], None),
    ],
)
def test_the_automatic_centre_is_amid_a_group_of_users(places, center):
    world = Scenario(users=dict(enumerate(places)), num_users=1, center="auto").resolve()
    lat, lon = world.scenario.center
    assert (lat, lon % 360) in (places if center is None else [pytest.approx((center[0], center[1] % 360))])


def test_the_automatic_centre_is_that_of_all_of_a_large_file(tmp_path):
    path = saved(tmp_path, "id,lat,lon\n" + "".join(f"s{at},{40 + at / 1000},5\n" for at in range(2001)))
    assert Scenario(users=path, center=(40, 5)).resolve().replace(center="auto").scenario.center == (41, 5)
    world = Scenario(users=path, center="auto").resolve()
    path.unlink()
    assert world.replace(num_users=1).user_ids == ("s1000",)
