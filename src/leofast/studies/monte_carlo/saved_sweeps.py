"""Opening the sweep in a folder, whichever version saved it and however far it got."""

import csv
import os
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from datetime import datetime
from pathlib import Path, PurePath
from typing import Any

from leofast.reports.labels import value_label
from leofast.scenario.scenario import Scenario
from leofast.studies.monte_carlo.grid import Grid
from leofast.studies.monte_carlo.sweep_tables import Sweep, tabulated
from leofast.studies.resuming.journal import FILE_NAME, Contents, read_journal

_UNRECORDED = Path("/unrecorded")


def load_sweep(folder: str | os.PathLike[str]) -> Sweep:
    """Return the sweep that any version of leofast saved in a folder, which is left as it is.

    An interrupted or running sweep gives the trials that have finished. No input file and no method's code is needed.
    """
    if not isinstance(folder, str | os.PathLike):
        raise TypeError(f"folder must be the path of a sweep's folder, not {type(folder).__name__}")
    path = Path(folder).expanduser() / FILE_NAME
    if not path.is_file():
        raise FileNotFoundError(f"{folder} is not the folder of a sweep: there is no {path}")
    saved = read_journal(path)
    if saved.identity.get("command", "sweep") != "sweep":
        raise ValueError(f"{folder} holds the work of `leofast {saved.identity['command']}`, not a sweep")
    if not saved.trials:
        raise ValueError(f"the sweep in {folder} has not finished a trial")
    try:
        return _from_format_1(saved, path.parent) if saved.description is None else _from_description(saved)
    except (KeyError, IndexError, TypeError, AttributeError, ZeroDivisionError) as error:
        raise ValueError(f"cannot read {path}: it is damaged ({error!r})") from error


def holds_old_trials(folder: Any) -> bool:
    """Tell whether a folder has trials from before `strongest` was built in. A bad folder is refused elsewhere."""
    with suppress(OSError, ValueError, TypeError, RuntimeError):
        saved = read_journal(Path(folder).expanduser() / FILE_NAME)
        return bool(saved.trials) and saved.identity.get("version of leofast") in ("0.1.0", "0.2.0")
    return False


def description(scenario: Scenario, vary: Grid, methods: Sequence[str], trials: int) -> dict[str, object]:
    """Return what a journal keeps for `load_sweep`."""
    varied = {setting: _to_json(values) for setting, values in vary.items()}
    return {"scenario": scenario.to_toml(), "vary": varied, "methods": list(methods), "trials": trials}


def _to_json(value: object) -> object:
    if isinstance(value, tuple):
        return list(map(_to_json, value))
    if isinstance(value, PurePath):
        return {"path": str(value)}
    return {"time": value.isoformat()} if isinstance(value, datetime) else value


def _from_json(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_from_json, value))
    if isinstance(value, dict):
        return Path(value["path"]) if "path" in value else datetime.fromisoformat(value["time"])
    return value


def _from_description(saved: Contents) -> Sweep:
    about = saved.description
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "scenario.toml")
        file.write_text(about["scenario"], encoding="utf-8")
        scenario = Scenario.load(file)
    vary = {setting: _from_json(values) for setting, values in about["vary"].items()}
    done = {key: outcomes for key, outcomes in saved.trials.items() if key[1] < about["trials"]}
    return tabulated(scenario, vary, about["methods"], about["trials"], done)


def _from_format_1(saved: Contents, folder: Path) -> Sweep:
    """Rebuild a sweep from format 1, which saved the settings only as text, with no paths and no number of trials."""
    setting, _, labels = saved.identity["varied setting"].partition("=")
    exact = _numbers_in_first_column(folder / "summary.csv")
    values = tuple(_from_label(setting, exact.get(label, label)) for label in labels.split(";"))
    methods = list(next(iter(saved.trials.values())))
    trials = max(saved.published_trials, 1 + max(trial for _, trial in saved.trials))
    scenario = _scenario_of_format_1(saved, folder, {setting: values[0]})
    return tabulated(scenario, {setting: values}, methods, trials, saved.trials)


def _scenario_of_format_1(saved: Contents, folder: Path, first: dict[str, Any]) -> Scenario:
    with suppress(OSError, ValueError):
        if saved.published_trials:
            return Scenario.load(folder / "scenario.toml")
    labels = {field.name: saved.identity[field.name] for field in fields(Scenario) if field.name in saved.identity}
    for name in ("start", "num_users"):  # Files decide these, so they may differ between points.
        labels[name] = labels[name].partition(",")[0]
    settings = {name: _from_label(name, label) for name, label in labels.items() if name not in first}
    files: dict[str, Any] = {name: _UNRECORDED / name for name in ("users", "ephemeris") if name not in labels}
    return Scenario(**settings | files | first)


def _numbers_in_first_column(path: Path) -> dict[str, str]:
    """Return each number of the column in full precision, keyed by its label, which has only twelve digits."""
    numbers = {}
    with suppress(OSError, ValueError, csv.Error), path.open(encoding="utf-8", newline="") as file:
        for row in csv.reader(file):
            with suppress(ValueError, IndexError):
                numbers[value_label(float(row[0]))] = row[0]
    return numbers


def _from_label(setting: str, label: str) -> Any:
    if label == "none":
        return None
    if setting == "match":
        return label
    if setting in ("users", "ephemeris"):
        return Path(label)
    if setting == "start":
        return datetime.fromisoformat(label)
    if label in ("true", "false"):
        return label == "true"
    kind = int if type(getattr(Scenario, setting)) is int else float
    numbers = tuple(map(kind, label.split(",")))
    return numbers if len(numbers) > 1 else numbers[0]
