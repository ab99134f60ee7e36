"""A declared geometry is the position in every encoding, if its coordinate system is in degrees from Greenwich."""

import json
import struct

import pyarrow as pa
import pytest
from containers import dumps, parquet
from samples import places, saved

from leofast.readers.problems import InputWarning
from leofast.readers.tables.crs import crs_fault
from leofast.readers.users import read_users

pytestmark = pytest.mark.filterwarnings("error")

POINTS = [(-85.5, 25.25), (-84.0, 26.0)]
USERS = {"a": [25.25, -85.5], "b": [26, -84]}
OTHER_COLUMNS = {"id": ["a", "b"], "lat": [50.0, 51.0], "lon": [1.0, 2.0]}
OTHERS = {"a": [50, 1], "b": [51, 2]}
MERCATOR = {"id": {"authority": "EPSG", "code": 3857}}


def wkb(point, order="<", kind=1, extra=0):
    srid = struct.pack(f"{order}I", 4326) if kind & 0x20000000 else b""
    return (
        struct.pack(f"{order}BI", order == "<", kind) + srid + struct.pack(f"{order}{2 + extra}d", *point, *[9] * extra)
    )


def multi(part, order="<", kind=4, count=1):
    srid = struct.pack(f"{order}I", 4326) if kind & 0x20000000 else b""
    return struct.pack(f"{order}BI", order == "<", kind) + srid + struct.pack(f"{order}I", count) + part * count


def interleaved(size):
    return pa.list_(pa.float64(), size)


ENCODINGS = {
    "wkb": (wkb, pa.binary()),
    "large wkb": (lambda p: wkb(p, ">", 3001, 2), pa.large_binary()),
    "wkb view": (lambda p: wkb(p, "<", 2001, 1), pa.binary_view()),
    "wkb multipoint": (lambda p: multi(wkb(p)), pa.binary()),
    "mixed byte orders": (lambda p: multi(wkb(p, "<", 1001, 1), ">", 1004), pa.binary()),
    "hex ewkb multipoint": (lambda p: multi(wkb(p, ">", 0xC0000001, 2), ">", 0xE0000004).hex(), pa.large_string()),
    "wkt view": (lambda p: "POINT ZM ({} {} 1 2)".format(*p), pa.string_view()),
    "wkt multipoint": (lambda p: "MULTIPOINT Z ( ({} {} 1) )".format(*p), pa.string()),
    "geojson multipoint": (lambda p: dumps({"type": "MultiPoint", "coordinates": [p]}), pa.string()),
    "struct": (lambda p: dict(zip("xy", p, strict=True)), None),
    "struct zm": (lambda p: dict(zip("xyzm", (*p, 1.0, 2.0), strict=True)), None),
    "struct multipoint": (lambda p: [dict(zip("xyz", (*p, 1.0), strict=True))], None),
    "interleaved": (list, interleaved(2)),
    "interleaved zm": (lambda p: [*p, 1, 2], interleaved(4)),
    "interleaved multipoint": (lambda p: [list(p)], pa.large_list(interleaved(2))),
}


def encoded(encoding, points=POINTS):
    write, kind = ENCODINGS[encoding]
    return pa.array(map(write, points), kind)


def geoparquet(columns, primary="g", **systems):
    about = {name: {"crs": crs} for name, crs in ({primary: None} | systems).items()}
    return parquet(pa.table(columns, metadata={"geo": json.dumps({"primary_column": primary, "columns": about})}))


def geoarrow(column, crs=None):
    about = {"ARROW:extension:name": "geoarrow.point", "ARROW:extension:metadata": json.dumps({"crs": crs})}
    return pa.table(OTHER_COLUMNS).append_column(pa.field("g", column.type, metadata=about), column)


@pytest.fixture
def read(tmp_path):
    return lambda content, columns=None: places(read_users(saved(tmp_path, content), columns=columns))


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_declared_geometry_beats_other_coordinates(read, encoding):
    columns = OTHER_COLUMNS | {"geometry": encoded(encoding, [(5.0, 6.0)] * 2), "g": encoded(encoding)}
    assert read(geoparquet(columns, geometry=MERCATOR)) == USERS
    assert places(read_users(geoarrow(encoded(encoding)))) == USERS
    assert read(geoparquet(columns), "lat=lat,lon=lon") == OTHERS


def test_several_points_in_one_cell_are_no_position(read):
    point = {"x": 2.0, "y": 1.0}
    for cells in (
        [multi(wkb((2, 1))), multi(wkb((2, 1)), count=2), None],
        [[point], [point, point], None],
        ["MULTIPOINT (2 1)", "MULTIPOINT (2 1, 4 3)", "MULTIPOINT ((2 1), (4 3))"],
    ):
        with pytest.warns(InputWarning, match="2 with no position"):
            assert read(geoparquet({"g": cells})) == {"1": [1, 2]}


def esri(geometries, **members):
    rows = pa.table(OTHER_COLUMNS).to_pylist()
    return {"features": [{"attributes": r, "geometry": g} for r, g in zip(rows, geometries, strict=True)], **members}


def test_esri_geometries_are_declared_too(read):
    assert read(dumps(esri({"x": x, "y": y} for x, y in POINTS))) == USERS
    assert read(dumps(esri({"points": [point]} for point in POINTS))) == USERS


def test_a_bare_pair_is_not_declared_by_the_name_geometry(read):
    with pytest.warns(InputWarning, match="to settle the order"):
        assert read(dumps([{"id": "a", "geometry": [10, 20]}])) == {"a": [10, 20]}


def test_a_geometry_that_most_rows_lack_does_not_lose_in_silence(read):
    with pytest.warns(InputWarning, match="most rows have no point as their geometry"):
        read(geoparquet({"lat": [1, 2, 3], "lon": [1, 2, 3], "g": [wkb((5, 6)), None, None]}))


def test_a_projection_concerns_only_its_geometry(read):
    xy = [{"x": x, "y": y} for x, y in POINTS]
    for content in (
        geoparquet(OTHER_COLUMNS | {"g": encoded("wkb")}, g=MERCATOR),
        geoparquet(OTHER_COLUMNS | {"g": encoded("struct")}, g=MERCATOR),
        parquet(geoarrow(encoded("interleaved"), "EPSG:3857")),
        dumps(esri(xy, spatialReference={"wkid": 102100, "latestWkid": 3857})),
        dumps(esri(point | {"spatialReference": {"wkid": 3857}} for point in xy)),
        "id,lat,lon,g\na,50,1,\nb,51,2,SRID=3857;POINT(1 2)\n",
    ):
        assert read(content, "lat=lat,lon=lon") == OTHERS
        with pytest.warns(InputWarning, match="ignored the geometry, because its crs is 'EPSG:3857'"):
            assert read(content) == OTHERS
    for columns in (None, "lat=g.y,lon=g.x"):
        with pytest.raises(ValueError, match="its crs is 'EPSG:3857'"):
            read(geoparquet({"x": [1, 2], "y": [3, 4], "g": encoded("struct")}, g=MERCATOR), columns)


def projjson(meridian=0, unit="degree", kind="GeographicCRS"):
    datum, axes = {"prime_meridian": {"longitude": meridian}}, {"axis": [{"unit": unit}] * 2}
    return {"type": kind, "name": "Custom", "datum": datum, "coordinate_system": axes}


def wkt(meridian=0, unit=0.0174532925199433):
    return f'GEOGCS["G",DATUM["D",SPHEROID["S",6378137,298.3]],PRIMEM["P",{meridian}],UNIT["U",{unit}]]'


@pytest.mark.parametrize(
    "crs", [projjson(), {"source_crs": projjson()}, wkt(), {"wkt": wkt()}, "+proj=longlat +pm=0 +datum=WGS84"]
)
def test_systems_in_degrees_from_greenwich_pass(crs):
    assert crs_fault(crs) == crs_fault(json.dumps(crs) if isinstance(crs, dict) else crs) == ""


@pytest.mark.parametrize(
    "crs",
    [
        projjson(2.337),
        projjson({"value": 2.597, "unit": "grad"}),
        projjson(unit={"name": "grad", "conversion_factor": 0.0157079}),
        projjson(unit="metre", kind="GeodeticCRS"),
        projjson(kind="DerivedGeographicCRS"),
        {"type": "CompoundCRS", "components": [projjson(-17.67), {}]},
        wkt(2.337),
        wkt(unit=0.0157079),
        {"wkt": f'PROJCS["P",{wkt()}]'},
        "+proj=longlat +pm=paris",
        "+proj=ob_tran +o_proj=longlat",
    ],
)
def test_other_meridians_and_units_are_refused(read, crs):
    with pytest.raises(ValueError, match="not in degrees from Greenwich"):
        read(geoparquet({"g": encoded("wkb")}, g=crs))


def test_geopandas_and_polars(read):
    geopandas, polars = pytest.importorskip("geopandas"), pytest.importorskip("polars")
    other = geopandas.GeoSeries.from_xy([5, 6], [7, 8], crs=3857)
    active = geopandas.GeoSeries.from_xy(*zip(*POINTS, strict=True), crs=4326)
    frame = geopandas.GeoDataFrame(OTHER_COLUMNS | {"geometry": other, "spot": active}, geometry="spot")
    assert places(read_users(frame)) == USERS
    assert places(read_users(frame.to_crs(3857), columns="lat=lat,lon=lon")) == OTHERS
    for encoding in ("WKB", "geoarrow"):
        assert places(read_users(frame.drop(columns="geometry").to_arrow(geometry_encoding=encoding))) == USERS
    with pytest.raises(ValueError, match="not in degrees from Greenwich"):
        read_users(frame[["spot"]].to_crs("+proj=longlat +ellps=WGS84 +pm=paris"))
    assert places(read_users(polars.DataFrame({"id": ["a", "b"], "g": list(map(wkb, POINTS))}))) == USERS
