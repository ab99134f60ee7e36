"""Keeps a user's file, such as signal.py, from hiding a standard module from `python -m leofast`.

`python -m` searches the current folder first, and it imports the package before it runs `__main__`. So the package
imports this module before any other, and this module imports only what the interpreter has already loaded.
"""

import os
import sys


def _is_started_as_module() -> bool:
    # While Python imports the package, sys.argv holds "-m" in place of the module's name.
    if getattr(sys, "argv", [])[:1] != ["-m"] or len(sys.orig_argv) < len(sys.argv):
        return False
    return sys.orig_argv[-len(sys.argv)] in ("leofast", "-mleofast")


if _is_started_as_module() and sys.path[0] == os.getcwd():
    sys.path.append(sys.path.pop(0))
