"""The files of a sweep of one setting."""

from typing import Any

from leofast.reports import sweep_folder
from leofast.reports.records import SweepRecord

SWEEP_FILES = sweep_folder.sweep_file_names(["one", "another"])


def sweep_files(sweep: Any) -> dict[str, bytes]:
    """Return the content of each file."""
    tables = sweep.results, sweep.summary, sweep.comparison
    record = SweepRecord({sweep.setting: sweep.values}, sweep.methods, sweep.trials, *tables)
    return sweep_folder.sweep_files(record, {"scenario.toml": sweep.scenario.to_toml().encode()})
