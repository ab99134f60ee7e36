"""Imports of packages that only an extra installs."""

import importlib
from types import ModuleType


class MissingExtraError(ImportError):
    """A feature needs a package that is not installed."""


def require(module: str, *, extra: str) -> ModuleType:
    """Import `module`, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this feature needs the package {module!r}: install the extra leofast[{extra}], "
            f'with pip install ".[{extra}]" in a clone of leofast'
        ) from error
