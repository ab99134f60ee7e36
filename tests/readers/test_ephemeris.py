import json
import re

import numpy as np
import pytest
from samples import EPOCH, FORMATS, as_csv, as_json, as_kvn, as_tle, as_xml, record, saved, tle_lines, with_checksum
from sgp4.api import Satrec

from leofast.orbits.catalogue import _satrec
from leofast.readers import element_sets
from leofast.readers.ephemeris import read_ephemeris
from leofast.readers.problems import InputWarning

pytestmark = pytest.mark.filterwarnings("error")

RECORDS = [record(90001), record(90002, BSTAR=-0.0005, INCLINATION=5.5)]
ELEMENTS = [
    (90001, EPOCH.timestamp(), 15.05, 0.0012345, 53.05, 120.25, 80.5, 279.75, 0.00012345),
    (90002, EPOCH.timestamp(), 15.05, 0.0012345, 5.5, 120.25, 80.5, 279.75, -0.0005),
]
TLE = as_tle(RECORDS)


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: read_ephemeris(saved(tmp_path, text), **options)


@pytest.mark.parametrize("write", FORMATS.values())
def test_every_format_gives_the_same_elements(read, write):
    ephemeris = read(write(RECORDS))
    assert ephemeris._elements.tolist() == ELEMENTS
    assert (ephemeris.ids, ephemeris.names) == ((90001, 90002), ("DEMO-90001", "DEMO-90002"))
    assert ephemeris.epochs == (EPOCH, EPOCH)


@pytest.mark.parametrize("write", FORMATS.values())
def test_joined_files_are_read_as_one(read, write):
    assert read(write(RECORDS[:1]) + "\ufeff" + write(RECORDS[1:]))._elements.tolist() == ELEMENTS


@pytest.mark.parametrize(
    "text",
    [
        re.sub("DEMO.*\n", "", TLE),
        TLE.replace("DEMO", "0 DEMO"),
        TLE.replace(" ", "\xa0"),
        re.sub(" +", " ", TLE),
        re.sub(r"(?m)^(.{68}).$", r"\1", TLE),
        re.sub(r"(?m)^(.+)$", r'  "\1";;', TLE),
        as_json([{key: str(value) for key, value in fields.items()} for fields in RECORDS]),
        as_json([{key.lower(): value for key, value in fields.items()} for fields in RECORDS]),
        json.dumps({"count": 2, "data": RECORDS}),
        "\n".join(map(json.dumps, RECORDS)),
        as_json([dict(zip(("TLE_LINE1", "TLE_LINE2"), tle_lines(fields), strict=True)) for fields in RECORDS]),
        as_csv(RECORDS).replace("0.00012345", ".12345E-3"),
        as_csv(RECORDS).replace(",", ";").replace(".", ","),
        as_kvn(RECORDS).replace("CCSDS_OMM_VERS = 2.0", "COMMENT EPOCH = soon").replace("15.05", "15.05 [rev/day]"),
        as_xml(RECORDS).replace("<OBJECT_ID></OBJECT_ID>", "<OBJECT_ID/>"),
        as_xml(RECORDS).replace("<ndm>", '<ndm xmlns="urn:ccsds:schema:ndmxml">'),
        as_xml([fields | {"MEAN_ELEMENT_THEORY": "SGP/SGP4"} for fields in RECORDS]),
    ],
    ids=lambda text: "",
)
def test_usual_variations_change_nothing(read, text):
    assert read(text)._elements.tolist() == ELEMENTS


LINES = [(fields["OBJECT_NAME"], *tle_lines(fields)) for fields in RECORDS]


def split_record(fields):
    about = {key: fields[key] for key in ("OBJECT_NAME", "OBJECT_ID")}
    return {"omm": {"body": {"segment": {"metadata": about, "data": {"meanElements": fields}}}}}


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"totalItems": 2, "member": [{"name": n, "line1": a, "line2": b} for n, a, b in LINES]}),
        json.dumps([{"tle0": f"0 {n}", "tle1": a, "tle2": b, "norad_cat_id": a[2:7]} for n, a, b in LINES]),
        "\n".join(json.dumps({"info": {"satname": n}, "tle": f"{a}\r\n{b}"}) for n, a, b in LINES),
        json.dumps([{"id": 1, "text": "\n".join(lines)} for lines in LINES]),
        json.dumps({n: [a, b] for n, a, b in LINES}),
        json.dumps({"satellites": {n: {"first": a, "second": b} for n, a, b in LINES}}),
        json.dumps(LINES),
        json.dumps([line for lines in LINES for line in lines]),
        json.dumps({"status": "ok", "tle": TLE}),
        json.dumps([{"spaceTrack": fields, "latitude": 1, "id": "x"} for fields in RECORDS]),
        json.dumps({"result": {"errors": [], "pages": [{"rows": list(map(split_record, RECORDS))}]}}),
        as_csv([{"Satellite": n, "L1": a, "L2": b} for n, a, b in LINES]),
        as_csv([{"L2": b, "L1": a, "name": n} for n, a, b in LINES]),
        "Export\nnorad;name;tle\n" + "".join(f'5;{n};"{a}\n{b}"\n' for n, a, b in LINES),
        "tle,norad\n" + "".join(f'"{n}\n{a}\n{b}",5\n' for n, a, b in LINES),
        "".join("\t".join(lines) + "\n" for lines in LINES),
        "72 22\n" + TLE,
        "1 2\n" + TLE,
    ],
    ids=lambda text: "",
)
def test_sets_are_found_inside_json_and_csv(read, text):
    ephemeris = read(text)
    assert (ephemeris._elements.tolist(), ephemeris.names) == (ELEMENTS, ("DEMO-90001", "DEMO-90002"))


def edited(line, column, text):
    lines = list(tle_lines(record()))
    lines[line - 1] = with_checksum(lines[line - 1][: column - 1] + text + lines[line - 1][column - 1 + len(text) : 68])
    return lines


@pytest.mark.parametrize(
    "edit",
    [
        *((2, column, angle) for column in (9, 18, 35, 44) for angle in ("-10.0000", "  5.25  ", "    45.0")),
        *((2, 9, "200.0000"), (2, 18, "725.0000"), (2, 43, "-100.0000"), (2, 27, "  12345"), (2, 27, "       ")),
        *((2, 53, "15.05      "), (2, 64, "     "), (1, 10, " " * 8), (1, 34, " " * 10), (1, 34, "0.00000000")),
        *((1, 45, " " * 8), (1, 45, "       0"), (1, 54, " " * 8), (1, 54, " 00000 0"), (1, 63, " " * 6)),
    ],
)
def test_generated_lines_are_read_as_sgp4_reads_them(read, edit):
    line, column, text = edit
    (elements,) = read("\n".join(edited(*edit)))._elements.tolist()
    if line == 1:  # none of these fields but the drag counts
        assert elements == (*ELEMENTS[0][:-1], 0 if column == 54 else ELEMENTS[0][-1])
        return
    theirs = Satrec.twoline2rv(*edited(line, column, text.replace("15.05      ", "15.05000000")))
    np.testing.assert_allclose(_satrec(elements).sgp4_tsince(100)[1], theirs.sgp4_tsince(100)[1], atol=1e-3)


def test_an_angle_that_is_wider_than_its_field(read):
    first, second = tle_lines(record(MEAN_ANOMALY=-120.25))
    assert read(f"{first}\n{second}")._elements["anomaly_deg"] == -120.25


@pytest.mark.parametrize("theory", "2346")
def test_other_ephemeris_types_do_not_pass_in_silence(read, theory):
    for text in (
        "\n".join(edited(1, 63, theory)) + "\n" + as_tle(RECORDS[1:]),
        as_json([record(EPHEMERIS_TYPE=theory), RECORDS[1]]),
    ):
        with pytest.warns(InputWarning, match=f"type {theory}" if theory != "4" else "SGP4-XP"):
            assert len(read(text)) == (2 if theory in "23" else 1)


def test_microseconds_apart_from_the_epoch(read):
    for epoch in ("2026-04-10 06:00:00", "2026-04-10 06:00:00.25"):
        (found,) = read(as_csv([record(EPOCH=epoch, EPOCH_MICROSECONDS=250000)])).epochs
        assert (found - EPOCH).total_seconds() == 0.25


def test_names_lose_their_padding_and_the_leading_zero(read):
    assert read(TLE.replace("DEMO", "0 DEMO")).names == ("DEMO-90001", "DEMO-90002")


@pytest.mark.parametrize(("written", "number"), [("T0000", 270000), (" 4859", 4859), ("00005", 5), ("J1234", 181234)])
def test_alpha_5_and_padded_numbers(read, written, number):
    assert read("\n".join(tle_lines(record(), written))).ids == (number,)


@pytest.mark.parametrize(
    "epoch",
    [
        *("2026-04-10T06:00:00", "2026-04-10T06:00:00Z", "2026-04-10 06:00:00.000", "2026-100T06:00:00.00"),
        *("2026-04-10T08:00:00+02:00", "10.04.2026 06:00:00", "10 Apr 2026 6:00:00 AM"),
    ],
)
def test_every_spelling_of_an_epoch_is_the_same_instant(read, epoch):
    assert read(as_json([record(EPOCH=epoch)])).epochs == (EPOCH,)


def test_day_or_month_first_is_settled_by_other_rows_or_refused(read):
    records = [record(1, EPOCH="04/10/2026 06:00:00"), record(2, EPOCH="04/13/2026 06:00:00")]
    ephemeris = read(as_csv(records))
    assert ephemeris.epochs[ephemeris.ids.index(1)] == EPOCH
    with pytest.raises(ValueError, match=r"input.txt, line 2: .*day first or month first"):
        read(as_csv(records[:1]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TLE.replace("  5.5000", "  6.5000"), "with a wrong checksum"),
        (TLE[:-15], "with a line 2 that is damaged"),
        (TLE.rsplit("\n", 2)[0], "with no line 2"),
        (re.sub("1 90002.*", "", TLE), "with no line 1"),
        (TLE.replace("2 90002", "2 90003"), "with different catalogue numbers"),
        (as_kvn(RECORDS).rsplit("\n", 2)[0], "with no BSTAR"),
        (as_csv([record(), record(2, MEAN_MOTION="NaN")]), r"with an unreadable MEAN_MOTION \(line 3"),
        (as_csv([record(), record(2, EPOCH="4/13/2026 6:00")]), "with an EPOCH that has lost its seconds"),
        (json.dumps({"data": [record(), {"NORAD_CAT_ID": 2, "EPOCH": "2020-01-01T00:00:00"}]}), "with no MEAN_MOTION"),
        (as_json([record(), record(2, ECCENTRICITY=1.2)]), r"with elements that no orbit has \(record 2"),
        (as_json([record(), record(2, MEAN_ELEMENT_THEORY="DSST")]), "whose MEAN_ELEMENT_THEORY is 'DSST'"),
        (as_json([record(), record(2, EPHEMERIS_TYPE=4)]), "made for SGP4-XP"),
    ],
    ids=lambda text: "",
)
def test_a_damaged_set_is_skipped_and_counted(read, text, cause):
    with pytest.warns(InputWarning, match=f"skipped 1 element set: 1 {cause}"):
        assert read(text).ids == (90001,)


def test_a_generator_that_computes_no_checksums_is_tolerated(read):
    with pytest.warns(InputWarning, match="checksums are wrong"):
        assert read(re.sub(r"(?m)^(.{68}).$", r"\g<1>0", TLE))._elements.tolist() == ELEMENTS


def test_satellites_that_share_a_number_are_pointed_out(read):
    with pytest.warns(InputWarning, match="share a catalogue number, such as 99999"):
        read(as_tle([record(99999, OBJECT_NAME=name) for name in "AB"]))


def test_unnamed_sets_that_share_a_number_are_told_from_one_satellite_s_history(read):
    def unnamed(**changes):
        return "\n".join([*tle_lines(record()), *tle_lines(record(**changes))])

    later = {"EPOCH": "2026-04-10T07:00:00", "MEAN_ANOMALY": (279.75 + 15.05 * 15) % 360}
    assert len(read(unnamed(**later))) == len(read(unnamed())) == 2
    for changes in ({"MEAN_ANOMALY": 0}, later | {"RA_OF_ASC_NODE": 0}):
        with pytest.warns(InputWarning, match="share a catalogue number, such as 90001"):
            read(unnamed(**changes))


def test_match_picks_by_name(read):
    text = as_tle([record(at, OBJECT_NAME=name) for at, name in enumerate(["OWL-1", "OWL-2 [DTC]", "BIG OWL DEB"], 1)])
    assert read(text, match="owl").ids == (1, 2, 3)
    assert read(text, match="owl-*").ids == (1, 2)
    assert read(text, match="[DTC]").ids == (2,)
    with pytest.raises(ValueError, match="did you mean 'owl'"):
        read(text, match="owls")
    with pytest.raises(ValueError, match="no satellite names"):
        read("\n".join(tle_lines(record())), match="owl")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<!DOCTYPE html>\n<html><title>403 Forbidden</title></html>", r"web page \('403 Forbidden'\)"),
        ("No GP data found", "neither TLE nor OMM.*'No GP data found'"),
        ('{"error": "You must be logged in"}', "error message.*logged in"),
        ("CCSDS_OEM_VERS = 2.0\nMETA_START\n", r"Orbit Ephemeris Message \(OEM\)"),
        ('<?xml version="1.0"?><ndm><oem><body><segment/></body></oem></ndm>', r"\(OEM\)"),
        ("#dP2026  4 10  0  0  0.00000000      96 ORBIT IGS20 HLM  IGS\n## 2413\n", "is an SP3 file"),
        ("[]", "no usable element set"),
        ("\n\n", "empty"),
        ("id,lat,lon\na,1,2\n", "neither TLE nor OMM"),
        (as_json(RECORDS)[:-20], r"line \d+: the JSON is damaged or cut short"),
        (as_xml(RECORDS)[:-20], "line 4: the XML is damaged or cut short"),
        ("[" * 100_000, "nested deeper than the limit"),
        ("<ndm>" + "<a>" * 100_000, "nested deeper than the limit"),
        ('<?xml version="1.0"?><!DOCTYPE ndm [<!ENTITY a "b">]><ndm>&a;</ndm>', "entities, which are never expanded"),
    ],
    ids=lambda text: "",
)
def test_what_is_no_ephemeris_is_refused_with_the_cause(read, text, cause):
    with pytest.raises(ValueError, match=f"input.txt.*{cause}"):
        read(text)


def test_the_count_of_sets_is_limited(read, monkeypatch):
    monkeypatch.setattr(element_sets, "MAX_ELEMENT_SETS", 1)
    with pytest.raises(ValueError, match="limit of 1 element sets"):
        read(TLE)
