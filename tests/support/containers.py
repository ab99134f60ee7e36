"""One list of flat records, written in every container of users. `lat` and `lon` name the position's fields."""

import csv
import io
import json
import struct
from datetime import date, time

import openpyxl
import pyarrow
import pyarrow.parquet


def dumps(value):
    return json.dumps(value, default=str)


def as_csv(records, lat, lon):
    text = io.StringIO()
    csv.writer(text).writerows([records[0], *(record.values() for record in records)])
    return text.getvalue()


def without(record, *names):
    return {name: value for name, value in record.items() if name not in names}


def columns_of(records):
    return {name: [record[name] for record in records] for name in records[0]}


def features(records, lat, lon):
    return [
        {
            "type": "Feature",
            "properties": without(record, lat, lon),
            "geometry": {"type": "Point", "coordinates": [record[lon], record[lat]]},
        }
        for record in records
    ]


def parquet(table, **options):
    file = io.BytesIO()
    pyarrow.parquet.write_table(table, file, **options)
    return file.getvalue()


def geoparquet(records, lat, lon, **about):
    points = [struct.pack("<BIdd", 1, 1, record[lon], record[lat]) for record in records]
    table = pyarrow.table(without(columns_of(records), lat, lon) | {"shape": points})
    geo = {"version": "1.1.0", "primary_column": "shape", "columns": {"shape": {"encoding": "WKB", **about}}}
    return parquet(table.replace_schema_metadata({"geo": json.dumps(geo)}))


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([cell if isinstance(cell, int | float | date | time | None) else str(cell) for cell in row])
    book.save(file)
    return file.getvalue()


def rows_of(records):
    return [list(records[0]), *(list(record.values()) for record in records)]


def nested(record, lat, lon):
    return {"kind": "report", "body": without(record, lat, lon) | {"position": {lat: record[lat], lon: record[lon]}}}


CONTAINERS = {
    "csv": as_csv,
    "wkt": lambda records, lat, lon: as_csv(
        [without(record, lat, lon) | {"WKT": f"POINT ({record[lon]} {record[lat]})"} for record in records], lat, lon
    ),
    "json": lambda records, lat, lon: dumps(records),
    "json lines": lambda records, lat, lon: "\n".join(map(dumps, records)),
    "wrapped": lambda records, lat, lon: dumps({"name": "export", "meta": {"n": [1, 2]}, "result": {"rows": records}}),
    "nested": lambda records, lat, lon: dumps([nested(record, lat, lon) for record in records]),
    "json columns": lambda records, lat, lon: dumps(columns_of(records)),
    "pandas columns": lambda records, lat, lon: dumps({k: dict(enumerate(v)) for k, v in columns_of(records).items()}),
    "pandas index": lambda records, lat, lon: dumps(dict(enumerate(records))),
    "pandas split": lambda records, lat, lon: dumps({"columns": list(records[0]), "data": rows_of(records)[1:]}),
    "json rows": lambda records, lat, lon: dumps(rows_of(records)),
    "geojson": lambda *table: dumps({"type": "FeatureCollection", "name": "export", "features": features(*table)}),
    "geojson sequence": lambda *table: "".join(f"\x1e{dumps(feature)}\n" for feature in features(*table)),
    "esri": lambda records, lat, lon: dumps(
        {"features": [{"attributes": without(r, lat, lon), "geometry": {"x": r[lon], "y": r[lat]}} for r in records]}
    ),
    "parquet": lambda records, lat, lon: parquet(pyarrow.table(columns_of(records)), row_group_size=4),
    "nested parquet": lambda records, lat, lon: parquet(
        pyarrow.Table.from_pylist([nested(record, lat, lon) for record in records])
    ),
    "geoparquet": geoparquet,
    "xlsx": lambda records, lat, lon: workbook(Notes=[["About"]], Data=[["Positions"], [], *rows_of(records)]),
}
