"""Columns that could say whose each row is: what their names and values vouch for, and how to read them."""

import functools
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from leofast.readers.columns.names import Name, parse_name
from leofast.readers.columns.tracks import Sample, Tracks
from leofast.readers.tables.records import FEATURE_ID, KEY
from leofast.readers.tables.table import Block, arrow, compute, matches, numbers

# These rank how strongly a name suggests an identifier. After UNKNOWN, examples are "some_id", "name", "id",
# "vehicle_id" and "mmsi".
UNKNOWN, SOME_ID, LABEL, GENERIC, SUBJECT, REGISTERED = range(6)

# If several columns identify the rows equally well, the earliest name here wins. In a log, any other name like
# "taxi_id" ranks at the star.
_PREFERRED = (
    *("id", "userid", "identifier", "vesselid", "shipid", "terminalid", "deviceid", "stationid", "siteid", "uid"),
    *("uuid", "ssvid", "icao24", "user", "terminal", "name", "username", "vesselname", "shipname", "vessel", "ship"),
    *("station", "site", "*", "label", "callsign", "imo", "objectid", "fid"),
)
_SUBJECTS = (
    r"user|vessel|ship|boat|terminal|device|vehicle|veh|bus|taxi|cab|truck|car|train|tram|bike|scooter|aircraft|plane|"
    r"craft|drone|uav|animal|individual|bird|buoy|float|drifter|platform|tracker|asset|unit|ue|node|target|subscriber"
)
_ID = r"id|ident|identifier|no|nr|num|number|code|ref|uuid|key|serial"
_LABELS = r"name|label|call ?sign|imo|imei|vin|reg|registration|tail|plate|flight|tag|ident|serial"
_AIRCRAFT = r"(?:hex|icao|addr|address|mode ?s|adshex)(?: ?(?:ident|id|code|hex|addr\w*|24))?"
_ROWS = r"row|index|idx|unnamed|seq\w*|record|event|message|msg|obs\w*|entity|point|pos\w*|fix|log|object|[fgo]id"
_ATTRIBUTES = (
    r"\w*type|kind|class|category|status|state|mode|flag|country|region|city|port|area|zone|route|line|stop|direction|"
    r"dest\w*|origin|owner|operator|agency|company|vendor|fleet|group|receiver|study|taxon|species|model|mother\w*|"
    r"\w*(?:speed|course|heading|bearing)\w*|[sc]og|rot|alt\w*|elev\w*|height|depth|length|width|dra\w+t|cargo|squawk|"
    r"year|month|day|hour|minute|second|\w*(?:time|date|stamp)\w*|count|level|quality|accuracy|colou?r|note|comment"
)
_NO_VALUE = r"|nan|na|n/a|#n/a|<na>|null|none|\\n|-|unknown|undefined"
_EXPONENT, _GROUPED = r"[0-9]\.[0-9]{6,18}[eE]\+?[0-9][0-9]?", r"[0-9]{3}[,. ][0-9]{3}[,. ][0-9]{3}"


def _respelled(text: str) -> str:
    """Return one spelling for what looks alike, and 999000001 for 999,000,001 and for 9.99000001e+08."""
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u202f", " ")
    if re.fullmatch(_GROUPED, text):
        return re.sub(r"\D", "", text)
    is_whole = re.fullmatch(_EXPONENT, text) and (number := Decimal(text)) == int(number)
    # A number in exponent form is rewritten only if it has kept all its digits.
    return str(int(number)) if is_whole and int(number.as_tuple().exponent) <= 0 else text


@dataclass(frozen=True)
class Identifier:
    """How to read a column of identifiers.

    Attributes:
        part: a column of suffixes, for features with several points.
        absent: the pattern of the values that stand for none.
        whole: the pattern of the whole numbers that were written as floats.
    """

    at: int
    part: int | None
    absent: str
    whole: str

    def read(self, block: Block) -> tuple[list[str], NDArray[np.intp]]:
        """Return the identifiers in order of appearance, and each row's position among them, or -1."""
        encoded = block.text(self.at).dictionary_encode()
        values = compute.replace_substring_regex(encoded.dictionary, self.whole, r"\1")
        if (odd := matches(values, rf"{_EXPONENT}|{_GROUPED}|.*[^[:ascii:]].*")).any():
            texts = zip(values.to_pylist(), odd, strict=True)
            values = arrow.array([_respelled(text) if is_odd else text for text, is_odd in texts])
        column = compute.if_else(arrow.array(matches(values, self.absent)), None, values).take(encoded.indices)
        if self.part is not None:
            column = compute.binary_join_element_wise(column, block.text(self.part), "")
        encoded = column.dictionary_encode()
        return encoded.dictionary.to_pylist(), np.asarray(encoded.indices.fill_null(-1)).astype(np.intp)


def is_missing(text: str) -> bool:
    """Tell whether a cell is empty, or holds a word such as "null"."""
    return bool(re.fullmatch(_NO_VALUE, text, re.IGNORECASE))


def is_mmsi(name: Name) -> bool:
    return bool(re.search("mmsi|ssvid", name.bare)) and not name.has(_ATTRIBUTES)


def _trust(name: Name) -> int:
    if is_mmsi(name) or name.bare.endswith("icao24"):
        return REGISTERED
    if name.text == FEATURE_ID or name.bare in ("id", "identifier", "uid", "uuid", "parentid"):
        return GENERIC
    if re.search(rf"\b(?:(?:{_SUBJECTS}) ?(?:local )?(?:{_ID})|id (?:{_SUBJECTS}))$", name.words):
        return SUBJECT
    if name.bare in _PREFERRED[:-2] or name.text.endswith(KEY):
        return LABEL
    if re.search(rf"(?:^|\b(?:{_SUBJECTS}) ?)(?:{_LABELS})(?: (?:{_ID}))?$|^(?:{_SUBJECTS})$", name.words):
        return LABEL
    if re.search(r"\b(?:plate|call ?sign|imei|imo|vin)$", name.words):
        return LABEL
    if re.search(r" (?:id|name|identifier)$", name.words) or name.bare in _PREFERRED or name.text == "(index)":
        return SOME_ID
    return UNKNOWN


def has_identifier(texts: Sequence[str]) -> bool:
    return any(_trust(parse_name(text)) > UNKNOWN for text in texts)


class Candidate:
    """A column, with what its name and its first values say."""

    def __init__(self, at: int, name: Name, sample: Sample) -> None:
        self.at, self.name, self._sample, self._column = at, name, sample, sample.block.text(at)
        self.trust = _trust(name)
        if re.search(rf"\b{_AIRCRAFT}$", name.words) and not name.has("colou?r") and self.mostly(r"~?[0-9a-f]{6}"):
            self.trust = REGISTERED
        self.is_attribute = self.trust <= SOME_ID and name.has(_ATTRIBUTES)

    def mostly(self, pattern: str) -> bool:
        """Tell whether nine in ten of the values fit."""
        given = ~matches(self._column[:2000], _NO_VALUE)
        return bool(matches(self._column[:2000], pattern)[given].sum() >= 0.9 * given.sum() > 0)

    def order(self) -> tuple[int, ...]:
        """Return a key that is least for the name that is preferred."""
        name, timed = self.name, self._sample.timed
        if is_mmsi(name) and "mmsi" in name.bare:
            return -2, name.bare != "mmsi"
        if name.text == FEATURE_ID:
            return (-1,)
        if name.bare in _PREFERRED:
            return (_PREFERRED.index(name.bare),)
        if self.trust >= GENERIC and timed:
            return _PREFERRED.index("*"), -self.trust
        if not timed and re.search(r"(?i)[\s_.-](?:id|name)$", name.text):
            return (len(_PREFERRED),)
        return len(_PREFERRED), self.is_attribute, -self.trust

    @functools.cached_property
    def identifier(self) -> Identifier:
        all_whole = matches(self._column, rf"\d+(?:[.,]0+)?|{_NO_VALUE}").all()
        # "NA" may be somebody's name in a list of places, but not in a log, nor among numbers.
        absent = _NO_VALUE if all_whole or self._sample.timed or self.trust >= SUBJECT else "|null|nan"
        # AIS itself calls the MMSI the user's ID.
        if self.trust == REGISTERED or self.name.has("imo") or (self.name.has("user ?id") and self.mostly(r"\d{9}|0")):
            absent += "|(?:imo)?0+"
        return Identifier(self.at, self._sample.part, absent, rf"^(\d{{{1 if all_whole else 6},}})[.,]0+$")

    @functools.cached_property
    def tracks(self) -> Tracks:
        return self._sample.tracks(self.identifier.read(self._sample.block)[1])

    @functools.cached_property
    def numbers_rows(self) -> bool:
        """Whether it tells rows apart as a counter or a database's key would."""
        if self.tracks.repeats or self.trust >= SUBJECT:
            return False
        if re.fullmatch(rf"(?:{_ROWS})(?:{_ID}|name)?", self.name.bare):
            return True
        if not self.mostly(r"\d{1,15}(?:\.0)?"):
            return self.mostly(r"[0-9a-f-]{24,36}")
        values = numbers(self._column)
        values = values[np.isfinite(values)]
        return bool((np.diff(values) > 0).all() or (np.diff(values) < 0).all() or np.ptp(values) < 2 * len(values))
