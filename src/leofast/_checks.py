"""Argument checks whose errors name the argument."""

import difflib
import math
import numbers
from collections import Counter
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Flags = NDArray[np.bool_]
Identifier = int | str

MAX_SATELLITES = 128
MAX_USERS = 512
MAX_ANTENNAS = 16384
MAX_RESPONSE_ENTRIES = 2**26  # L U N: 1 GB of responses
MAX_GRAM_ENTRIES = 2**23  # L U U: what the solver's memory grows with

_Array = TypeVar("_Array", bound=NDArray[Any])


def check_size(satellites: int, users: int, antennas: int) -> None:
    """Refuse a frame that is past the stated size limits."""
    for size, limit, what in (
        (satellites, MAX_SATELLITES, "satellites"),
        (users, MAX_USERS, "users"),
        (antennas, MAX_ANTENNAS, "antennas"),
        (satellites * users * antennas, MAX_RESPONSE_ENTRIES, "satellites x users x antennas"),
        (satellites * users * users, MAX_GRAM_ENTRIES, "satellites x users x users"),
    ):
        if size > limit:
            raise ValueError(f"the frame is too large: {what} = {size:,}, and the limit is {limit:,}")


def suggestion(word: object, choices: Iterable[str]) -> str:
    """Return "; did you mean ...?" when a choice is close to `word`, and "" otherwise."""
    close = difflib.get_close_matches(str(word).lower(), list(choices), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def frozen(array: _Array) -> _Array:
    """Mark an array that nobody else holds as read-only."""
    array.flags.writeable = False
    return array


def numeric_view(name: str, value: object, kinds: str = "iuf") -> NDArray[Any]:
    """View `value` as an array of the given dtype kinds, without copying one that already is."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error
    if array.dtype.kind not in kinds:
        wanted = "booleans" if "b" in kinds else "numbers" if "c" in kinds else "real numbers"
        found = f"an array of {array.dtype}" if array.ndim else repr(value)[:60]
        raise TypeError(f"{name} must hold {wanted}, not {found}")
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries")
    return array


def _check_shape(name: str, array: NDArray[Any], shape: tuple[int, ...] | None) -> None:
    if shape is not None and array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}")


def _finite_copy(name: str, array: NDArray[Any], dtype: type) -> NDArray[Any]:
    copy: NDArray[Any] = np.array(array, dtype=dtype, order="C")
    if not np.isfinite(copy).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return frozen(copy)


def real_array(name: str, value: object, shape: tuple[int, ...] | None = None, *, signed: bool = False) -> Floats:
    """Return a finite, read-only copy, which is not negative unless `signed`."""
    array = numeric_view(name, value)
    _check_shape(name, array, shape)
    copy = _finite_copy(name, array, np.float64)
    if not signed and (copy < 0).any():
        raise ValueError(f"{name} must not be negative, but holds {copy.min():g}")
    return copy


def complex_array(name: str, value: object, shape: tuple[int, ...]) -> Complexes:
    """Return a finite, read-only complex copy."""
    array = numeric_view(name, value, "iufc")
    _check_shape(name, array, shape)
    return _finite_copy(name, array, np.complex128)


def flag_array(name: str, value: object, shape: tuple[int, ...]) -> Flags:
    """Return a read-only boolean copy of an array of booleans, or of zeros and ones."""
    array = numeric_view(name, value, "biuf")
    _check_shape(name, array, shape)
    if array.dtype.kind != "b" and not ((array == 0) | (array == 1)).all():
        raise ValueError(f"{name} must hold only booleans, or 0 and 1")
    return frozen(np.array(array, dtype=bool, order="C"))


def real_number(name: str, value: object, *, positive: bool = False) -> float:
    """Return a finite float that is not negative, nor zero if `positive`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be one real number, not {repr(value)[:60]}")
    number = float(value)
    if not math.isfinite(number) or number < 0 or (positive and number == 0):
        raise ValueError(f"{name} must be finite and {'above' if positive else 'at least'} 0, not {number:g}")
    return number


def whole_number(name: str, value: object, *, least: int = 0, most: int | None = None) -> int:
    """Return an int within the given range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {repr(value)[:60]}")
    number = int(value)
    if number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    if most is not None and number > most:
        raise ValueError(f"{name} must be at most {most:,}, not {number:,}")
    return number


def identifiers(name: str, value: Iterable[Identifier] | None, count: int) -> tuple[Identifier, ...]:
    """Return `count` distinct ints or strings; 0, 1, 2, ... when there are none."""
    if value is None:
        return tuple(range(count))
    if isinstance(value, str | bytes | set | frozenset) or not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a sequence of {count} integers or strings")
    ids = tuple(item.item() if isinstance(item, np.generic) else item for item in value)
    if len(ids) != count:
        raise ValueError(f"{name} must have {count} entries, not {len(ids)}")
    for item in ids:
        if isinstance(item, bool) or not isinstance(item, int | str):
            raise TypeError(f"{name} must hold integers or strings, not {item!r}")
    if len(set(ids)) != count:
        raise ValueError(f"{name} must be distinct, but {Counter(ids).most_common(1)[0][0]!r} is repeated")
    return ids


def check_type(name: str, value: object, kind: type) -> None:
    """Refuse a value that is not of the given class."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, not {type(value).__name__}")
