"""The container of all stored planning data: a NumPy .npz archive with a JSON header, and no pickle."""

import json
import math
import os
import tokenize
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leofast import _checks
from leofast._atomic import atomic_write

Path = str | os.PathLike[str]
ArrayReader = Callable[[str], NDArray[Any]]

_MOST_ARRAY_BYTES = 16 * _checks.MAX_RESPONSE_ENTRIES
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, tokenize.TokenError, EOFError, OSError, LookupError, TypeError, ValueError,
    AttributeError, RuntimeError, SyntaxError, OverflowError,
)  # fmt: skip


class _WrongFormat(ValueError):
    pass


def write_archive(path: Path, kind: str, version: int, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
    """Replace `path` atomically."""
    text = json.dumps({"format": f"leofast-{kind}", "version": version, **header}, allow_nan=False)
    with atomic_write(path) as file:
        np.savez_compressed(file, header=np.frombuffer(text.encode(), np.uint8), **arrays)


def _read_array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    with archive.open(f"{name}.npy") as member:
        if np.lib.format.read_magic(member) != (1, 0):
            raise ValueError(f"{name} is not an array of the expected kind")
        shape, by_columns, dtype = np.lib.format.read_array_header_1_0(member)
        size = math.prod(shape) * dtype.itemsize
        if dtype.kind not in "biufc" or not 0 <= size <= _MOST_ARRAY_BYTES:
            raise ValueError(f"{name} is too large, or does not hold numbers")
        # Reading past the end makes the archive verify its checksum.
        return np.frombuffer(member.read(size + 1), dtype).reshape(shape, order="F" if by_columns else "C")


@contextmanager
def read_archive(path: Path, kind: str, newest_version: int) -> Iterator[tuple[dict[str, Any], ArrayReader]]:
    """Yield the header and a reader of arrays. Whatever goes wrong in the block is reported as damage to the file."""
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                header = json.loads(_read_array(archive, "header").tobytes())
                if header["format"] != f"leofast-{kind}":
                    raise _WrongFormat(f"{path} is a {header['format']} file, not a leofast-{kind} file")
                if _checks.whole_number("version", header["version"], least=1) > newest_version:
                    raise _WrongFormat(
                        f"{path} has format version {header['version']}, which is newer than the {newest_version} "
                        "that this leofast reads; upgrade leofast"
                    )
                yield header, lambda name: _read_array(archive, name)
        except _WrongFormat as error:
            raise ValueError(*error.args) from None
        except _DAMAGE as error:
            raise ValueError(f"{path} is truncated, damaged, or not a leofast-{kind} file ({error})") from error
