"""Files from CelesTrak, Space-Track, NOAA, the Danish Maritime Authority and the US Army Corps of Engineers."""

import numpy as np
import pytest
from sgp4.api import Satrec

from leofast.readers.ephemeris import read_ephemeris
from leofast.readers.problems import InputWarning
from leofast.readers.users import read_users
from leofast.scenario.scenario import Scenario

pytestmark = pytest.mark.filterwarnings("error")

STARLINK, SHIPS = "data/tle/starlink_2026-04-27.tle", "data/ais/noaa_old_header_2023-01-11.csv"
ONEWEB = ("data/tle/oneweb_2026-03-26.tle", "data/omm/celestrak_oneweb_2026-03-26.json")
CATALOGUE = "data/tle/spacetrack_catalog_2022-01.3le"


def nearest_to_centre(world, time):
    channel = world.snapshot_at(time, users={"centre": (25, -85)}).channel
    return channel.satellite_ids[channel.distance_m.argmin()], channel.distance_m.min() / 1e3


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        (STARLINK, 10238, 44714),
        *((name, 651, 44057) for name in ONEWEB),
        ("data/omm/celestrak_starlink_2026-04.csv", 10188, 44714),
        ("data/omm/celestrak_analyst_6digit_2026-04.json", 589, 81011),
        ("data/omm/celestrak_vanguard1.xml", 1, 5),
        ("data/omm/celestrak_nusat8.kvn", 1, 45018),
        *((f"data/omm/spacetrack_nusat8.{form}", 1, 45018) for form in ("kvn", "xml", "json")),
    ],
)
def test_ephemerides_are_read_whole(shared, name, count, first):
    ephemeris = read_ephemeris(shared / name)
    assert (len(ephemeris), ephemeris.ids[0]) == (count, first)


@pytest.mark.slow
def test_the_whole_catalogue_is_parsed_as_the_sgp4_package_does(shared):
    lines = (shared / CATALOGUE).read_text().splitlines()
    theirs = [Satrec.twoline2rv(*lines[at : at + 2]) for at in range(1, len(lines), 3)]
    expected = [
        (s.satnum, s.no_kozai * 720 / np.pi, s.ecco, *np.degrees([s.inclo, s.nodeo, s.argpo, s.mo]), s.bstar)
        for s in theirs
    ]
    ours = np.array(read_ephemeris(shared / CATALOGUE)._elements.tolist())
    assert len(ours) == 23939
    np.testing.assert_allclose(np.delete(ours, 1, axis=1), expected, rtol=1e-12)
    epochs_s = [(s.jdsatepoch - 2440587.5 + s.jdsatepochF) * 86400 for s in theirs]
    np.testing.assert_allclose(ours[:, 1], epochs_s, rtol=0, atol=1e-5)


@pytest.mark.slow
def test_the_catalogue_drops_what_sgp4_rejects(shared):
    with pytest.warns(InputWarning, match="of 23,939 satellites: 118 decayed or rejected by SGP4") as caught:
        Scenario(ephemeris=shared / CATALOGUE, frames=1).resolve()
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("name", "count"),
    [
        (SHIPS, 1000),
        ("data/ais/noaa_new_header_2024-01-01.csv", 10),
        ("data/ais/noaa_nyharbor_2020-06-30.csv", 295),
        ("data/geojson/usace_principal_ports.geojson", 150),
    ],
)
def test_users_are_read_whole(shared, name, count):
    assert len(read_users(shared / name)) == count


def test_danish_vessels(shared):
    with pytest.warns(InputWarning, match="820 from base stations and aids to navigation"):
        assert len(read_users(shared / "data/ais/dma_2026-04-26_slice.csv")) == 1327


def test_ships_under_starlink(shared):
    world = Scenario(ephemeris=shared / STARLINK, users=shared / SHIPS, start="2026-04-27T12:00Z", frames=3).resolve()
    assert tuple(map(int, world.user_ids)) == (
        *(367098340, 368138880, 538002381, 367535540, 366584000, 357659000),
        *(338416613, 366948820, 367296000, 366916250, 367437640, 366954420),
    )
    skyfield = [
        ((48107, 48149, 49725, 57782, 59207, 63840, 64239, 67967), 64239, 514.96),
        ((49725, 55947, 56914, 57782, 58007, 63840, 64239, 67967), 55947, 449.77),
        ((45695, 55947, 57782, 58007, 63848, 64239, 67967, 68612), 55947, 326.97),
    ]
    for snapshot, (ids, nearest, range_km) in zip(world.snapshots(), skyfield, strict=True):
        assert snapshot.channel.satellite_ids == ids
        assert nearest_to_centre(world, snapshot.time) == (nearest, pytest.approx(range_km, abs=0.05))


def test_oneweb_is_the_same_in_both_formats(shared):
    from_tle, from_json = (Scenario(ephemeris=shared / name, start="2026-03-26 12:00").resolve() for name in ONEWEB)
    assert next(from_tle.channels()).satellite_ids == (48780, 48789, 48794, 48795, 49308, 54148, 55799, 56073)
    assert nearest_to_centre(from_tle, from_tle.start) == (56073, pytest.approx(1258.02, abs=0.05))
    for one, other in zip(from_tle.channels(), from_json.channels(), strict=True):
        assert one.satellite_ids == other.satellite_ids
        np.testing.assert_allclose(one.mean, other.mean, rtol=1e-5)
        np.testing.assert_allclose(one.response, other.response, atol=1e-4)
