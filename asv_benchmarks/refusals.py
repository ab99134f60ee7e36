"""How soon input that is just past each limit of the readers is refused, under a memory cap of 4 GB."""

import bz2
import functools
import gzip
import io
import json
import lzma
import resource
import tempfile
import time
import zipfile
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import numpy as np
import openpyxl
import pyarrow
import pyarrow.parquet
from openpyxl.utils import get_column_letter
from openpyxl.xml.constants import SHARED_STRINGS

from leofast.readers import delimited, documents, element_sets, fixes, streams, text, users
from leofast.readers.ephemeris import read_ephemeris
from leofast.readers.tables import records, typed, workbook

from . import QUICK
from .meters import figure, in_new_process, resident_mb

MEMORY_CAP_BYTES = 4 * 10**9
LOWERED = [
    (element_sets, "MAX_ELEMENT_SETS", 100),
    (fixes, "MAX_DISTINCT_USERS", 50),
    (records, "MAX_RECORDS", 3000),
    (records, "MAX_FIELDS", 100_000),
    (typed, "MAX_PARQUET_ROWS", 100),
    (workbook, "MAX_SHEET_ROWS", 300),
    (workbook, "MAX_WORKBOOK_BYTES", 2**20),
    (users, "MAX_DOCUMENT_BYTES", 2**20),
]

LINE_1 = "1 44714U 19074B   26117.00002315  .00123192  00000+0  24714-2 0  9996"
LINE_2 = "2 44714  53.1543 312.8389 0000942  66.9226 117.3748 15.45800594  5831"
OMM = {"NORAD_CAT_ID": 1, "EPOCH": "2026-04-27T00:00:00", "MEAN_MOTION": 15.1, "ECCENTRICITY": 0, "INCLINATION": 53}
OMM |= {"RA_OF_ASC_NODE": 1, "ARG_OF_PERICENTER": 2, "MEAN_ANOMALY": 3, "BSTAR": 0}
RECORD = '{"id":"u#","lat":25.5,"lon":-85.5}'
FEATURE = '{"type":"Feature","properties":{"id":"u#"},"geometry":{"type":"Point","coordinates":[-85.5,25.5]}}'


def lowered_limits():
    """Return a context in which the large limits are small."""
    stack = ExitStack()
    for module, name, value in LOWERED:
        stack.enter_context(mock.patch.object(module, name, value))
    return stack


def numbered(template, count, separator=","):
    return separator.join(template.replace("#", str(at)) for at in range(count))


def one_set_too_many(template, before="", separator="\n", after=""):
    return lambda: before + separator.join([template] * (element_sets.MAX_ELEMENT_SETS + 1)) + after


def one_record_too_many(template, before="[", separator=",", after="]"):
    return lambda: before + numbered(template, records.MAX_RECORDS + 1, separator) + after


def tracks():
    track = '{"id":"u#","track":[' + ",".join(['{"t":1,"lat":1,"lon":2}'] * 10) + "]}"
    return f"[{numbered(track, records.MAX_RECORDS // 10 + 1)}]"


def many_fields():
    names = [*"abcdefghijklmnopqrstuvwzABCDEFGHIJKLMNOPQRSTUVWZ", "y", "x"]
    row = json.dumps([1] * len(names), separators=(",", ":"))
    return f"[{json.dumps(names)},{','.join([row] * (records.MAX_FIELDS // len(names) + 1))}]"


def padded(beginning, size):
    """Return text of more than so many bytes, which compresses by less than the limit on expansion."""
    filler = f'"{np.random.default_rng(0).bytes(50).hex()}{"é" * 1000}",\n'.encode()
    return beginning.encode() + filler * (size // len(filler) + 1) + b'""]}'


def large_json():
    return padded(f'{{"rows":[{RECORD}],"notes":[', users.MAX_DOCUMENT_BYTES)


def packed_json(compress):
    """Repeat one compressed stream of records, since compressing the whole takes minutes."""
    notes = np.random.default_rng(0).random((2000, 20)).tolist()
    piece = "".join(f'{{"lat":1,"lon":2,"notes":{note}}}\n' for note in notes).encode()
    return compress(piece) * (users.MAX_DOCUMENT_BYTES // len(piece) + 1)


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def as_csv(columns):
    return "\n".join(",".join(map(str, row)) for row in [columns, *zip(*columns.values(), strict=True)])


def as_json(columns):
    return json.dumps([dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)])


def as_parquet(columns):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(columns), file)
    return file.getvalue()


def as_xlsx(columns, title=(), before="", **parts):
    """Write the sheet's XML directly, since openpyxl takes minutes for a million rows."""
    file = io.BytesIO()
    openpyxl.Workbook().save(file)
    empty = zipfile.ZipFile(file)

    strings = {}

    def cell(place, value):
        if isinstance(value, str):
            return f'<c r="{place}" t="s"><v>{strings.setdefault(value, len(strings))}</v></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    def cells(number, row):
        return "".join(cell(f"{get_column_letter(at)}{number}", value) for at, value in enumerate(row, 1))

    table = [*title, columns, *zip(*columns.values(), strict=True)]
    rows = "".join(f'<row r="{number}">{cells(number, row)}</row>' for number, row in enumerate(table, 1))
    namespace = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    parts["xl/worksheets/sheet1.xml"] = (
        f'{before}<worksheet xmlns="{namespace}"><sheetData>{rows}</sheetData></worksheet>'
    )
    items = "".join(f"<si><t>{string}</t></si>" for string in strings)
    parts["xl/sharedStrings.xml"] = f'<sst xmlns="{namespace}">{items}</sst>'
    override = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{SHARED_STRINGS}"/></Types>'
    parts["[Content_Types].xml"] = empty.read("[Content_Types].xml").decode().replace("</Types>", override)
    return zipped({name: empty.read(name) for name in empty.namelist()} | parts)


def fleet(count, names=None):
    return {"id": [f"u{at % (names or count)}" for at in range(count)], "lat": [25.5] * count, "lon": [-85.5] * count}


def long_log():
    column = pyarrow.chunked_array([np.ones(typed.MAX_PARQUET_ROWS // 100, np.int8)] * 100 + [np.ones(1, np.int8)])
    return as_parquet({"lat": column, "lon": column})


def hollow(beginning, size):
    """Return a writer of a file whose end is a hole, which takes no space on the disk."""

    def write(path):
        with open(path, "wb") as file:
            file.write(beginning)
            file.truncate(size + 1)

    return write


def hollow_parquet(path):
    content = as_parquet(fleet(2))
    hollow(content, typed.MAX_PARQUET_BYTES)(path)
    with open(path, "ab") as file:
        file.write(content)


WRITERS = {"CSV": as_csv, "JSON": as_json, "Parquet": as_parquet, "xlsx": as_xlsx}
TABLES = {
    "different users": lambda: fleet(fixes.MAX_DISTINCT_USERS + 1),
    "256 characters": lambda: fleet(1) | {"id": ["u" * (fixes.MAX_ID_CHARACTERS + 1)]},
    "2,000 columns": lambda: fleet(1) | {f"c{at}": [1] for at in range(delimited.MAX_COLUMNS - 2)},
}
TITLE, LONG_TITLE = "Title\n" * (delimited.MAX_TITLE_LINES + 1), "t" * 1001 + "\n"
OMM_CSV = as_csv({name: [value] for name, value in OMM.items()})
OMM_XML = "".join(f"<{name}>{OMM[name]}</{name}>" for name in ("NORAD_CAT_ID", "EPOCH", "MEAN_MOTION"))
OMM_JSON, BLANK = json.dumps(OMM), b"lat,lon\n" + b" \n" * (streams.EXPANSION_ALLOWANCE_BYTES // 2)
DEEP = "[" * (documents.MAX_NESTING + 1) + "]" * (documents.MAX_NESTING + 1)
ENTITY = '<!DOCTYPE ndm [<!ENTITY a "b">]>'

# For each case: a part of the message that it must get, and a function that returns the file or a writer of it.
EPHEMERIDES = {
    "sets, TLE": ("element sets", one_set_too_many(f"SAT\n{LINE_1}\n{LINE_2}")),
    "sets, TLE in JSON": ("element sets", one_set_too_many(json.dumps({"a": LINE_1, "b": LINE_2}))),
    "sets, TLE in CSV": ("element sets", one_set_too_many(f"SAT,{LINE_1},{LINE_2}", "name,a,b\n")),
    "sets, JSON": ("element sets", one_set_too_many(OMM_JSON, "[", ",", "]")),
    "sets, CSV": ("element sets", one_set_too_many(OMM_CSV.split()[1], OMM_CSV.split()[0] + "\n")),
    "sets, KVN": ("element sets", one_set_too_many("\n".join(f"{name} = {value}" for name, value in OMM.items()))),
    "sets, XML": ("element sets", one_set_too_many(f"<segment>{OMM_XML}</segment>", "<ndm>", "\n", "</ndm>")),
    "size of an ephemeris": ("256 MiB", lambda: hollow(LINE_1.encode(), text.MAX_DOCUMENT_BYTES)),
    "columns, OMM": ("2,000 columns", lambda: OMM_CSV.replace("\n", ",c" * 1992 + "\n")),
    "title, OMM as CSV": ("200 lines", lambda: TITLE + OMM_CSV),
    "title, OMM as JSON": ("1,000 characters", lambda: LONG_TITLE + OMM_JSON),
    "title, XML": ("1,000 characters", lambda: f"{LONG_TITLE}<ndm></ndm>"),
    "line, OMM": ("characters", lambda: f"{OMM_CSV}\n{'1' * (delimited.MAX_LINE_CHARACTERS + 1)}\n"),
    "nesting, OMM as JSON": ("64 levels", lambda: DEEP),
    "nesting, XML": ("64 levels", lambda: "<ndm>" + "<a>" * documents.MAX_NESTING),
    "entities, XML": ("entities", lambda: f"{ENTITY}<ndm>&a;</ndm>"),
}
USERS = {
    **{
        f"{limit}, {container}": (limit, lambda write=write, table=table: write(table()))
        for limit, table in TABLES.items()
        for container, write in WRITERS.items()
    },
    "different users, JSON": ("limit of", lambda: as_json(TABLES["different users"]())),  # The records' limit is equal.
    "size, CSV": ("32,768 MiB", lambda: hollow(b"lat,lon\n", users.MAX_CSV_BYTES)),
    "size, Parquet": ("32,768 MiB", lambda: hollow_parquet),
    "size, xlsx": ("too large", lambda: as_xlsx(fleet(1), notes=padded("", workbook.MAX_WORKBOOK_BYTES))),
    "size, JSON": ("too large", large_json),
    "size, JSON in gzip": ("too large", lambda: gzip.compress(large_json(), 1)),
    "size, JSON in bzip2": ("too large", lambda: packed_json(bz2.compress)),
    "size, JSON in xz": ("too large", lambda: packed_json(lzma.compress)),
    "rows, Parquet": (" rows", long_log),
    "rows, xlsx": ("rows in a sheet", lambda: as_xlsx(fleet(workbook.MAX_SHEET_ROWS, 10))),
    "records, JSON Lines": ("records", one_record_too_many(RECORD, "", "\n", "")),
    "records, under keys": ("records", one_record_too_many('"u#":{"lat":1,"lon":2}', "{", ",", "}")),
    "records, as rows": ("records", one_record_too_many('["u#",1,2]', '[["id","lat","lon"],')),
    "records, in tracks": ("records", tracks),
    "records, GeoJSON": ("records", one_record_too_many(FEATURE, '{"features":[', ",", "]}")),
    "fields, JSON": ("fields", many_fields),
    "title, CSV": ("200 lines", lambda: TITLE + as_csv(fleet(1))),
    "title, xlsx": ("200 lines", lambda: as_xlsx(fleet(1), [[line] for line in TITLE.split()])),
    "title, JSON": ("1,000 characters", lambda: LONG_TITLE + as_json(fleet(1))),
    "line, CSV": ("characters", lambda: f"lat,lon,note\n1,2,{'x' * (delimited.MAX_LINE_CHARACTERS - 3)}\n3,4,\n"),
    "header line, CSV": ("characters", lambda: f"{'x' * delimited.MAX_LINE_CHARACTERS},lat,lon\n1,2,3\n"),
    "quoted field, CSV": ("50 lines", lambda: 'lat,lon,note\n1,2,"' + "text\n" * 50 + 'text"\n3,4,\n'),
    "nesting, JSON": ("64 levels", lambda: DEEP),
    "entities, xlsx": ("entities", lambda: as_xlsx(fleet(1), before=ENTITY)),
    "expansion, gzip": ("500 times", lambda: gzip.compress(BLANK)),
    "expansion, zstd": ("500 times", lambda: pyarrow.compress(BLANK, "zstd", asbytes=True)),
    "archive in an archive": ("inside an archive", lambda: zipped({"a.zip": zipped({"a.csv": "lat,lon\n1,2"})})),
}
CASES = EPHEMERIDES | USERS


def write(name, path):
    content = CASES[name][1]()
    if callable(content):
        content(path)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)


def refuse(name, path):
    """Read a case's file, and fail unless it is refused for the right cause."""
    try:
        (read_ephemeris if name in EPHEMERIDES else users.read_users)(path)
    except ValueError as error:
        assert CASES[name][0] in str(error).removeprefix(str(path)), error
    else:
        raise AssertionError(f"{name} was not refused")


def refuse_under_cap(name, path):
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP_BYTES, MEMORY_CAP_BYTES))
    started = time.process_time()
    refuse(name, path)
    return {"processor_s": time.process_time() - started, "peak_mb": resident_mb(peak=True)}


def measure_one(name):
    with tempfile.TemporaryDirectory() as folder, lowered_limits() if QUICK else ExitStack():
        write(name, path := Path(folder, "input"))
        if not QUICK:
            return in_new_process(functools.partial(refuse_under_cap, name, path))
        started = time.process_time()
        refuse(name, path)
        return {"processor_s": time.process_time() - started, "peak_mb": resident_mb(peak=True)}


class Refusals:
    """The target is under 10 s for each. bzip2 misses it, because unpacking 256 MiB alone takes longer."""

    params = tuple(CASES)
    param_names = ("limit",)
    timeout = 900

    def setup_cache(self):
        return {name: measure_one(name) for name in CASES}

    track_processor_time = figure("processor_s", "seconds")
    track_peak_memory = figure("peak_mb", "MB")
