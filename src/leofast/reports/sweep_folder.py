"""The files that a finished sweep writes."""

from collections.abc import Mapping, Sequence
from functools import partial

from leofast.reports.records import SweepRecord
from leofast.reports.style import picture
from leofast.reports.sweep_pictures import draw_sweep, sweep_picture_names
from leofast.reports.tables import csv_bytes

_COLUMN_FILES = {"power_column.png": "png", "power_column.pdf": "pdf"}


def sweep_file_names(methods: Sequence[str], shed: bool = False) -> list[str]:
    """Return the names that `sweep_files` will give. A sweep of one method has no comparison."""
    tables = ["results.csv", "summary.csv", *["comparison.csv"] * (len(methods) > 1)]
    return [*tables, "scenario.toml", *(f"{name}.png" for name in sweep_picture_names(methods, shed)), *_COLUMN_FILES]


def sweep_files(sweep: SweepRecord, settings: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return the content of each file, those of the scenario's `settings` included."""
    tables = {"results.csv": sweep.results, "summary.csv": sweep.summary, "comparison.csv": sweep.comparison}
    return {
        **{name: csv_bytes(rows) for name, rows in tables.items() if rows},
        **settings,
        **{f"{name}.png": picture(draw_sweep, sweep, name) for name in sweep_picture_names(sweep.methods, sweep.shed)},
        **{
            name: picture(partial(draw_sweep, column=True), sweep, "power", kind=kind)
            for name, kind in _COLUMN_FILES.items()
        },
    }
