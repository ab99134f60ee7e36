import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from leofast.planning import METHODS
from leofast.reports.map import draw_map, project_km
from leofast.reports.style import looks, picture, plain
from leofast.reports.timeline import draw_power, draw_serving_set
from leofast.scenario.scenario import Scenario
from leofast.studies.runs import run

KM_PER_DEGREE = 6371 * np.pi / 180


def drawn(draw, *subject):
    figure = Figure(layout="constrained")
    draw(figure, *subject)
    return figure.axes[0]


@pytest.mark.parametrize(
    ("center", "place", "east_north_deg"),
    [
        ((0, 179), (0, -179), (2, 0)),
        ((25, -85), (20, -85), (0, -5)),
        ((89, 0), (89, 180), (0, 2)),
        ((9, 9), (9, 9), (0, 0)),
    ],
)
def test_projection_keeps_distance_and_bearing(center, place, east_north_deg):
    assert project_km(place, center) == pytest.approx(np.multiply(east_north_deg, KM_PER_DEGREE), abs=1e-6)


def test_map_across_the_antimeridian_draws_each_link_at_its_length():
    planned = run(Scenario(center=(-20, 180), frames=1, num_users=5))._record()
    (links,) = drawn(draw_map, planned).collections
    lengths_km = [np.linalg.norm(end - start) for start, end in links.get_segments()]
    assert len(lengths_km) == planned.plans[0].links.sum() > 0
    assert max(lengths_km) < 2500


def test_pictures_over_time_show_the_plans():
    planned = run(Scenario(frames=3, num_users=4))._record()
    radiated, total = drawn(draw_power, planned).patches
    assert total.get_data().values * 1e3 == pytest.approx([plan.total_power_w for plan in planned.plans])
    assert radiated.get_data().values * 1e3 == pytest.approx([plan.radiated_power_w for plan in planned.plans])
    axes = drawn(draw_serving_set, planned)
    satellites = {str(satellite) for plan in planned.plans for satellite in plan.satellite_ids}
    assert {label.get_text() for label in axes.get_yticklabels()} == satellites
    assert axes.collections[0].get_array().sum() == sum(plan.links.sum() for plan in planned.plans)


def test_each_method_keeps_a_look_of_its_own():
    every = looks([*METHODS, "mine", "yours"])
    assert len({look.colour for look in every.values()}) == len({look.marker for look in every.values()}) == 10
    assert looks(["mine", "random"])["random"] == every["random"]


@pytest.mark.filterwarnings("error")
def test_users_text_is_not_typeset_whatever_their_matplotlib_settings():
    def draw(figure):
        figure.text(0, 0, plain("$\\nosuchsymbol$ 船\x1b"))

    with matplotlib.rc_context({"text.usetex": True}):
        assert picture(draw).startswith(b"\x89PNG")
        assert matplotlib.rcParams["text.usetex"]
