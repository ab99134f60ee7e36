"""Numbers as people and spreadsheets write them."""

import math
import re

_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"[+-]?\d{1,30}", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[,_ ]\d{3})+(?:\.\d*)?", re.ASCII)
_PART = r"(\d+(?:[.,]\d*)?)"
_SEXAGESIMAL = re.compile(
    rf"([+-]?){_PART}(?:\s*[°\u00ba:\s]\s*(?:{_PART}(?:\s*['\u2032\u2019:\s]\s*(?:{_PART}\s*(?:''|[\"\u2033\u201d])?)?)?)?)?"
)
_LONGEST = 64
_FULL_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " "} | _FULL_WIDTH)
_ACCOUNTING_MINUS = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")


def _plain(text: str) -> str:
    return (text if text.isascii() else text.translate(_TYPOGRAPHY)).strip()


def parse_number(text: str) -> float | None:
    """Return the finite number, which may have a decimal comma, or None."""
    text = _plain(text).replace(",", ".")
    number = float(text) if len(text) <= _LONGEST and _PLAIN.fullmatch(text) else math.nan
    return number if math.isfinite(number) else None


def readings(text: str) -> list[float]:
    """Return every number that the text could be: "1,500" is 1.5, or else 1500."""
    text = _plain(text)
    if _WHOLE.fullmatch(text):
        return [int(text)]  # exact, for seeds past 2^53
    grouped = parse_number(re.sub("[,_ ]", "", text)) if _GROUPED.fullmatch(text) else None
    return [number for number in (parse_number(text), grouped) if number is not None]


def parse_degrees(text: str, sides: str) -> float | None:
    """Return an angle such as -85.5, 85,5 W or 85°30'00"W, or None. `sides` is "NS" or "EW"."""
    number = parse_number(text)
    if number is not None or len(text) > _LONGEST:
        return number
    text = _plain(text).upper()
    if negative := _ACCOUNTING_MINUS.fullmatch(text):
        return parse_number(f"-{negative[1] or negative[2]}")
    side = next((letter for letter in sides if letter in (text[:1], text[-1:])), "")
    found = _SEXAGESIMAL.fullmatch(text.replace(side, "", 1).strip())
    if not found or (side and found[1]):
        return None
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.groups()[1:])
    if minutes >= 60 or seconds > 60:
        return None
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if found[1] == "-" or side == sides[1] else 1)
