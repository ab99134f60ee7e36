"""`python -m leofast`, the same as the `leofast` command."""

import importlib
import os
import sys

if __name__ == "__main__":
    # `python -m` searches the current folder first, where a user's file could hide a module that is still to load.
    if sys.path[0] == os.getcwd():
        sys.path.append(sys.path.pop(0))
    sys.exit(importlib.import_module("leofast.cli").command())
