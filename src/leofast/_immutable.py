"""The base of frozen dataclasses that hold arrays."""

from typing import Any, Self

import numpy as np


class HoldsArrays:
    """Keeps arrays read-only through pickling and copying, which NumPy alone does not."""

    @classmethod
    def _of(cls, **fields: object) -> Self:
        """Return an instance with these fields. The `__init__` of a frozen dataclass takes three times as long."""
        instance = object.__new__(cls)
        instance.__dict__.update(fields)
        instance.__post_init__()
        return instance

    def _store(self, **fields: object) -> None:
        self.__dict__.update(fields)
        HoldsArrays.__post_init__(self)

    def __post_init__(self) -> None:
        for value in self.__dict__.values():
            if type(value) is np.ndarray:
                value.setflags(write=False)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what is cached in slots."""
        return self.__dict__

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._store(**state)
