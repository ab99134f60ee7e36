"""Two-line element sets, with or without name lines.

Fields are matched by pattern, not by column, because web pages collapse spaces, and because a reader that goes by
column returns wrong numbers, not an error, for a damaged line.
"""

import re
from datetime import UTC, datetime

from leofast.orbits.earth import DAY_S
from leofast.readers.element_sets import ElementSet, ElementSets, UnusableSet

_ALPHA_5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"  # A is 10; I and O are left out
_NUMBER = rf"([{_ALPHA_5}]\d{{4}}|\d{{1,9}})"
_ANGLE = r"(\d{1,3}\.\d+)"
_ANY_LINE = re.compile(r"[12] +[A-Z]?\d{1,9}[A-Z]?(?: |$)", re.ASCII)
_SOME_LINE = re.compile(r"^[^\S\n]*\"?[12][^\S\n]+[A-Z]?\d{1,9}[A-Z]?[^\S\n].{30}", re.MULTILINE)
_LINE_1 = re.compile(
    rf"1 +{_NUMBER}[A-Z]? .{{0,12}}?(?<= )(\d\d)([ \d]{{2}}\d\.\d+) +[+-]?\d?\.\d+"
    r" +[+-]? {0,4}\d{1,5}(?:[-+ ]\d\d?)? +([+-]?)(\d{5}|0)([-+ ]\d\d?)(?: (\d))?[ \d]*",
    re.ASCII,
)
_LINE_2 = re.compile(
    rf"2 +{_NUMBER} +{_ANGLE} +{_ANGLE} +(\d{{1,7}}) +{_ANGLE} +{_ANGLE} +(\d{{1,2}}\.\d{{8}})[ \d]*", re.ASCII
)
_LINE_LENGTH = 69
_SPACES = str.maketrans(dict.fromkeys("\xa0\u2002\u2007\u2009\u202f", " ") | {"\u2212": "-", "\u200b": ""})
_CHECKSUM_WORTH = bytes(byte - 48 if 48 <= byte <= 57 else byte == ord("-") for byte in range(256))


def is_tle(head: str) -> bool:
    return bool(_SOME_LINE.search(head))


def catalogue_number(text: str) -> int:
    """Return 4859 for "4859", and 270000 for the Alpha-5 form "T0000"; raise ValueError for neither."""
    return (
        (10 + _ALPHA_5.index(text[0])) * 10000 + int(text[1:]) if text[:1].isalpha() and len(text) == 5 else int(text)
    )


def parse_lines(first: str, second: str) -> ElementSet:
    """Return the elements of two lines."""
    one = _LINE_1.fullmatch(first[:_LINE_LENGTH].replace(",", "."))
    two = _LINE_2.fullmatch(second[:_LINE_LENGTH].replace(",", "."))
    if not one or not two:
        raise UnusableSet(f"with a line {2 if one else 1} that is damaged or cut short")
    number, year, day, sign, mantissa, exponent, theory = one.groups()
    if catalogue_number(number) != catalogue_number(two[1]):
        raise UnusableSet("with different catalogue numbers on the two lines")
    if theory == "4":
        raise UnusableSet("made for SGP4-XP, not SGP4")
    day_number = float(day.replace(" ", "0"))
    if day_number >= 368:
        raise UnusableSet("with an epoch that is no day of the year")
    new_year = datetime(int(year) + (1900 if int(year) >= 57 else 2000), 1, 1, tzinfo=UTC)
    return ElementSet(
        id=catalogue_number(number),
        epoch_unix_s=round(new_year.timestamp() + (day_number - 1) * DAY_S, 6),
        revolutions_per_day=float(two[7]),
        eccentricity=float(f".{two[4]:0>7}"),
        inclination_deg=float(two[2]),
        node_deg=float(two[3]),
        perigee_deg=float(two[5]),
        anomaly_deg=float(two[6]),
        bstar=float(f"{sign}.{mantissa}e{exponent.strip()}"),
    )


def _checksum_fails(line: str) -> bool:
    digit = line[_LINE_LENGTH - 1 : _LINE_LENGTH]
    total = sum(line[: _LINE_LENGTH - 1].encode("ascii", "replace").translate(_CHECKSUM_WORTH))
    return digit.isdigit() and str(total % 10) != digit


def read_tle(text: str, sets: ElementSets) -> None:
    """Add every set of the text. The name is the line above a set, if that is no element line itself."""
    name, first, first_at = "", "", ""
    doubtful = []
    for number, raw in enumerate(text.split("\n"), 1):
        line = (
            (raw if raw.isascii() else raw.translate(_SPACES)).replace("\t", " ").strip(' ",;')
        )  # as a spreadsheet leaves them
        if not line or line.startswith("#"):
            continue
        kind = line[0] if _ANY_LINE.match(line) else "name"
        if first and kind != "2":
            sets.skipped.add("with no line 2", first_at)
            name = first = ""
        if kind == "name":
            name = line.removeprefix("0 ")
        elif kind == "1":
            first, first_at = line, f"line {number}"
        else:
            try:
                if not first:
                    raise UnusableSet("with no line 1")
                found = (name, parse_lines(first, line), first_at)
                if _checksum_fails(first) or _checksum_fails(line):
                    doubtful.append(found)
                else:
                    sets.add(*found)
            except UnusableSet as cause:
                sets.skipped.add(str(cause), first_at if first else f"line {number}")
            name = first = ""
    if first:
        sets.skipped.add("with no line 2", first_at)
    _settle_checksums(doubtful, sets)


def _settle_checksums(doubtful: list[tuple[str, ElementSet, str]], sets: ElementSets) -> None:
    """A few wrong checksums mean damage. Mostly wrong ones mean a generator that does not compute them."""
    if len(doubtful) > 3 * len(sets):
        sets.notes.append(f"the checksums are wrong (first at {doubtful[0][2]}) and were ignored")
        for found in doubtful:
            sets.add(*found)
    elif doubtful:
        sets.skipped.add("with a wrong checksum", doubtful[0][2], len(doubtful))
