"""The presets that come with leofast. Each is a radio or a constellation, and one of each kind can be combined."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from leofast import _checks
from leofast.readers.problems import quoted
from leofast.scenario.configuration.settings import overridden, read_settings

RADIOS = ("paper", "handheld", "dish", "vsat")
CONSTELLATIONS = ("starlink", "kuiper", "oneweb", "iridium")
_BUILT_ON = {"dish": ["vsat"]}


def preset_settings(texts: Iterable[str]) -> dict[str, Any]:
    """Return the settings of the presets that the texts name. A constellation's settings override a radio's."""
    names: list[str] = []
    for text in texts:
        _checks.check_type("a preset's name", text, str)
        names += [name.strip().lower() for name in re.split("[,+]", text)]
    known = RADIOS + CONSTELLATIONS
    for name in names:
        if name not in known:
            hint = _checks.suggestion(name, known) or f"; there are {', '.join(known)}"
            raise ValueError(f"unknown preset {quoted(name)}{hint}")
    settings: dict[str, Any] = {}
    for kind, family in (("radios", RADIOS), ("constellations", CONSTELLATIONS)):
        chosen = [name for name in family if name in names]
        if len(chosen) > 1:
            raise ValueError(f"the presets {chosen[0]} and {chosen[1]} are both {kind}; choose one of them")
        for name in chosen and _BUILT_ON.get(chosen[0], []) + chosen:
            settings = overridden(settings, read_settings(Path(__file__).with_name(f"{name}.toml")))
    return settings
