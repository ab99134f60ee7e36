"""The files that the reproduction of the paper writes."""

from leofast.paper import values as paper_values
from leofast.paper.figures import draw_column, draw_figure, panel_names
from leofast.paper.panels import FIGURE_TITLES
from leofast.paper.report import html_report, markdown_tables
from leofast.paper.result import Reproduction
from leofast.paper.tables import figure_panels
from leofast.reports.records import Row
from leofast.reports.style import picture
from leofast.reports.tables import csv_bytes

REPRODUCTION_FILES = (
    *("results.csv", "scenario.toml", "report.html", "tables.md"),
    *(f"figure{number}.{kind}" for number in FIGURE_TITLES for kind in ("png", "pdf", "csv")),
    *(f"figure{number}_column.{kind}" for number in FIGURE_TITLES for kind in ("png", "pdf")),
)


def reproduction_files(result: Reproduction) -> dict[str, bytes]:
    """Return the content of each file."""
    files = {"results.csv": csv_bytes(result.results), "scenario.toml": result.scenario.to_toml().encode()}
    for number in FIGURE_TITLES:
        files[f"figure{number}.csv"] = csv_bytes(_plotted_points(result, number))
        for kind in ("png", "pdf"):
            files[f"figure{number}.{kind}"] = picture(draw_figure, result, panel_names(number), kind=kind)
            files[f"figure{number}_column.{kind}"] = picture(draw_column, result, panel_names(number), kind=kind)
    report = html_report(result, {number: files[f"figure{number}.png"] for number in FIGURE_TITLES})
    return files | {"report.html": report.encode(), "tables.md": markdown_tables(result).encode()}


def _plotted_points(result: Reproduction, number: int) -> list[Row]:
    points: list[tuple[object, ...]] = []
    if number == 4:
        for source, sets in (("leofast", result.serving_sets), ("paper", paper_values.SERVING_SETS)):
            points += [
                ("4a", source, None, "frame", k, "satellite_id", satellite, None, None, None)
                for k, satellites in enumerate(sets, 1)
                for satellite in satellites
            ]
    for panel in figure_panels(result, number):
        theirs = {method: [(value, None, None, None) for value in curve] for method, curve in panel.paper.items()}
        for source, curves in (("leofast", panel.ours), ("paper", theirs)):
            points += [
                (panel.name, source, method, panel.setting, x, panel.quantity, *y)
                for method, curve in curves.items()
                for x, y in zip(panel.x, curve, strict=True)
            ]
    columns = ("panel", "source", "method", "x_name", "x", "y_name", "y", "y_low", "y_high", "trials")
    return [dict(zip(columns, point, strict=True)) for point in points]
