import pickle
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from made_up_frames import frame, worldwide
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from tiers import slow

import leofast as lf
from leofast.planning import RUN_METHODS
from leofast.reports.basemap import LAND, SEA, ground_for, project_km
from leofast.reports.history import History
from leofast.reports.map import draw_map
from leofast.reports.style import drawn, looks, picture, plain
from leofast.reports.timeline import draw_link_durations, draw_power, draw_serving_set

KM_PER_DEGREE = 6371 * np.pi / 180


@pytest.fixture(scope="module")
def run():
    return lf.run(lf.Scenario(frames=3, num_users=4))


def legend(figure):
    legends = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
    return [text.get_text() for legend in legends for text in legend.get_texts()]


def link_lines(axes):
    (links,) = (collection for collection in axes.collections if collection.get_gid() == "links")
    return np.array(links.get_segments())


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


def test_ground_holds_any_places():
    rng = np.random.default_rng(0)
    for _ in range(300):
        lat, lon = (rng.uniform(-1, 1, 2) * (90, 180) + 10 ** rng.uniform(-3, 2.5) * rng.normal(size=(9, 2))).T
        places = np.c_[lat.clip(-90, 90), (lon + 180) % 360 - 180]
        ground = ground_for(places, (25, -85))
        assert (ground.corners[0] <= ground.project(places)).all()
        assert (ground.project(places) <= ground.corners[1]).all()


@pytest.mark.parametrize(
    ("land", "sea"),
    [
        ([(40.63, -73.96), (40.59, -74.15)], [(40.55, -74.02)]),  # New York
        ([(-17.8, 178), (-16.85, -179.95)], [(-18.7, 179), (-16, -179)]),  # Fiji, which the date line cuts
        ([(-89, 33), (-80, 100), (-78, -100)], [(-60, -160), (-60, 20)]),  # the South Pole
        ([(-26, -61), (-45, -69)], [(-32, -85), (-42, -43)]),  # opposite Asia
        ([(-24, 134), (42, -100), (66, 170)], [(3, -145), (47.7, -87.5)]),  # the Pacific, and Lake Superior
    ],
)
def test_coasts_part_land_from_sea(land, sea):
    ground, figure = ground_for(np.array(land + sea, float)), Figure(figsize=(9, 6))
    axes, canvas = figure.subplots(), FigureCanvasAgg(figure)
    ground.draw(axes)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    for places, colour in ((land, LAND), (sea, SEA)):
        for x, y in axes.transData.transform(ground.project(places)).astype(int):
            assert (abs(pixels[y - 1 : y + 2, x - 1 : x + 2] - to_rgb(colour)).max(axis=2) < 0.01).any(), (x, y)


def test_map_across_the_antimeridian_draws_each_link_at_its_length():
    planned = lf.run(lf.Scenario(center=(-20, 180), frames=1, num_users=5))
    lengths_km = np.linalg.norm(np.diff(link_lines(planned.figure().axes[0]), axis=1), axis=2)
    assert len(lengths_km) == planned.plans[0].links.sum() > 0
    assert lengths_km.max() < 2500


def test_map_of_the_globe_has_no_line_across_it():
    (axes,) = drawn(draw_map, 0, next(worldwide(1000, 1)), None).axes
    lines = link_lines(axes)
    assert axes.get_xlim() == (-180, 180) and abs(np.diff(lines[..., 0])).max() < 30
    assert (abs(lines[:, 1, 0]) <= 180).sum() == 2000 < len(lines)


def test_harbour_gets_a_close_up_and_the_legend_lists_what_is_drawn():
    figure = drawn(draw_map, 0, frame(0, [(44, -70)], [(40.6, -74), (40.7, -74)], [(0, 0)], power_w=0.02), (25, -85))
    wide, close = (np.ptp(axes.get_xlim()) for axes in figure.axes)
    assert close < 30 and 400 < wide < 1000
    assert legend(figure) == ["Link, by power (widest 20 mW)", "Satellite", "User", "User not served"]


def test_pictures_over_time_show_the_plans(run):
    radiated, total = run.figure("power").axes[0].patches
    assert total.get_data().values * 1e3 == pytest.approx([plan.total_power_w for plan in run.plans])
    assert radiated.get_data().values * 1e3 == pytest.approx([plan.radiated_power_w for plan in run.plans])
    axes = run.figure("serving_set").axes[0]
    satellites = {str(satellite) for plan in run.plans for satellite in plan.satellite_ids}
    assert {label.get_text() for label in axes.get_yticklabels()} == satellites
    assert axes.collections[0].get_array().sum() == sum(plan.links.sum() for plan in run.plans)


def test_long_run_shows_how_long_links_last():
    # The user moves to another satellite every third frame.
    frames = (frame(k, [(0, 0)], [(0, 1)], [(0, 0)], satellite_ids=[k // 3]) for k in range(302))
    history = History(30, None).extended(frames)
    for draw in (draw_serving_set, draw_link_durations):
        ended, still_up = drawn(draw, history).axes[-1].containers
        assert [(bar.get_center()[0], bar.get_height()) for bar in ended] == [(30, 0), (60, 0), (90, 100)]
        assert list(still_up.datavalues) == [0, 1, 0]
    assert legend(drawn(draw_power, history)) == ["Radiated"]


@pytest.mark.filterwarnings("error")
def test_run_without_satellites_has_its_pictures():
    history = History(30, None).extended([frame(0, [], [(10, 10)], [])])
    assert legend(drawn(draw_power, history)) == ["No plan"]
    assert legend(drawn(draw_serving_set, history)) == []
    assert legend(drawn(draw_map, *history.mapped, None)) == ["User not served"]


def test_figures_are_the_users_to_keep(run):
    own = Figure()
    assert run.figure(frame=-1, into=own) is own and own.get_suptitle().startswith("Frame 2, ")
    assert pickle.loads(pickle.dumps(run.figure("power")))._repr_png_().startswith(b"\x89PNG")
    for arguments, cause in (({"name": "mop"}, "map"), ({"frame": 3}, "frame"), ({"name": "power", "frame": 0}, "map")):
        with pytest.raises(ValueError, match=cause):
            run.figure(**arguments)


def test_matplotlib_loads_only_for_a_picture():
    code = "import sys, leofast.cli.parser, leofast as lf; lf.run().link_rows(); print('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"


def test_each_method_keeps_a_look_of_its_own():
    every = looks([*RUN_METHODS, "mine", "yours"])
    assert len({look.colour for look in every.values()}) == len({look.marker for look in every.values()}) == 12
    assert looks(["mine", "random"])["random"] == every["random"]


@pytest.mark.filterwarnings("error")
def test_users_text_is_not_typeset_whatever_their_matplotlib_settings():
    def draw(figure):
        figure.text(0, 0, plain("$\\nosuchsymbol$ 船\x1b"))

    with matplotlib.rc_context({"text.usetex": True}):
        assert picture(draw).startswith(b"\x89PNG")
        assert matplotlib.rcParams["text.usetex"]


@pytest.mark.parametrize("half_height_deg", [40, slow(3), slow(0.3)])
def test_a_tall_map_with_cells_and_a_long_legend_keeps_its_labels(half_height_deg):
    places = np.random.default_rng(7).uniform(-1, 1, (65, 2)) * [half_height_deg, half_height_deg / 4] + [20, 0]
    planned = frame(0, places[:5], places[5:], [(0, 0), (1, 1)], cells=np.arange(60) % 3, resting=[0])
    figure = drawn(draw_map, 0, planned, None)
    box = figure.get_tightbbox()
    assert (box.min >= 0).all() and (box.max <= figure.get_size_inches()).all()
