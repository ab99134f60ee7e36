"""A user's own code on the command line, as FILE.py:FUNCTION: a method, or a function that changes the channel."""

import argparse
import functools
import importlib.util
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from leofast._checks import suggestion
from leofast.studies.own_functions.method_names import Method
from leofast.studies.own_functions.own_channel import ChannelFunction

# This name cannot be imported, so the function is sent to workers by value and they need no copy of its file.
_MODULE_NAME = "_leofast_own_method"


def load_method(text: str) -> Method:
    """Return a built-in method's name as it is, or load a function."""
    name = text.strip()
    return _load(name, "method") if ":" in name or name.endswith(".py") else name


def add_channel_argument(parser: argparse.ArgumentParser) -> None:
    """Add the flag whose value `load_channel` takes."""
    parser.add_argument(
        "--channel", metavar="FILE.py:FUNCTION", help="a function (channel, frame) that returns the channel to plan"
    )


def load_channel(text: str | None) -> ChannelFunction | None:
    """Load the function that changes each frame's channel, if one is named."""
    return None if text is None else _load(text.strip(), "channel function")


def _load(text: str, role: str) -> Callable[..., Any]:
    file, colon, name = text.rpartition(":")
    if not colon and name.endswith(".py"):
        raise ValueError(f"name the function too: {name}:FUNCTION")
    path = Path(file).expanduser()
    spec = importlib.util.spec_from_file_location(_MODULE_NAME, path)
    if spec is None or spec.loader is None:
        raise ValueError(f"a {role} of your own is written FILE.py:FUNCTION, not {text!r}")
    if not path.is_file():
        raise FileNotFoundError(f"the file of the {role} {name} does not exist: {path}")
    # The file may import its neighbours. Their folder comes last, so that none of them hides a standard module.
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    module = sys.modules[_MODULE_NAME] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot load {path}: {_fault(error, path.name)}") from error
    finally:
        del sys.modules[_MODULE_NAME]
    function = getattr(module, name, None)
    if not callable(function):
        raise ValueError(f"{path} has no function {name!r}{suggestion(name, vars(module))}")
    guarded = functools.partial(_call, function, f"the {role} {name}", path.name)
    vars(guarded).update(__name__=name, _guarded=function)
    return guarded


def _call(function: Callable[..., object], name: str, file: str, /, *frame: object, **named: object) -> object:
    """Call the user's function, and report any error in it as bad input."""
    try:
        return function(*frame, **named)
    except (Exception, SystemExit) as error:
        raise ValueError(f"{name} failed: {_fault(error, file)}") from error


def _fault(error: BaseException, file: str) -> str:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if Path(frame.filename).name == file]
    place = f" ({file}, line {lines[-1]})" if lines else ""
    return f"{type(error).__name__}: {error}{place}"
