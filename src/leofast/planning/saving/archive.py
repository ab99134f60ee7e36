"""The container of all stored planning data: a NumPy .npz archive with a JSON header, and no pickle."""

import json
import math
import os
import tokenize
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from leofast import _checks
from leofast._atomic import atomic_write

if TYPE_CHECKING:
    import zipfile  # At run time it is imported on first use, as it would add a tenth to the time of importing leofast.

Path = str | os.PathLike[str]
ArrayReader = Callable[[str], NDArray[Any]]
ArrayWriter = Callable[[str, NDArray[Any]], None]

_MOST_UNPACKED_BYTES = 2**31  # An array may be larger than this only if the file itself is.
_DAMAGE = (
    zlib.error, tokenize.TokenError, EOFError, OSError, LookupError, TypeError, ValueError,
    AttributeError, RuntimeError, SyntaxError, OverflowError,
)  # fmt: skip


class _WrongFormat(ValueError):
    pass


def _write_array(archive: "zipfile.ZipFile", name: str, array: NDArray[Any]) -> None:
    import zipfile

    member = zipfile.ZipInfo(f"{name}.npy")
    if array.dtype.kind not in "fc":  # Floating-point data hardly compress, and trying is slow.
        member.compress_type = zipfile.ZIP_DEFLATED
    with archive.open(member, "w", force_zip64=True) as file:
        np.lib.format.write_array(file, array, allow_pickle=False)


@contextmanager
def write_archive(path: Path, kind: str, version: int) -> Iterator[tuple[dict[str, Any], ArrayWriter]]:
    """Yield a header to fill and a writer of arrays. `path` is replaced atomically, if the block ends without error."""
    import zipfile

    header = {"format": f"leofast-{kind}", "version": version}
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        yield header, lambda name, array: _write_array(archive, name, array)
        _write_array(archive, "header", np.frombuffer(json.dumps(header, allow_nan=False).encode(), np.uint8))


def _read_array(archive: "zipfile.ZipFile", file_size: int, name: str) -> NDArray[Any]:
    with archive.open(f"{name}.npy") as member:
        if np.lib.format.read_magic(member) != (1, 0):
            raise ValueError(f"{name} is not an array of the expected kind")
        shape, by_columns, dtype = np.lib.format.read_array_header_1_0(member)
        size = math.prod(shape) * dtype.itemsize
        if dtype.kind not in "biufc" or not 0 <= size <= max(_MOST_UNPACKED_BYTES, file_size):
            raise ValueError(f"{name} is too large, or does not hold numbers")
        # Reading past the end makes the archive verify its checksum.
        return np.frombuffer(member.read(size + 1), dtype).reshape(shape, order="F" if by_columns else "C")


@contextmanager
def read_archive(path: Path, kind: str, newest_version: int) -> Iterator[tuple[dict[str, Any], ArrayReader]]:
    """Yield the header and a reader of arrays. Whatever goes wrong in the block is reported as damage to the file."""
    import zipfile

    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                read = partial(_read_array, archive, os.fstat(file.fileno()).st_size)
                header = json.loads(read("header").tobytes())
                if header["format"] != f"leofast-{kind}":
                    raise _WrongFormat(f"{path} is a {header['format']} file, not a leofast-{kind} file")
                if _checks.whole_number("version", header["version"], least=1) > newest_version:
                    raise _WrongFormat(
                        f"{path} has format version {header['version']}, which is newer than the {newest_version} "
                        "that this leofast reads; upgrade leofast"
                    )
                yield header, read
        except _WrongFormat as error:
            raise ValueError(*error.args) from None
        except (zipfile.BadZipFile, *_DAMAGE) as error:
            raise ValueError(f"{path} is truncated, damaged, or not a leofast-{kind} file ({error})") from error
