"""The name of a column, taken apart for matching, and the record of which columns were chosen."""

import functools
import re
import unicodedata
from dataclasses import dataclass, field

from leofast import _checks
from leofast.readers.problems import Unreadable, counted, quoted
from leofast.readers.roles import ColumnNumber, position_of


@dataclass(frozen=True)
class Name:
    """For "# shipLatitude (deg N)": `bare` is "shiplatitude", `words` "ship latitude", `full` "ship latitude deg n"."""

    text: str
    bare: str
    words: str
    full: str

    def has(self, pattern: str) -> bool:
        """Tell whether some whole words, those in brackets too, fit the pattern."""
        return bool(re.search(rf"\b(?:{pattern})\b", self.full))


def _words(text: str) -> str:
    return " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+", text)).lower()


@functools.lru_cache(maxsize=4096)
def parse_name(text: str) -> Name:
    spaced = text[:200].replace("°", " ").replace("\u00ba", " ").replace("µ", "u")
    plain = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode()
    words = _words(re.sub(r"(?s)(?<=.)[(\[].*", "", plain))
    return Name(text, words.replace(" ", ""), words, _words(plain))


def plain_name(text: str) -> str:
    """Return what a caller's name for a column is compared with."""
    return text.casefold().strip("# ")


@dataclass
class Choices:
    """The columns of one table.

    Attributes:
        named: the caller's choice for some roles; None for "there is none".
        used: the columns chosen so far, by role.
        doubts: what the file's warning must say of those choices.
        units: the cells of a row of units below the header, if there is one.
    """

    names: list[Name]
    named: dict[str, int | None]
    used: dict[str, list[int]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    units: dict[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, texts: list[str], named: dict[str, str]) -> "Choices":
        places = {role: _find(texts, role, name) if name else None for role, name in named.items()}
        return cls(list(map(parse_name, texts)), places)

    def free(self) -> list[int]:
        """Return the columns that have no role yet."""
        taken = {*self.named.values(), *(at for columns in self.used.values() for at in columns)}
        return [at for at in range(len(self.names)) if at not in taken]

    def quoted(self, *columns: int) -> str:
        return " + ".join(quoted(self.names[at].text) for at in columns)


def _find(texts: list[str], role: str, name: str) -> int:
    found = [at for at, text in enumerate(texts) if text == name]
    found = found or [at for at, text in enumerate(texts) if plain_name(text) == plain_name(name)]
    if (position := position_of(name)) is not None and (isinstance(name, ColumnNumber) or not found):
        if position >= len(texts):
            raise Unreadable(f"has {counted(len(texts), 'column')}, counted from 0, so the {role} cannot be {position}")
        return position
    if len(found) > 1:
        raise Unreadable(f"has two columns named {quoted(name)}; rename one")
    if not found:
        listed = ", ".join(map(quoted, texts[:12])) + (", ..." if texts[12:] else "")
        hint = _checks.suggestion(name, (text.lower() for text in texts if text.isprintable() and len(text) < 60))
        raise Unreadable(f"has no column {quoted(name)} to be the {role}{hint or f'; its columns are {listed}'}")
    return found[0]
