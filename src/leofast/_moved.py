"""The modules that pickles of earlier releases name, and where their contents are now."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "leofast.files": "leofast.readers",
    "leofast.files.ephemeris": "leofast.readers.ephemeris",
    "leofast.files.problems": "leofast.readers.problems",
    "leofast.files.users": "leofast.readers.users",
    "leofast.planning.archive": "leofast.planning.saving.archive",
    "leofast.planning.asynchronous": "leofast.planning.scoring.asynchronous_rates",
    "leofast.planning.beams": "leofast.planning.model.beams",
    "leofast.planning.core_calls": "leofast.planning.algorithms.core_calls",
    "leofast.planning.diagnosis": "leofast.planning.algorithms.diagnosis",
    "leofast.planning.ergodic": "leofast.planning.scoring.ergodic",
    "leofast.planning.fixed_links": "leofast.planning.algorithms.fixed_links",
    "leofast.planning.frame": "leofast.planning.model.frame",
    "leofast.planning.gap": "leofast.planning.model.gap",
    "leofast.planning.horizon": "leofast.planning.lookahead.horizon",
    "leofast.planning.limits": "leofast.planning.model.limits",
    "leofast.planning.link_rules": "leofast.planning.algorithms.link_rules",
    "leofast.planning.link_state": "leofast.planning.model.link_state",
    "leofast.planning.look_ahead": "leofast.planning.lookahead.credits",
    "leofast.planning.methods": "leofast.planning.algorithms.method_table",
    "leofast.planning.metrics": "leofast.planning.scoring.metrics",
    "leofast.planning.mrt": "leofast.planning.algorithms.core_methods",
    "leofast.planning.own_methods": "leofast.planning.algorithms.own_methods",
    "leofast.planning.plan": "leofast.planning.model.plan",
    "leofast.planning.power_control": "leofast.planning.algorithms.core_methods",
    "leofast.planning.quiet_osqp": "leofast.planning.lookahead.quiet_osqp",
    "leofast.planning.reasons": "leofast.planning.model.reasons",
    "leofast.planning.reweighting": "leofast.planning.model.reweighting",
    "leofast.planning.shedding": "leofast.planning.algorithms.shedding",
    "leofast.planning.solver": "leofast.planning.algorithms.core_methods",
    "leofast.planning.storage": "leofast.planning.saving.plans_and_frames",
    "leofast.planning.subproblem": "leofast.planning.algorithms.subproblem",
    "leofast.planning.task": "leofast.planning.algorithms.task_and_outcome",
    "leofast.scenario.draws": "leofast.scenario.simulation.draws",
    "leofast.scenario.inputs": "leofast.scenario.configuration.input_types",
    "leofast.scenario.kinds": "leofast.scenario.configuration.setting_types",
    "leofast.scenario.parts": "leofast.scenario.simulation.from_settings",
    "leofast.scenario.settings": "leofast.scenario.configuration.settings",
    "leofast.scenario.snapshot": "leofast.scenario.simulation.snapshot",
    "leofast.scenario.sources": "leofast.scenario.simulation.sources",
    "leofast.scenario.toml_file": "leofast.scenario.configuration.toml_file",
    "leofast.scenario.world": "leofast.scenario.simulation.world",
    "leofast.studies.cluster": "leofast.studies.parallel.cluster",
    "leofast.studies.executors": "leofast.studies.parallel.executors",
    "leofast.studies.grid": "leofast.studies.monte_carlo.grid",
    "leofast.studies.journal": "leofast.studies.resuming.journal",
    "leofast.studies.memory": "leofast.studies.parallel.memory",
    "leofast.studies.methods": "leofast.studies.own_functions.method_names",
    "leofast.studies.own_channel": "leofast.studies.own_functions.own_channel",
    "leofast.studies.panels": "leofast.paper.panels",
    "leofast.studies.parcels": "leofast.studies.parallel.task_pickling",
    "leofast.studies.processes": "leofast.studies.parallel.processes",
    "leofast.studies.reproduction": "leofast.paper.reproduction",
    "leofast.studies.saved_sweeps": "leofast.studies.monte_carlo.saved_sweeps",
    "leofast.studies.scenario": "leofast.scenario.scenario",
    "leofast.studies.sources": "leofast.scenario.simulation.sources",
    "leofast.studies.statistics": "leofast.reports.statistics",
    "leofast.studies.summaries": "leofast.studies.monte_carlo.summaries",
    "leofast.studies.sweep_tables": "leofast.studies.monte_carlo.sweep_tables",
    "leofast.studies.sweeps": "leofast.studies.monte_carlo.sweeps",
    "leofast.studies.trials": "leofast.studies.monte_carlo.trials",
    "leofast.studies.world": "leofast.scenario.simulation.world",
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
