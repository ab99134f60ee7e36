"""Columns that come with types, as a table: Parquet files, data frames and mappings of columns."""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from leofast.readers.delimited import check_width
from leofast.readers.problems import FilePath, Skipped, Unreadable, quoted
from leofast.readers.streams import check_size
from leofast.readers.tables.geometries import declared_geometries, geopandas_metadata, parquet_systems
from leofast.readers.tables.table import (
    LONGEST_CELL,
    Block,
    Column,
    Table,
    arrow,
    block_rows,
    cast,
    compute,
    text_column,
    trimmed,
)

MAX_PARQUET_ROWS = 250_000_000
MAX_PARQUET_BYTES = 32 * 2**30


def _leaves(name: str, column: Any) -> Iterator[tuple[str, Any]]:
    """Yield the column, or the fields of a struct under names like "position.lat"."""
    if isinstance(column, arrow.ExtensionArray):
        column = column.storage
    if not arrow.types.is_struct(column.type):
        yield name, column
        return
    for field, child in zip(column.type, column.flatten(), strict=True):
        yield from _leaves(f"{name}.{field.name}", child)


def _single_points(column: Any) -> Column:
    """Return the coordinates of the GeoArrow MultiPoints that have one point, as a pair."""
    is_single = compute.equal(compute.list_value_length(column), 1).fill_null(False)
    points = column.filter(is_single).flatten()
    axes = [_as_text(leaf) for _, leaf in _leaves("", points)][:2]
    return compute.replace_with_mask(
        arrow.repeat("", len(column)), is_single, compute.binary_join_element_wise(*axes, ", ")
    )


def _is_coordinates(kind: Any) -> bool:
    if arrow.types.is_struct(kind):
        return [field.name for field in kind][:2] == ["x", "y"]
    return bool(arrow.types.is_fixed_size_list(kind) and arrow.types.is_floating(kind.value_type))


def _as_text(column: Any) -> Column:
    kind, types = column.type, arrow.types
    if types.is_dictionary(kind):
        values = _as_text(column.dictionary)
        cut = compute.utf8_slice_codeunits if types.is_string(values.type) else compute.binary_slice
        return cut(values, 0, LONGEST_CELL).take(column.indices).fill_null("")
    if (types.is_list(kind) or types.is_large_list(kind)) and _is_coordinates(kind.value_type):
        return _single_points(column)
    if kind in (arrow.binary(), arrow.large_binary(), arrow.binary_view()) or types.is_fixed_size_binary(kind):
        column = column.cast(arrow.binary()).fill_null(b"")
        if compute.any(compute.match_substring_regex(column, r"(?s)^[\x00\x01].{20}")).as_py():
            return column  # WKB
        if cast(column, arrow.string()) is None:
            return text_column([value.hex() for value in column.to_pylist()])
    elif types.is_timestamp(kind):
        column = column.cast(arrow.timestamp(kind.unit))  # Dropping the zone leaves the time in UTC.
    elif types.is_floating(kind):
        column = compute.if_else(compute.is_nan(column.cast(arrow.float64())), None, column)
        whole = cast(column, arrow.int64())  # One missing value turns a column of whole identifiers into floats.
        column = column if whole is None else whole
    elif types.is_nested(kind) and types.is_floating(getattr(kind, "value_type", kind)):
        column = compute.binary_join(column.cast(arrow.list_(arrow.string())), ", ")
    text = cast(column, arrow.string())
    return arrow.repeat("", len(column)) if text is None else trimmed(text.fill_null(""))


def _flat(batch: Any) -> list[tuple[str, Any]]:
    return [
        leaf for name, column in zip(batch.schema.names, batch.columns, strict=True) for leaf in _leaves(name, column)
    ]


def _blocks(batches: Iterable[Any], places: Sequence[int], wanted: Sequence[int], start: int) -> Iterator[Block]:
    """Yield the rows from `start` on, however short the batches, whose columns are the table's at `places`."""
    done, held = 0, []
    for whole in batches:
        batch = whole.slice(min(max(start - done, 0), whole.num_rows))
        done += whole.num_rows
        if batch.num_rows:
            columns = {at: _as_text(leaf) for at, (_, leaf) in zip(places, _flat(batch), strict=True) if at in wanted}
            held.append(Block(columns, np.arange(done - batch.num_rows, done) + 1, "row"))
        if held and done - held[0].numbers[0] + 1 >= block_rows(len(places)):
            yield Block.joined(held)
            held = []
    if held:
        yield Block.joined(held)


def _table(schema: Any, read: Callable[[list[str]], Iterable[Any]], systems: Mapping[str, object]) -> Table:
    """`read(names)` yields batches of those top-level columns. `systems` names geometries that the schema may not."""
    leaves = [(field.name, name) for field in schema for name, _ in _leaves(field.name, arrow.nulls(0, field.type))]
    check_width(len(leaves))
    if len(set(schema.names)) < len(schema):
        raise Unreadable("has two columns of one name; rename one")

    def blocks(wanted: Sequence[int], start: int) -> Iterator[Block]:
        needed = dict.fromkeys(leaves[at][0] for at in sorted(wanted))
        places = [at for at, (owner, _) in enumerate(leaves) if owner in needed]
        return _blocks(read(list(needed)), places, wanted, start)

    first = next(blocks(range(len(leaves)), 0), None)
    if first is None:
        raise Unreadable("holds no positions: it has no rows")
    names, rest = [name for _, name in leaves], functools.partial(blocks, start=len(first))
    return Table(names, first, rest, Skipped("row"), geometries=declared_geometries(schema, leaves, systems))


@contextmanager
def _parquet_errors() -> Iterator[None]:
    try:
        yield
    except (arrow.ArrowException, OSError, UnicodeError) as error:
        raise Unreadable(f"the Parquet file is damaged, cut short or of a rare kind ({quoted(error)})") from None


def _long_dictionaries(opened: Callable[..., Any], group: Any, at: int, names: list[str]) -> list[str]:
    """Return the columns of a row group that must be cut before they are decoded. Others are faster decoded at once."""
    paths = [
        chunk.path_in_schema
        for chunk in map(group.column, range(group.num_columns))
        if chunk.physical_type == "BYTE_ARRAY" and chunk.has_dictionary_page
        if chunk.total_uncompressed_size > LONGEST_CELL and chunk.path_in_schema in names
    ]
    probe = next(opened(read_dictionary=paths).iter_batches(1, [at], paths, use_threads=False), None) if paths else None
    return [
        name
        for name, column in (_flat(probe) if probe else ())
        if arrow.types.is_dictionary(column.type)
        and (compute.max(compute.binary_length(column.dictionary)).as_py() or 0) > LONGEST_CELL
    ]


def parquet_table(path: FilePath, stack: ExitStack) -> Table:
    """Stream a Parquet or GeoParquet file, a few pages of the wanted columns at a time."""
    from pyarrow import parquet

    source = stack.enter_context(open(path, "rb"))  # noqa: SIM115
    stack.enter_context(_parquet_errors())
    about = parquet.read_metadata(source)
    if about.num_rows > MAX_PARQUET_ROWS:
        raise Unreadable(f"has more than the limit of {MAX_PARQUET_ROWS:,} rows")
    check_width(about.num_columns)
    groups, packed_size = [about.row_group(at) for at in range(about.num_row_groups)], source.seek(0, 2)
    check_size(path, max(sum(group.total_byte_size for group in groups), packed_size), MAX_PARQUET_BYTES, packed_size)
    opened = functools.partial(parquet.ParquetFile, source, metadata=about, buffer_size=2**20, pre_buffer=False)
    # Arrow aborts the process if `group.column` meets damaged metadata, whereas opening a reader raises an error.
    for at in range(len(groups)):
        next(opened().reader.iter_batches(0, [at], use_threads=False), None)
    values = sum(max((group.column(at).num_values for at in range(group.num_columns)), default=0) for group in groups)
    check_size(path, values, MAX_PARQUET_BYTES, packed_size)

    def read(names: list[str]) -> Iterator[Any]:
        for at, group in enumerate(groups):
            file = opened(read_dictionary=_long_dictionaries(opened, group, at, names))
            yield from file.iter_batches(block_rows(about.num_columns), [at], names, use_threads=False)

    return _table(opened().schema_arrow, read, parquet_systems(about.schema))


def _array(name: object, values: Any) -> Any:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise Unreadable(f"the column {quoted(name)} must be a sequence, with one value for each row")
    try:
        return arrow.array(values, from_pandas=True)
    except (arrow.ArrowException, TypeError, ValueError, OverflowError):
        # The column has mixed types, or geometries, whose text is WKT. Only NaN and its like differ from themselves.
        return text_column(["" if value is None or (value != value) is True else str(value) for value in values])


def _arrow_table(frame: Any) -> Any:
    if getattr(getattr(frame, "dtype", None), "names", None):
        frame = {name: frame[name] for name in frame.dtype.names}
    if not hasattr(frame, "items"):
        return arrow.table(frame)
    columns = list(frame.items())
    if hasattr(frame, "reset_index"):  # pandas may keep identifiers and times in the index.
        index = frame.index
        if any(index.names) or index.dtype.kind != "i":
            levels = [(name or "(index)", index.get_level_values(at)) for at, name in enumerate(index.names)]
            columns += [(name, values) for name, values in levels if name not in frame.columns]
    check_width(len(columns))
    arrays = [_array(name, values) for name, values in columns]
    if len(lengths := sorted({len(array) for array in arrays})) > 1:
        raise Unreadable(f"its columns must have one length, not {lengths[0]:,} and {lengths[-1]:,}")
    return arrow.table(arrays, names=[str(name) for name, _ in columns], metadata=geopandas_metadata(frame))


def frame_table(frame: Any) -> Table:
    """Take a data frame, an Arrow table, a structured array, or a mapping of names to columns."""
    whole = _arrow_table(frame)
    return _table(whole.schema, lambda names: whole.select(names).to_batches(block_rows(whole.num_columns)), {})
