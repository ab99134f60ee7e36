"""Two-line element sets, with or without name lines.

A line whose fields stand in their columns is read by column, since generators leave fields short or blank. Any other
is matched by pattern, since web pages collapse spaces. Either way each field must have its form, so that a damaged
line gives an error, not wrong numbers.
"""

import functools
import re
from collections.abc import Callable
from datetime import UTC, datetime

from leofast.orbits.earth import DAY_S
from leofast.readers.element_sets import ElementSet, ElementSets, UnusableSet

_ALPHA_5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"  # A is 10; I and O are left out
_NUMBER = rf"([{_ALPHA_5}]\d{{4}}|\d{{1,9}})"
_ANGLE = r"(?: +|(?=-))([+-]?(?:\d{1,4}(?:\.\d*)?|\.\d+))"
_POWER = r"[+-]? {0,4}\d{1,5}(?:[-+ ]\d\d?)?|[+-]?\d?\.\d+(?:[eE]?[-+]\d\d?)?"  # 12345-4 is 0.12345e-4
_EPOCH = rf"1 +{_NUMBER}[A-Z]? .{{0,12}}?(?<= )(\d\d)([ \d]{{2}}\d\.\d*)"
ONCE_IN_A_SET = (
    r"1[ \xa0]+[A-Z]?\d{1,9}[A-Z]?[ \xa0][\w \xa0]{0,12}?(?<=\s)\d\d[ \d]{2}\d\.\d"  # line 1, up to its epoch
)
_ANY_LINE = re.compile(r"(?![ \d]{0,20}$)[12] +[A-Z]?\d{1,9}[A-Z]?(?: |$)", re.ASCII)
_SOME_LINE = re.compile(r"^[^\S\n]*\"?[12][^\S\n]+[A-Z]?\d{1,9}[A-Z]?[^\S\n].{30}", re.MULTILINE)
_LINE_1 = rf"{_EPOCH} +[-+.\deE]+ +(?:{_POWER}) +((?=\S+[-+. ]\d|0 )(?:{_POWER}))(?: +(\d)\b)?(?: [ \d]*)?"
_LINE_2 = rf"2 +{_NUMBER}{_ANGLE}{_ANGLE} +(\d{{1,7}}|0?\.\d+){_ANGLE}{_ANGLE} +(\d\d?\.(?:\d{{8}}|\d*(?= +\d)))[ \d]*"
_COLUMNS_1 = (
    r"(?=.{23}\..{8} .{10} .{8} )"  # the point of the epoch, and the gaps between fields
    rf"{_EPOCH} [-+.\deE ]*(?<=^.{{53}})([-+.\deE ]{{8}})(?: ([ \d])[ \d]*)?"
)
_COLUMNS_2 = (
    r"(?=.{7}[ -].{8}[ -].{8} .{7}[ -].{8}[ -].{8} )"
    rf"2 +{_NUMBER}{_ANGLE}{_ANGLE} +?(?<=^.{{26}})([ \d]{{7}}){_ANGLE}{_ANGLE}"
    r" +(\d\d?(?:\.\d{0,8})?) *(?<=^.{63})[ \d]*"
)
_LINE_LENGTH = 69
_SPACES = str.maketrans(dict.fromkeys("\xa0\u2002\u2007\u2009\u202f", " ") | {"\u2212": "-", "\u200b": ""})
_CHECKSUM_WORTH = bytes(byte - 48 if 48 <= byte <= 57 else byte == ord("-") for byte in range(256))


@functools.cache  # Patterns are compiled on first use, so a run without a file does not pay for them.
def _whole(pattern: str) -> Callable[[str], re.Match[str] | None]:
    return re.compile(pattern, re.ASCII).fullmatch


def is_tle(head: str) -> bool:
    return bool(_SOME_LINE.search(head))


def tidy(line: str) -> str:
    """Undo what web pages and spreadsheets do to a line."""
    return (line if line.isascii() else line.translate(_SPACES)).replace("\t", " ").strip(' \r",;')


def line_number(line: str) -> str:
    """Return "1" or "2" for an element line, and "" for any other."""
    return line[0] if _ANY_LINE.match(line) else ""


def catalogue_number(text: str) -> int:
    """Return 4859 for "4859", and 270000 for the Alpha-5 form "T0000"; raise ValueError for neither."""
    return (
        (10 + _ALPHA_5.index(text[0])) * 10000 + int(text[1:]) if text[:1].isalpha() and len(text) == 5 else int(text)
    )


def _drag(field: str) -> float:
    text = field.strip() or "0"
    if "." in text and _whole(_POWER)(text):
        return float(re.sub(r"(?<=\d)(?=[-+])", "e", text))
    found = _whole(r"([+-]?) *(\d{1,5})([-+ ]\d\d?)?")(text)
    if not found or not (found[3] or int(found[2]) == 0):
        raise UnusableSet("with a line 1 that is damaged or cut short")
    return float(f"{found[1]}.{found[2]:0>5}e{(found[3] or '0').strip()}")


def _parse(first: str, second: str) -> tuple[ElementSet, str]:
    """Return the elements of two lines, and their ephemeris type."""
    first, second = (line[:_LINE_LENGTH].replace(",", ".") for line in (first, second))
    one = _whole(_COLUMNS_1)(first) or _whole(_LINE_1)(first)
    two = _whole(_COLUMNS_2)(second) or _whole(_LINE_2)(second)
    if not one or not two:
        raise UnusableSet(f"with a line {2 if one else 1} that is damaged or cut short")
    number, year, day, drag, theory = one.groups()
    if catalogue_number(number) != catalogue_number(two[1]):
        raise UnusableSet("with different catalogue numbers on the two lines")
    day_number = float(day.replace(" ", "0"))
    if day_number >= 368:
        raise UnusableSet("with an epoch that is no day of the year")
    new_year = datetime(int(year) + (1900 if int(year) >= 57 else 2000), 1, 1, tzinfo=UTC)
    elements = ElementSet(
        id=catalogue_number(number),
        epoch_unix_s=round(new_year.timestamp() + (day_number - 1) * DAY_S, 6),
        revolutions_per_day=float(two[7]),
        eccentricity=float(two[4] if "." in two[4] else f".{two[4].replace(' ', '0'):0>7}"),
        inclination_deg=float(two[2]),
        node_deg=float(two[3]),
        perigee_deg=float(two[5]),
        anomaly_deg=float(two[6]),
        bstar=_drag(drag),
    )
    return elements, theory or ""


def _checksum_fails(line: str) -> bool:
    def fails(length: int) -> bool:
        digit = line[length - 1 : length]
        total = sum(line[: length - 1].encode("ascii", "replace").translate(_CHECKSUM_WORTH))
        return digit.isdigit() and str(total % 10) != digit

    # An angle such as -100.0000 is wider than its field, and pushes the checksum along.
    return fails(_LINE_LENGTH) and (not _LINE_LENGTH < len(line) <= _LINE_LENGTH + 4 or fails(len(line)))


def add_lines(name: str, first: str, second: str, where: str, sets: ElementSets) -> None:
    """Add the set of two lines, or count it as skipped."""
    try:
        elements, theory = _parse(first, second)
    except UnusableSet as cause:
        sets.skipped.add(str(cause), where)
    else:
        damaged = _checksum_fails(first) or _checksum_fails(second)
        sets.add(name.removeprefix("0 "), elements, where, theory=theory, checksum_fails=damaged)


def read_tle(text: str, sets: ElementSets) -> None:
    """Add every set of the text. The name is the line above a set, if that is no element line itself."""
    name, first, first_at = "", "", ""
    # Simulators begin with the counts of planes and of satellites in each.
    lines = re.sub(r"^(\s*)[1-9]\d*(?:[ \t,;]+\d+)+[ \t]*(?=\n)", r"\1", text, count=1).split("\n")
    for number, line in enumerate(map(tidy, lines), 1):
        if not line or line.startswith("#"):
            continue
        kind = line_number(line)
        if first and kind != "2":
            sets.skipped.add("with no line 2", first_at)
            name = first = ""
        if not kind:
            name = line
        elif kind == "1":
            first, first_at = line, f"line {number}"
        else:
            if first:
                add_lines(name, first, line, first_at, sets)
            else:
                sets.skipped.add("with no line 1", f"line {number}")
            name = first = ""
    if first:
        sets.skipped.add("with no line 2", first_at)
