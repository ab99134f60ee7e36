"""Orbit Mean-Elements Messages, as JSON, CSV, XML and KVN, and TLE lines inside JSON or CSV."""

import functools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from leofast.readers import delimited, documents, tle
from leofast.readers.element_sets import ElementSet, ElementSets, UnusableSet
from leofast.readers.numbers import parse_number
from leofast.readers.problems import file_error, quoted
from leofast.readers.times import parse_times

Record = tuple[str, Mapping[str, str]]  # where it stands, and its fields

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
_USED = {*_NUMBERS, *_CONVENTIONS, "OBJECT_NAME", "EPOCH", "NORAD_CAT_ID", "EPHEMERIS_TYPE", "EPOCH_MICROSECONDS"}
_KEYS = {key.replace("_", ""): key for key in (*_USED, "ERROR")}
_KEYS |= dict.fromkeys(("TLELINE0", "TLE0", "LINE0", "NAME", "SATNAME", "SATELLITENAME", "SATELLITE", "HEADER"), "NAME")
_LINE_IN_CELL = re.compile(
    r'[^\s",;|]["\s]{0,3}?([,;\t|]) *(?:"(?:[^",;\n]{0,40}\n)?)?[12] +[A-Z]?\d{1,9}[A-Z]? [^\n,;]{40}'
)
_MEAN_MOTION_FIELD = r'mean[ _-]?motion(?:"?\s*[:=]|[^<>_]{0,30}>\s*[\d.])'  # in JSON, KVN or XML, in lower case
_ROW_WITH_EPOCH = r":\d\d:\d\d.*"
_KVN_START = re.compile(r"^[^\S\n]*(?:CCSDS_OMM_VERS|MEAN_MOTION)[^\S\n]*=", re.MULTILINE | re.IGNORECASE)


@functools.lru_cache(maxsize=1024)
def _key(name: str) -> str | None:
    """Return the standard's keyword, however it is cased and spaced, if it is one that is used."""
    return _KEYS.get(re.sub(r"[^A-Z0-9]", "", re.sub(r"\s[\[(].*", "", name[:100]).upper()))


def _is_header(names: list[str]) -> bool:
    return len(set(map(_key, names)) & {"EPOCH", "NORAD_CAT_ID", *_NUMBERS}) >= 3


def _header_above_lines(head: str) -> delimited.Header | None:
    """Return the header of a table with TLE lines in its cells, whatever their columns' names; or make one up."""
    if not (cell := _LINE_IN_CELL.search(head)):
        return None
    *above, row = head[: cell.end(1)].split("\n")
    titles = [(number, line) for number, line in enumerate(above, 1) if cell[1] in line and not tle.is_tle(line)]
    if titles and (found := delimited.find_header(titles[-1][1], bool)):
        return delimited.Header(found.names, cell[1], titles[-1][0])
    width = len(delimited.split(row + head[cell.end(1) :].partition("\n")[0], cell[1]))
    return delimited.Header(["NAME", *map(str, range(1, width))], cell[1], len(above))


def _lines(texts: Iterable[str]) -> dict[str, list[str]]:
    """Return the element lines among some values, under "1" and "2", and under "" a name that stands above them."""
    found: dict[str, list[str]] = {"": [], "1": [], "2": []}
    for lines in (list(map(tle.tidy, text.strip().split("\n"))) for text in texts if len(text) > 30):
        for line in lines if tle.line_number(lines[-1]) else ():
            found[tle.line_number(line)].append(line)
    return found


def _leaves(node: object, key: str = "") -> list[tuple[str, str]]:
    if isinstance(node, dict):
        return [
            leaf
            for name, value in node.items()
            for leaf in ([(name, value)] if isinstance(value, str) else _leaves(value, name))
        ]
    if isinstance(node, list) and all(isinstance(item, str) for item in node):
        return [(key, "\n".join(node))]
    if isinstance(node, list):
        return [leaf for item in node for leaf in _leaves(item, key)]
    return [(key, node)] if isinstance(node, str) else []


def _count_sets(leaves: list[tuple[str, str]]) -> int:
    """Count the sets, whole or not, that some values come from."""
    keyed = [(key, text) for name, text in leaves if (key := _key(name)) in ("EPOCH", "NORAD_CAT_ID", *_NUMBERS)]
    lines = _lines(text for _, text in leaves)
    different = Counter(key for key, _ in set(keyed))
    return max(sum(key == "MEAN_MOTION" for key, _ in keyed), len(lines["1"]), len(lines["2"]), *different.values())


def _json_records(node: object, name: str = "") -> Iterator[Mapping[str, str]]:
    """Yield the fields of each largest part that holds one set. A mapping's key may be the satellite's name."""
    if isinstance(node, list) and not all(isinstance(item, str) for item in node):
        for item in node:
            yield from _json_records(item, name)
        return
    leaves = _leaves(node)
    own = {key: value for key, value in node.items() if isinstance(value, str)} if isinstance(node, dict) else {}
    if any(_key(key) == "MEAN_MOTION" for key in own) or len(_lines(own.values())["1"]) == 1:
        yield {"NAME": name} | (dict(leaves) if _count_sets(leaves) == 1 else {}) | own
    elif _count_sets(leaves) <= 1:
        yield {"NAME": name} | dict(leaves)
    elif isinstance(node, dict):
        own_name = next((value for key, value in own.items() if _key(key) == "NAME"), "")
        for key, value in node.items():
            if count := _count_sets(_leaves(value)):
                yield from _json_records(value, own_name or (key if count == 1 else name))
    else:
        for text in re.findall(r"(?m)(?:^(?![12] ).*\n)?^1 .*\n2 .*", leaves[0][1]):
            yield {"NAME": name, "": text}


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
            # A unit may follow a number, in brackets.
            fields[key] = value.partition("[")[0] if key in _NUMBERS else value
    if fields:
        yield where, fields


def records(text: str, sets: ElementSets) -> Iterator[Record] | None:
    """Return the messages of the text, or None if it is in none of the four forms."""
    head = text[: delimited.MAX_LINE_CHARACTERS]
    if documents.is_json(head) or documents.is_xml(head) or _KVN_START.search(head):
        sets.count_ahead(_MEAN_MOTION_FIELD, text.lower())
    if documents.is_json(head):
        found = _json_records(documents.json_documents(sets.path, text))
        return ((f"record {at}", fields) for at, fields in enumerate(found, 1))
    if documents.is_xml(head):
        segments = documents.xml_records(sets.path, text, "segment")
        return ((f"record {at}", fields) for at, fields in enumerate(segments, 1))
    if _KVN_START.search(head):
        return _kvn_records(text)
    if header := delimited.find_header(head, _is_header) or _header_above_lines(head):
        sets.count_ahead(_ROW_WITH_EPOCH, text)
        return (
            (f"line {line}", dict(zip(header.names, cells, strict=False)))
            for first_line, block in delimited.body_blocks(iter([text]), header)
            for line, cells in delimited.rows(first_line, block, header, sets.skipped)
            if [cell.strip() for cell in cells[:2]] != header.names[:2]  # Files that were joined repeat their header.
        )
    return None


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
    numbers = [_number(fields, key) for key in _NUMBERS]
    times = parse_times(fields.get("EPOCH", ""))
    if not any(times):
        raise UnusableSet(f"with {'an unreadable' if 'EPOCH' in fields else 'no'} EPOCH")
    if not re.search(r"\d:\d\d:\d\d|T\d{6}", fields["EPOCH"]):
        # A spreadsheet hides the seconds and then saves what it shows. A satellite moves 450 km in a minute.
        raise UnusableSet("with an EPOCH that has lost its seconds, as when a spreadsheet saves it")
    # Space-Track's older tables keep the fraction of the second in a separate field.
    apart = "EPOCH_MICROSECONDS" in fields and not re.search(r":\d\d[.,]\d*[1-9]", fields["EPOCH"])
    fraction_s = _number(fields, "EPOCH_MICROSECONDS") / 1e6 if apart else 0.0
    epochs = [time.timestamp() + fraction_s if time else None for time in times]
    return ElementSet(_catalogue_number(fields), 0.0, *numbers), epochs


def _check_conventions(fields: dict[str, str]) -> None:
    for key, accepted in _CONVENTIONS.items():
        if fields.get(key, accepted[0]).upper() not in accepted:
            raise UnusableSet(f"whose {key} is {quoted(fields[key])}, not {accepted[0]}")


def _add_lines(name: str, raw: Mapping[str, str], where: str, sets: ElementSets) -> bool:
    """Add the TLE lines among a record's values, and tell whether there were any."""
    lines = _lines(raw.values())
    if lines["1"] and lines["2"]:
        name = next(iter(lines[""]), "" if tle.line_number(name) else name)
        tle.add_lines(name, lines["1"][0], lines["2"][0], where, sets)
    elif lines["1"] or lines["2"]:
        sets.skipped.add(f"with no line {2 if lines['1'] else 1}", where)
    return bool(lines["1"] or lines["2"])


def read_omm(messages: Iterator[Record], sets: ElementSets) -> None:
    """Add every usable message. One whose fields fall short may still hold TLE lines."""
    undecided = []
    orders_seen: set[int] = set()
    for where, raw in messages:
        fields = {key: value.strip() for name, value in raw.items() if (key := _key(name)) and value.strip()}
        if fields.keys() == {"ERROR"}:
            raise file_error(sets.path, f"holds a server's error message, not elements: {quoted(fields['ERROR'])}")
        name = fields.get("OBJECT_NAME") or fields.get("NAME", "").removeprefix("0 ")
        try:
            _check_conventions(fields)
        except UnusableSet as fault:
            sets.skipped.add(str(fault), where)
            continue
        try:
            elements, epochs = _elements(fields)
        except UnusableSet as fault:
            if not _add_lines(name, raw, where, sets):
                sets.skipped.add(str(fault), where)
            continue
        add = functools.partial(
            sets.add, name, where=where, theory=re.sub(r"[.,]0+$", "", fields.get("EPHEMERIS_TYPE", ""))
        )
        possible = [epoch for epoch in epochs if epoch is not None]
        if len(possible) == 1:
            orders_seen.add(epochs.index(possible[0]))
        if possible[0] == possible[-1]:
            add(elements._replace(epoch_unix_s=possible[0]))
        else:
            undecided.append((add, elements, where, possible, fields["EPOCH"]))
    for add, elements, where, possible, text in undecided:
        if len(orders_seen) != 1:
            cause = f"the epoch {quoted(text)} could be day first or month first; write dates like 2026-04-27"
            raise file_error(sets.path, cause, where)
        add(elements._replace(epoch_unix_s=possible[min(orders_seen)]))
