"""Flat settings to and from TOML. The reader tolerates the usual mistakes of files that are edited by hand."""

import io
import json
import re
import textwrap
import tomllib
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import PurePath

from leofast._checks import suggestion
from leofast.readers.problems import FilePath, file_error, quoted
from leofast.readers.text import TextFile, check_is_data

FORMAT = 1
MAX_BYTES = 128 * 2**20
MAX_CHARACTERS_OUTSIDE_LISTS = 2**20
# A list may have this many lines, and this many values or rows: a million, plus some lines for comments.
MAX_LIST_LENGTH = 1_001_000

_MOST_COLUMNS = 16
_ASSIGNMENT = re.compile(r"[\"']?([\w.-]+(?: [\w.-]+)*)[\"']?\s*=(.*)")
_LIST_START = re.compile(r"\w{1,100} ?= ?\[")
_QUOTED = re.compile(r"[\"'\u201c\u201d\u201e\u2018\u2019](.*?)[\"'\u201c\u201d\u2018\u2019]\s*(?:[#;].*)?")
_WINDOWS_PATH = re.compile(r'"((?:[^"\\]*\\(?![\\"]|u[0-9a-fA-F]{4}))+[^"\\]*)"\s*(?:#.*)?')
_STRING_OR_COMMENT = re.compile(r"""(?<!\\)"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#.*""")


@dataclass(frozen=True)
class Rows:
    """A table, which is written as a list of lists."""

    columns: Sequence[str]
    rows: Sequence[tuple[object, ...]]


@dataclass(frozen=True)
class Entry:
    """One `name = value`. A value that is not valid TOML is given as its text."""

    name: str
    value: object
    text: str
    line: int


def _bare(text: str) -> str:
    """Return the text on one line, without its comments."""
    return " ".join(re.sub(r"(?:^|\s)#.*", "", line).strip() for line in text.split("\n")).removesuffix(";")


def _with_backslashes_kept(found: re.Match[str]) -> str:
    windows_path = _WINDOWS_PATH.fullmatch(found[0])
    return json.dumps(windows_path[1], ensure_ascii=False) if windows_path else found[0]


def _value(text: str) -> object:
    if windows_path := _WINDOWS_PATH.fullmatch(text):
        return windows_path[1]  # Read as TOML, "data\new.csv" would contain a line break.
    if text.startswith("[") and "\\" in text:
        text = _STRING_OR_COMMENT.sub(_with_backslashes_kept, text)
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        in_quotes = _QUOTED.fullmatch(text)
        return in_quotes[1] if in_quotes else _bare(text)


def _whole_value(text: str, following: Iterator[tuple[int, str]]) -> str:
    """Add the lines over which a list or a triple-quoted string runs on."""
    closing = "]" if text.startswith("[") else text[:3] if text.startswith(('"""', "'''")) else ""
    lines, tail, depth, length = [text], text[len(closing) :], 1, 0
    while True:
        length += 1 + max(tail.count(",") - _MOST_COLUMNS, 0)
        if length > MAX_LIST_LENGTH:
            raise ValueError(f"the value is past the limit of {MAX_LIST_LENGTH:,} lines or items")
        if closing == "]":
            plain = _STRING_OR_COMMENT.sub("", tail)
            depth += plain.count("[") - plain.count("]")
        if depth <= 0 if closing == "]" else closing in tail:
            return "\n".join(lines).strip()
        _, tail = next(following, (0, "\0"))
        if tail == "\0":
            raise ValueError(f"the value has no closing {closing}")
        lines.append(tail)


def _entries(path: FilePath, text: str, names: Collection[str]) -> Iterator[Entry]:
    lines = enumerate((line.removesuffix("\n") for line in io.StringIO(text.replace("\t", " "))), 1)
    title: tuple[int, str] | None = None
    started, outside_lists = False, 0
    for number, raw in lines:
        outside_lists += 1 + (list_start.end() if (list_start := _LIST_START.match(raw)) else len(raw))
        if outside_lists > MAX_CHARACTERS_OUTSIDE_LISTS:
            limit = f"{MAX_CHARACTERS_OUTSIDE_LISTS // 2**20} MiB"
            raise file_error(path, f"is too large for a scenario: the limit is {limit}, apart from lists")
        line = raw.strip()
        if not line.strip(",; ") or line.startswith(("#", "```")):
            continue
        if found := _ASSIGNMENT.fullmatch(line):
            started = True
            try:
                written = _whole_value(found[2].strip(), lines)
            except ValueError as error:
                raise file_error(path, error, f"line {number}") from None
            yield Entry(found[1], _value(written), _bare(written), number)
        elif line.startswith("["):
            cause = f"{quoted(line)} starts a table, but settings are flat: remove the line"
            raise file_error(path, cause, f"line {number}")
        elif started or _looks_like_a_setting(line, names):
            raise file_error(path, f"expected name = value, not {quoted(line)}", f"line {number}")
        else:
            title = title or (number, line)
    if title and not started:
        raise file_error(path, f"expected TOML settings, name = value, not {quoted(title[1])}", f"line {title[0]}")


def _looks_like_a_setting(line: str, names: Collection[str]) -> bool:
    """Tell a miswritten setting such as `min_rate: 0.1`, which must not be ignored, from a title line."""
    word, *rest = re.split(r"[\s:]+", line, maxsplit=1)
    return (
        word in names or "=" in line or (bool(suggestion(word, names)) and bool(re.match(r"[-\d\[\"']", "".join(rest))))
    )


def read_entries(path: FilePath, names: Collection[str]) -> tuple[list[Entry], list[str]]:
    """Return the unchecked settings of a scenario file, and notes on it.

    `names` lists the settings that exist, so that a miswritten one is not skipped as a title.
    """
    file = TextFile(path, MAX_BYTES)
    text = file.read()
    if text.strip():
        check_is_data(path, text)
    entries: dict[str, Entry] = {}
    for entry in _entries(path, text, names):
        where = f"line {entry.line}"
        if entry.name in entries:
            raise file_error(path, f"{entry.name} is already set on line {entries[entry.name].line}", where)
        if entry.name == "format" and str(entry.value) not in (str(FORMAT), f"{FORMAT}.0"):
            cause = f"the scenario has format {quoted(entry.value)}, and this leofast reads format {FORMAT}"
            raise file_error(path, f"{cause}; a newer format needs a newer leofast", where)
        entries[entry.name] = entry
    entries.pop("format", None)
    return list(entries.values()), file.encoding_notes(
        text for entry in entries.values() for text in _texts(entry.value)
    )


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item)


def value_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Rows):
        rows = "".join(f"  {value_text(row)},\n" for row in value.rows)
        return f"[\n  # {', '.join(value.columns)}\n{rows}]"
    if isinstance(value, tuple):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{name} = {value_text(item)}' for name, item in value.items())}}}"
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    if isinstance(value, str | PurePath):
        text = str(value).replace("\\", "\\\\").replace('"', '\\"')
        return '"' + "".join(char if char.isprintable() else _escaped(char) for char in text) + '"'
    return repr(value)


def _escaped(char: str) -> str:
    return f"\\u{ord(char):04x}" if ord(char) < 0x10000 else char


def settings_text(settings: Iterable[tuple[str, str, str, object, object]]) -> str:
    """Write (group, name, meaning, value, example) rows. A setting that TOML cannot hold shows its example."""
    lines = [
        "# A leofast scenario. Every setting is optional, and paths are relative to this file.",
        f"format = {FORMAT}",
    ]
    current = ""
    for group, name, meaning, value, example in settings:
        if group != current:
            lines += ["", f"# --- {group} ---"]
            current = group
        lines += ["", *textwrap.wrap(meaning, 100, initial_indent="# ", subsequent_indent="# ")]
        if callable(value):
            lines.append(
                f"# {name} was the Python function {value_text(getattr(value, '__name__', type(value).__name__))}"
            )
        else:
            lines.append(f"# {name} = {value_text(example)}" if value is None else f"{name} = {value_text(value)}")
    return "\n".join(lines) + "\n"
