"""The names that a function's code reads, writes and imports."""

import dis
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

_CHANGING_METHODS = frozenset(
    {"append", "appendleft", "extend", "insert", "add", "update", "setdefault", "pop", "popleft", "clear", "put"}
)
_SEEDING_METHODS = frozenset({"seed", "manual_seed", "setstate", "set_state"})
_ITEM_STORES = ("STORE_SUBSCR", "STORE_SLICE", "DELETE_SUBSCR")


class Usage(NamedTuple):
    """What a function does with names. Variables and attributes are both listed by their bare names."""

    globals: frozenset[str]
    attributes: frozenset[str]
    imports: frozenset[str]
    written: frozenset[str]
    """Names that are assigned or changed in place, as in `self.calls += 1`, `log.append(x)` or `cache[key] = x`."""
    seeded: frozenset[str]
    """The dotted names that are seeded, such as `np.random` in `np.random.seed(1)`."""


@lru_cache(maxsize=1024)
def usage(code: CodeType) -> Usage:
    """Return the usage of a function's code, including that of the functions and comprehensions inside it."""
    steps = list(_instructions(code))
    parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]

    def operands(*operations: str) -> frozenset[str]:
        return frozenset(step.argval for step in steps if step.opname in operations)

    written = set(operands("STORE_GLOBAL", "STORE_ATTR") | (operands("STORE_DEREF") & set(code.co_freevars)))
    seeded = set()
    # The target of `a.b[i] = x` begins at the same place in the source as the dotted name `a.b`.
    item_targets = {_start(step) for step in steps if step.opname in _ITEM_STORES}
    for first, names in _dotted_names(steps):
        is_local = first.opname.startswith("LOAD_FAST") and names[0] not in parameters
        shared = names[is_local:]
        if shared and _start(first) in item_targets:
            written.add(shared[-1])
        if len(shared) > 1 and shared[-1] in _CHANGING_METHODS:
            written.add(shared[-2])
        if len(names) > 1 and names[-1] in _SEEDING_METHODS:
            seeded.add(".".join(names[:-1]))
    attributes = operands("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR", "IMPORT_FROM")
    return Usage(
        operands("LOAD_GLOBAL", "LOAD_NAME"), attributes, operands("IMPORT_NAME"), frozenset(written), frozenset(seeded)
    )


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _dotted_names(steps: list[dis.Instruction]) -> Iterator[tuple[dis.Instruction, list[str]]]:
    """Yield each expression such as `a.b.c` as its first instruction and its names."""
    for index, first in enumerate(steps):
        if first.opname.startswith(("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_FAST")):
            # Python 3.13 loads two local variables with one instruction.
            names = [first.argval if isinstance(first.argval, str) else first.argval[-1]]
            while (step := steps[index + len(names)]).opname in ("LOAD_ATTR", "LOAD_METHOD"):
                names.append(step.argval)
            yield first, names


def _start(step: dis.Instruction) -> tuple[int | None, int | None]:
    return (step.positions.lineno, step.positions.col_offset) if step.positions else (None, None)
