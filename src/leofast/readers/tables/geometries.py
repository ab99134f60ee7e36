"""The geometry columns that GeoParquet, GeoArrow and GeoPandas declare, and their coordinate systems."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from leofast.readers.tables.crs import crs_fault
from leofast.readers.tables.table import Geometry

_BAD_METADATA = (ValueError, LookupError, TypeError, AttributeError, RecursionError)


def geopandas_metadata(frame: Any) -> dict[str, str]:
    """Describe the geometry columns of a GeoDataFrame as GeoParquet would."""
    columns = {
        str(name): {"crs": crs.to_json_dict() if (crs := values.array.crs) else None}
        for name, values in frame.items()
        if str(getattr(values, "dtype", "")) == "geometry"
    }
    active = getattr(getattr(frame, "geometry", None), "name", None)
    return {"geo": json.dumps({"primary_column": str(active), "columns": columns})} if columns else {}


def parquet_systems(schema: Any) -> dict[str, object]:
    """Return the system of each column that has one of Parquet's own geometry types."""
    types = {column.path: column.logical_type.to_json() for column in map(schema.column, range(len(schema)))}
    stated = {
        name: re.search(r'"crs": *"?(.*?)"?(?:, *"algorithm".*)?}$', kind)
        for name, kind in types.items()
        if '"Geo' in kind
    }
    return {name: crs and crs[1].replace('\\"', '"').replace("srid:", "EPSG:") for name, crs in stated.items()}


def declared_geometries(schema: Any, leaves: Sequence[tuple[str, str]], known: Mapping[str, object]) -> list[Geometry]:
    """Return the geometries of an Arrow schema. `leaves` pairs each of the table's columns with its field's name."""
    systems = dict(known)
    for field in schema:
        metadata = field.metadata or {}
        extension = getattr(field.type, "extension_name", "").encode() or metadata.get(b"ARROW:extension:name", b"")
        if extension.startswith((b"geoarrow.", b"ogc.wkb")):
            systems.setdefault(field.name, None)
            with suppress(*_BAD_METADATA):
                about = metadata.get(b"ARROW:extension:metadata") or field.type.__arrow_ext_serialize__()
                systems[field.name] = json.loads(about)["crs"]
    primary = next(iter(systems)) if len(systems) == 1 else "geometry"
    with suppress(*_BAD_METADATA):
        geo = json.loads(schema.metadata[b"geo"])
        systems |= {name: about.get("crs") for name, about in geo["columns"].items()}
        primary = geo["primary_column"]
    found = []
    for name, crs in systems.items():
        own = {leaf.removeprefix(name): at for at, (owner, leaf) in enumerate(leaves) if owner == name}
        if columns := tuple(own[suffix] for suffix in ("", ".x", ".y") if suffix in own):
            found.append(Geometry(columns, name == primary, crs_fault(crs)))
    return found
