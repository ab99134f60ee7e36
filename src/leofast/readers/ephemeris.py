"""Read an ephemeris in any of its formats, told apart by content."""

import re
from collections import Counter

from leofast import _checks
from leofast.orbits.ephemeris import Ephemeris
from leofast.readers import omm, tle
from leofast.readers.element_sets import ElementSets
from leofast.readers.problems import FilePath, file_error, quoted, warn
from leofast.readers.table import MAX_LINE_CHARACTERS
from leofast.readers.text import TextFile, check_is_data


def _no_match(path: FilePath, match: str, names: tuple[str, ...]) -> ValueError:
    families = Counter(re.split(r"[\s-]", name)[0] for name in names if name)
    if not families:
        return file_error(path, f"has no satellite names for match = {quoted(match)} to pick from")
    hint = _checks.suggestion(match, (family.lower() for family in families if family.isprintable()))
    commonest = ", ".join(quoted(family) for family, _ in families.most_common(3))
    return file_error(path, f"no satellite's name fits match = {quoted(match)}{hint or f'; names begin {commonest}'}")


def load_ephemeris(path: FilePath, match: str | None) -> tuple[Ephemeris, list[str]]:
    """Return the element sets, and the notes for the file's one warning."""
    file = TextFile(path)
    text = file.read()
    check_is_data(path, text)
    sets = ElementSets(path)
    if (messages := omm.records(text, sets)) is not None:
        omm.read_omm(messages, sets)
    elif tle.is_tle(text[:MAX_LINE_CHARACTERS]):
        tle.read_tle(text, sets)
    else:
        first_line = text.lstrip()[:200].partition("\n")[0]
        raise file_error(path, f"is neither TLE nor OMM (JSON, CSV, XML or KVN); it begins {quoted(first_line)}")
    ephemeris, notes = sets.finish()
    notes += file.encoding_notes(ephemeris.names)
    if match is None:
        return ephemeris, notes
    chosen = ephemeris._matching(match)
    if not chosen:
        raise _no_match(path, match, ephemeris.names)
    return chosen, notes


def read_ephemeris(path: FilePath, *, match: str | None = None) -> Ephemeris:
    """Read a TLE file, or an OMM file as JSON, CSV, XML or KVN. It may be zipped or gzipped.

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
