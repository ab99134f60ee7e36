"""What holds for ephemerides, users and scenarios alike."""

import bz2
import gzip
import io
import json
import lzma
import warnings
import zipfile

import pyarrow
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import FORMATS, record, saved
from tiers import slow

from leofast.readers import streams, users
from leofast.readers.ephemeris import read_ephemeris
from leofast.readers.problems import InputWarning
from leofast.scenario.scenario import Scenario

pytestmark = pytest.mark.filterwarnings("ignore::leofast.readers.problems.InputWarning")


def orbits(path):
    ephemeris = read_ephemeris(path)
    return ephemeris.names, ephemeris._elements.tolist()


def people(path):
    found = users.read_users(path)
    return found.ids, found.lat_lon_deg.tolist(), str(found.min_rate)


FEATURE = {"type": "Feature", "properties": {"id": "Ærø"}, "geometry": {"type": "Point", "coordinates": [10.5, 55.0]}}
USERS_CSV = "id,time,lat,lon,rate\nÆrø,2024-01-13 10:00,55.0,10.5,0.1\n007,13/01/2024 9:00,54.5,11.0,\n"
SAMPLES = {
    **{name: (orbits, write([record(1, OBJECT_NAME="ØRSTED"), record(2)])) for name, write in FORMATS.items()},
    "users": (people, USERS_CSV),
    "geojson": (people, json.dumps({"type": "FeatureCollection", "features": [FEATURE]}, indent=1, ensure_ascii=False)),
    "toml": (Scenario.load, 'match = "ØRSTED"\ncenter = [55.5, 10]\nmin_rate = 0.1\nstart = 2026-04-10T06:00:00Z\n'),
}


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


SAVINGS = {
    **{
        name: lambda text, name=name: text.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n"),
    "no last line end": str.rstrip,
    "title": lambda text: "Export of 10 April, 2026\n\n" + text,
    "gzip": lambda text: gzip.compress(text.encode("utf-16"), mtime=0),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zstd": lambda text: pyarrow.compress(text.encode(), "zstd", asbytes=True),
    "zip": lambda text: zipped({"README.txt": "Hello", "__MACOSX/._data": "\0", "folder/data": text}),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("sample", SAMPLES)
def test_the_way_a_file_was_saved_changes_nothing(tmp_path, sample, saving):
    read, text = SAMPLES[sample]
    assert read(saved(tmp_path, SAVINGS[saving](text), "other")) == read(saved(tmp_path, text))


def test_a_guessed_code_page_is_mentioned_only_if_a_name_depends_on_it(tmp_path):
    with pytest.warns(InputWarning, match="read as Windows-1252; if 'Ærø' is wrong"):
        people(saved(tmp_path, USERS_CSV.encode("cp1252")))
    with warnings.catch_warnings(action="error"):
        people(saved(tmp_path, "id,lat,lon,port\na,1,2,Ærø\n".encode("cp1252")))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"a.csv": "1", "b.csv": "2"}), "holds 2 files"),
        (zipped({}), "holds no data file"),
        (zipped({"[Content_Types].xml": "1", "xl/workbook.xml": "2"}), "spreadsheet"),
        (zipped({"a.csv": USERS_CSV})[:-30], "zip file is damaged"),
        (gzip.compress(USERS_CSV.encode())[:-12], "gzip file is damaged"),
        (gzip.compress(gzip.compress(b"1")), "archive inside an archive"),
        (b"%PDF-1.7", "PDF"),
        (bytes(range(256)) * 4, "not a text file"),
    ],
    ids=lambda value: "",
)
@pytest.mark.parametrize("read", [orbits, people, Scenario.load])
def test_what_cannot_be_opened_is_named(tmp_path, read, content, cause):
    with pytest.raises(ValueError, match=f"input.txt: .*{cause}"):
        read(saved(tmp_path, content))


@pytest.mark.parametrize("read", [orbits, people, Scenario.load])
def test_a_missing_file_is_named(tmp_path, read):
    with pytest.raises(FileNotFoundError, match="absent"):
        read(tmp_path / "absent")


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"a": data})])
def test_expansion_is_limited(tmp_path, pack):
    with pytest.raises(ValueError, match=f"expands past the limit of {streams.MAX_EXPANSION} times"):
        orbits(saved(tmp_path, pack(b" " * 2 * streams.EXPANSION_ALLOWANCE_BYTES)))


@pytest.mark.parametrize(("read", "size"), [(Scenario.load, 2**27), (orbits, 2**28), (people, 2**35)])
def test_a_file_past_its_size_limit_is_refused_unread(tmp_path, monkeypatch, read, size):
    path = saved(tmp_path, "")
    monkeypatch.setattr(streams.os, "fstat", lambda _: type("Status", (), {"st_size": size + 1}))
    with pytest.raises(ValueError, match=f"too large.* {size // 2**20:,} MiB"):
        read(path)


SPLICES = st.binary(max_size=3) | st.sampled_from(
    [
        text.encode()
        for text in (
            *'",;\n\r\t =#[]{}<>&\\-.0/:\0\xa0\u0663\u00b2\u2028',
            *("1e999", "nan", "null", "true", "9" * 30, "\\ud800", "[]", "{}", '""', "-1", "0000", "e-300"),
        )
    ]
)
EDITS = st.lists(st.tuples(st.integers(0, 9999), st.sampled_from([0, 1, 1, 2, 6, 40, 9999]), SPLICES), max_size=4)


def mangled(data, edits):
    for place, removed, inserted in edits:
        at = place * 7919 % (len(data) + 1)
        data = data[:at] + inserted + data[at + removed :]
    return data


@pytest.mark.parametrize("examples", [25, slow(150)])
@pytest.mark.parametrize("sample", SAMPLES)
def test_a_mangled_file_gives_a_result_or_an_error_that_names_it(tmp_path, sample, examples):
    read, text = SAMPLES[sample]

    @settings(max_examples=examples)
    @given(edits=EDITS, saving=st.sampled_from(["utf-8-sig"] * 10 + ["utf-16", "gzip", "zip", "xz", "bzip2", "zstd"]))
    def check(edits, saving):
        assert_read_or_refused(read, saved(tmp_path, mangled(SAVINGS[saving](text), edits), "mangled"))

    check()


def assert_read_or_refused(read, path):
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            if read is orbits:
                next(Scenario(ephemeris=path, num_satellites=1, frames=1).channels())
            elif read is people:
                next(Scenario(users=path, frames=1).channels())
            else:
                read(path)
    except ValueError as error:
        assert str(error).startswith(str(path))
        assert str(error).isprintable()
