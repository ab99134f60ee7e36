"""Other libraries' arrays and numbers as plain ones. `numpy.asarray` alone would drop their units and masks."""

import math
import numbers
import reprlib
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np

from leofast import _units

_PLAIN_TYPES = frozenset([int, float, bool, complex, str, np.float64, np.int64, np.bool_, np.complex128, type(None)])
_MOST_DEPTH = 16  # A list can contain itself.


def shown(value: object) -> str:
    """Return the start of a value's text, for a message."""
    try:
        return repr(value)[:60] if not isinstance(value, list | tuple) else reprlib.repr(value)[:60]
    except ValueError:  # Python refuses to print an integer of thousands of digits.
        return "a huge number"


def as_float(name: str, number: Any) -> float:
    """Convert any real number, with a ValueError for one that no float holds."""
    try:
        if not math.isinf(result := float(number)) or result == number:
            return result
    except (OverflowError, ValueError):
        pass
    raise ValueError(f"{name} must be finite and below 1.8e308 in size, not {shown(number)}")


def plain(name: str, value: Any, depth: int = 0) -> Any:
    """Return `value` as plain numbers, arrays and lists of them, in the unit of the argument `name`.

    Masked entries and units that do not convert are refused. Anything that is not numeric is returned as it is.
    """
    kind = type(value)
    if kind in _PLAIN_TYPES or (kind is np.ndarray and value.dtype.kind not in "Om"):
        return value
    if depth > _MOST_DEPTH:
        raise ValueError(f"{name} must be a rectangular array of numbers")
    if kind in (list, tuple) or (isinstance(value, Sequence) and not isinstance(value, str | bytes | range)):
        if _PLAIN_TYPES.issuperset(map(type, value)):
            return value
        return [plain(name, item, depth + 1) for item in value]
    inner = _unpacked(name, value)
    return value if inner is value else plain(name, inner, depth + 1)


def _unpacked(name: str, value: Any) -> Any:
    """Take off one layer, such as a table, a unit or a mask. Return `value` itself if it has none."""
    kind = type(value)
    if isinstance(value, np.ndarray) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries")
    if _units.is_quantity(value):
        return _units.magnitude(name, value)
    if hasattr(kind, "quantity") and getattr(value, "unit", "") is not None:  # A column of astropy or pint-pandas.
        return value.quantity
    if isinstance(value, timedelta) or (isinstance(value, np.ndarray | np.generic) and value.dtype.kind == "m"):
        return _units.duration(name, value)
    if isinstance(value, np.ma.MaskedArray):
        return value.data  # This may be a quantity.
    if isinstance(value, np.ndarray):
        return np.asarray(value) if kind is not np.ndarray else value.tolist()
    if isinstance(value, np.generic | numbers.Integral | float | complex):
        return value
    if isinstance(value, numbers.Number):  # Fraction and Decimal.
        return as_float(name, value)
    if not hasattr(kind, "__array__"):
        return value
    declared = getattr(value, "attrs", None)
    _units.check_declared(name, declared.get("units") if isinstance(declared, dict) else getattr(value, "units", None))
    if hasattr(kind, "coords"):  # xarray
        return value.data
    if not hasattr(kind, "iloc"):
        return np.asanyarray(value)
    if value.ndim == 1 or (len(set(value.dtypes)) == 1 and isinstance(value.dtypes.iloc[0], np.dtype)):
        return value.values
    columns = [plain(name, column.values) for _, column in value.items()]
    return np.array(columns).T
