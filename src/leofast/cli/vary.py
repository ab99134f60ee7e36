"""The values that `--vary` lists."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from leofast.cli.settings import assignment, listed_values
from leofast.scenario.scenario import Scenario
from leofast.studies.monte_carlo.grid import MAX_POINTS

_NUMBER = r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?\s*"
_RANGE = re.compile(rf"({_NUMBER}):({_NUMBER})(?::({_NUMBER}))?")
_NOT_NUMBERS = ("start", "match", "users", "ephemeris", "user_columns")


def parse_grid(texts: Sequence[str]) -> dict[str, list[Any]]:
    """Return the values of each setting. Those of a setting that is named again are joined."""
    grid: dict[str, list[Any]] = {}
    for text in texts:
        setting, listed = assignment("--vary", text, "NAME=V1,V2,...")
        items = [value for item in listed_values(setting, listed) for value in _expanded(setting, item)]
        if not items:
            raise ValueError(f"--vary lists no values for {setting}")
        grid.setdefault(setting, []).extend(Scenario.parse_setting(setting, item) for item in items)
    return grid


def _expanded(setting: str, item: str) -> list[str]:
    """Return the values of a range, worked out in decimal so that 0.1:0.3:0.1 ends at exactly 0.3."""
    if ":" not in item or setting in _NOT_NUMBERS:
        return [item]
    form = "a range is FIRST:LAST:STEP, such as 0.02:0.1:0.02"
    if not (parts := _RANGE.fullmatch(item)):
        raise ValueError(f"--vary {setting}={item} is not a range; {form}")
    first, last, step = (Decimal(part.strip()) for part in parts.groups("1"))
    steps = (last - first) / step if step else 0
    if steps < 1:
        raise ValueError(f"--vary {setting}={item} does not reach a second value; {form}")
    if steps >= MAX_POINTS:
        raise ValueError(f"--vary {setting}={item} has more than {MAX_POINTS:,} values, which is the limit for a sweep")
    return [f"{first + index * step:f}" for index in range(int(steps) + 1)]
