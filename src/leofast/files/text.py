"""Decode a file, whatever its encoding and line ends, to text with "\\n" after each line."""

import codecs
import itertools
import re
from collections.abc import Generator

from leofast.files.problems import FilePath, file_error, quoted
from leofast.files.streams import byte_chunks

MAX_DOCUMENT_BYTES = 256 * 2**20  # for formats that are read whole

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = [bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)]
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,100}encoding=[\"']((?:iso-8859-|windows-125|cp125)\d+)", re.IGNORECASE)
_WEB_PAGE = re.compile(
    r"\s*(?:<\?xml[^>]*>\s*)?(?:<!--.{0,2000}?-->\s*)?<(?:!doctype\s+html|html|head|body)\b", re.I | re.S
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return "".join(_WINDOWS_1252[byte] for byte in error.object[error.start : error.end]), error.end


codecs.register_error("leofast.windows-1252", _as_windows_1252)


def _decoder(head: bytes) -> codecs.IncrementalDecoder:
    encoding = next((encoding for mark, encoding in _MARKS if head.startswith(mark)), None)
    even_zeros, odd_zeros = head[0:400:2].count(0), head[1:400:2].count(0)
    if not encoding and abs(even_zeros - odd_zeros) > len(head[:400]) // 4:
        encoding = "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    if not encoding and (declared := _XML_ENCODING.match(head)):
        encoding = declared[1].decode()
    try:
        if encoding:
            return codecs.getincrementaldecoder(encoding)("replace")
    except LookupError:
        pass
    # Bytes that are not UTF-8 almost always come from Windows, and may first appear deep into a file.
    return codecs.getincrementaldecoder("utf-8")("leofast.windows-1252")


def text_chunks(path: FilePath, limit_bytes: int, *, progress: bool = False) -> Generator[str, None, None]:
    """Yield the text in pieces, which need not end where a line does."""
    chunks = byte_chunks(path, limit_bytes, progress=progress)
    head = next(chunks, b"")
    decoder = _decoder(head)
    held = ""
    for chunk in itertools.chain([head], chunks, [b""] if head else []):
        text = held + decoder.decode(chunk, final=not chunk)
        if "\0" in text[:1000] and chunk is head:
            raise file_error(path, "is not a text file")
        held = "\r" if chunk and text.endswith("\r") else ""  # its "\n" may open the next piece
        text = text.removesuffix(held)
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        # Files that were joined have byte-order marks in the middle, and DOS ended files with Ctrl-Z.
        yield text.replace("\ufeff", "").replace("\x1a", "")


def read_text(path: FilePath, limit_bytes: int = MAX_DOCUMENT_BYTES) -> str:
    """Return the whole text."""
    return "".join(text_chunks(path, limit_bytes))


def check_is_data(path: FilePath, head: str) -> None:
    """Refuse what a failed download leaves behind: nothing, or a web page."""
    if not head.strip():
        raise file_error(path, "the file is empty")
    if _WEB_PAGE.match(head[:10000]):
        title = re.search(r"<(?:title|h1)[^>]{0,100}>([^<]+)", head[:10000], re.IGNORECASE)
        heading = f" ({quoted(title[1].strip())})" if title else ""
        raise file_error(path, f"is an HTML web page{heading}, not data; the download may have failed")
