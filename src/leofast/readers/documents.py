"""JSON and XML, told from other text by their content and parsed within limits."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from leofast.readers.problems import FilePath, Unreadable, file_error

MAX_NESTING = 64

# A few lines of title may stand above the document.
_JSON_START = re.compile(r'^[ \t\x1e]*(\[\s*[\[{\]"]|\{\s*["}]|\A\[-?\d.*\]\n\[)', re.MULTILINE)
_XML_START = re.compile(r"^[ \t]*(<(?:\?xml|!DOCTYPE|(?:\w+:)?(?:ndm|o[emp]m)\b))", re.MULTILINE)
_TITLE_CHARACTERS = 1000
_NOT_PUNCTUATION = bytes(byte for byte in range(256) if byte not in b'[]{},:"')
_DEPTH_STEPS = bytes((byte in b"[{") + 255 * (byte in b"]}") for byte in range(256))  # 255 is -1 as a signed byte.
_BETWEEN_DOCUMENTS = re.compile(r"[\s,\x1e]*")
_TOO_DEEP = f"is nested deeper than the limit of {MAX_NESTING} levels"


def _start(pattern: re.Pattern[str], text: str, title_characters: int | None = None) -> int | None:
    first = len(text[:100_000]) - len(text[:100_000].lstrip())
    last = first + (title_characters or _TITLE_CHARACTERS) + 1  # The title's line end is not counted.
    found = pattern.search(text[: last + 100].replace("\xa0", " "))
    return found.start(1) if found and found.start() <= last else None


def late_start(head: str) -> int | None:
    """Return where JSON or XML seems to begin in a text that is neither, because its title is too long."""
    return _start(_JSON_START, head, 2**20) or _start(_XML_START, head, 2**20)


def long_title() -> Unreadable:
    return Unreadable(f"the title above its JSON or XML is longer than the limit of {_TITLE_CHARACTERS:,} characters")


def is_json(head: str) -> bool:
    return _start(_JSON_START, head) is not None


def is_xml(head: str) -> bool:
    return _start(_XML_START, head) is not None


class Outline:
    """The punctuation of a JSON text outside its strings, which shows its size ten times sooner than parsing does."""

    def __init__(self, text: str) -> None:
        data = text.encode()
        if b"\\" in data:
            data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
        marks = np.frombuffer(data.translate(None, _NOT_PUNCTUATION).replace(b'""', b""), np.uint8)
        is_quote = marks == ord('"')
        self._marks = marks[~(np.logical_xor.accumulate(is_quote) | is_quote)] if is_quote.any() else marks
        self._steps = np.frombuffer(self._marks.tobytes().translate(_DEPTH_STEPS), np.int8)
        self._depths = np.cumsum(self._steps, dtype=np.int8)  # It passes the limit before it can overflow.

    def depth(self) -> int:
        return int(self._depths.max(initial=0))

    def values(self) -> int:
        """Count the values that hold no others."""
        return int(np.count_nonzero(self._marks == ord(",")) + self._documents())

    def _documents(self) -> int:
        return int(np.count_nonzero((self._depths == 0) & (self._steps < 0)))

    def has_more_items(self, most: int) -> bool:
        """Tell whether one list or mapping has more than so many items, or the text more than so many documents."""
        is_comma = self._marks == ord(",")
        for depth in range(1, self.depth() + 1):
            is_here = self._depths == depth
            if np.count_nonzero(is_here & is_comma) >= most:
                opens = (self._steps > 0)[is_here & (is_comma | (self._steps > 0))]
                if np.diff(np.flatnonzero(opens), append=len(opens)).max(initial=0) > most:
                    return True
        return self._documents() > most

    def listed_mappings(self) -> int:
        """Count the mappings that are items of lists, at the depth that has the most."""
        is_listed = (self._marks[1:] == ord("{")) & (self._marks[:-1] != ord(":"))
        return int(np.bincount(self._depths[1:][is_listed].view(np.uint8)).max(initial=0))


def json_documents(path: FilePath, text: str, check: Callable[[str, Outline], None] | None = None) -> list[Any]:
    """Return one document, or several in a row, as in JSON Lines and RFC 8142. Numbers stay text, as written.

    `check` may refuse the text by its outline, before it is parsed.
    """
    at = _start(_JSON_START, text) or 0
    outline = Outline(text[at:])
    if outline.depth() > MAX_NESTING:
        raise file_error(path, _TOO_DEEP)
    if check:
        check(text, outline)
    del outline
    text = text.replace("\xa0", " ")
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
    found = []
    while at < len(text):
        try:
            document, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            cause = f"the JSON is damaged or cut short: {error.msg.removesuffix(' at')} at column {error.colno}"
            hint = "; was it saved as UTF-8?" if "escape" in error.msg else ""
            raise file_error(path, cause + hint, f"line {error.lineno}") from None
        found.append(document)
        gap = _BETWEEN_DOCUMENTS.match(text, at)
        at = gap.end() if gap else at
    return found


class _Leaves:
    """Collects the text of the innermost elements under each element of one name."""

    def __init__(self, path: FilePath, name: str) -> None:
        self.records: list[dict[str, str]] = []
        self._path, self._name = path, name
        self._fields: dict[str, str] = {}
        self._text: list[str] = []
        self._depth = 0

    def start(self, tag: str, attributes: object) -> None:
        self._depth += 1
        self._text = []
        if self._depth > MAX_NESTING:
            raise file_error(self._path, _TOO_DEEP)

    def data(self, text: str) -> None:
        self._text.append(text)

    def end(self, tag: str) -> None:
        self._depth -= 1
        name = tag.rpartition("}")[2]
        if name == self._name:
            self.records.append(self._fields)
            self._fields = {}
        else:
            self._fields[name] = "".join(self._text)
        self._text = []

    def close(self) -> None:
        pass


def xml_records(path: FilePath, text: str, name: str) -> Iterator[dict[str, str]]:
    """Yield the fields under each `name` element, of one document or several in a row. Entities are refused."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser, ParseError

    at = _start(_XML_START, text) or 0
    lines_before = text.count("\n", 0, at)
    for document in filter(None, re.split(r"(?=<\?xml\s)", text[at:])):
        leaves = _Leaves(path, name)
        # The text is already decoded, so the encoding that it declares is ignored.
        parser = DefusedXMLParser(target=leaves, encoding="utf-8")
        try:
            parser.feed(document.replace("\xa0", " ").encode())
            parser.close()
        except DefusedXmlException:
            raise file_error(path, "declares XML entities, which are never expanded; remove its DOCTYPE") from None
        except ParseError as error:
            cause = f"the XML is damaged or cut short: {str(error).rpartition(': line')[0] or error}"
            raise file_error(path, cause, f"line {lines_before + error.position[0]}") from None
        lines_before += document.count("\n")
        yield from leaves.records
