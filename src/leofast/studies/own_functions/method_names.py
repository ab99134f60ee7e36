"""The names under which a study lists its methods."""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from leofast.planning import PAPER_METHODS, check_method, methods_for

Method = str | Callable[..., Any]


def labelled(
    methods: Method | Iterable[Method] | Mapping[str, Method],
    *,
    asynchronous: bool = False,
    resumes_old_sweep: Callable[[], bool] = lambda: False,
) -> dict[str, Method]:
    """Return the methods by the names under which results list them.

    In a sweep that an earlier release began, "all" keeps the meaning that it had then.
    """
    if isinstance(methods, str) or callable(methods):
        methods = [methods]
    if not isinstance(methods, Iterable) or isinstance(methods, set | frozenset):
        raise TypeError(f"methods must be a list of names or functions, not {type(methods).__name__}")

    def built_in() -> Iterable[str]:
        suitable = methods_for(asynchronous)
        return [name for name in suitable if name in PAPER_METHODS] if resumes_old_sweep() else suitable

    pairs = methods.items() if isinstance(methods, Mapping) else _with_all_expanded(list(methods), built_in)
    named: dict[str, Method] = {}
    for label, method in pairs:
        check_method(method, asynchronous)
        if not isinstance(label, str):
            raise TypeError(f"the keys of methods must be strings, not {label!r}")
        # Programs may have given the name of a later built-in method to one of their own.
        if label in named or (label in PAPER_METHODS and method != label):
            hint = "" if isinstance(method, str) else "; rename the function, or pass a dict from names to methods"
            raise ValueError(f"two methods are called {label!r}{hint}")
        named[label] = method
    if not named:
        raise ValueError("methods is empty")
    return named


def _with_all_expanded(methods: list[Method], built_in: Callable[[], Iterable[str]]) -> Iterator[tuple[str, Method]]:
    """Yield each method with its name, and for "all" the built-in ones whose names are not listed."""
    for method in methods:
        if isinstance(method, str) and method == "all":
            yield from ((name, name) for name in built_in() if name not in map(_name, methods))
        else:
            yield _name(method), method


def _name(method: Any) -> str:
    if isinstance(method, functools.partial) and not hasattr(method, "__name__"):
        return _name(method.func)
    return method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)
