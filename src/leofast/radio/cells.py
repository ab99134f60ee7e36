"""Cells: the sets of users that share beams."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from leofast import _checks
from leofast._checks import Identifier, Indices
from leofast._labels import Axis, aligned
from leofast.radio.channel import listed_ids


def checked_cells(
    cells: ArrayLike, cell_ids: Iterable[Identifier] | None, users: Axis
) -> tuple[Indices, tuple[Identifier, ...]]:
    """Return the position of each user's cell, and the identifiers of the cells."""
    renumber = "numpy.unique(names, return_inverse=True) gives cell_ids and cells from a name for each user"
    try:
        view = _checks.numeric_view("cells", aligned("cells", cells, users))
    except TypeError as error:
        raise TypeError(f"{error}; {renumber}") from None
    if view.size != len(users.ids):
        raise ValueError(f"cells must have one entry for each of {len(users.ids):,} users, not {view.size:,}")
    numbers = _checks.real_array("cells", view, (view.size,))
    for number in numbers[numbers % 1 != 0]:
        raise ValueError(f"cells must hold whole numbers, not {number:g}")
    ids, present = listed_ids("cell_ids", cell_ids), np.unique(numbers)
    if ids is not None and present[-1] >= len(ids):
        raise ValueError(f"cells holds the position {present[-1]:.0f}, but cell_ids names only {len(ids):,} cells")
    if present.size < (present[-1] + 1 if ids is None else len(ids)):
        empty = int((present == np.arange(present.size)).sum())
        raise ValueError(f"cell {ids[empty] if ids else empty} is empty, but each cell needs a user; {renumber}")
    return numbers.astype(np.int32), ids or tuple(range(present.size))
