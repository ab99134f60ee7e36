"""Finding everything that a user's function carries: its code, its arguments, and the objects that it reads.

A resumed study compares this with what the saved trials were planned with. A trial uses it to find random generators.
"""

import argparse
import copyreg
import functools
import hashlib
import importlib.util
import logging
import os
import random
import site
import sys
import sysconfig
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path, PurePath
from types import (
    BuiltinMethodType,
    CodeType,
    FunctionType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

import numpy as np

from leofast.studies.own_functions.bytecode import usage

_SCALARS = frozenset({type(None), bool, int, float, complex, str, bytes, type(...)})
_WITHOUT_EFFECT = (logging.Logger, type(threading.Lock()), type(threading.RLock()), threading.Event)
_DEFINITIONS = (FunctionType, type, ModuleType, property, functools.cached_property)
_CLASS_BOOKKEEPING = ("_abc_impl", "_is_protocol", "_value2member_map_")
_READ_ANY_ATTRIBUTE = frozenset({"vars", "getattr", "__dict__", "attrgetter"})
_MOST_ITEMS_SEARCHED = 256  # The search for generators runs in every trial, and a user's log may grow without end.
_MOST_OBJECTS_SEARCHED = 20_000


class Inspection:
    """A walk through all that a function can reach. Code is followed in the user's files, but not into libraries.

    With `generators_only` the walk is quick, and the hashes have no meaning.
    """

    digest: str
    """A hash of everything but the `changing` state."""
    changing: dict[str, str]
    """A hash, by name, of each thing that may differ merely because the function has run, and of each data file."""
    unreadable: set[str]
    """The objects whose contents are hidden."""
    generators: dict[str, Any]
    """The random generators, by name."""
    seeded: set[str]
    """The generators that the function seeds: a global one by its module's name, any other by its last name."""
    has_memory: bool
    """Whether one call of the function can leave something behind for the next."""

    def __init__(self, function: object, *, generators_only: bool = False) -> None:
        self.function, self._quick = function, generators_only
        entry = function.func if isinstance(function, functools.partial) else function
        self._home = getattr(entry, "__module__", None) if callable(entry) else None
        self._read: set[str] = {"__call__", "forward"}
        self._written: set[str] = set()
        self._seeded_in_code: set[str] = set()
        self.seeded, self.has_memory = set(), False
        # What is followed depends on the names that the code uses, so the walk repeats until it meets no new name.
        known = None
        while known != (known := (len(self._read), len(self._written), len(self._seeded_in_code))):
            self.changing, self.unreadable, self.generators = {}, set(), {}
            self._seen: dict[int, tuple[object, str]] = {}
            self.digest = self._visit(function, "")
        self.seeded |= {name.rpartition(".")[2] for name in self._seeded_in_code} - {"random"}
        if any(name.endswith(".random") for name in self._seeded_in_code):
            self.seeded.add("numpy.random")
        self.has_memory |= bool(self._written)

    def _visit(self, value: Any, name: str) -> str:
        """Return the hash of a value that was reached under a dotted name."""
        if isinstance(value, str | PurePath) and not self._quick:
            self._note_outside_data(os.fspath(value))
        if type(value) in _SCALARS:
            return _hash(hex(value) if type(value) is int else ascii(value))
        if id(value) not in self._seen:
            if self._quick and len(self._seen) > _MOST_OBJECTS_SEARCHED:
                return ""
            self._seen[id(value)] = value, "cycle"  # Holding the value keeps its id from being used again.
            try:
                self._seen[id(value)] = value, _hash(*self._parts(value, name))
            except Exception:  # Reading a foreign object runs its code, which may raise anything.
                self.unreadable.add(f"{name or 'itself'} (a {type(value).__name__})")
        return self._seen[id(value)][1]

    def _parts(self, value: Any, name: str) -> list[str]:
        if isinstance(value, _WITHOUT_EFFECT) or any(value is stream for stream in (sys.stdout, sys.stderr)):
            return []
        if isinstance(value, ModuleType):
            return self._module(value, name)
        if isinstance(value, type):
            return self._class(value, name)
        if _is_generator(value):
            return self._generator(value, name)
        if value is np.random.seed:
            self.seeded.add("numpy.random")
        match value:
            case FunctionType():
                return self._function(value, name)
            case CodeType():
                return [value.co_code.hex(), *value.co_names, self._visit(value.co_consts, name)]
            case MethodType():
                self._read.add(getattr(value, "__name__", ""))
                if value == random.seed:
                    self.seeded.add("random")
                return [self._visit(value.__func__, name), self._visit(value.__self__, name)]
            case BuiltinMethodType():
                return [value.__name__, self._visit(value.__self__, name)]
            case functools.partial():
                return [self._visit((value.func, value.args), name), *self._members(value.keywords, name)]
            case np.vectorize():
                return [self._visit((value.pyfunc, value.otypes), name)]
            case property():
                return [self._visit(value.fget, name)]
            case functools.cached_property():
                self._written.add(value.attrname or "")
                return [self._visit(value.func, name)]
        return [self._visit(type(value), name), *self._contents(value, name)]

    def _contents(self, value: Any, name: str) -> list[str]:
        attributes = _attributes(value)
        if "__wrapped__" in attributes or isinstance(value, staticmethod | classmethod):
            wrapped = self._visit(value.__wrapped__, name)
            return [wrapped, *self._members(attributes, name)] if self._is_own(type(value)) else [wrapped]
        if isinstance(value, dict | MappingProxyType):
            pairs = list(islice(value.items(), _MOST_ITEMS_SEARCHED if self._quick else None))
            items = [self._visit(key, name) + self._visit(item, f"{name}[{_key(key)}]") for key, item in pairs]
            # The order of a dict that was built from a set differs between processes.
            return [*sorted(items), *self._members(attributes, name)]
        if isinstance(value, list | tuple | deque | set | frozenset):
            items = self._items(value, name)
            return [*(sorted(items) if isinstance(value, set | frozenset) else items), *self._members(attributes, name)]
        if isinstance(value, np.ndarray) and value.dtype == object:
            return [str(value.shape), *self._items(value.flat, name)]
        if self._quick:
            self.has_memory |= isinstance(value, Iterator)
            return self._members(attributes, name)
        if type(value) is np.ndarray or isinstance(value, np.memmap):
            return [str((value.shape, value.dtype)), hashlib.sha256(value.tobytes()).hexdigest()]
        if all(hasattr(type(value), method) for method in ("detach", "cpu", "numpy")):
            return [self._visit(value.detach().cpu().numpy(), name)]  # A tensor's pickle holds its memory address.
        if type(value) in (argparse.Namespace, SimpleNamespace) and not self._read & _READ_ANY_ATTRIBUTE:
            # A script's arguments also hold its number of trials or jobs, which may change when it resumes.
            return self._members({key: item for key, item in attributes.items() if key in self._read}, name)
        return self._object(value, attributes, name)

    def _object(self, value: Any, attributes: dict[str, Any], name: str) -> list[str]:
        """Describe an object by what pickle would save, which includes the state that compiled code holds."""
        try:
            registered = copyreg.dispatch_table.get(type(value))
            reduced = registered(value) if registered else value.__reduce_ex__(4)
        except Exception:
            self.unreadable.add(f"{name or 'itself'} (a {type(value).__name__})")
            return self._members(attributes, name) if self._is_own(type(value)) else []
        if isinstance(reduced, str):
            return [reduced]
        arguments, state, items, pairs = [*reduced, None, None, None][1:5]
        parts = [self._visit((arguments, list(items or ()), list(pairs or ())), name)]
        if self._is_own(type(value)):
            return parts + self._members(attributes, name)
        return parts + (self._members(state, name) if isinstance(state, dict) else [self._visit(state, name)])

    def _items(self, values: Iterable[Any], name: str) -> list[str]:
        items = list(islice(values, _MOST_ITEMS_SEARCHED if self._quick else None))
        if set(map(type, items)) <= {float, bool}:
            return list(map(repr, items))
        return [self._visit(item, f"{name}[{index}]") for index, item in enumerate(items)]

    def _members(self, members: Mapping[Any, Any], owner: str) -> list[str]:
        """Describe variables or attributes, and set aside those that the function itself changes."""
        parts = []
        for key, value in sorted(members.items(), key=lambda member: str(member[0])):
            name = f"{owner}.{key}".lstrip(".")
            digest = self._visit(value, name)
            if key not in self._written or isinstance(value, _DEFINITIONS):
                parts.append(f"{key}={digest}")
            elif not _is_blank(value):
                self.changing[name] = digest
        return parts

    def _function(self, function: FunctionType, name: str) -> list[str]:
        code = function.__code__
        defaults = zip(reversed(code.co_varnames[: code.co_argcount]), reversed(function.__defaults__ or ()))  # noqa: B905
        carried = {**vars(function), **dict(defaults), **(function.__kwdefaults__ or {})}
        for variable, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The variable has no value yet.
                carried[variable] = cell.cell_contents
        if not self._is_own(function):
            # A library's decorator holds the user's function in its closure.
            return [function.__qualname__, *self._members(carried, name)] if function.__closure__ else [code.co_name]
        used = usage(code)
        self._read |= used.attributes | used.globals
        is_method = code.co_varnames[:1] == ("self",)
        # What a constructor or an unused `fit` method does is not repeated during a study.
        if not is_method or (function.__name__ in self._read and function.__name__ != "__init__"):
            self._written |= used.written
            self._seeded_in_code |= used.seeded
        read = {key: function.__globals__[key] for key in used.globals - {"__file__"} if key in function.__globals__}
        imported = [self._visit(_imported(module, function), module) for module in sorted(used.imports)]
        own_imports = [digest for digest in imported if digest not in (_hash(), _hash("None"))]
        return [self._visit(code, name), *self._members(carried, name), *self._members(read, ""), *own_imports]

    def _class(self, kind: type, name: str) -> list[str]:
        if not self._is_own(kind):
            return [kind.__qualname__]
        members = {
            key: value
            for key, value in vars(kind).items()
            if (isinstance(value, FunctionType) or not key.startswith("__"))
            and key not in _CLASS_BOOKKEEPING
            and not isinstance(value, MemberDescriptorType)
            and not _is_generated(value)
        }
        return [self._visit(kind.__bases__, name), *self._members(members, kind.__name__)]

    def _module(self, module: ModuleType, name: str) -> list[str]:
        members = {key: vars(module)[key] for key in sorted(self._read & vars(module).keys() - {"__file__"})}
        if self._is_own(module):
            return self._members(members, name)
        for key, value in members.items():
            if self._quick and (isinstance(value, ModuleType) or _is_generator(value)):
                self._visit(value, f"{name}.{key}")
        if name in self._seeded_in_code:
            self.seeded.add(module.__name__)
        if module is random:
            self._visit(random.random, name)
        return []

    def _generator(self, generator: Any, name: str) -> list[str]:
        # The state of the two global generators is no part of a function.
        if generator is getattr(random.random, "__self__", None):
            self.generators["random"] = generator
        elif generator is not np.random.mtrand._rand:
            self.generators[name or "self"] = generator
            if not self._quick:
                self.changing[name or "self"] = generator_state(generator)
        if self._is_own(type(generator)):
            return [self._visit(type(generator), name), *self._members(_attributes(generator), name)]
        return [type(generator).__name__]

    def _note_outside_data(self, text: str) -> None:
        """Record the file or environment variable that a string names, if the code reads such things."""
        if self._read & {"environ", "getenv"} and text.isidentifier() and text in os.environ:
            self.changing[f"the environment variable {text}"] = _hash(os.environ[text])
        if len(text) > 4096 or not os.path.isfile(text) or text.endswith(".py"):
            return
        if any(word.startswith(("load", "read", "genfromtxt", "fromfile")) for word in self._read):
            with suppress(OSError), open(text, "rb") as file:
                self.changing[f"the file {text}"] = hashlib.file_digest(file, "sha256").hexdigest()[:16]

    def _is_own(self, thing: Any) -> bool:
        """Tell whether a function, class or module is the user's, and not part of Python or an installed library."""
        module = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
        if isinstance(thing, FunctionType):
            return _is_own_file(thing.__code__.co_filename) or self._is_home(thing.__globals__.get("__name__"))
        if module in sys.builtin_module_names:
            return False
        file = getattr(sys.modules.get(module, thing), "__file__", None)
        return file is None or _is_own_file(file) or self._is_home(module)

    def _is_home(self, module: object) -> bool:
        """The module of the function itself counts as the user's even if it is installed."""
        package = str(module).partition(".")[0]
        return module == self._home and package not in ("leofast", "numpy") and package not in sys.stdlib_module_names


def _is_generator(value: object) -> bool:
    if isinstance(value, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return True
    kind = type(value)
    has_state = hasattr(kind, "get_state") or hasattr(kind, "getstate")
    draws = any(hasattr(kind, method) for method in ("manual_seed", "random", "rand", "normal", "uniform"))
    return has_state and draws and not isinstance(value, random.SystemRandom)


def generator_state(generator: Any) -> str:
    """Return a hash that changes whenever a generator of NumPy, Python or PyTorch is drawn from."""
    state: object = None
    if isinstance(generator, np.random.Generator):
        generator = generator.bit_generator
    if isinstance(generator, np.random.BitGenerator):
        state = generator.state, getattr(generator.seed_seq, "n_children_spawned", 0)
    elif isinstance(generator, np.random.SeedSequence):
        state = generator.entropy, generator.spawn_key, generator.n_children_spawned
    elif isinstance(generator, np.random.RandomState):
        state = generator.get_state(legacy=False)
    elif isinstance(generator, random.Random):
        state = repr(generator.getstate())
    else:
        with suppress(Exception):  # The object may only look like a generator.
            state = generator.get_state() if hasattr(generator, "get_state") else generator.getstate()
    return Inspection(state).digest


def _attributes(value: object) -> dict[str, Any]:
    """Return an object's attributes, with those in slots."""
    attributes = dict(vars(value)) if type(value).__dictoffset__ else {}
    for kind in type(value).__mro__:
        for key, slot in vars(kind).items() if "__slots__" in vars(kind) else ():
            if isinstance(slot, MemberDescriptorType):
                with suppress(AttributeError):
                    attributes[key] = slot.__get__(value)
    return attributes


def _is_blank(value: object) -> bool:
    """Tell whether a value is the usual start of a log, a cache or a counter."""
    return (value is None or isinstance(value, int | list | dict | set | deque)) and not value


def _is_generated(member: object) -> bool:
    """Tell whether a method was written by `dataclass` or `namedtuple`, and so adds nothing to the fields."""
    code = getattr(getattr(member, "__wrapped__", member), "__code__", None)
    return isinstance(member, FunctionType) and code is not None and code.co_qualname.startswith("__create_fn__")


def _imported(module: str, function: FunctionType) -> ModuleType | None:
    """Return a module that a function imports when it runs. Only the user's own are imported for this purpose."""
    for name in (module, f"{function.__globals__.get('__package__')}.{module}".rstrip(".")):
        with suppress(ImportError, ValueError):
            if package := importlib.util.find_spec(name.partition(".")[0]):
                is_own = name not in sys.builtin_module_names and _is_own_file(package.origin or "<namespace>")
                return importlib.import_module(name) if is_own else sys.modules.get(name)
    return None


@functools.lru_cache(maxsize=1024)
def _is_own_file(file: str) -> bool:
    if file.startswith(("<frozen", "frozen")):
        return False
    libraries = (sysconfig.get_path("stdlib"), *site.getsitepackages(), str(Path(__file__).parents[2]))
    path = Path(file)
    return not ({"site-packages", "dist-packages"} & set(path.parts) or any(map(path.is_relative_to, libraries)))


def _key(key: object) -> str:
    return repr(key) if type(key) in _SCALARS else "..."


def _hash(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode(errors="backslashreplace")).hexdigest()[:16]
