"""Handover-aware scheduling and beamforming for LEO satellites.

All that is public is listed here, or in `leofast.reference`.
"""

from leofast import _search_path  # noqa: F401

# isort: split
import importlib
from typing import TYPE_CHECKING, Any

from leofast import _moved  # noqa: F401
from leofast._checks import InputWarning
from leofast._core import instruction_set
from leofast._extras import MissingExtraError
from leofast._version import __version__
from leofast.planning import (
    METHODS,
    Iterate,
    Limits,
    Metrics,
    Plan,
    Reweighting,
    Scheduler,
    Status,
    SubproblemResult,
    beamform,
    evaluate,
    highest_rate,
    plan_frame,
    solve_subproblem,
)
from leofast.planning.saving.plans_and_frames import load_frame, load_plans, save_frame, save_plans
from leofast.planning.scoring.ergodic import ergodic_rates
from leofast.radio.channel import Channel
from leofast.radio.network import Network, Steering
from leofast.radio.pointing import Pointing

if TYPE_CHECKING:
    from leofast.orbits.ephemeris import Ephemeris
    from leofast.orbits.users import Users
    from leofast.paper.reproduction import reproduce
    from leofast.readers.ephemeris import read_ephemeris
    from leofast.readers.users import read_users
    from leofast.scenario.scenario import Scenario
    from leofast.scenario.simulation.world import Snapshot, World
    from leofast.studies.monte_carlo.saved_sweeps import load_sweep
    from leofast.studies.monte_carlo.sweeps import sweep
    from leofast.studies.runs import run

# Loaded on first use, so that a program with its own channels pays for planning alone.
_LATER = {
    "Ephemeris": "orbits.ephemeris",
    "Scenario": "scenario.scenario",
    "Snapshot": "scenario.simulation.world",
    "Users": "orbits.users",
    "World": "scenario.simulation.world",
    "load_sweep": "studies.monte_carlo.saved_sweeps",
    "read_ephemeris": "readers.ephemeris",
    "read_users": "readers.users",
    "reproduce": "paper.reproduction",
    "run": "studies.runs",
    "sweep": "studies.monte_carlo.sweeps",
}

__all__ = [
    "METHODS",
    "Channel",
    "Ephemeris",
    "InputWarning",
    "Iterate",
    "Limits",
    "Metrics",
    "MissingExtraError",
    "Network",
    "Plan",
    "Pointing",
    "Reweighting",
    "Scenario",
    "Scheduler",
    "Snapshot",
    "Status",
    "Steering",
    "SubproblemResult",
    "Users",
    "World",
    "__version__",
    "beamform",
    "ergodic_rates",
    "evaluate",
    "highest_rate",
    "instruction_set",
    "load_frame",
    "load_plans",
    "load_sweep",
    "plan_frame",
    "read_ephemeris",
    "read_users",
    "reproduce",
    "run",
    "save_frame",
    "save_plans",
    "solve_subproblem",
    "sweep",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "reference":
            return importlib.import_module("leofast.reference")
        if name not in _LATER:
            raise AttributeError(f"module 'leofast' has no attribute {name!r}")
        return getattr(importlib.import_module(f"leofast.{_LATER[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
