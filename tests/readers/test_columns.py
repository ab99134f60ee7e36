"""Columns are chosen by their names and their values together, in the layouts of real exports."""

import numpy as np
import pytest
from samples import LATEST, A, B, log, places, saved

from leofast.readers.problems import InputWarning
from leofast.readers.roles import named_columns
from leofast.readers.users import load_users, read_users

pytestmark = pytest.mark.filterwarnings("error")

SHIPS = dict(zip((A, B), LATEST, strict=True))
BUSES = dict(zip(("71", "82"), LATEST, strict=True))
AIRCRAFT = dict(zip(("a0b1c1", "a0b1c2"), LATEST, strict=True))


@pytest.fixture
def read(tmp_path):
    return lambda text, columns=None: read_users(saved(tmp_path, text), columns=columns)


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("id,vehicle_id,timestamp,lat,lon", "{row},{bus},{iso},{lat},{lon}", BUSES),
        ("uuid,route_id,trip_id,VEHICLEID,time,lat,lon", "{uuid},5,T{row},{bus},{unix},{lat},{lon}", BUSES),
        (",OBJECTID,taxi_no,date_time,lng,lat", "{row},{row},{bus},{iso},{lon},{lat}", BUSES),
        ("_id,id_bus,gps_time,y,x", "{uuid},{bus},{iso},{lat},{lon}", BUSES),
        ("id,station_id,time,lat,lon", "{bus},4,{iso},{lat},{lon}", BUSES),
        ("id,type,SourceMMSI,t,lat,lon", "{row},1,{mmsi},{unix},{lat},{lon}", SHIPS),
        ("mothership_mmsi,mmsi,time,lat,lon", "0,{mmsi},{iso},{lat},{lon}", SHIPS),
        ("ssvid,seg_id,timestamp,lat,lon", "{mmsi},s{row},{iso} UTC,{lat},{lon}", SHIPS),
        ("name,ICAO,callsign,time,lat,lon", "p{row},{hex},TST{row},{iso},{lat},{lon}", AIRCRAFT),
        ("callsign,hexident,time,lat,lon", "TST{bus},{hex},{iso},{lat},{lon}", AIRCRAFT),
        (
            "event-id,visible,timestamp,location-long,location-lat,individual-taxon-canonical-name,"
            "tag-local-identifier,individual-local-identifier,study-name",
            "{row},true,{iso}.000,{lon},{lat},Larus fuscus,T{bus},{bus},Gulls",
            BUSES,
        ),
        ("mmsi,time,lat,lon", "{mmsi}{point},{iso},{lat},{lon}", SHIPS),
        ("bus,time,lat,lon", "{bus}{point},{iso},{lat},{lon}", BUSES),
        ("mmsi,time,lat,lon", "{mmsi_e},{iso},{lat},{lon}", SHIPS),
    ],
)
def test_an_identifier_repeats_along_a_track_and_a_row_number_does_not(read, header, row, expected):
    assert places(read(log(header, row))) == expected


def test_tracks_that_are_named_by_letters_beat_a_row_number(read):
    text = log("objectid,trackid,time,lat,lon", "{row},<{bus}>,{iso},{lat},{lon}")
    with pytest.warns(InputWarning, match="took 'trackid'"):
        assert places(read(text.replace("<71>", "A").replace("<82>", "B"))) == dict(zip("AB", LATEST, strict=True))


@pytest.mark.parametrize(
    ("header", "row", "doubt"),
    [
        ("Fahrzeug,time,lat,lon", "{bus},{iso},{lat},{lon}", "took 'Fahrzeug' .* repeats along tracks"),
        ("id,wagen,mag,time,lat,lon", "{row},{bus},{bus}.5,{iso},{lat},{lon}", "took 'wagen'"),
        ("id,route_id,probe_id,time,lat,lon", "{row},R{bus},{bus},{iso},{lat},{lon}", "took 'probe_id'"),
        ("id,name,time,lat,lon", "{row},{bus},{iso},{lat},{lon}", "took 'name'"),
        ("id,vehicle_id,time,lat,lon", "{step},{bus},{iso},{lat},{lon}", "took 'vehicle_id' .* 'id' groups"),
        ("name,vehicle_id,time,lat,lon", "BUS,{bus},{iso},{lat},{lon}", "took 'vehicle_id' .* 'name' groups"),
        ("mmsi,name,time,lat,lon", "0,{bus},{iso},{lat},{lon}", "took 'name' .* 'mmsi' has no value"),
        ("route_id,time,lat,lon", "{bus},{iso},{lat},{lon}", "took 'route_id' .* want of a better"),
    ],
)
def test_a_guess_at_the_identifier_is_told_and_can_be_confirmed(read, header, row, doubt):
    with pytest.warns(InputWarning, match=f'{doubt}.*user_columns.*"id=NAME"'):
        assert places(read(log(header, row))) == BUSES
    assert places(read(log(header, row), {"id": doubt.split("'")[1]})) == BUSES


@pytest.mark.parametrize(
    ("header", "row", "doubt"),
    [
        ("time,lat,lon", "{iso},{lat},{lon}", "each row for a user, though the rows have different times"),
        ("id,vehicle_id,time,lat,lon", "{row},,{iso},{lat},{lon}", "'vehicle_id' has no value in most rows"),
        ("id,vehicle_id,lat,lon", "{row},{bus},{lat},{lon}", "'vehicle_id' repeats, as no column is a time"),
        ("id,user_id,time,lat,lon", "{row},7,2026-01-01 10:00,{lat},{lon}", "though 'user_id' repeats"),
    ],
)
def test_rows_that_may_be_tracks_are_not_taken_for_users_in_silence(read, header, row, doubt):
    with pytest.warns(InputWarning, match=doubt):
        assert len(read(log(header, row))) == 6


@pytest.mark.parametrize(
    "text",
    [
        "id,name,type,lat,lon\n1,Twin,tug,1,1\n2,Twin,tug,1.1,1\n3,Other,ferry,3,3\n",
        "id,user_id,lat,lon\n1,x,1,1\n2,y,2,2\n3,z,3,3\n",
        "id,port,time,lat,lon\n1,A,2026-01-01 01:00,1,1\n2,A,2026-01-01 02:00,1.1,1\n3,B,2026-01-01 03:00,9,9\n",
        "name,vehicle_id,time,lat,lon\n1,x,1,1,1\n2,y,1,2,2\n3,z,1,3,3\n1,x,900,1.1,1\n",
        "name,icao,lat,lon\n1,KJFK,1,1\n2,EGLL,2,2\n3,LFPG,3,3\n",
        "site_name,node_id,lat,lon\n1,x,1,1\n2,y,2,2\n3,z,3,3\n",
    ],
)
def test_a_plain_list_keeps_the_preferred_identifier(read, text):
    assert read(text).ids == ("1", "2", "3")


def test_identifiers_that_look_alike_are_one(read):
    ids = ["\xc5 1", "A\u030a\xa01", "999,000,001", "999\xa0000\xa0001", "999000001"]
    assert read("id;lat;lon\n" + "".join(f"{id};1;2\n" for id in ids)).ids == ("\xc5 1", A)


def test_a_fleet_too_large_to_repeat_in_the_first_rows(read, monkeypatch):
    monkeypatch.setattr("leofast.readers.streams.CHUNK_BYTES", 400_000)
    rows = (f"k{at * 7919 % 30011},{at % 15000},{1767225600 + at},{at // 15000},5\n" for at in range(30000))
    users = read("id,vehicle_id,time,lat,lon\n" + "".join(rows))
    assert len(users) == 15000
    assert (users.lat_lon_deg == (1, 5)).all()


@pytest.mark.parametrize("missing", ["", "0", "0.0", "000000000", "NA", "NaN", "null", "None"])
def test_one_missing_identifier_skips_one_record(read, missing):
    with pytest.warns(InputWarning, match=r"skipped 1 row: 1 with no identifier \(line 8\)$"):
        assert places(read(log("mmsi,time,lat,lon", "{mmsi},{iso},{lat},{lon}") + f"{missing},2027-01-01,5,5")) == SHIPS


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Timestamp,time_utc", "{second},{iso}.207576423 +0000 UTC"),
        ("timestamp,timestampExternal", "{second},{unix}000"),
        ("second,tagblock_timestamp", "{second},{unix}"),
        ("TSTAMP,ETA", "{iso} GMT,{wrong}"),
        ("ETA,heard", "{wrong},{iso}"),
        ("received_at,built", "{iso},{wrong}"),
        ("time,lastposupdate,lastcontact", "{wrong},{unix}.25,{wrong}"),
        ("serverTime,fixTime", "{wrong},{iso}"),
        ("timestamp,position_time", "{wrong},{iso}"),
        ("local_time,utc_time", "{wrong},{iso}"),
        ("created_at,when", "{wrong},{iso}"),
        ("timestamp,seen", "2026-02-02 12:00,{iso}"),
        ("Time Range,Entry Timestamp,Exit Timestamp", "{date},{iso}Z,{iso}.5Z"),
        ("Date,Timestamp", "{date},{clock}"),
        ("UTC Time,UTC Date", "{clock},{date:%d.%m.%Y}"),
        ("day,clock", "{date:%b %d %Y},{clock:%I:%M:%S %p}"),
        ("date,time", "{date} 00:00:00,1899-12-30 {clock}"),
        ("date,time", "{date:%Y%m%d},{clock:%H%M%S}"),
        ("date,hour,minute,second", "{date},{clock:%H,%M,%S}"),
        ("year,month,day,hour,minute", "{date:%Y,%m,%d},{clock:%H,%M}"),
        ("year,month,day,time", "{date:%Y,%m,%d},{clock}"),
        ("date_gen,time_gen,date_logged,time_logged", "{date:%Y/%m/%d},{clock}.000,2026/03/03,00:00:0{back}"),
        ("date,timestamp", "{date},{unix}"),
        ("timestamp", "{unix}{zeros}"),
        ("timestamp", "{mixed}"),
        ("time", "{days}"),
        ("time", "{iso} CEST"),
        ("time", "{date:%Y%m%d}{clock:%H%M%S}"),
        ("second,rxtime", "{second},{date:%Y%m%d}{clock:%H%M%S}"),
        ("time", "{date:%Y%m%d}T{clock:%H%M%S}Z"),
        ("time", "{date:%a %b %d} {clock} {date:%Y}"),
        ("time", "{date:%a %b %d %Y} {clock} GMT+0000 (Coordinated Universal Time)"),
        ("time", "{date:%d/%b/%Y}:{clock} +0000"),
    ],
)
def test_the_time_is_the_whole_instant_of_the_position(read, header, row):
    assert places(read(log(f"mmsi,lat,lon,{header}", "{mmsi},{lat},{lon}," + row))) == SHIPS


@pytest.mark.parametrize(
    ("header", "row", "doubt"),
    [
        ("time", "{clock}", "clocks of 'time' to be of one day.*date=NAME"),
        ("date", "{date:%Y}-01-01", "2 users with two places at the latest time.*time=NAME"),
        ("one,other", "{iso},{wrong}", "took 'one' for the time, though 'other' gives other places"),
        ("timestamp,report_time", "{wrong},{iso}", "though 'report_time' gives other places"),
        ("time", "{second}", "may be the second of the minute"),
        ("date,time", "{date:%d%m%y},{clock}", "ordered 'date' as plain numbers"),
        ("rxd", "{unix}", "took 'rxd' for the time"),
        ("arrival", "{iso}", "took 'arrival' for the time"),
    ],
)
def test_a_doubtful_time_is_told(read, header, row, doubt):
    with pytest.warns(InputWarning, match=doubt):
        read(log(f"mmsi,lat,lon,{header}", "{mmsi},{lat},{lon}," + row))


@pytest.mark.parametrize("header", ["mmsi,timestamp", "UserID,Time Stamp", "sourcemmsi,utc_second_stamp"])
def test_the_second_of_the_minute_orders_nothing(read, header):
    with pytest.raises(ValueError, match=r"is repeated with other values.*time=NAME"):
        read(log(f"{header},lat,lon", "{mmsi},{second},{lat},{lon}"))
    assert len(read(f"{header},lat,lon\n{A},5,1,1\n{B},59,2,2\n")) == 2


@pytest.mark.parametrize(
    "text",
    [
        "Latitude (°S),Longitude (°W)\n25.5,85.25",
        "lat_s,lon_w\n25.5,85.25",
        "Lat South,Longitude [degrees_west]\n25.5,85.25",
        "latS,Long (deg W)\n25.5 S,85.25 W",
        "lat_s,lon_s\n-25.5,-85.25",
        "lat_m,lon_m\n-25.5,-85.25",
        "lat (N/S),lon (E/W)\n-25.5,-85.25",
        'lat (negative south),"lon (+E, -W)"\n-25.5,-85.25',
        "lat,lon (positive west)\n-25.5,85.25",
        "Ship's latitude,Ship's longitude\n-25.5,-85.25",
        "lat,N/S,lon,E/W\n25.5,S,85.25,W",
        "lat,lon,h1,h2\n25.5,85.25,S,W",
        "lat,lon,a,b,NorS,EorW\n25.5,85.25,1,2,S,W",
        "lat,,lon,\n25.5,s,85.25,w",
        "lat,lon,lon_dir,lat_dir\n25.5,-85.25,West,South",
        "GPSLatitude,GPSLatitudeRef,GPSLongitude,GPSLongitudeRef\n25 30 0,S,85 15 0,W",
        "lat,lon,hemisphere\n25.5,85.25,SW",
        "lat_deg,lat_min,lat_hem,lon_deg,lon_min,lon_sec,lon_hem\n25,30,S,85,14,60,W",
        "lat (ddmm.mm),NS,lon (dddmm.mm),EW\n2530.00,S,08515.00,W",
        "lat_rad,lon_rad\n-0.44505896,-1.48789319",
        "lat,lon,units\n-0.44505896,-1.48789319,radians",
        "latitudeE7,longitudeE7\n-255000000,-852500000",
        "position_lat (semicircles),position_long (semicircles)\n-304226850,-1017072117",
        "latitude,longitude\ndegrees_south,degrees_west\n25.5,85.25",
        "lat,lon,depth,unit\n-25.5,-85.25,5,m",
        "lat,latitude,lon,longitude\n-25.5,-25.5,-85.25,274.75",
        "dest_lat,dest_lon,ship_lat,ship_lon\n1,2,-25.5,-85.25",
        "x (km),y (km),lat,lon\n1,2,-25.5,-85.25",
        "lat,lon,wkt\n,,POINT(-85.25 -25.5)",
        "spot\nPOINT (-85.25 -25.5)",
        "n,geom\n1,SRID=4326;POINT Z (-85.25 -25.5 10)",
        "n,geom\n1,0101000020E610000000000000005055C000000000008039C0",
        'n,.geo\n1,"{""type"":""Point"",""coordinates"":[-85.25,-25.5]}"',
        'n,geometry\n1,"c(-85.25, -25.5)"',
        'n,LatLon\n1,"(-25.5, -85.25)"',
    ],
)
def test_stated_units_and_hemispheres_are_honoured(read, text):
    np.testing.assert_allclose(read(text).lat_lon_deg, [[-25.5, -85.25]], atol=1e-6)


def test_signs_that_may_be_stated_twice_or_not_at_all_are_told(read):
    with pytest.warns(InputWarning, match="counts to the west, yet its values are negative"):
        assert places(read("lat,lon (°W)\n25,-85")) == {"1": [25, -85]}
    with pytest.warns(InputWarning, match="ignored 'direction'"):
        assert places(read("lat,lon,direction\n50,8,W")) == {"1": [50, 8]}
    with pytest.warns(InputWarning, match="values do not suit its unit"):
        assert places(read("lat_rad,lonE7\n25.5,-85.5")) == {"1": [25.5, -85.5]}
    with pytest.warns(InputWarning, match="took the O of"):
        read("lat,lon (°O)\n50,8")
    assert places(read("lat,lon (°W)\n50,3\n51,-1")) == {"1": [50, -3], "2": [51, 1]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((f"{header}\n12.5,-40", "is a length") for header in ("x (km),y (km)", "X [m],Y [m]", "x_km,y_km")),
        ("lat (km),lon (km)\n12.5,-40", "is a length"),
        ("x,y,unit\n12.5,-40,km", "is a length"),
        ("x,y\nkm,km\n12.5,-40", "is a length"),
        ("lat,lon,unit\n0.1,0.2,rad\n12,13,deg", "more than one unit"),
        ("lat,lon,x,y\n250,850,1,2", "out of range"),
        ("pickup_lat,pickup_lon,dropoff_lat,dropoff_lon\n1,2,3,4", "both 'pickup_lat' and 'dropoff_lat'.*lat=NAME"),
        ("n,geom\n1,SRID=3857;POINT(10 20)", "crs is 'EPSG:3857'"),
        ("xkm,ykm\n1,2", "is a length"),
        ("northing,easting\n1,2", "holds no positions.*lat=NAME"),
    ],
)
def test_what_is_not_plainly_in_degrees_is_refused(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_the_order_of_a_bare_pair_is_shown_by_its_values_or_told(read):
    for pair in ("10, 120", "120, 10"):
        assert places(read(f'n,Position\n1,"{pair}"')) == {"1": [10, 120]}
    for name, expected in (("Position", [10, 20]), ("coordinates", [20, 10])):
        with pytest.warns(InputWarning, match="to settle the order"):
            assert places(read(f'n,{name}\n1,"10, 20"')) == {"1": expected}


def test_a_fix_at_0_0_never_displaces_a_real_one(read):
    text = log("mmsi,time,lat,lon", "{mmsi},{iso},{lat},{lon}")
    assert places(read(f"{text}{A},2027-01-01 00:00,0.0,0.0\n")) == SHIPS
    assert places(read("id,lat,lon\na,0,0\na,1,0\na,0,0\nb,0,0\n")) == {"a": [1, 0], "b": [0, 0]}
    with pytest.warns(InputWarning, match="left 1 user, such as '7', at 0, 0"):
        assert len(read(f"{text}7,2027-01-01 00:00,0,0\n")) == 3


@pytest.mark.parametrize(
    ("header", "ship", "others"),
    [
        ("Type of mobile,mmsi", "Class A", ["SAR Airborne,5", "Man Overboard Device,6", "Emergency PIRB,7"]),
        ("Type of mobile,mmsi", "Class B", ["Search and Rescue Transponder,5", "AtoN,6", "Base Station,7"]),
        ("Ship type,mmsi", "SAR", [",111219501", ",972010001", ",970010001", ",992191234", ",002190047"]),
        ("MessageType,mmsi", "PositionReport", ["StandardSearchAndRescueAircraftReport,5", "BaseStationReport,6"]),
        ("repeat,type,mmsi", "0,18", ["0,4,5", "0,9,6", "0,21,7"]),
    ],
)
def test_other_stations_of_ais_are_not_ships(read, header, ship, others):
    text = "".join(f"{row},1,2\n" for row in [f"{ship},{A}", f"{ship},3669882", *others])
    with pytest.warns(InputWarning, match=f"skipped {len(others)} rows"):
        assert read(f"{header},lat,lon\n{text}").ids == (A, "3669882")
    assert len(read(f"{header},lat,lon\n{text}", "kind=")) == 2 + len(others)


@pytest.mark.parametrize(
    ("name", "value"),
    [("min_rate_mbps", 2.5), ("Min rate (Mbit/s)", 2.5), ("rate [Mb/s]", 2.5), ("rateKbps", 2500), ("rate_bps", 2.5e6)],
)
def test_a_rate_in_bits_a_second(read, name, value):
    users = read(f"id,lat,lon,{name}\na,1,1,{value}\nb,2,2,\n")
    np.testing.assert_allclose(users.min_rate_mbps, [2.5, np.nan])
    assert users.min_rate is None


def test_a_user_has_one_rate(read):
    text = "id,lat,lon,min_rate,min_rate_mbps\na,1,1,0.1,\nb,2,2,,5\n"
    with pytest.warns(InputWarning, match="took the rate in bit/s/Hz for 1 user"):
        users = read(text + "c,3,3,0.2,7\n")
    np.testing.assert_equal([users.min_rate, users.min_rate_mbps], [[0.1, np.nan, 0.2], [np.nan, 5, np.nan]])
    with pytest.raises(ValueError, match=r"line 2: the comma of the rate '1,500' could mark thousands"):
        read('lat,lon,rate_kbps\n1,2,"1,500"')


def test_named_columns_overrule_every_guess(read):
    text = "Report\n" + log("mmsi,who,N,E,lat,lon,d,c,time,need", "1,{bus},{lat},{lon},1,2,{date},{clock},{wrong},3")
    users = read(text, "id=who, lat=n, lon=E, date=d, time=c, min_rate_mbps=need")
    assert (places(users), users.min_rate_mbps.tolist()) == (BUSES, [3, 3])
    assert len(read(text, {"id": None})) == 6
    assert places(read("id,time,lat,lon\na,2,1,1\na,1,2,2\n", "time=")) == {"a": [2, 2]}
    with pytest.raises(ValueError, match="has no column 'whom' to be the id; did you mean 'who'"):
        read(text, "id=whom")


def test_the_forms_of_named_columns():
    assert named_columns("ID=a, b;latitude = c,time=") == {"id": "a, b", "lat": "c", "time": ""}
    for wrong, cause in [("vehicle", "pairs"), ({"tme": "a"}, "did you mean 'time'"), ("id=a,id=b", "twice")]:
        with pytest.raises(ValueError, match=cause):
            named_columns(wrong)


def test_the_account_says_what_was_chosen(tmp_path):
    text = log("id,bus_id,date,time,lat,lon", "{row},{bus},{date},{clock},{lat},{lon}") + "9,71,,,,\n"
    assert load_users(saved(tmp_path, text)).account == (
        "7 rows became 2 users (id 'bus_id', lat 'lat', lon 'lon', time 'date' + 'time'); "
        "their tracks were reduced to their last fixes (tracks = true follows them)"
    )


@pytest.mark.parametrize("spell", [str, "{}.0".format, "{:.8e}".format, '"{:,}"'.format])
def test_stations_are_known_by_an_mmsi_that_was_stored_as_a_number(read, spell):
    rows = "".join(f"{spell(mmsi)},1,2\n" for mmsi in (2190001, int(A), 992191234, 111219501, 970010001))
    with pytest.warns(InputWarning, match="2 from base stations.*2 from rescue aircraft"):
        assert read(f"mmsi,lat,lon\n{rows}").ids == (A,)


def test_seven_digits_are_not_always_a_base_station(read):
    assert len(read(f"mmsi,lat,lon,TransceiverClass\n3669882,1,2,A\n{A},1,2,B\n")) == 2
    with pytest.warns(InputWarning, match="seven digits suggest base stations"):
        assert len(read("mmsi,lat,lon\n2190001,1,2\n")) == 1


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("receiver_time,hex", "{iso}Z.997,0x{hex}"),
        ("k1,k2", "{date:%d} janv. 2026 {clock:%Hh%M},S{bus}"),
        ("id,aika,alus", "{row},{date:%Y}年{date:%m}月{date:%d}日 {clock},{bus}"),
        ("time", "{iso}Z.997"),
    ],
)
def test_a_log_whose_time_and_identifier_are_both_unknown_is_told(read, header, row):
    with pytest.warns(InputWarning, match="may be a time that cannot be read.*user_columns"):
        assert len(read(log(f"{header},lat,lon", row + ",{lat},{lon}"))) == 6


def test_a_log_with_a_counter_for_its_time_is_told(read):
    with pytest.warns(InputWarning, match="'k2' repeats and 'k1' may be a time"):
        read("k1,k2,lat,lon\n10,p,25.5,-85\n15,q,20,-80\n70,p,25.6,-85\n75,q,20.1,-80\n")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Land,Einwohner", ["DK,900", "DK,300", "SE,500", "SE,700"]),
        ("province,population", ["A,1", "A,5", "B,7", "B,20"]),
        ("Ort,Kreis,Zahl", ["a,A,1", "b,A,5", "c,B,7", "d,B,20"]),
        ("Land,hours", ["DK,9:00 to 17:00", "DK,8:00 to 16:00", "SE,9:00 to 17:00", "SE,7:00 to 15:00"]),
        ("n,district", ["1,A", "2,A", "3,B", "4,B"]),
        ("name,Land,opening_time", ["a,DK,9:00-17:00", "b,DK,8:00-16:00", "c,SE,9:00-17:00", "d,SE,7:00-15:00"]),
        ("Land,timezone", ["DK,UTC+1", "DK,UTC+2", "SE,UTC+1", "SE,UTC+3"]),
    ],
)
def test_a_table_of_distinct_places_draws_no_warning(read, header, cells):
    rows = zip(cells, ["55,10", "55.1,10", "60,18", "60.1,18"], strict=True)
    assert len(read(f"{header},lat,lon\n" + "".join(f"{row},{place}\n" for row, place in rows))) == 4


def test_a_distinct_code_stands_in_for_a_name_that_repeats(read):
    assert read("code,name,lat,lon\nAAA,Town,1,1\nBBB,Town,2,2\n").ids == ("AAA", "BBB")
