import weakref

import numpy as np
import pytest
from commands import read_csv
from made_up_frames import frame

import leofast as lf
from leofast.reports.history import History
from leofast.reports.labels import power_label
from leofast.reports.run_files import write_run
from leofast.reports.run_table import RunTable


@pytest.fixture(scope="module")
def run():
    return lf.run(lf.Scenario(frames=4, num_users=6))


def test_links_add_up_to_the_plans(run):
    rows, before = run.link_rows(), set()
    for index, plan in enumerate(run.plans):
        own = {(row["satellite_id"], row["user_id"]): row for row in rows if row["frame"] == index}
        assert set(own) == {(plan.satellite_ids[row], plan.user_ids[user]) for row, user in np.argwhere(plan.links)}
        new = {link for link, row in own.items() if row["state"] == "new"}
        assert new == set(own) - before and len(new) == plan.handovers
        radiated_w = sum(row["power_w"] * (0.8 if link in new else 1) for link, row in own.items())
        assert radiated_w == pytest.approx(plan.radiated_power_w)
        before = set(own)
    assert {row["state"] for row in rows} == {"new", "kept"}


def test_each_link_has_its_own_geometry(run):
    """The closed forms of a satellite 590 km above a sphere."""
    for row in run.link_rows():
        planned = run.frames[row["frame"]]
        lat, lon = np.radians(planned.user_lat_lon_deg[planned.plan.user_ids.index(row["user_id"])])
        above, along = np.radians(planned.satellite_lat_lon_deg[planned.plan.satellite_ids.index(row["satellite_id"])])
        east = np.cos(above) * np.sin(along - lon)
        north = np.cos(lat) * np.sin(above) - np.sin(lat) * np.cos(above) * np.cos(along - lon)
        sine = np.hypot(east, north)
        out_km, up_km = 6961 * sine, 6961 * np.sqrt(1 - sine**2) - 6371
        assert row["range_km"] == pytest.approx(np.hypot(out_km, up_km))
        assert row["elevation_deg"] == pytest.approx(np.degrees(np.arctan2(up_km, out_km)))
        assert row["azimuth_deg"] == pytest.approx(np.degrees(np.arctan2(east, north)) % 360)
        off_nadir = 6371 * sine / row["range_km"]
        assert np.hypot(row["along_track"], row["across_track"]) == pytest.approx(off_nadir)
        assert row["off_nadir_deg"] == pytest.approx(np.degrees(np.arcsin(off_nadir)))


def test_rows_in_python_are_flat_and_those_of_the_files(run, tmp_path):
    pandas = pytest.importorskip("pandas")
    run.save(tmp_path)
    tables = {"frames": run.frame_rows(), "rates": run.rate_rows(), "links": run.link_rows(), "users": run.user_rows()}
    for name, rows in tables.items():
        assert {type(value) for row in rows for value in row.values()} <= {int, float, str, bool}
        text = dict.fromkeys(("user_id", "satellite_ids"), str)
        stored = pandas.read_csv(tmp_path / f"{name}.csv", dtype=text, keep_default_na=False)
        pandas.testing.assert_frame_equal(stored, pandas.DataFrame(rows))


def test_notebook_shows_the_table(run):
    html = run._repr_html_()
    assert html.count("<tr>") == 5 and f">{run.plans[3].total_power_w / 1e3:.3f}<" in html
    assert "4 of 4 frames feasible" in html


def test_network_has_counts_and_its_footer_names_few():
    users = [(0, 0)] * 1200
    frames = [
        frame(0, [(0, 0)] * 3, users, [(0, user) for user in range(1200)], power_w=1e-4, new=1200),
        frame(1, [(0, 0)] * 2, users, [(user % 2, user) for user in range(200, 1200)], power_w=1e-4, new=500),
    ]
    table = RunTable(frames[0], shed=True, budget_w=1e4)
    first, second = (dict(zip(table.widths, table.add(each), strict=True)) for each in frames)
    columns = ("served", "total mW", "links", "satellites", "sending")
    assert [first[column] for column in columns] == ["1,200", "120.000", "1,200", "3", "1"]
    assert [second[column] for column in columns] == ["1,000", "100.000", "1,000", "2", "2"]
    assert table.footer() == [
        "1 of 2 frames feasible and 1 partial, with a mean of 110.000 mW and 1,700 handovers in all",
        "1,100.0 of 1,200 users served on average, 1,000 at least; "
        "dropped at least once: u0, u1, u2, u3, u4 and 195 more",
    ]


@pytest.mark.parametrize(
    ("watts", "label"), [(0.0204, "20.4 mW"), (0.99996, "1 W"), (999, "999 W"), (18912, "18.9 kW"), (0, "0 W")]
)
def test_power_gets_a_unit_that_suits(watts, label):
    assert power_label(watts) == label


def test_folder_is_written_without_holding_the_beams(tmp_path):
    beams, most_held = [], 0

    def frames():
        nonlocal most_held
        for index in range(8):
            made = frame(index, [(0, 0), (1, 1)], [(0, 1), (1, 0)], [(1, 0), (index % 2, 1)], user_ids=["=1", "b"])
            beams.append(weakref.ref(made.plan.beams))
            most_held = max(most_held, sum(held() is not None for held in beams))
            yield made

    write_run(frames(), History(30, None), "", tmp_path, overwrite=False)
    assert most_held <= 3 and len(lf.load_plans(tmp_path / "plans.npz")) == 8
    links = [(row["satellite_id"], row["user_id"], row["state"]) for row in read_csv(tmp_path / "links.csv")]
    assert links[2:4] == [("101", "'=1", "kept"), ("101", "b", "new")]
