"""Orbit Mean-Elements Messages, as JSON, CSV, XML and KVN."""

import functools
import re
from collections.abc import Iterator, Mapping

from leofast.readers import documents, table, tle
from leofast.readers.element_sets import ElementSet, ElementSets, UnusableSet
from leofast.readers.numbers import parse_number
from leofast.readers.problems import file_error, quoted
from leofast.readers.times import parse_times

Record = tuple[str, Mapping[str, object]]  # where it stands, and its fields

_NUMBERS = (
    *("MEAN_MOTION", "ECCENTRICITY", "INCLINATION", "RA_OF_ASC_NODE"),
    *("ARG_OF_PERICENTER", "MEAN_ANOMALY", "BSTAR"),
)
_CONVENTIONS = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SGP", "SDP4", "SGP4/SDP4", "TLE"),
    "REF_FRAME": ("TEME", "TEME OF DATE", "TEMEOFDATE"),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
}
_USED = {*_NUMBERS, *_CONVENTIONS, "OBJECT_NAME", "EPOCH", "NORAD_CAT_ID", "EPHEMERIS_TYPE", "TLE_LINE1", "TLE_LINE2"}
_KEYS = {key.replace("_", ""): key for key in (*_USED, "TLE_LINE0", "ERROR")}
_KVN_START = re.compile(r"^[^\S\n]*(?:CCSDS_OMM_VERS|MEAN_MOTION)[^\S\n]*=", re.MULTILINE | re.IGNORECASE)


@functools.lru_cache(maxsize=1024)
def _key(name: str) -> str | None:
    """Return the standard's keyword, however it is cased and spaced, if it is one that is used."""
    return _KEYS.get(re.sub(r"[^A-Z0-9]", "", re.sub(r"\s[\[(].*", "", name[:100]).upper()))


def _is_header(names: list[str]) -> bool:
    keys = set(map(_key, names))
    return len(keys & {"EPOCH", "NORAD_CAT_ID", *_NUMBERS}) >= 3 or keys >= {"TLE_LINE1", "TLE_LINE2"}


def _kvn_records(text: str) -> Iterator[Record]:
    fields: dict[str, str] = {}
    where = ""
    for number, line in enumerate(text.split("\n"), 1):
        name, equals, value = line.partition("=")
        key = _key(name) if equals and not name.lstrip().startswith("#") else None
        if fields and (key in fields or name.strip() == "CCSDS_OMM_VERS"):
            yield where, fields
            fields = {}
        if key:
            where = where if fields else f"line {number}"
            fields[key] = value.partition("[")[0] if key in _NUMBERS else value  # a unit may follow, in brackets
    if fields:
        yield where, fields


def records(text: str, sets: ElementSets) -> Iterator[Record] | None:
    """Return the messages of the text, or None if it is in none of the four forms."""
    head = text[: table.MAX_LINE_CHARACTERS]
    if documents.is_json(head):
        items = documents.json_items(sets.path, text)
        return ((f"record {at}", item if isinstance(item, dict) else {}) for at, item in enumerate(_unwrap(items), 1))
    if documents.is_xml(head):
        segments = documents.xml_records(sets.path, text, "segment")
        return ((f"record {at}", fields) for at, fields in enumerate(segments, 1))
    if _KVN_START.search(head):
        return _kvn_records(text)
    if header := table.find_header(head, _is_header):
        return (
            (f"line {line}", dict(zip(header.names, cells, strict=False)))
            for first_line, block in table.body_blocks(sets.path, iter([text]), header)
            for line, cells in table.rows(first_line, block, header, sets.skipped)
            if [cell.strip() for cell in cells[:2]] != header.names[:2]  # files joined with their headers
        )
    return None


def _unwrap(items: list[object]) -> list[object]:
    """Look inside a wrapper such as {"data": [...]}."""
    if len(items) == 1 and isinstance(items[0], dict) and not any(map(_key, items[0])):
        lists = [value for value in items[0].values() if isinstance(value, list)]
        return lists[0] if len(lists) == 1 else items
    return items


def _number(fields: dict[str, str], key: str) -> float:
    number = parse_number(fields.get(key, ""))
    if number is None:
        raise UnusableSet(f"with {'an unreadable' if key in fields else 'no'} {key}")
    return number


def _catalogue_number(fields: dict[str, str]) -> int:
    text = fields.get("NORAD_CAT_ID", "")
    found = re.fullmatch(
        r"([A-HJ-NP-Z]\d{4}|\d{1,18}|[1-9]\d?\d?(?:[,. \xa0\u202f]\d{3})+)(?:[.,]00?)?", text, re.ASCII
    )
    if not found:
        raise UnusableSet(f"with {'an unreadable' if text else 'no'} NORAD_CAT_ID")
    return tle.catalogue_number(re.sub(r"\W", "", found[1]))


def _elements(fields: dict[str, str]) -> tuple[ElementSet, list[float | None]]:
    """Return the set, and its epoch if dates put the day first and if they put the month first."""
    for key, accepted in _CONVENTIONS.items():
        if fields.get(key, accepted[0]).upper() not in accepted:
            raise UnusableSet(f"whose {key} is {quoted(fields[key])}, not {accepted[0]}")
    if fields.get("EPHEMERIS_TYPE") == "4":
        raise UnusableSet("made for SGP4-XP, not SGP4")
    if not fields.keys() >= {*_NUMBERS} and fields.keys() >= {"TLE_LINE1", "TLE_LINE2"}:
        elements = tle.parse_lines(fields["TLE_LINE1"], fields["TLE_LINE2"])
        return elements, [elements.epoch_unix_s] * 2
    numbers = [_number(fields, key) for key in _NUMBERS]
    times = parse_times(fields.get("EPOCH", ""))
    if not any(times):
        raise UnusableSet(f"with {'an unreadable' if 'EPOCH' in fields else 'no'} EPOCH")
    if not re.search(r"\d:\d\d:\d\d|T\d{6}", fields["EPOCH"]):
        # A spreadsheet hides the seconds and then saves what it shows; a minute is 450 km along the orbit.
        raise UnusableSet("with an EPOCH that has lost its seconds, as when a spreadsheet saves it")
    return ElementSet(_catalogue_number(fields), 0.0, *numbers), [time.timestamp() if time else None for time in times]


def read_omm(messages: Iterator[Record], sets: ElementSets) -> None:
    """Add every usable message."""
    undecided = []
    orders_seen: set[int] = set()
    for where, raw in messages:
        keyed = ((_key(name), value.strip()) for name, value in raw.items() if isinstance(value, str))
        fields = {key: value for key, value in keyed if key and value}
        if fields.keys() == {"ERROR"}:
            raise file_error(sets.path, f"holds a server's error message, not elements: {quoted(fields['ERROR'])}")
        try:
            elements, epochs = _elements(fields)
        except UnusableSet as fault:
            sets.skipped.add(str(fault), where)
            continue
        name = fields.get("OBJECT_NAME") or fields.get("TLE_LINE0", "").removeprefix("0 ")
        possible = [epoch for epoch in epochs if epoch is not None]
        if len(possible) == 1:
            orders_seen.add(epochs.index(possible[0]))
        if possible[0] == possible[-1]:
            sets.add(name, elements._replace(epoch_unix_s=possible[0]), where)
        else:
            undecided.append((name, elements, where, possible, fields["EPOCH"]))
    for name, elements, where, possible, text in undecided:
        if len(orders_seen) != 1:
            cause = f"the epoch {quoted(text)} could be day first or month first; write dates like 2026-04-27"
            raise file_error(sets.path, cause, where)
        sets.add(name, elements._replace(epoch_unix_s=possible[min(orders_seen)]), where)
