"""Methods named on the command line: a built-in name, or FILE.py:FUNCTION."""

import functools
import importlib.util
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path

from leofast._checks import suggestion
from leofast.studies.methods import Method

# Not importable, so that the function travels to workers by value and they need no copy of its file.
_MODULE_NAME = "_leofast_own_method"


def load_method(text: str) -> Method:
    """Return a built-in method's name as it is, or load a function."""
    file, colon, name = text.strip().rpartition(":")
    if not colon:
        if name.endswith(".py"):
            raise ValueError(f"name the function too: {name}:FUNCTION")
        return name
    path = Path(file).expanduser()
    spec = importlib.util.spec_from_file_location(_MODULE_NAME, path)
    if spec is None or spec.loader is None:
        raise ValueError(f"a method of your own is written FILE.py:FUNCTION, not {text!r}")
    if not path.is_file():
        raise FileNotFoundError(f"the file of the method {name} does not exist: {path}")
    module = sys.modules[_MODULE_NAME] = importlib.util.module_from_spec(spec)
    try:
        with redirect_stdout(sys.stderr):
            spec.loader.exec_module(module)
    except Exception as error:
        raise ValueError(f"cannot load {path}: {_fault(error, path.name)}") from error
    finally:
        del sys.modules[_MODULE_NAME]
    function = getattr(module, name, None)
    if not callable(function):
        raise ValueError(f"{path} has no function {name!r}{suggestion(name, vars(module))}")
    method = functools.partial(_call, function, name, path.name)
    method.__name__ = name  # type: ignore[attr-defined]
    return method


def _call(function: Callable[..., object], name: str, file: str, *frame: object) -> object:
    """Call the user's function. What it prints is a message, not a result, and its failure is bad input."""
    try:
        with redirect_stdout(sys.stderr):
            return function(*frame)
    except Exception as error:
        raise ValueError(f"the method {name} failed: {_fault(error, file)}") from error


def _fault(error: Exception, file: str) -> str:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if Path(frame.filename).name == file]
    place = f" ({file}, line {lines[-1]})" if lines else ""
    return f"{type(error).__name__}: {error}{place}"
