"""Open a file that may be compressed, within limits on its size and expansion."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Generator
from contextlib import ExitStack, closing, suppress
from pathlib import PurePosixPath
from typing import Any

from leofast._progress import progress_bar
from leofast.readers import declared_size
from leofast.readers.problems import FilePath, file_error, quoted

CHUNK_BYTES = 4 * 2**20
MAX_EXPANSION = 500
EXPANSION_ALLOWANCE_BYTES = 16 * 2**20  # up to here, any ratio is harmless

_PACKED = {b"\x1f\x8b": "gzip", b"PK\x03\x04": "zip", b"PK\x05\x06": "zip", b"BZh": "bzip2", b"\xfd7zXZ": "xz"}
_PACKED[b"\x28\xb5\x2f\xfd"] = "zstd"
_SPREADSHEET = "is a spreadsheet or an office document; save it as CSV, or a table of users as xlsx"
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": _SPREADSHEET,
    b"%PDF": "is a PDF document, not a data file",
    b"PAR1": "is a Parquet file, which is read only as a file of users, and not from an archive or a pipe",
    b"7z\xbc\xaf": "is a 7z archive; unpack it first",
    b"Rar!": "is a RAR archive; unpack it first",
}
_DATA_SUFFIXES = {
    *(".csv", ".tsv", ".json", ".jsonl", ".ndjson", ".geojson", ".geojsonl", ".geojsons"),
    *(".tle", ".3le", ".2le", ".kvn", ".omm", ".toml"),
}
_DAMAGE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError, UnicodeError)


def _signature(head: bytes, table: dict[bytes, str]) -> str | None:
    return next((meaning for magic, meaning in table.items() if head.startswith(magic)), None)


def binary_table(path: FilePath) -> str | None:
    """Return "parquet" or "xlsx" for such a file. A pipe is neither, and is left unread."""
    if not os.path.isfile(path):
        return None
    with open(path, "rb") as file:
        head = file.read(4)
        if head == b"PK\x03\x04":
            with suppress(*_DAMAGE, ValueError):
                return "xlsx" if "xl/workbook.xml" in zipfile.ZipFile(file).namelist() else None
    return "parquet" if head == b"PAR1" else None


def _data_member(path: FilePath, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    """Pick the one data file of an archive, passing over the notes and metadata that come with downloads."""
    if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()):
        raise file_error(path, _SPREADSHEET)
    names = {member: PurePosixPath(member.filename.lower()) for member in archive.infolist() if member.file_size}
    members = [
        member
        for member, name in names.items()
        if "__macosx" not in name.parts and not name.name.startswith((".", "readme", "license", "licence"))
    ]
    members = [member for member in members if names[member].suffix in _DATA_SUFFIXES] or members
    if len(members) != 1:
        listed = ", ".join(quoted(member.filename) for member in members[:3])
        found = f"{len(members):,} files ({listed}); unpack the one that you mean" if members else "no data file"
        raise file_error(path, f"the archive holds {found}")
    return members[0]


def _unpacked(path: FilePath, file: io.BufferedReader, packing: str, stack: ExitStack) -> tuple[Any, int]:
    """Return the stream inside a compressed file, and its size if that is known beforehand, else 0."""
    if packing == "zip":
        archive = stack.enter_context(zipfile.ZipFile(file))
        member = _data_member(path, archive)
        if member.flag_bits & 1:
            raise file_error(path, "the archive needs a password; unpack it first")
        return archive.open(member), member.file_size
    if packing == "zstd":
        import pyarrow

        size = declared_size.of_zstd(file.peek(18))
        return pyarrow.CompressedInputStream(file, "zstd"), size
    size = declared_size.of_xz(file) if packing == "xz" and file.seekable() else 0
    return {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}[packing](file), size  # type: ignore[operator]


def _check_content(path: FilePath, head: bytes) -> None:
    if _signature(head, _PACKED) or head[257:262] == b"ustar":
        raise file_error(path, "is a tar file, or an archive inside an archive; unpack it first")
    if cause := _signature(head, _NOT_TEXT):
        raise file_error(path, cause)


def check_size(path: FilePath, size: int, limit_bytes: int, packed_size: int = 0) -> None:
    if size > limit_bytes:
        raise file_error(path, f"is too large: the limit for this kind of file is {limit_bytes // 2**20:,} MiB")
    if packed_size and size > max(EXPANSION_ALLOWANCE_BYTES, MAX_EXPANSION * packed_size):
        raise file_error(path, f"expands past the limit of {MAX_EXPANSION} times its size; unpack it first")


def byte_chunks(path: FilePath, limit_bytes: int, *, progress: bool = False) -> Generator[bytes, None, None]:
    """Yield a file's content in pieces, unpacking it if its first bytes say that it is compressed."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the path of a file, not {type(path).__name__}")
    with ExitStack() as stack:
        file = stack.enter_context(open(path, "rb"))
        file_size = os.fstat(file.fileno()).st_size  # 0 for a pipe
        packing = _signature(file.peek(8), _PACKED)
        bar = stack.enter_context(_progress_bar(path, file_size)) if progress and file_size > CHUNK_BYTES else None
        try:
            stream, size = _unpacked(path, file, packing, stack) if packing else (file, file_size)
            stack.enter_context(closing(stream))
            check_size(path, size, limit_bytes, file_size)
            done = 0
            while chunk := stream.read(CHUNK_BYTES):
                if not done:
                    _check_content(path, chunk)
                done += len(chunk)
                position = file.tell() if file_size else 0
                check_size(path, done, limit_bytes, position)
                if bar is not None:
                    bar.update(position - bar.n)
                yield chunk
        except _DAMAGE as error:
            if not packing:
                raise
            raise file_error(path, f"the {packing} file is damaged, cut short or of a rare kind ({error})") from error


def _progress_bar(path: FilePath, size: int) -> Any:
    name = quoted(os.path.basename(path))
    return progress_bar(total=size, desc=f"Reading {name}", unit="B", unit_scale=True, leave=False, delay=1)
