"""The modules that pickles of version 0.1.0 name, and where their contents are now."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "leofast.files": "leofast.readers",
    "leofast.files.ephemeris": "leofast.readers.ephemeris",
    "leofast.files.problems": "leofast.readers.problems",
    "leofast.files.users": "leofast.readers.users",
    "leofast.studies.panels": "leofast.paper.panels",
    "leofast.studies.reproduction": "leofast.paper.reproduction",
    "leofast.studies.scenario": "leofast.scenario.scenario",
    "leofast.studies.sources": "leofast.scenario.sources",
    "leofast.studies.statistics": "leofast.reports.statistics",
    "leofast.studies.world": "leofast.scenario.world",
}


class _OldNames:
    """Makes an old module out of the new one's names, when something asks for it."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        names = vars(importlib.import_module(_MOVED[module.__name__]))
        vars(module).update({name: value for name, value in names.items() if not name.startswith("__")})


sys.meta_path.append(_OldNames())
