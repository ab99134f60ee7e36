"""Recognise a table in memory, without loading the readers."""

from collections.abc import Mapping, Sized

from leofast.readers.columns.position_names import has_axes, has_point


def is_table(value: object) -> bool:
    """Tell a data frame, a list of records or a mapping of columns from a mapping of identifiers to places."""
    if isinstance(value, Mapping):
        names = list(map(str, value))
        pairs = all(isinstance(column, Sized) and len(column) == 2 for column in value.values())
        return has_axes(names, exact=True) or (not pairs and (has_axes(names) or has_point(names)))
    if isinstance(value, list | tuple):
        return bool(value) and all(isinstance(record, Mapping) for record in value)
    is_structured = bool(getattr(getattr(value, "dtype", None), "names", None))
    return is_structured or hasattr(value, "__arrow_c_stream__") or hasattr(value, "iterrows")
