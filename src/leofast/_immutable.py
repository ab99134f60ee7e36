"""The base of frozen dataclasses that hold arrays."""

from typing import Any

import numpy as np


class HoldsArrays:
    """Keeps arrays read-only through pickling and copying, which NumPy alone does not."""

    def _store(self, **fields: object) -> None:
        for value in fields.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self.__dict__.update(fields)

    def __post_init__(self) -> None:
        self._store(**self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._store(**state)
