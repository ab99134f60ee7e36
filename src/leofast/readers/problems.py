"""How readers tell of trouble: an error that names the place, or one warning per file."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable

from leofast._checks import InputWarning as InputWarning

FilePath = str | os.PathLike[str]


class Unreadable(ValueError):
    """What is wrong with a table, from code that does not know its file; `where` is like "line 3"."""

    def __init__(self, cause: str, where: str = "") -> None:
        super().__init__(cause)
        self.where = where


def file_error(path: FilePath, cause: object, where: str = "") -> ValueError:
    """Return the error for a file that cannot be used; `where` is like "line 3"."""
    return ValueError(f"{os.fspath(path)}{where and ', '}{where}: {cause}")


def quoted(text: object) -> str:
    """Quote a piece of a file for a message: short, and with control characters escaped."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def counted(count: int, noun: str) -> str:
    """Return "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def warn(notes: Iterable[str], path: FilePath | None = None) -> None:
    """Give all the notes, if there are any, as one warning at the caller of the public function."""
    if message := "; ".join(notes):
        warnings.warn(message if path is None else f"{os.fspath(path)}: {message}", InputWarning, stacklevel=3)


class Skipped:
    """What a reader has left out, counted by cause."""

    def __init__(self, noun: str) -> None:
        self.noun = noun
        self._counts: Counter[str] = Counter()
        self._first: dict[str, str] = {}

    def add(self, cause: str, where: str, count: int = 1) -> None:
        self._counts[cause] += count
        self._first.setdefault(cause, where)

    def total(self) -> int:
        return self._counts.total()

    def notes(self) -> list[str]:
        """Return a note on all of it, or none if nothing was skipped."""
        causes = [
            f"{count:,} {cause} ({'first at ' if count > 1 else ''}{self._first[cause]})"
            for cause, count in self._counts.most_common(5)
        ]
        return [f"skipped {counted(self.total(), self.noun)}: {', '.join(causes)}"] if causes else []
