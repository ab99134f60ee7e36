"""The files that a finished sweep writes."""

from typing import TYPE_CHECKING

from leofast.reports.tables import csv_bytes

if TYPE_CHECKING:
    from leofast.studies.sweeps import Sweep

SWEEP_FILES = (
    *("results.csv", "summary.csv", "comparison.csv", "scenario.toml"),
    *("power.png", "feasible_share.png", "handovers.png", "comparison.png"),
)


def sweep_files(sweep: "Sweep") -> dict[str, bytes]:
    """Return the content of each file. A sweep of one method has no comparison."""
    from leofast.reports.style import picture
    from leofast.reports.sweep import draw_comparison, draw_summary

    files = {
        "results.csv": csv_bytes(sweep.results),
        "summary.csv": csv_bytes(sweep.summary),
        "scenario.toml": sweep.scenario.to_toml().encode(),
        "power.png": picture(draw_summary, sweep, "total_power_w"),
        "feasible_share.png": picture(draw_summary, sweep, "feasible_share"),
        "handovers.png": picture(draw_summary, sweep, "handovers"),
    }
    if sweep.comparison:
        files |= {"comparison.csv": csv_bytes(sweep.comparison), "comparison.png": picture(draw_comparison, sweep)}
    return files
