from datetime import timedelta

import numpy as np
import pytest
from samples import EPOCH, as_json, record, saved, shell
from tiers import slow

from leofast.orbits.catalogue import Catalogue
from leofast.orbits.serving import all_satellites, serving_sets
from leofast.orbits.tracking import Tracker
from leofast.readers.ephemeris import read_ephemeris


def assert_same_sets(catalogue, center, count, times_s):
    tracker = Tracker(catalogue, center, count)
    for time_s, expected in zip(times_s, serving_sets(catalogue, center, count, times_s), strict=True):
        found = tracker.serving_set(time_s)
        assert found.ids == expected.ids
        assert np.array_equal(found.position_m, expected.position_m)


def wild_record(generator, number):
    """Orbits of any shape and age, some of which decay, run away, go stale or turn fresh on the way."""
    motion = generator.choice([16.1, 15.5, 15.0, 13.0, 6.0, 2.0])
    return record(
        number,
        EPOCH=f"{EPOCH + timedelta(days=generator.uniform(-14.2, 14.2)):%Y-%m-%dT%H:%M:%S}",
        MEAN_MOTION=motion,
        ECCENTRICITY=generator.uniform(0, 1 - (motion / 16.3) ** (2 / 3)),
        INCLINATION=generator.uniform(0, 180),
        RA_OF_ASC_NODE=generator.uniform(0, 360),
        ARG_OF_PERICENTER=generator.uniform(0, 360),
        MEAN_ANOMALY=generator.uniform(0, 360),
        BSTAR=generator.choice([-1, 1]) * 10 ** generator.uniform(-5, -1),
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_sets_are_those_of_propagating_everything(tmp_path, seed):
    generator = np.random.default_rng(seed)
    records = [wild_record(generator, number) for number in range(1, 600)]
    records += [fields | {"NORAD_CAT_ID": 1000 + fields["NORAD_CAT_ID"]} for fields in records[:200]]  # docked
    catalogue = Catalogue(read_ephemeris(saved(tmp_path, as_json(records)))._elements, EPOCH.timestamp(), 14)
    steps_s = generator.choice([30, 1, -200, 3000, 10**5], 250, p=[0.8, 0.07, 0.07, 0.05, 0.01])
    assert_same_sets(catalogue, tuple(generator.uniform(-90, 90, 2)), [1, 8, 40][seed], steps_s.cumsum().astype(float))


def test_a_satellite_that_races_along_its_orbit_after_its_decay_is_not_missed(tmp_path):
    records = [record(1, MEAN_MOTION=16.0, BSTAR=0.01, ECCENTRICITY=0.0001), *shell(8, 8)]
    catalogue = Catalogue(read_ephemeris(saved(tmp_path, as_json(records)))._elements, EPOCH.timestamp(), 14)
    times_s = np.arange(9 * 86400, 12 * 86400, 60.0)
    risen_s = times_s[np.isfinite(catalogue.states(times_s).position_m[0, :, 0])][0] + np.arange(300.0)
    passing = all_satellites(catalogue, risen_s[100])
    assert passing.ids[0] == 1
    assert_same_sets(catalogue, tuple(catalogue.earth.lat_lon_deg(passing.position_m[0])), 1, risen_s)


def test_few_satellites_are_propagated_in_a_running_loop(tmp_path, monkeypatch):
    catalogue = Catalogue(read_ephemeris(saved(tmp_path, as_json(shell(40, 40))))._elements, EPOCH.timestamp(), 14)
    counts, probe = [], catalogue.probe
    monkeypatch.setattr(catalogue, "probe", lambda time_s, due: counts.append(len(due)) or probe(time_s, due))
    assert_same_sets(catalogue, (25, -85), 8, 30.0 * np.arange(100))
    assert counts[0] == 1600
    assert sum(counts[1:]) < 0.1 * 1600 * 99


@pytest.mark.parametrize("name", ["starlink_2026-04-27.tle", slow("spacetrack_catalog_2022-01.3le")])
@pytest.mark.filterwarnings("ignore")
def test_real_catalogues(shared, name):
    ephemeris = read_ephemeris(shared / "data/tle" / name)
    catalogue = Catalogue(ephemeris._elements, ephemeris.median_epoch.timestamp(), 14)
    assert_same_sets(catalogue, (40, -74), 8, 5 * 86400 + 45.0 * np.arange(40))
