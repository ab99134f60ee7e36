"""Argument checks whose errors name the argument."""

import math
import numbers
from collections import Counter
from collections.abc import Iterable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from leofast._foreign import as_float, plain, shown

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int32]
Rows = NDArray[np.signedinteger[Any]]
Identifier = int | str

MAX_THREADS = 256
MAX_ANTENNAS = 16384
# Of a coherent frame:
MAX_SATELLITES = 128
MAX_USERS = 512
MAX_RESPONSE_ENTRIES = 2**26  # L U N: 1 GB of responses
MAX_GRAM_ENTRIES = 2**23  # L U U: what the solver's memory grows with
# Of an asynchronous one:
MAX_NETWORK_SATELLITES = 200_000
MAX_NETWORK_USERS = 1_000_000
MAX_PAIRS = 250_000_000
MAX_STORED_RESPONSE_ENTRIES = 2**28  # pairs x N: 4 GB

_LEAST_SHARED_SIZE = 2**20  # entries
_MOST_BITS = 4096  # of a whole number; far longer ones cannot even be printed
_Array = TypeVar("_Array", bound=NDArray[Any])


class InputWarning(UserWarning):
    """An input was used, but some of it was left out or deserves a look."""


def _check_sizes(subject: str, remedy: str, *sizes: tuple[int, int, str]) -> None:
    for size, limit, what in sizes:
        if size > limit:
            raise ValueError(f"the {subject} is too large: {what} = {size:,}, and the limit is {limit:,}{remedy}")


def check_size(satellites: int, users: int, antennas: int, remedy: str = "") -> None:
    """Refuse a coherent frame that is past the stated size limits. `remedy` says how to plan it as a network."""
    _check_sizes("frame", "", (antennas, MAX_ANTENNAS, "antennas"))
    _check_sizes(
        "frame",
        f" in the coherent model; {remedy or 'plan it as a Network, or as a Channel with asynchronous=True'}",
        (satellites, MAX_SATELLITES, "satellites"),
        (users, MAX_USERS, "users"),
        (satellites * users * antennas, MAX_RESPONSE_ENTRIES, "satellites x users x antennas"),
        (satellites * users * users, MAX_GRAM_ENTRIES, "satellites x users x users"),
    )


def check_network_size(satellites: int, users: int, pairs: int, antennas: int, *, stored: bool = False) -> None:
    """Refuse an asynchronous frame that is past the stated size limits. `stored`: each pair holds its response."""
    _check_sizes(
        "network",
        "",
        (satellites, MAX_NETWORK_SATELLITES, "satellites"),
        (users, MAX_NETWORK_USERS, "users"),
        (pairs, MAX_PAIRS, "pairs"),
        (antennas, MAX_ANTENNAS, "antennas"),
    )
    remedy = "; a Network with a Steering stores no responses"
    _check_sizes("network", remedy, (stored * pairs * antennas, MAX_STORED_RESPONSE_ENTRIES, "pairs x antennas"))


def suggestion(word: object, choices: Iterable[str]) -> str:
    """Return "; did you mean ...?" when a choice is close to `word`, and "" otherwise."""
    import difflib

    close = difflib.get_close_matches(str(word).lower(), list(choices), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def frozen(array: _Array) -> _Array:
    """Mark an array that nobody else holds as read-only."""
    array.setflags(write=False)
    return array


def numeric_view(name: str, value: object, kinds: str = "iuf") -> NDArray[Any]:
    """View `value` as an array of the given dtype kinds and in the argument's unit, without copying one that is."""
    if type(value) is np.ndarray and value.dtype.kind in kinds:
        return value
    value = plain(name, value)
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error
    if array.dtype.kind == "O" and all(isinstance(item, numbers.Real) for item in array.flat):
        array = np.reshape([as_float(name, item) for item in array.flat], array.shape)  # Integers beyond 64 bits.
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "booleans" if "b" in kinds else "real numbers"
        found = f"an array of {array.dtype}" if array.ndim else shown(value)
        raise TypeError(f"{name} must hold {wanted}, not {found}")
    return array


def unwrapped(name: str, value: object) -> object:
    """Return the Python scalar in a quantity or an array of one entry, such as MATLAB's (1,1); else `value`."""
    inner = plain(name, value)
    if type(inner) in (int, float, bool):
        return inner
    if isinstance(inner, np.ndarray | np.generic):
        return inner.item() if inner.size == 1 else value
    if isinstance(inner, list | tuple) and hasattr(value, "__array__"):  # It was an array of objects.
        return unwrapped(name, np.array(inner[0], object)) if len(inner) == 1 else value
    return inner


def flattened(array: _Array) -> _Array:
    """Return a (1,n) row or an (n,1) column as (n,), and any other array as it is."""
    return cast(_Array, array.reshape(-1)) if array.ndim == 2 and 1 in array.shape else array


def _shaped(name: str, array: NDArray[Any], shape: tuple[int, ...] | None) -> NDArray[Any]:
    if shape is None or array.shape == shape:
        return array
    # MATLAB drops axes of length 1 and has no vectors, so that any vector may come as a row or as a column.
    same_lengths = [n for n in array.shape if n != 1] == [n for n in shape if n != 1]
    if (same_lengths and (array.ndim != len(shape) or array.ndim == 2)) or array.size == 0 == math.prod(shape):
        return array.reshape(shape)
    raise ValueError(f"{name} must have shape {shape}, not {array.shape}")


def _own_copy(array: NDArray[Any], dtype: type) -> NDArray[Any]:
    """Return a read-only copy. A large array that is read-only already, and no view of another, is shared."""
    if array.size >= _LEAST_SHARED_SIZE and array.flags.owndata and not array.flags.writeable:
        return frozen(np.ascontiguousarray(array, dtype))
    return frozen(np.array(array, dtype=dtype, order="C"))


def _finite(name: str, array: _Array) -> _Array:
    # The arrays are contiguous, and NumPy tests floats several times faster than complex numbers.
    if not np.isfinite(array.view(float) if array.ndim else array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return array


def real_array(name: str, value: object, shape: tuple[int, ...] | None = None, *, signed: bool = False) -> Floats:
    """Return a finite, read-only copy, which is not negative unless `signed`."""
    copy = _finite(name, _own_copy(_shaped(name, numeric_view(name, value), shape), np.float64))
    if not signed and (copy < 0).any():
        raise ValueError(f"{name} must not be negative, but holds {copy.min():g}")
    return copy


def complex_array(name: str, value: object, shape: tuple[int, ...]) -> Complexes:
    """Return a finite, read-only complex copy."""
    return _finite(name, _own_copy(_shaped(name, numeric_view(name, value, "iufc"), shape), np.complex128))


def complex_view(name: str, value: object, shape: tuple[int, ...]) -> Complexes:
    """Return finite, contiguous complex numbers, copied only if need be."""
    return _finite(name, np.require(_shaped(name, numeric_view(name, value, "iufc"), shape), np.complex128, ["C", "A"]))


def flag_array(name: str, value: object, shape: tuple[int, ...]) -> Flags:
    """Return a read-only boolean copy of an array of booleans, or of zeros and ones."""
    array = _shaped(name, numeric_view(name, value, "biuf"), shape)
    if array.dtype.kind != "b" and not ((array == 0) | (array == 1)).all():
        raise ValueError(f"{name} must hold only booleans, or 0 and 1")
    return _own_copy(array, bool)


def pair_view(name: str, value: object, second: str = "user") -> NDArray[Any]:
    """View `value` as (K,2) numbers; any empty array has no rows."""
    array = numeric_view(name, value, "iufb")
    if array.size == 0:
        return np.empty((0, 2), np.int32)
    if array.ndim != 2 or array.shape[1] != 2 or array.dtype.kind == "b":
        found = "booleans" if array.dtype.kind == "b" else f"shape {array.shape}"
        raise ValueError(f"{name} must be rows of two positions, a satellite's and a {second}'s, not {found}")
    return array


def pair_array(name: str, value: object, satellites: int, users: int, second: str = "user") -> Indices:
    """Return a read-only (K,2) copy of the positions of satellites and users, or of what `second` names."""
    array = pair_view(name, value, second)
    if array.dtype.kind == "f" and not (np.isfinite(array).all() and (array % 1 == 0).all()):
        raise ValueError(f"{name} must hold whole numbers")
    for column, count, kind in zip(array.T, (satellites, users), ("satellite", second), strict=True):
        for position in (column.min(), column.max()) if column.size else ():
            if not 0 <= position < count:
                raise ValueError(f"{name} holds the {kind} position {position}, outside 0 to {count - 1:,}")
    return _own_copy(array, np.int32)


def flag(name: str, value: object) -> bool:
    """Return True or False. In an array of one entry, which is how MATLAB's logicals load, 0 and 1 will do."""
    item = value if type(value) is bool else unwrapped(name, value)
    if isinstance(item, bool) or (getattr(value, "shape", None) == (1, 1) and item in (0, 1)):
        return bool(item)
    raise TypeError(f"{name} must be True or False, not {shown(value)}")


def real_number(name: str, value: object, *, positive: bool = False) -> float:
    """Return a finite float that is not negative, nor zero if `positive`."""
    number = value
    if type(number) is not float:
        value = unwrapped(name, value)
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be one real number, not {shown(value)}")
        number = as_float(name, value)
    if not math.isfinite(number) or number < 0 or (positive and number == 0):
        raise ValueError(f"{name} must be finite and {'above' if positive else 'at least'} 0, not {number:g}")
    return number


def _as_integer(name: str, value: object) -> object:
    """Unwrap a value. MATLAB stores whole numbers as doubles, so a whole one in an array counts as an integer."""
    item = unwrapped(name, value)
    in_array = item is not value and not isinstance(value, np.generic)
    return int(item) if in_array and isinstance(item, float) and item.is_integer() else item


def whole_number(name: str, value: object, *, least: int = 0, most: int | None = None) -> int:
    """Return an int within the given range."""
    number = value
    if type(number) is not int:
        value = _as_integer(name, value)
        if isinstance(value, bool) or not isinstance(value, numbers.Integral):
            raise TypeError(f"{name} must be a whole number, not {shown(value)}")
        number = int(value)
    if number.bit_length() > _MOST_BITS:
        raise ValueError(f"{name} is too large, with over a thousand digits")
    if number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    if most is not None and number > most:
        raise ValueError(f"{name} must be at most {most:,}, not {number:,}")
    return number


def thread_count(value: object) -> int:
    """Return the argument `threads`."""
    return whole_number("threads", value, least=1, most=MAX_THREADS)


def identifiers(name: str, value: Iterable[Identifier] | None, count: int) -> tuple[Identifier, ...]:
    """Return `count` distinct ints or strings; 0, 1, 2, ... when there are none."""
    if value is None:
        return tuple(range(count))
    if type(value) is tuple and {int, str}.issuperset(map(type, value)) and len(set(value)) == len(value) == count:
        return value
    if hasattr(value, "__array__") and not isinstance(value, np.generic):
        plain(name, value)  # This refuses masked entries, which the next line would uncover.
        array = flattened(np.atleast_1d(np.asarray(value)))
        whole = array.dtype.kind == "f" and (np.abs(array) <= 2**53).all() and (array % 1 == 0).all()
        value = (array.astype(np.int64) if whole else array).tolist()
    if isinstance(value, str | bytes | set | frozenset) or not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a sequence of {count} integers or strings")
    ids = tuple(item if type(item) in (int, str) else _as_integer(name, item) for item in value)
    if len(ids) != count:
        raise ValueError(f"{name} must have {count} entries, not {len(ids)}")
    for item in ids:
        if isinstance(item, bool) or not isinstance(item, int | str):
            raise TypeError(f"{name} must hold integers or strings, not {item!r}")
    if len(set(ids)) != count:
        raise ValueError(f"{name} must be distinct, but {Counter(ids).most_common(1)[0][0]!r} is repeated")
    return cast(tuple[Identifier, ...], ids)


def check_type(name: str, value: object, kind: type) -> None:
    """Refuse a value that is not of the given class."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, not {type(value).__name__}")
