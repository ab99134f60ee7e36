"""Decode a file, whatever its encoding and line ends, to text with "\\n" after each line."""

import codecs
import itertools
import re
from collections.abc import Generator, Iterable
from contextlib import closing

from leofast.readers.problems import FilePath, file_error, quoted
from leofast.readers.streams import byte_chunks

MAX_DOCUMENT_BYTES = 256 * 2**20  # for formats that are read whole

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = [bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)]
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,100}encoding=[\"']((?:iso-8859-|windows-125|cp125)\d+)", re.IGNORECASE)
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]|\0{100}")
_WEB_PAGE = re.compile(
    r"\s*(?:<\?xml[^>]*>\s*)?(?:<!--.{0,2000}?-->\s*)?<(?:!doctype\s+html|html|head|body)\b", re.I | re.S
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return "".join(_WINDOWS_1252[byte] for byte in error.object[error.start : error.end]), error.end


codecs.register_error("leofast.windows-1252", _as_windows_1252)


def _marked_encoding(head: bytes) -> str | None:
    """Return the encoding that the first bytes show or declare, unless it is UTF-8."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even_zeros, odd_zeros = head[0:400:2].count(0), head[1:400:2].count(0)
    if abs(even_zeros - odd_zeros) > len(head[:400]) // 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    declared = _XML_ENCODING.match(head[:200])
    try:
        return codecs.lookup(declared[1].decode()).name if declared else None
    except LookupError:
        return None


class TextFile:
    """The text of a file that may be compressed."""

    def __init__(self, path: FilePath, limit_bytes: int = MAX_DOCUMENT_BYTES, *, progress: bool = False) -> None:
        self._path, self._limit_bytes, self._progress = path, limit_bytes, progress
        self._guessed = False
        self.bytes_read = 0

    def _decode(self, decoder: codecs.IncrementalDecoder, chunk: bytes) -> str:
        try:
            return decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError:
            # Bytes that are not UTF-8 almost always come from Windows, and may first appear deep into a file.
            self._guessed, decoder.errors = True, "leofast.windows-1252"
            return decoder.decode(chunk, final=not chunk)

    def chunks(self) -> Generator[str, None, None]:
        """Yield the text in at least one piece. Pieces need not end where lines do."""
        with closing(byte_chunks(self._path, self._limit_bytes, progress=self._progress)) as chunks:
            head = next(chunks, b"")
            encoding = _marked_encoding(head)
            decoder = codecs.getincrementaldecoder(encoding or "utf-8")("replace" if encoding else "strict")
            held = ""
            for chunk in itertools.chain([head], chunks, [b""] if head else []):
                self.bytes_read += len(chunk)
                text = held + self._decode(decoder, chunk)
                if chunk is head and len(_CONTROL.findall(text[:1000])) > 2 + len(text[:1000]) // 50:
                    raise file_error(self._path, "is not a text file")
                held = "\r" if chunk and text.endswith("\r") else ""  # The "\n" of a "\r\n" may be in the next piece.
                yield _tidy(text.removesuffix(held))

    def read(self) -> str:
        """Return the whole text."""
        return "".join(self.chunks())

    def encoding_notes(self, names: Iterable[str]) -> list[str]:
        """Tell of a guess at the code page, if any of the names that were read depends on it."""
        name = next((name for name in names if not name.isascii()), None) if self._guessed else None
        if name is None:
            return []
        return [f"is not UTF-8 and was read as Windows-1252; if {quoted(name)} is wrong, save the file as UTF-8"]


def _tidy(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Joined files have byte-order marks in the middle, DOS ended files with Ctrl-Z, and some exports pad with NUL.
    return text.replace("\ufeff", "").replace("\x1a", "").replace("\0", "")


def check_is_data(path: FilePath, head: str) -> None:
    """Refuse what a failed download leaves behind: nothing, or a web page."""
    if not head.strip():
        raise file_error(path, "the file is empty")
    if _WEB_PAGE.match(head[:10000]):
        title = re.search(r"<(?:title|h1)[^>]{0,100}>([^<]+)", head[:10000], re.IGNORECASE)
        heading = f" ({quoted(title[1].strip())})" if title else ""
        raise file_error(path, f"is an HTML web page{heading}, not data; the download may have failed")
