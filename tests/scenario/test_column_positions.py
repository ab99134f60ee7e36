import pickle

import pytest

import leofast as lf
from leofast.cli import main

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def stations(tmp_path):
    (tmp_path / "stations.txt").write_text("3,Northport,25.6,-85.1,1\n2,Southport,24.1,-83.9,0\n")
    return tmp_path / "stations.txt"


def test_positions_survive_files_pickles_and_sweeps(stations, tmp_path):
    scenario = lf.Scenario(users=stations, user_columns={"id": 1, "lat": 2, "lon": 3}, num_users=2, frames=1)
    (tmp_path / "saved.toml").write_text(scenario.to_toml())
    lf.sweep(scenario, vary={"min_rate": [0.01]}, progress=False, trials=1, jobs=1, out=tmp_path / "sweep")
    twins = lf.Scenario.load(tmp_path / "saved.toml"), pickle.loads(pickle.dumps(scenario))
    assert lf.load_sweep(tmp_path / "sweep").scenario.user_columns == {"id": 1, "lat": 2, "lon": 3}
    for twin in twins:
        assert twin == scenario and hash(twin) == hash(scenario)
        assert twin.resolve().user_ids == ("Northport", "Southport")


def test_the_command_takes_positions(stations, capsys):
    flags = ["--users", str(stations), "--num-users", "2", "--frames", "1", "--json"]
    assert main(["run", *flags, "--set", "user_columns=id=1,lat=2,lon=3"]) == 0
    assert "Northport" in capsys.readouterr().out


def test_a_number_is_a_position_where_its_digits_are_a_name(tmp_path):
    (tmp_path / "ships.csv").write_text("name,0,lat,lon\ntug,A,25,-85\n")
    (tmp_path / "study.toml").write_text('users = "ships.csv"\nnum_users = 1\nuser_columns = {id = 0}\n')
    scenario = lf.Scenario.load(tmp_path / "study.toml")
    assert scenario.resolve().user_ids == ("tug",)
    assert scenario.replace(user_columns="id=0").resolve().user_ids == ("A",)
