"""The folder that a run writes."""

import os
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from leofast._atomic import atomic_write
from leofast.planning import Plan
from leofast.planning.saving.plans_and_frames import save_plans
from leofast.reports.folders import refuse_existing, writable_folder, write_files
from leofast.reports.history import History
from leofast.reports.records import PlannedFrame, Row
from leofast.reports.run_pictures import RUN_PICTURES
from leofast.reports.run_rows import LINK_COLUMNS, frame_row, link_rows, rate_rows
from leofast.reports.style import picture
from leofast.reports.tables import csv_bytes, csv_lines
from leofast.reports.view import View

_TABLES = ("frames.csv", "rates.csv", "links.csv")
_PICTURES = {f"{name}.png": RUN_PICTURES[name] for name in ("map", "serving_set", "power")}
RUN_FILES = (*_TABLES, "plans.npz", "scenario.toml", "view.html", *_PICTURES)


def run_folder(out: str | os.PathLike[str], *, overwrite: bool) -> Path:
    """Return a folder that is ready for a run's files."""
    folder = writable_folder(out)
    if not overwrite:
        refuse_existing(folder, RUN_FILES, "choose another folder, or replace it with --overwrite (overwrite=True)")
    for name in RUN_FILES:
        if (folder / name).is_dir():
            raise IsADirectoryError(f"cannot write {folder / name}: it is a folder")
    return folder


def write_run(
    frames: Iterable[PlannedFrame], history: History, settings: str, out: str | os.PathLike[str], *, overwrite: bool
) -> None:
    """Write frames as they come, and add them to an empty `history`. Earlier output stays until all is written."""
    folder = run_folder(out, overwrite=overwrite)
    view = View()
    with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=folder) as scratch:
        draft = Path(scratch)
        with ExitStack() as stack:
            tables = {name: stack.enter_context(atomic_write(draft / name)) for name in _TABLES}
            tables["links.csv"].write(csv_lines([LINK_COLUMNS]))  # It may get no row to take its header from.

            def written(index: int, frame: PlannedFrame) -> Plan:
                links = history.add(frame)
                view.add(frame, links)
                _append(tables["frames.csv"], [frame_row(index, frame)])
                _append(tables["rates.csv"], list(rate_rows(index, frame)))
                _append(tables["links.csv"], list(link_rows(index, frame, links)))
                return frame.plan

            save_plans(draft / "plans.npz", (written(index, frame) for index, frame in enumerate(frames)))
        write_files(draft, {"scenario.toml": settings.encode(), "view.html": view.html().encode()})
        write_files(draft, {name: picture(draw, history) for name, draw in _PICTURES.items()})
        run_folder(out, overwrite=overwrite)  # Another run may have finished here meanwhile.
        for name in RUN_FILES:
            (draft / name).replace(folder / name)


def _append(table: BinaryIO, rows: list[Row]) -> None:
    table.write(csv_lines(row.values() for row in rows) if table.tell() else csv_bytes(rows))
