import base64
import math
from collections import Counter
from html.parser import HTMLParser

import pytest
from commands import leofast, read_csv

import leofast as lf
from leofast.planning import METHODS, PAPER_METHODS
from leofast.scenario.scenario import Scenario
from leofast.studies.monte_carlo.sweeps import sweep

FIGURES = (4, 5, 6, 7, 8)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    status, printed, messages = leofast("reproduce", "--trials", 1, "--jobs", 1, "--out", folder)
    assert status == 0, messages
    assert printed.startswith("48 of the 48 points")
    return folder


@pytest.fixture(scope="module")
def points(out):
    return [row for number in FIGURES for row in read_csv(out / f"figure{number}.csv")]


def test_experiments_give_every_method_beside_the_papers_values():
    panels = lf.reproduce(trials=1, jobs=1, progress=False).panels
    assert list(panels) == [f"{number}{side}" for number in FIGURES for side in "ab"][1:]
    scenario = Scenario(num_satellites=9, handover_power_dbm=-math.inf)
    plan, panel = lf.plan_frame(next(scenario.channels()), scenario.limits()), panels["7a"]
    assert set(panel.ours) == set(PAPER_METHODS) and len(panel.paper["reweighted"]) == len(panel.x)
    assert panel.ours["priced"][panel.x.index(9)].value == pytest.approx(plan.radiated_power_w / 1e3)


@pytest.mark.slow
def test_every_panel_has_every_method(out, points):
    ours = {(row["panel"], row["method"]) for row in points if row["source"] == "leofast"}
    panels = [f"{number}{side}" for number in FIGURES for side in "ab"]
    assert ours == {("4a", "")} | {(panel, method) for panel in panels[1:] for method in PAPER_METHODS}
    for number in FIGURES:
        assert (out / f"figure{number}.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_plotted_power_is_that_of_a_first_frame(points):
    scenario = Scenario(num_satellites=9, handover_power_dbm=-math.inf)
    plan = lf.plan_frame(next(scenario.channels()), scenario.limits())
    wanted = {"panel": "7a", "source": "leofast", "method": "priced", "x": "9"}
    (row,) = (row for row in points if wanted.items() <= row.items())
    assert float(row["y"]) == pytest.approx(plan.radiated_power_w / 1e3)


@pytest.mark.slow
def test_only_later_frames_pay_for_handovers(out):
    rows = [row for row in read_csv(out / "results.csv") if (row["value"], row["method"]) == ("60.0", "priced")]
    charged_w = [float(row["total_power_w"]) - float(row["radiated_power_w"]) for row in rows]
    assert charged_w == pytest.approx([0] + [1000 * int(row["handovers"]) for row in rows[1:]])
    assert len(rows) == 6 and sum(charged_w) > 0


@pytest.mark.slow
def test_report_holds_its_pictures_and_refers_to_nothing(out):
    links = []

    class Links(HTMLParser):
        def handle_starttag(self, tag, attributes):
            links.extend(value for name, value in attributes if name in ("src", "href"))

    Links().feed((out / "report.html").read_text(encoding="utf-8"))
    pictures = [base64.b64decode(link.removeprefix("data:image/png;base64,"), validate=True) for link in links]
    assert pictures == [(out / f"figure{number}.png").read_bytes() for number in FIGURES]


@pytest.mark.slow
def test_papers_values_are_the_published_ones(shared, points):
    def counted(rows, panel):
        return Counter((row[panel], row["method"], float(row["x"]), row["y"] and float(row["y"])) for row in rows)

    held = [row for row in points if row["source"] == "paper"]
    assert counted(held, "panel") == counted(read_csv(shared / "paper" / "figures.csv"), "figure")


@pytest.mark.parametrize("settings", [{"min_rate": 0.01}, {"min_rate": 0.12}, {"handover_power_dbm": 60}], ids=str)
def test_no_method_beats_priced_on_the_same_frame(settings):
    scenario, previous = Scenario(frames=3, **settings), None
    for channel in scenario.channels(1):
        priced, *others = (lf.plan_frame(channel, scenario.limits(), previous, method) for method in METHODS)
        assert priced.total_power_w <= 1.002 * min(plan.total_power_w for plan in others if plan.status == "feasible")
        previous = others[0]


def test_priced_is_within_a_fifth_of_figure_5a():
    scenario = Scenario(frames=1, handover_power_dbm=-math.inf)
    rows = sweep(scenario, vary={"min_rate": [0.01, 0.06, 0.1]}, trials=30, jobs=1).summary
    assert [row["radiated_power_w"] for row in rows] == pytest.approx([3455, 21320, 36858], rel=0.2)
