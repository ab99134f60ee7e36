"""Tell ships from the other stations of AIS, which are not users."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from leofast._checks import Flags
from leofast.readers.columns.identifiers import is_mmsi
from leofast.readers.columns.names import Choices
from leofast.readers.numbers import parse_number
from leofast.readers.tables.table import Block, Column, arrow, matches, text_column

# Each cause for skipping has three patterns: the stated kinds, the numbers of their AIS messages, and the forms of
# their MMSIs (ITU-R M.585).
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
_MADE_UP = "111(?:111|222)(?:111|222|333)"  # People type such numbers in examples.
_BASE_STATION_AS_NUMBER = r"[2-7]\d{6}"  # Stored as a number, its MMSI has lost the two leading zeros.
_SHIPS_MESSAGES = r"[1235]|1[89]|2[47]|.*position.?report.*|ship.?static.*"


def _digits(text: str) -> str:
    """Return an MMSI as plain digits, though it was written as a float or with separators of thousands."""
    if re.fullmatch(r"\d{1,3}(?:\W\d{3}){2}", text):
        return re.sub(r"\W", "", text)
    number = parse_number(text)
    return f"{number:.0f}" if number and number.is_integer() and text[0] != "0" else re.sub(r"[.,]0+$", "", text)


def _mmsis(block: Block, at: int) -> tuple[Column, NDArray[np.int32]]:
    """Return the distinct MMSIs, and each row's position among them."""
    encoded = block.text(at).dictionary_encode()
    mmsis = encoded.dictionary
    is_plain = matches(mmsis, r"\d*").all()
    return mmsis if is_plain else text_column(list(map(_digits, mmsis.to_pylist()))), np.asarray(encoded.indices)


@dataclass(frozen=True)
class Kinds:
    """The columns that show what kind of station sent a row."""

    stated: int | None
    numbered: bool  # The stated column holds the numbers of AIS messages.
    mmsi: int | None
    danish: bool  # The file is the Danish Maritime Authority's, whose dates put the day first.
    lost_zeros: bool = False  # The MMSIs were stored as numbers.
    transceiver: int | None = None  # Only a ship's transceiver has a class, A or B.

    def others(self, block: Block) -> dict[str, Flags]:
        """Return the rows that are not a ship's, by cause."""
        found = {cause: np.zeros(len(block), bool) for cause in _STATIONS}
        shortened = np.zeros(len(block), bool)
        if self.mmsi is not None:
            mmsis, rows = _mmsis(block, self.mmsi)
            for cause, (_, _, forms) in _STATIONS.items():
                found[cause] = (matches(mmsis, forms) & ~matches(mmsis, _MADE_UP))[rows]
            shortened = matches(mmsis, _BASE_STATION_AS_NUMBER)[rows] & self.lost_zeros
        if self.transceiver is not None and shortened.any():
            shortened &= ~matches(block.text(self.transceiver), "(?:class.?)?[ab]")
        if self.stated is not None:
            kinds = block.text(self.stated).dictionary_encode()
            rows = np.asarray(kinds.indices.cast(arrow.int32()))
            ships = matches(kinds.dictionary, "class.?[ab]")[rows]
            shortened &= ~ships & ~matches(kinds.dictionary, _SHIPS_MESSAGES)[rows]
            for cause, (words, messages, _) in _STATIONS.items():
                fits = matches(kinds.dictionary, f"{words}|{messages}" if self.numbered else words)
                found[cause] = (found[cause] & ~ships) | fits[rows]
        found[next(iter(_STATIONS))] |= shortened
        return found


def _has_lost_zeros(block: Block, at: int, choices: Choices) -> bool:
    """Tell whether seven digits are a base station's. They may be made up if no MMSI has the full nine."""
    mmsis = _mmsis(block, at)[0]
    has_full = matches(mmsis, r"[1-9]\d{8}").any()
    if not has_full and len(mmsis) and matches(mmsis, _BASE_STATION_AS_NUMBER).all():
        doubt = f"took {choices.quoted(at)} for ships, though seven digits suggest base stations"
        choices.doubts.append(f'{doubt}; to confirm that, set user_columns (in read_users, columns) to "kind="')
    return bool(has_full and not matches(mmsis, r"00[2-7]\d{6}").any())


def choose_kinds(choices: Choices, block: Block) -> Kinds:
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
    danish = any("mobile" in names[at].bare for at in mobile)
    lost_zeros = bool(mmsis) and _has_lost_zeros(block, mmsis[0], choices)
    transceiver = next((at for at, name in enumerate(names) if name.has("transc(?:ei|ie)ver")), None)
    return Kinds(stated, stated not in mobile, next(iter(mmsis), None), danish, lost_zeros, transceiver)
