"""Read an ephemeris in any of its formats, told apart by content."""

import re
from collections import Counter

from leofast import _checks
from leofast.orbits.ephemeris import Ephemeris
from leofast.readers import delimited, documents, omm, tle
from leofast.readers.element_sets import ElementSets
from leofast.readers.problems import FilePath, Unreadable, file_error, quoted, warn
from leofast.readers.text import TextFile, check_is_data

_OTHER_FORMATS = {
    r"CCSDS_OEM_VERS|<(?:\w+:)?oem\b": "a CCSDS Orbit Ephemeris Message (OEM)",
    r"CCSDS_OPM_VERS|<(?:\w+:)?opm\b": "a CCSDS Orbit Parameter Message (OPM)",
    r"(?m)^#[a-d ][PV ]\d{4} .*\n+##": "an SP3 file",
}


def matching(ephemeris: Ephemeris, match: str, source: FilePath) -> Ephemeris:
    """Return the sets whose name fits, or refuse with a hint. `source` begins the message."""
    if chosen := ephemeris._matching(match):
        return chosen
    families = Counter(re.split(r"[\s-]", name)[0] for name in ephemeris.names if name)
    if not families:
        raise file_error(source, f"has no satellite names for match = {quoted(match)} to pick from")
    hint = _checks.suggestion(match, (family.lower() for family in families if family.isprintable()))
    commonest = ", ".join(quoted(family) for family, _ in families.most_common(3))
    raise file_error(source, f"no satellite's name fits match = {quoted(match)}{hint or f'; names begin {commonest}'}")


def _check_is_elements(path: FilePath, head: str) -> None:
    for pattern, name in _OTHER_FORMATS.items():
        if re.search(pattern, head) and "MEAN_MOTION" not in head:
            raise file_error(path, f"is {name}, which holds positions, not mean elements; use a TLE or OMM file")


def _read_sets(text: str, sets: ElementSets) -> None:
    head = text[: 2 * delimited.MAX_LINE_CHARACTERS]
    start = None if documents.is_json(head) or documents.is_xml(head) else documents.late_start(head)
    if start and omm.records(head[:start], sets) is None and not tle.is_tle(head[:start]):
        raise documents.long_title()
    sets.count_ahead(tle.ONCE_IN_A_SET, text)
    if (messages := omm.records(text, sets)) is not None:
        omm.read_omm(messages, sets)
    elif tle.is_tle(head):
        tle.read_tle(text, sets)
    else:
        remark, first_line = delimited.check_header_limits(head), text.lstrip()[:200].partition("\n")[0]
        raise Unreadable(f"is neither TLE nor OMM (JSON, CSV, XML or KVN){remark}; it begins {quoted(first_line)}")


def load_ephemeris(path: FilePath, match: str | None) -> tuple[Ephemeris, list[str]]:
    """Return the element sets, and the notes for the file's one warning."""
    file = TextFile(path)
    text = file.read()
    check_is_data(path, text)
    _check_is_elements(path, text[:10_000])
    sets = ElementSets(path)
    try:
        _read_sets(text, sets)
    except Unreadable as fault:
        raise file_error(path, fault, fault.where) from None
    ephemeris, notes = sets.finish()
    notes += file.encoding_notes(ephemeris.names)
    return ephemeris if match is None else matching(ephemeris, match, path), notes


def read_ephemeris(path: FilePath, *, match: str | None = None) -> Ephemeris:
    """Read TLE lines, alone or inside JSON or CSV, or OMM as JSON, CSV, XML or KVN. The file may be compressed.

    Args:
        path: the file; its name does not matter.
        match: keep only the satellites whose name contains this, or fits it if it has `*` or `?`, in any letter case.

    Damaged sets are skipped and counted in one `InputWarning`. Decayed and stale ones are dropped later, by the
    scenario that knows the time.
    """
    if match is not None:
        _checks.check_type("match", match, str)
    ephemeris, notes = load_ephemeris(path, match)
    warn(notes, path)
    return ephemeris
