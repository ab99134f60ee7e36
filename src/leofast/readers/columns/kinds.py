"""Tell ships from the other stations of AIS, which are not users."""

import re
from dataclasses import dataclass

import numpy as np

from leofast._checks import Flags
from leofast.readers.columns.identifiers import is_mmsi
from leofast.readers.columns.names import Choices
from leofast.readers.tables.table import Block, arrow, matches

# For each cause: the stated kinds, the numbers of their messages, and the forms of their MMSIs (ITU-R M.585).
_STATIONS = {
    "from base stations and aids to navigation": (
        r"base.?station.*|a.?to.?n|aids?.?to.?nav.*|navigation.?aid.*",
        "4|21",
        r"00[2-7]\d{6}|99[2-7]\d{6}",
    ),
    "from rescue aircraft and distress beacons": (
        r".*(?:sar|rescue).?(?:air|trans).*|(?:ais.?)?(?:sart|mob|epirb)|man.?over.?board.*|emergency.*",
        "9",
        r"111\d{6}|97[024]\d{6}",
    ),
}
_MADE_UP = "111(?:111|222)(?:111|222|333)"  # as people type them in examples


@dataclass(frozen=True)
class Kinds:
    """The columns that show what kind of station sent a row."""

    stated: int | None
    numbered: bool  # it holds the numbers of AIS messages
    mmsi: int | None
    danish: bool  # that authority's dates put the day first

    def others(self, block: Block) -> dict[str, Flags]:
        """Return the rows that are not a ship's, by cause."""
        found = {cause: np.zeros(len(block), bool) for cause in _STATIONS}
        if self.mmsi is not None:
            numbers = block.text(self.mmsi).dictionary_encode()
            for cause, (_, _, forms) in _STATIONS.items():
                fits = matches(numbers.dictionary, rf"(?:{forms})(?:\.0+)?") & ~matches(numbers.dictionary, _MADE_UP)
                found[cause] = fits[np.asarray(numbers.indices)]
        if self.stated is not None:
            kinds = block.text(self.stated).dictionary_encode()
            rows = np.asarray(kinds.indices.cast(arrow.int32()))
            ships = matches(kinds.dictionary, "class.?[ab]")[rows]
            for cause, (words, messages, _) in _STATIONS.items():
                fits = matches(kinds.dictionary, f"{words}|{messages}" if self.numbered else words)
                found[cause] = (found[cause] & ~ships) | fits[rows]
        return found


def choose_kinds(choices: Choices) -> Kinds:
    names = choices.names
    if "kind" in choices.named and choices.named["kind"] is None:
        return Kinds(None, False, None, False)
    mmsis = sorted((at for at, name in enumerate(names) if is_mmsi(name)), key=lambda at: names[at].bare != "mmsi")
    # Decoders that keep the field "repeat" call the number of the message its type, or its id.
    raw = "|type|id" if any(name.has("repeat") for name in names) else ""
    mobile = [
        at
        for at, name in enumerate(names)
        if re.fullmatch("typeofmobile|(?:mobile|station)(?:type|class)", name.bare) and (mmsis or "mobile" in name.bare)
    ]
    messages = [
        at for at, name in enumerate(names) if mmsis and re.fullmatch(f"(?:ais)?(?:message|msg)type{raw}", name.bare)
    ]
    stated = choices.named.get("kind", next(iter(mobile + messages), None))
    return Kinds(
        stated, stated not in mobile, next(iter(mmsis), None), any("mobile" in names[at].bare for at in mobile)
    )
