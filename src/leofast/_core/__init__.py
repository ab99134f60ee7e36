"""Chooses the build of the C++ core that suits this CPU."""

import contextlib
import functools
import importlib
import os
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING

from leofast._core import _baseline

if TYPE_CHECKING:
    from leofast._core._baseline import Workspace

SETTING = "LEOFAST_INSTRUCTION_SET"


def available() -> list[str]:
    """Return the builds that are installed and that this CPU can run, the widest last."""
    return [name for name in _baseline.supported_instruction_sets() if find_spec(f"{__name__}._{name}")]


@functools.cache
def instruction_set() -> str:
    """Return the instruction set in use: "avx512", "avx2", or "baseline" (SSE2 on x86-64, NEON on ARM).

    It is the widest that the CPU runs, unless the environment variable LEOFAST_INSTRUCTION_SET names another.
    """
    choices = available()
    name = os.environ.get(SETTING, "").strip().lower() or choices[-1]
    if name not in choices:
        raise ValueError(f"{SETTING} is {name!r}, but this machine can run only: {', '.join(choices)}")
    return name


@functools.cache
def build(name: str) -> ModuleType:
    """Return one build's module."""
    return importlib.import_module(f"{__name__}._{name}")


def new_workspace() -> "Workspace":
    """Return the memory for one call at a time into the chosen build."""
    workspace: Workspace = build(instruction_set()).Workspace()
    return workspace


# Loading now keeps it off the first deadline. A wrong setting is reported at first use, where a command can word it.
with contextlib.suppress(ValueError):
    build(instruction_set())
