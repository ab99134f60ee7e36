"""Chooses the build of the C++ core that suits this CPU."""

import contextlib
import functools
import importlib
import os
import warnings
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING

from leofast._core import _cpu

if TYPE_CHECKING:
    from leofast._core._baseline import Workspace

SETTING = "LEOFAST_INSTRUCTION_SET"
_HOW_TO_REBUILD = "run `LEOFAST_ALL_BUILDS=1 pip install .` in leofast's source folder"

_asked = os.environ.get(SETTING, "").strip().lower()


def available() -> list[str]:
    """Return the builds that are installed and that this CPU can run, the widest last."""
    return [name for name in _cpu.SUPPORTED if find_spec(f"{__name__}._{name}")]


def _choose() -> str:
    choices = available()
    if not choices:
        raise ValueError(
            f"leofast was built for a newer CPU than this one, which runs only: {', '.join(_cpu.SUPPORTED)}. "
            f"To build it for every CPU, {_HOW_TO_REBUILD}"
        )
    if _asked and _asked not in _cpu.SUPPORTED:
        raise ValueError(f"{SETTING} is {_asked!r}, but this machine can run only: {', '.join(choices)}")
    return _asked if _asked in choices else choices[-1]


@functools.cache
def instruction_set() -> str:
    """Return the instruction set in use: "avx512", "avx2", or "baseline" (SSE2 on x86-64, NEON on ARM).

    It is the widest installed build that the CPU runs, unless the environment variable LEOFAST_INSTRUCTION_SET names
    another. If the CPU could run the named one but it is not installed, a warning says so.
    """
    name = _choose()
    if _asked not in ("", name):
        warnings.warn(
            f"{SETTING} is {_asked!r}, but that build is not installed, so {name} is used. "
            f"To add it, {_HOW_TO_REBUILD}",
            RuntimeWarning,
            stacklevel=2,
        )
    return name


@functools.cache
def build(name: str) -> ModuleType:
    """Return one build's module."""
    return importlib.import_module(f"{__name__}._{name}")


def new_workspace() -> "Workspace":
    """Return the memory for one call at a time into the chosen build."""
    workspace: Workspace = build(instruction_set()).Workspace()
    return workspace


# Loading now keeps it off the first deadline. A problem is reported at first use, where a command can word it.
with contextlib.suppress(ValueError):
    build(_choose())
