"""Arrays with labels, from pandas or xarray, put into the order of the identifiers that the labels name."""

import inspect
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from leofast import _checks
from leofast._checks import Identifier, InputWarning

Labels = tuple[Identifier, ...] | range
"""Those of one axis. A range is the numbering from 0 that pandas gives to data without labels."""


class Axis(NamedTuple):
    """What the entries along one axis of an argument belong to."""

    kind: str
    ids: Sequence[Identifier]
    borrowed: bool = False
    """The ids are only another argument's labels, so other labels need not match them."""


class LabelledVector(np.ndarray[Any, Any]):
    """A vector whose labels wait for a channel. They survive copying, pickling and arithmetic, but not indexing."""

    labels: Labels | None = None

    @classmethod
    def of(cls, values: NDArray[Any], labels: Labels | None) -> Self:
        vector = np.array(values).view(cls)
        vector.labels = labels
        return _checks.frozen(vector)

    def __array_finalize__(self, source: Any) -> None:
        self.labels = None

    def __array_wrap__(self, result: Any, context: Any = None, return_scalar: bool = False) -> Any:
        result = np.asarray(result)
        if context is None or result.shape != self.shape:
            return result[()]
        result = result.view(type(self))
        result.labels = self.labels
        return result

    def copy(self, order: Any = "C") -> Self:
        twin = super().copy(order)
        twin.labels = self.labels
        return twin

    def astype(self, *args: Any, **options: Any) -> Any:
        twin = super().astype(*args, **options)
        if isinstance(twin, LabelledVector):
            twin.labels = self.labels
        return twin

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: Any) -> Self:
        return self.of(self, self.labels)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).of, (np.asarray(self), self.labels)


def label(value: Any) -> Identifier:
    """Return a label as an integer or a string. A label of several parts, like a pair's, becomes one string."""
    if isinstance(value, tuple):
        if len(value) == 1:
            return label(value[0])
        return f"({', '.join(str(label(part)) for part in value)})"
    if isinstance(value, int | np.integer) or (isinstance(value, float) and value.is_integer()):
        return int(value)
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _read(index: Any) -> Labels:
    labels = tuple(map(label, index.tolist()))
    return range(len(labels)) if hasattr(type(index), "step") and labels == tuple(range(len(labels))) else labels


def labels_of(value: Any) -> list[Labels | None]:
    """Return the labels of each axis of an array, or an empty list if it has none."""
    kind = type(value)
    if kind is np.ndarray or value is None:
        return []
    if kind is LabelledVector:
        return [] if value.labels is None else [value.labels]
    if hasattr(kind, "iloc"):
        return [_read(index) for index in value.axes]
    if hasattr(kind, "coords") and hasattr(kind, "dims"):
        return [_coordinate(value, dimension) for dimension in value.dims]
    if (
        kind in (list, tuple)
        and len(value) == 1
        and type(value[0]) not in (list, tuple)
        and (row := labels_of(value[0]))
    ):
        return [None, *row]
    return []


def _coordinate(array: Any, dimension: object) -> Labels | None:
    """Return an xarray's index along a dimension. If that only counts from 0, a single other coordinate stands in."""
    along = {name: _read(each.values) for name, each in array.coords.items() if each.dims == (dimension,)}
    index = along.pop(dimension, None)
    if len(along) == 1 and (index is None or index == tuple(range(len(index)))):
        return along.popitem()[1]
    return index


def borrowed_axis(kind: str, position: int, *arrays: object) -> Axis:
    """Return an axis without identifiers. Its order is that of the first of these arrays to have labels along it."""
    found = (labels for array in arrays for labels in labels_of(array)[position : position + 1])
    return Axis(kind, next((labels for labels in found if isinstance(labels, tuple)), ()), borrowed=True)


def _warn(message: str) -> None:
    """Warn at the line that called into the package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("leofast."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def _covers(labels: Labels | None, axis: Axis) -> bool:
    """Tell whether the labels name every identifier of an axis whose identifiers are more than its positions."""
    if not isinstance(labels, tuple) or tuple(axis.ids) == tuple(range(len(axis.ids))):
        return False
    return set(map(str, labels)).issuperset(map(str, axis.ids))


def _order(name: str, labels: Labels | None, axis: Axis) -> list[int] | None:
    """Return the position of each identifier among the labels, or None if the entries are to be taken as they stand.

    Labels are compared as text, since a file's identifiers are text where a table's index holds numbers.
    """
    kind, ids = axis.kind, axis.ids
    if labels is None or not ids:
        return None
    places = {str(each): at for at, each in enumerate(labels)}
    missing = [each for each in ids if str(each) not in places]
    fits, numbered = len(labels) == len(ids), tuple(ids) == tuple(range(len(ids)))
    plainly = "pass .to_numpy() to mean positions"
    if isinstance(labels, range):
        if fits and not missing and not axis.borrowed and list(map(str, ids)) != list(places):
            _warn(
                f"{name} has the default index 0, 1, ..., and these are also the {kind}s' identifiers in another "
                f"order; it was read by position. Label it with a list of the identifiers, or {plainly}"
            )
        return None
    if not missing and len(places) == len(labels) and (fits or not axis.borrowed):
        order = [places[str(each)] for each in ids]
        if fits and numbered and not axis.borrowed and order != sorted(order):
            _warn(f"{name} was matched by its index to the {kind}s 0, 1, ..., and so reordered; {plainly}")
        return order
    if axis.borrowed or numbered:
        return None  # The labels are names that the channel was not given, or the row numbers of a filtered table.
    if not missing:
        raise ValueError(f"{name} repeats a label, so it cannot be matched to the {kind}s")
    if len(missing) < len(ids) or not fits:
        raise ValueError(f"{name} has labels, but no value for {kind} {missing[0]!r}; add one, or {plainly}")
    # Numbers that name no user are the row numbers of a table. Satellites come and go, so theirs may be stale.
    if isinstance(labels[0], str) or (kind == "satellite" and str(ids[0]).isdigit()):
        _warn(f"no label of {name}, such as {labels[0]!r}, is a {kind}'s identifier, so it was read by position")
    return None


def aligned(name: str, value: Any, *axes: Axis) -> Any:
    """Return an argument with its leading axes in the order of `axes`. One without labels is returned as it is."""
    if len(axes) > 1 and isinstance(value, list | tuple):
        return [aligned(name, row, *axes[1:]) for row in value]
    if not (labels := labels_of(value)):
        return value
    array = _checks.numeric_view(name, value, "biufc")
    if len(axes) == 1 and array.shape[1:] != (1,) and array.shape[:-1] == (1,) and _covers(labels[1], axes[0]):
        array, labels = array.T, labels[::-1]  # A table of one row.
    for own, axis in enumerate(axes[: array.ndim] if len(axes) > 1 else ()):
        others = [at for at in range(own + 1, array.ndim) if _covers(labels[at], axis)]
        if others and not _covers(labels[own], axis):  # The array is transposed.
            array = array.swapaxes(own, others[0])
            labels[own], labels[others[0]] = labels[others[0]], labels[own]
    if array.ndim < len(axes):  # It leaves out an axis of length 1.
        axes = tuple(axis for axis in axes if len(axis.ids) != 1)
    for at, (own_labels, axis) in enumerate(zip(labels, axes, strict=False)):
        if (order := _order(name, own_labels, axis)) is not None:
            array = array.take(order, at)
    return array


def check_column_order(name: str, value: object, first: str, second: str) -> None:
    """Refuse a table of two columns whose names show that they stand in the wrong order."""
    columns = [str(each).lower() for labels in labels_of(value)[1:] for each in labels or ()]
    if len(columns) == 2 and columns[0].startswith(second) and columns[1].startswith(first):
        raise ValueError(f"{name} must have the column {columns[1]!r} first, and {columns[0]!r} second")
