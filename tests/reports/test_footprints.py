"""The flux in a run's tables, warnings and picture."""

import dataclasses
import pickle

import numpy as np
import pytest
from commands import leofast, strict_json

import leofast as lf
from leofast.reports.basemap import ground_for

ONE_LINK = {"frames": 2, "num_users": 1, "max_links": 1, "power_budget_dbm": 80}


def flux_by_hand_db(run, index):
    """Return the flux of a lone matched beam from its EIRP and its range."""
    (row,) = (row for row in run.link_rows() if row["frame"] == index)
    snapshot = run.scenario.resolve().snapshot_at(run.frames[index].time)
    response = snapshot.channel.response[run.plans[index].links][0]
    eirp_w = row["power_w"] * np.sum(abs(response) ** 2)
    return 10 * np.log10(eirp_w / (4 * np.pi * (1e3 * row["range_km"]) ** 2) / run.scenario.bandwidth_mhz)


@pytest.mark.filterwarnings("error")
def test_flux_is_reported_for_each_frame_and_warned_of_once(caplog):
    run = lf.run(lf.Scenario(min_rate=0.1, **ONE_LINK))
    (record,) = caplog.records
    assert record.levelname == "WARNING" and "in 2 frames" in record.message and "Article 21" in record.message
    for index, row in enumerate(run.frame_rows()):
        assert row["highest_flux_db"] == pytest.approx(flux_by_hand_db(run, index), abs=1e-6)
        assert row["flux_excess_db"] == pytest.approx(row["highest_flux_db"] + 114)


def test_no_warning_under_the_limit_or_in_a_band_without_one(caplog):
    under = lf.run(lf.Scenario(min_rate=0.001, **ONE_LINK)).frame_rows()[0]
    unlimited = lf.run(lf.Scenario(min_rate=0.1, frequency_ghz=13, **ONE_LINK)).frame_rows()[0]
    assert under["flux_excess_db"] < 0 and unlimited["flux_excess_db"] is None and unlimited["highest_flux_db"] > -114
    assert not caplog.records


def test_command_warns_once_under_its_table_or_beside_its_json():
    assert leofast("run").out.count("Article 21") == 1
    _, out, err = leofast("run", "--json")
    assert err.startswith("leofast: warning: in 6 frames") and err.count("\n") == 1
    assert f"{max(frame['flux_excess_db'] for frame in strict_json(out)['frames']):.2g} dB" in err


def test_another_array_has_no_flux():
    def halved(channel, frame):
        return dataclasses.replace(channel, response=channel.response[..., :8])

    run = lf.run(lf.Scenario(**ONE_LINK), channel=halved)
    assert run.feasible and run.frame_rows()[0]["highest_flux_db"] is None
    with pytest.raises(ValueError, match="antennas"):
        run.figure("flux")


@pytest.mark.parametrize("places", [[(60, 179), (63, -170)], [(88, 0), (85, 170)], [(-40, 100), (50, -60), (0, -170)]])
def test_places_are_the_inverse_of_the_projection(places):
    ground = ground_for(np.array(places, float))
    assert ground.places(ground.project(places)) == pytest.approx(np.array(places), abs=1e-9)


def test_picture_is_brightest_at_the_user_of_a_narrow_beam():
    run = lf.run(lf.Scenario(array_rows=16, array_columns=16, center=(-20, 180), frequency_ghz=13, **ONE_LINK))
    axes = pickle.loads(pickle.dumps(run)).figure("flux", frame=1).axes[0]
    flux_db, (left, right, bottom, top) = axes.images[0].get_array(), axes.images[0].get_extent()
    assert flux_db.max() == pytest.approx(flux_by_hand_db(run, 1), abs=0.1)
    row, column = np.unravel_index(flux_db.argmax(), flux_db.shape)
    (x, y), (rows, columns) = axes.lines[-1].get_xydata()[0], flux_db.shape
    assert (column / columns, row / rows) == pytest.approx(
        ((x - left) / (right - left), (y - bottom) / (top - bottom)), abs=0.08
    )
