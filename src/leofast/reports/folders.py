"""Output folders in which nothing is replaced unasked."""

import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from leofast._atomic import atomic_write


def writable_folder(out: str | os.PathLike[str]) -> Path:
    """Create the folder if it is missing, and check before any work is done that files can be written there."""
    if not isinstance(out, str | os.PathLike):
        raise TypeError(f"out must be the path of a folder, not {type(out).__name__}")
    if not os.fspath(out):
        raise ValueError("the name of the output folder is empty")
    folder = Path(out).expanduser()
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"cannot write results to {folder}: it is a file, not a folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise type(error)(f"cannot write results to {folder}: {error.strerror}") from error
    return folder


def refuse_existing(folder: Path, names: Iterable[str], advice: str) -> None:
    """Raise FileExistsError if the folder has one of these files."""
    for name in names:
        if os.path.lexists(folder / name):
            raise FileExistsError(f"{folder / name} already exists; {advice}")


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write each file whole or not at all."""
    for name, content in files.items():
        with atomic_write(folder / name) as file:
            file.write(content)
