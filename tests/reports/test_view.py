"""view.html, used with the mouse and the keyboard in a real browser."""

import os
import shutil

import numpy as np
import pytest
from made_up_frames import frame, worldwide

import leofast as lf
from leofast.reports import view
from leofast.reports.history import History

HOSTILE = ["<img src=x onerror=window.hacked=1>", "</script><script>window.hacked=1</script>", "<!--$data ${1}"]


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    if not (chromium and driver):
        stop = pytest.fail if os.environ.get("LEOFAST_REQUIRE_BROWSER") else pytest.skip
        stop("needs chromium and chromedriver: apt-get install chromium chromium-driver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    # Chromium's sandbox cannot start as root, which is how containers run.
    for flag in ("headless=new", "no-sandbox", "disable-dev-shm-usage", "window-size=1300,900"):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as started:
        started.set_network_conditions(offline=True, latency=0, throughput=0)
        yield started


class Page:
    def __init__(self, browser, path):
        self.browser, self.script = browser, browser.execute_script
        browser.get(path.as_uri())
        self.wait_for("summary", "Frame 0")

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def text(self, name):
        return self.script("return document.getElementById(arguments[0]).innerText", name)

    def wait_for(self, name, text):
        from selenium.webdriver.support.wait import WebDriverWait

        WebDriverWait(self.browser, 60, 0.02).until(lambda _: text in self.text(name))

    def pixel(self, place):
        return self.script("return view.map.map.latLngToContainerPoint(arguments[0])", list(map(float, place)))

    def click(self, place):
        from selenium.webdriver import ActionChains

        actions, point = ActionChains(self.browser, duration=0), self.pixel(place)
        actions.w3c_actions.pointer_action.move_to_location(point["x"], point["y"]).click()
        actions.perform()

    def colour(self, pane, place):
        """Return the red, green, blue and opacity that a pane's canvas has at a place."""
        code = """const canvas = view.map.map.getPane(arguments[0]).querySelector("canvas"), { x, y } = arguments[1];
            const box = canvas.getBoundingClientRect();
            return [...canvas.getContext("2d").getImageData(x - box.left, y - box.top, 1, 1).data];"""
        return self.script(code, pane, self.pixel(place))

    def is_land(self, place):
        self.script("return new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        return self.colour("overlayPane", place)[3] > 0


@pytest.fixture
def opened(browser, tmp_path):
    def open_page(frames):
        page, history = view.View(), History(30, None)
        for each in frames:
            page.add(each, history.add(each))
        (tmp_path / "view.html").write_text(page.html(history.users.figures()), encoding="utf-8")
        return Page(browser, tmp_path / "view.html")

    yield open_page
    assert [entry["message"] for entry in browser.get_log("browser") if "willReadFrequently" not in str(entry)] == []
    assert browser.execute_script("return [window.hacked, performance.getEntriesByType('resource')]") == [None, []]


@pytest.mark.slow
def test_clicks_give_the_figures_of_the_run_and_play_ends_at_its_last_frame(opened):
    run = lf.run(lf.Scenario(frames=3, num_users=5))
    page = opened(run.frames)
    assert "Leaflet | Coasts: GSHHG" in page.text("map") and "5 of 5" in page.text("summary")
    page.click(run.frames[0].user_lat_lon_deg[2])
    page.wait_for("chosen", "User 3")
    page.find("#play").click()
    page.wait_for("summary", "Frame 2")
    page.wait_for("play", "Play")
    assert "00:01:00 UTC" in page.text("clock")
    own = [row for row in run.link_rows() if (row["frame"], row["user_id"]) == (2, "3")]
    own.sort(key=lambda row: -row["power_w"])
    shown = [line.split("\t") for line in page.text("chosen").splitlines() if "\t" in line][1:]
    assert len(shown) == len(own) > 0
    for (satellite, power, state, distance, elevation, _), row in zip(shown, own, strict=True):
        assert (satellite, state, distance) == (str(row["satellite_id"]), row["state"], f"{row['range_km']:,.0f} km")
        value, unit = power.split()
        assert float(value) * {"kW": 1e3, "W": 1, "mW": 1e-3}[unit] == pytest.approx(row["power_w"], rel=0.006)
        assert float(elevation[:-1]) == pytest.approx(row["elevation_deg"], abs=0.051)
    page.find("#chosen td button").click()
    assert f"Satellite {own[0]['satellite_id']}" in page.text("chosen") and "590 km" in page.text("chosen")
    page.find("#slider").send_keys("\ue012")  # The left arrow.
    page.wait_for("summary", "Frame 1")


def test_handovers_and_dropped_users_are_marked_across_the_date_line(opened):
    satellites, users = [(0, 176), (2, -178)], [(0, -176), (2, 177), (-2, 179)]
    links = [(0, 0), (0, 1)], [(0, 0), (1, 1)]
    page = opened(frame(k, satellites, users, links[k], power_w=(9, 8), new=2 - k) for k in range(2))
    middle = round(page.script("return view.map.map.getCenter().lng") / 180) * 180
    page.find("#slider").send_keys("\ue014")
    page.wait_for("summary", "Frame 1")
    kept, new, dropped = (page.colour("frame", place)[:3] for place in ((0, middle), (2, middle), (-2, middle - 1)))
    assert np.array([kept, new, dropped]) == pytest.approx(
        np.array([(0, 114, 178), (230, 159, 0), (213, 94, 0)]), abs=6
    )
    assert "Not served: u2" in page.text("summary")
    assert "User not served" in page.text("legend") and "Idle satellite" not in page.text("legend")
    page.click((2, middle - 3))
    page.wait_for("chosen", "Links just ended: 100")


@pytest.mark.slow
def test_names_stay_text_and_a_harbour_has_its_coast(opened):
    users = [(40.66, -74.05), (40.6, -74.04), (40.53, -74.1)]
    names = {"user_ids": HOSTILE, "satellite_ids": HOSTILE[:1], "satellite_names": (HOSTILE[1],)}
    page = opened([frame(0, [(44, -70)], users, [(0, 0), (0, 1)], reason=HOSTILE[0], method=HOSTILE[1], **names)])
    assert HOSTILE[1] in page.text("title") and HOSTILE[0] in page.text("summary")
    page.click((44, -70))
    page.wait_for("chosen", f"Satellite {HOSTILE[0]} ({HOSTILE[1]})")
    page.find("#fit-users").click()
    page.click(users[0])
    page.wait_for("chosen", f"User {HOSTILE[0]}")
    page.find("#query").send_keys("$DATA\n")
    page.wait_for("chosen", f"User {HOSTILE[2]}")
    assert page.script("return document.querySelectorAll('img, body script').length") == 3
    assert page.is_land((40.63, -73.96)) and not page.is_land((40.55, -74.02))  # Brooklyn, and the Lower Bay.


@pytest.mark.slow
def test_wheel_and_drag_keep_the_marks_on_their_places(opened):
    from selenium.webdriver import ActionChains
    from selenium.webdriver.common.actions.wheel_input import ScrollOrigin

    users = [(25, -85), (25.5, -84), (24, -86)]
    page = opened([frame(0, [(30, -80), (20, -90)], users, [(0, 0), (1, 1), (1, 2)])])
    before = page.pixel(users[0])
    page.script("window.zoomed = new Promise((done) => view.map.map.once('zoomend', () => done()))")
    ActionChains(page.browser).scroll_from_origin(ScrollOrigin.from_viewport(400, 300), 0, -100).perform()
    page.script("return zoomed")
    ActionChains(page.browser).click_and_hold(page.find("#map")).move_by_offset(-90, 40).pause(0.1).release().perform()
    assert page.pixel(users[0]) != before and page.colour("frame", users[0]) == [17, 17, 17, 255]
    page.click(users[1])
    page.wait_for("chosen", "User u1")


@pytest.mark.slow
def test_ten_thousand_users_on_a_page_that_is_full(opened, monkeypatch):
    monkeypatch.setattr(view, "MOST_PACKED_BYTES", 1)
    page = opened(worldwide(10_000, 3))
    assert "holds one frame in 4" in page.find("aside").text and "10,000 of 10,000" in page.text("summary")
    assert page.is_land((20, 10)) and not page.is_land((0, -25))
    page.find("#query").send_keys("u9999\n")
    page.wait_for("chosen", "User u9999")


def test_pole_and_frame_without_satellites(opened):
    page = opened([frame(0, [], [(89.5, 10), (86, -120)], [])])
    assert "not_found" in page.text("summary")
    page.click((89.5, 10))
    page.wait_for("chosen", "89.5000°N, 10.0000°E")


def test_cells_have_their_loads_and_users_follow_their_frames(opened):
    users, cells = np.array([(0, 0), (0, 0.6), (0.3, 0.3), (3, 3), (-2, 2)]), [0, 0, 0, 1, 1]
    shared = {"cells": cells, "cell_ids": [HOSTILE[0], "far"], "shed": [2], "resting": [4]}
    page = opened(frame(k, [(5, -2), (-4, 0)], users + k, [(k, 0), (0, 1)], **shared) for k in range(2))
    assert "3 of 4" in page.text("summary") and "3 Mbit/s" in page.text("summary")
    assert "Not served: u2\n" in page.text("summary") + "\n" and "asks for nothing" in page.text("legend")
    page.find("#slider").send_keys("\ue014")
    page.wait_for("summary", "Frame 1")
    page.click((1, 1))
    page.wait_for("chosen", "1.0000°N, 1.0000°E")
    assert all(text in page.text("chosen") for text in ("1 Mbit/s", "-11.4 dB", "50% of", "Links just ended: 100"))
    assert "Handovers per hour: 120" in page.text("service")
    assert page.find("#service canvas").get_attribute("title").endswith(": 1" + ", 0" * 18 + ", 3")
    page.click((0.85, 1.3))
    page.wait_for("chosen", f"Cell {HOSTILE[0]}")
    assert all(text in page.text("chosen") for text in ("2 of 3", "2 Mbit/s", "100% of its time", "Served: u0, u1"))


def test_a_long_run_is_thinned_to_its_end(opened, monkeypatch):
    monkeypatch.setattr(view, "MOST_PACKED_BYTES", 10_000)
    page = opened(frame(k, [(0, 0)], [(1, 1)], [(0, 0)]) for k in range(257))
    assert page.script("return view.packedFrames.join('').length") < 11_000
    page.find("#slider").send_keys("\ue010")  # The key End.
    page.wait_for("clock", "02:08:00 UTC\nframe 256 (0 to 256)")


def test_a_chosen_beam_has_its_outline_while_the_page_has_room(opened, monkeypatch):
    monkeypatch.setattr(view, "MOST_OUTLINES", 1)
    settings = {"array_rows": 8, "array_columns": 8, "center": (-20, 180), "frequency_ghz": 13}
    run = lf.run(lf.Scenario(frames=2, num_users=1, max_links=1, user_radius_km=1, **settings))
    page = opened(run.frames)
    page.find("#query").send_keys("1\n")
    page.wait_for("legend", "Beam at half power")
    (outline,) = next(run.scenario.resolve().snapshots())._beam_outlines(run.plans[0], [0])
    outline[:, 1] -= 360 * np.round((outline[:, 1] - page.script("return view.run.middle_lon")) / 360)
    held = np.array(page.script("return view.frame.outline(0)"))
    assert (held - outline + 180) % 360 == pytest.approx(np.full((24, 2), 180), abs=0.01)
    assert any(page.colour("frame", place)[:3] == pytest.approx([136, 34, 85], abs=3) for place in outline)
    page.find("#slider").send_keys("\ue014")
    page.wait_for("chosen", "lacks the outline")
