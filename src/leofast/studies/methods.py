"""Naming the methods of a study, and telling when someone's own function has changed."""

import dis
import functools
import hashlib
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from leofast.planning import METHODS, check_method, methods_for

Method = str | Callable[..., Any]


def labelled(
    methods: Method | Iterable[Method] | Mapping[str, Method], *, asynchronous: bool = False
) -> dict[str, Method]:
    """Return the methods by the names under which results list them."""
    if isinstance(methods, str) or callable(methods):
        methods = [methods]
    if not isinstance(methods, Iterable) or isinstance(methods, set | frozenset):
        raise TypeError(f"methods must be a list of names or functions, not {type(methods).__name__}")
    pairs = methods.items() if isinstance(methods, Mapping) else _with_all_expanded(list(methods), asynchronous)
    named: dict[str, Method] = {}
    for label, method in pairs:
        check_method(method, asynchronous)
        if not isinstance(label, str):
            raise TypeError(f"the keys of methods must be strings, not {label!r}")
        if label in named or (label in METHODS and method != label):
            hint = "" if isinstance(method, str) else "; rename the function, or pass a dict from names to methods"
            raise ValueError(f"two methods are called {label!r}{hint}")
        named[label] = method
    if not named:
        raise ValueError("methods is empty")
    return named


def _with_all_expanded(methods: list[Method], asynchronous: bool) -> Iterator[tuple[str, Method]]:
    """Yield each method with its name, and for "all" the built-in ones that are not listed by themselves."""
    for method in methods:
        if isinstance(method, str) and method == "all":
            yield from ((name, name) for name in methods_for(asynchronous) if name not in methods)
        else:
            yield _name(method), method


def _name(method: Any) -> str:
    if isinstance(method, functools.partial) and not hasattr(method, "__name__"):
        return _name(method.func)
    return method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)


def signature(method: Method) -> str:
    """Return a method's name, or a digest of a function's code and of the constants and helpers that it reads.

    Lists, dicts and variables that the function assigns may be its scratch space, so they do not count.
    """
    if isinstance(method, str):
        return method
    return "function " + hashlib.sha256("\0".join(_parts(method, None, set())).encode()).hexdigest()[:16]


def _parts(value: Any, module: str | None, seen: set[int]) -> Iterator[str]:
    """Describe a value. Code is followed only within `module`, or anywhere if that is None."""
    if value is None or isinstance(value, int | float | complex | str | bytes | np.generic):
        yield ascii(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield hashlib.sha256(value.tobytes()).hexdigest()
    elif isinstance(value, frozenset):
        yield from sorted("".join(_parts(item, module, seen)) for item in value)
    elif isinstance(value, tuple):
        for item in value:
            yield from _parts(item, module, seen)
    elif isinstance(value, CodeType):
        yield from _parts((value.co_code, value.co_names, value.co_consts), module, seen)
    elif isinstance(value, functools.partial):
        yield from _parts((value.func, value.args, tuple(sorted(value.keywords.items()))), module, seen)
    elif inspect.ismethod(value):
        yield from _parts((value.__func__, _attributes(value.__self__)), module, seen)
    elif callable(value) and id(value) not in seen:
        seen.add(id(value))
        home = getattr(value, "__module__", "")
        if module in (None, home):
            own = (
                _ingredients(value)
                if isinstance(value, FunctionType)
                else (_attributes(type(value)), _attributes(value))
            )
            yield from _parts(own, home, seen)


def _attributes(value: object) -> tuple[object, ...]:
    attributes = getattr(value, "__dict__", {}).items()
    return tuple((name, item) for name, item in attributes if callable(item) or not name.startswith("__"))


def _ingredients(function: FunctionType) -> tuple[object, ...]:
    code = function.__code__
    instructions = list(_instructions(code))
    assigned = {step.argval for step in instructions if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    read = {step.argval: function.__globals__.get(step.argval) for step in instructions if step.opname == "LOAD_GLOBAL"}
    read.update(zip(code.co_freevars, (cell.cell_contents for cell in function.__closure__ or ()), strict=True))
    constants = tuple(value for name, value in read.items() if name not in assigned)
    wrapped = getattr(function, "__wrapped__", None)
    return code, wrapped, function.__defaults__, tuple((function.__kwdefaults__ or {}).items()), constants


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
