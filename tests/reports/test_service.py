"""What each user gets over a run, and the tables of frames with cells."""

import itertools
import pickle

import numpy as np
import pytest
from commands import leofast, read_csv, strict_json
from made_up_frames import frame
from tiers import slow

import leofast as lf
from leofast.reports.cells import cells_of, central_pairs
from leofast.reports.map import draw_map
from leofast.reports.run_table import RunTable
from leofast.reports.style import drawn
from leofast.studies.runs import Run

SKY = [(0, 0), (1, 1)]


def run_of(frames):
    return Run(lf.Scenario(), tuple(frames))


def column(rows, name):
    return [row[name] for row in rows]


def links_of(plan, user):
    """Return the satellites of a user, each with the cell in which it serves the user."""
    end, name = (user, None) if plan.cells is None else (plan.cells[user], plan.cell_ids[plan.cells[user]])
    pairs = np.argwhere(plan.links) if plan.links.dtype == bool else plan.links
    return {(plan.satellite_ids[row], name) for row, to in pairs if to == end and plan.served[user]}


@pytest.mark.parametrize(
    "settings",
    [
        slow({"num_satellites": 2, "min_rate": 0.05, "num_users": 9}),
        slow({"num_satellites": "all", "min_elevation_deg": 55, "num_users": 9}),
        {"num_satellites": "all", "min_elevation_deg": 55, "num_users": 9, "user_radius_km": 300, "cell_km": 100},
    ],
)
def test_users_csv_is_a_recount_of_the_saved_plans(settings, tmp_path):
    scenario = lf.Scenario(frames=12, frame_s=45, shed=True, frequency_ghz=13, **settings)
    lf.run(scenario, out=tmp_path)
    plans, rows = lf.load_plans(tmp_path / "plans.npz"), read_csv(tmp_path / "users.csv")
    assert column(rows, "user_id") == list(plans[0].user_ids)
    for user, row in enumerate(rows):
        served = [bool(plan.served[user]) for plan in plans]
        outages = [len(list(group)) for is_served, group in itertools.groupby(served) if not is_served]
        held = [set(), *(links_of(plan, user) for plan in plans)]
        handovers = sum(len(now - before) for before, now in itertools.pairwise(held))
        mbps = np.mean([plan.rates[user] for plan in plans]) * scenario.bandwidth_mhz
        recounted = [np.mean(served), 45 * max(outages, default=0), handovers / (12 * 45 / 3600), mbps]
        assert list(map(float, list(row.values())[1:])) == pytest.approx(recounted, rel=1e-12)
    assert any(0 < float(row["served_share"]) < 1 for row in rows)


def test_frames_in_which_a_user_asks_for_nothing_do_not_count():
    # The first user is served (s), dropped (d) or resting (r). The second is served, and the third never asks.
    frames = [
        frame(k, SKY, [(k, 0)] * 3, [(1, 1), *[(0, 0)] * (state == "s")], resting=[2, *[0] * (state == "r")])
        for k, state in enumerate("rsddrdsr")
    ]
    run = run_of(frames)
    assert [list(row.values()) for row in run.user_rows()] == [
        ["u0", 0.4, 60, 2 * 3600 / 150, 0.4],
        ["u1", 1, 0, 3600 / 240, 1],
        ["u2", None, 0, None, None],
    ]
    assert column(run.rate_rows(), "lat_deg")[::3] == list(range(8))
    assert column(run.rate_rows(), "min_rate_mbps")[:6] == [0, 1, 0, 1, 1, 0]
    assert [(row["users_asking"], row["users_dropped"]) for row in run.frame_rows()[:3]] == [(1, 0), (2, 0), (2, 1)]
    table = RunTable(frames[0], shed=True, budget_w=1)
    assert table.whole(frames[:1]).caption.endswith("1 of the 1 that ask for a rate served in every frame.")
    caption = RunTable(frames[0], shed=True, budget_w=1).whole([frames[0], frames[2]]).caption
    assert "1.0 of the 1.5 that ask for a rate served on average, 1 at least" in caption
    figure = run.figure("users")
    assert figure.get_suptitle() == "2 users over 8 frames"
    assert [list(axes.lines[0].get_xdata()[1:-1]) for axes in figure.axes] == [[0.4, 1], [0, 60], [15, 48], [0.4, 1]]
    labels = [text.get_text() for text in run.figure(frame=0).legends[0].get_texts()]
    assert "User that asks for nothing" in labels and "User not served" not in labels


def test_a_user_without_a_rate_has_no_outage_in_a_frame_without_a_plan():
    run = lf.run(lf.Scenario(frames=1, num_users=2, min_rate=[0, 30]))
    assert column(run.user_rows(), "longest_outage_s") == [0, 30]


def test_a_user_has_the_handovers_of_its_cell_and_those_of_joining_one():
    users = [(0, 0)] * 4
    run = run_of(
        [
            frame(0, SKY, users, [(0, 0), (0, 1), (1, 1)], cells=[0, 0, 0, 1], cell_ids="ab", shed=[2]),
            # The cells swap their positions and keep their links. User 1 changes its cell, and user 2 is admitted.
            frame(1, SKY, users, [(0, 1), (0, 0), (1, 0)], cells=[1, 0, 1, 0], cell_ids="ba"),
            frame(2, SKY, users, [(1, 1), (0, 0), (1, 0)], cells=[1, 0, 1, 0], cell_ids="ba"),
        ]
    )
    assert [rate / 40 for rate in column(run.user_rows(), "handovers_per_hour")] == [2, 3, 2, 2]
    links = [(row["cell_id"], row["user_id"], row["state"], row["users_served"]) for row in run.link_rows()]
    assert links[3:7] == [("a", "", "kept", 2), ("b", "", "kept", 2), ("b", "", "kept", 2), ("a", "", "new", 2)]
    first = run.rate_rows()[:4]
    assert column(first, "satellite_ids") == ["100", "100", "", "100 101"]
    assert (column(first, "cell_id"), column(first, "share")) == (list("aaab"), [0.5, 0.5, 0, 1])
    half, whole = (pytest.approx(10 * np.log10(2**efficiency - 1)) for efficiency in (0.1, 0.05))
    assert column(first, "sinr_db") == [half, half, None, whole]


def test_a_cell_across_the_date_line_is_drawn_where_its_members_are():
    users = [(0, 179.8), (0, 179.95), (0, -179.8), (5, 170), (1, 179)]
    made = frame(0, [(2, 178)], users, [(0, 1), (0, 0)], cells=[1, 1, 1, 1, 0], resting=[3], shed=[2])
    cells = cells_of(made)
    assert cells.lat_lon_deg == pytest.approx(np.array([(1, 179), (0, 179.9833)]), abs=1e-4)
    assert cells.radius_km == pytest.approx([0, 24.09], abs=0.01)
    assert (list(cells.load), list(cells.rate_mbps)) == ([1, 1], [1, 2])
    assert central_pairs(made).tolist() == [[0, 1], [0, 4]]
    drawings = {each.get_gid(): each for each in drawn(draw_map, 0, made, None).axes[0].collections}
    assert list(drawings["cells"].get_array()) == [1, 2]
    assert np.array(drawings["links"].get_segments())[::-1, 1] == pytest.approx(drawings["cells"].get_offsets())


def test_names_of_cells_stay_text_in_a_spreadsheet(tmp_path):
    run_of([frame(0, SKY, [(0, 0)], [(0, 0)], cells=[0], cell_ids=["=1+1"], user_ids=["@a"])]).save(tmp_path)
    assert [read_csv(tmp_path / f"{name}.csv")[0]["cell_id"] for name in ("rates", "links")] == ["'=1+1"] * 2
    assert read_csv(tmp_path / "users.csv")[0]["user_id"] == "'@a"


def test_command_reports_a_plan_with_cells(tmp_path):
    settings = ("--preset", "handheld,starlink", "--min-rate-mbps", 0.3, "--frames", 2, "--num-users", 30)
    settings += ("--set", "cell_km=20", "--set", "user_radius_km=60")
    frames = strict_json(leofast("run", *settings, "--json", "--out", tmp_path).out)["frames"]
    plan, (snapshot, _) = (
        lf.load_plans(tmp_path / "plans.npz")[0],
        lf.Scenario.load(tmp_path / "scenario.toml").resolve().snapshots(),
    )
    assert 1 < len(plan.cell_ids) < 20 and frames[0]["total_rate_mbps"] == pytest.approx(9, rel=1e-3)
    assert leofast("run", *settings).out.startswith(f"30 users in {len(plan.cell_ids)} cells, 16 satellites")
    rates, links = (
        [row for row in read_csv(tmp_path / f"{name}.csv") if row["frame"] == "0"] for name in ("rates", "links")
    )
    assert column(rates, "cell_id") == [str(plan.cell_ids[cell]) for cell in plan.cells]
    for row in rates:
        efficiency = np.log2(1 + 10 ** (float(row["sinr_db"]) / 10))
        assert float(row["share"]) * efficiency * 30 == pytest.approx(float(row["rate_mbps"]))
    for row, (satellite, cell) in zip(links, plan.links, strict=True):
        members = np.flatnonzero(plan.cells == cell)
        ranges_km = snapshot.link_geometry([(satellite, member) for member in members])["range_km"]
        assert int(row["users_served"]) == len(members) and abs(ranges_km - float(row["range_km"])).min() < 1e-9


def test_a_run_pickled_without_its_rates_and_bandwidth_has_its_users():
    run = lf.run(lf.Scenario(frames=1, num_users=2, min_rate=[0, 0.01]))
    old = pickle.loads(pickle.dumps(run))
    del vars(old.frames[0])["_min_rate"], vars(old.frames[0])["_bandwidth_mhz"]
    assert pickle.loads(pickle.dumps(old)).user_rows() == run.user_rows()
