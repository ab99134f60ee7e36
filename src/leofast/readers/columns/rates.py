"""Find the rate that each user needs, in bit/s/Hz or in Mbit/s."""

import re
from dataclasses import dataclass

import numpy as np

from leofast._checks import Floats
from leofast.readers.columns.names import Choices, Name
from leofast.readers.problems import Unreadable, quoted
from leofast.readers.roles import advice
from leofast.readers.tables.table import Block, matches, numbers

_LIMITS = {"min_rate": (100, "bit/s/Hz"), "min_rate_mbps": (1_000_000, "Mbit/s")}
_NAMES = ("minrate|minimumrate", "rate|requiredrate|targetrate|spectralefficiency")  # the more telling first
_BITS_A_SECOND = r"([kmg]?)(?:bps|bits?(?:ps|s|persec\w*)?|bs)"
_MBPS = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}


@dataclass(frozen=True)
class Rate:
    role: str
    at: int
    scale: float

    def read(self, block: Block) -> Floats:
        """Return the rates, with NaN for a row that gives none."""
        column, (most, unit) = block.text(self.at), _LIMITS[self.role]
        rates = numbers(column) * self.scale
        wrong = ~matches(column, "|-|na|n/a|#n/a|nan|none|null") & ~((rates >= 0) & (rates <= most))
        if wrong.any():
            row = wrong.argmax()
            fault = "is negative; it must be" if rates[row] < 0 else "is not"
            cause = f"the rate {quoted(block.cell(self.at, row))} {fault} a number from 0 to {most:,} {unit}"
            raise Unreadable(cause, block.where(row))
        if self.role == "min_rate_mbps" and (grouped := matches(column, r"[1-9]\d{0,2},\d{3}")).any():
            cause = f"the comma of the rate {quoted(block.cell(self.at, grouped.argmax()))} could mark thousands"
            raise Unreadable(f"{cause}; write it with a point, or with no comma", block.where(grouped.argmax()))
        return np.asarray(rates)


def _mbps(name: Name) -> float | None:
    """Return the unit that the name ends in, in Mbit/s, if it is one of bits a second."""
    unit = re.search(
        rf"(?:rate|\b){_BITS_A_SECOND}$", re.sub(r"(?<=\b[kmg]) (?=b)|(?<=b) (?=s$)|(?<=bit) ", "", name.full)
    )
    return _MBPS[unit[1]] if unit and not re.search(r"[kKMG]B(?:/s|ps)", name.text) else None


def choose_rates(choices: Choices) -> list[Rate]:
    names, found = choices.names, []
    for role in _LIMITS:
        in_bits = role == "min_rate_mbps"
        unit = rf"(?:in)?(?:{_BITS_A_SECOND})?" if in_bits else "(?:bpshz|bitshz)?"
        free = [at for at in choices.free() if (_mbps(names[at]) is not None) == in_bits]
        groups = ([at for at in free if re.fullmatch(f"(?:{equals}){unit}", names[at].bare)] for equals in _NAMES)
        fitting = [choices.named[role]] if role in choices.named else next(filter(None, groups), [None])
        if len(fitting) > 1:
            first, second = (choices.quoted(at) for at in fitting[:2] if at is not None)
            raise Unreadable(f"both {first} and {second} could be the {role} column; {advice(role)}")
        if (at := fitting[0]) is not None:
            if re.search(r"[kKMG]B(?:/s|ps)", names[at].text) or (not in_bits and _mbps(names[at])):
                raise Unreadable(
                    f"{choices.quoted(at)} is not in {_LIMITS[role][1]}; for Mbit/s, {advice('min_rate_mbps')}"
                )
            found.append(Rate(role, at, _mbps(names[at]) or 1.0))
    meant = [
        at
        for at in choices.free()
        if names[at].has(r"\w*rate|demand") and re.search(r"(?i)[kmg]b(?:ps|it|/s)", names[at].text)
    ]
    if meant and not found and not choices.named.keys() & _LIMITS.keys():
        cause = (
            f"ignored the column {choices.quoted(meant[0])}; if it is what each user needs, {advice('min_rate_mbps')}"
        )
        choices.doubts.append(cause)
    return found
