"""JSON and XML, told from other text by their content and parsed within limits."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from leofast.readers.problems import FilePath, file_error

MAX_NESTING = 64

# A few lines of title may stand above the document.
_JSON_START = re.compile(r'^[ \t\x1e]*(\[\s*[\[{\]"]|\{\s*["}]|\A\[-?\d.*\]\n\[)', re.MULTILINE)
_XML_START = re.compile(r"^[ \t]*(<(?:\?xml|!DOCTYPE|(?:\w+:)?(?:ndm|o[emp]m)\b))", re.MULTILINE)
_TITLE_CHARACTERS = 1000
_JSON_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(byte for byte in range(256) if byte not in b"[]{}")
_BETWEEN_DOCUMENTS = re.compile(r"[\s,\x1e]*")
_TOO_DEEP = f"is nested deeper than the limit of {MAX_NESTING} levels"


def _start(pattern: re.Pattern[str], text: str) -> int | None:
    first = len(text[:100_000]) - len(text[:100_000].lstrip())
    found = pattern.search(text[: first + _TITLE_CHARACTERS].replace("\xa0", " "))
    return found.start(1) if found else None


def is_json(head: str) -> bool:
    return _start(_JSON_START, head) is not None


def is_xml(head: str) -> bool:
    return _start(_XML_START, head) is not None


def _check_json_nesting(path: FilePath, text: str) -> None:
    brackets = np.frombuffer(_JSON_STRING.sub(b"", text.encode()).translate(None, _NOT_BRACKETS), np.uint8)
    depth = 0
    for first in range(0, len(brackets), 2**20):
        piece = brackets[first : first + 2**20]
        depths = depth + np.cumsum(np.where((piece == ord("[")) | (piece == ord("{")), 1, -1))
        if depths.max() > MAX_NESTING:
            raise file_error(path, _TOO_DEEP)
        depth = depths[-1]


def json_documents(path: FilePath, text: str) -> list[Any]:
    """Return one document, or several in a row, as in JSON Lines and RFC 8142. Numbers stay text, as written."""
    at = _start(_JSON_START, text) or 0
    _check_json_nesting(path, text[at:])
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
        parser = DefusedXMLParser(target=leaves, encoding="utf-8")  # already decoded, whatever it declares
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
