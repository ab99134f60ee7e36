"""The script with which a worker process starts. It makes the worker import the same modules as its parent."""

import importlib
import sys
from importlib.machinery import ModuleSpec, PathFinder
from multiprocessing import connection


class _ParentsModules:
    """Finds each module that the parent has imported in the folder where the parent found it.

    The search path alone is not enough: after a change of folder, it may lead to a user's `signal.py` or `random.py`.
    """

    def __init__(self, folders: dict[str, str]) -> None:
        self._folders = folders

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [self._folders[name]]) if name in self._folders else None


if __name__ == "__main__":
    pipe = getattr(connection, "PipeConnection", connection.Connection)(int(sys.argv[1]))
    try:
        parent, sys.argv, sys.path[:], folders = pipe.recv()
    except EOFError:
        sys.exit()
    sys.meta_path.insert(sys.meta_path.index(PathFinder), _ParentsModules(folders))
    try:
        processes = importlib.import_module("leofast.studies.parallel.processes")
    except Exception as error:
        sys.exit(f"leofast: a worker process cannot import leofast ({type(error).__name__}: {error})")
    processes.serve(pipe, parent)
