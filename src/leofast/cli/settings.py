"""The scenario that a command line describes: presets, a file and flags, each overriding the one before."""

import argparse
import re
from itertools import pairwise
from typing import Any

from leofast.readers.problems import file_error, quoted, warn
from leofast.scenario.configuration.setting_types import splits_a_number
from leofast.scenario.configuration.settings import ONE_RATE, OTHER_UNIT, could_be_one_number, overridden, read_settings
from leofast.scenario.presets import CONSTELLATIONS, RADIOS, preset_settings
from leofast.scenario.scenario import Scenario

_FLAGS = (
    ("--ephemeris", "ephemeris", "FILE", "TLE or OMM file; several are joined (default: a Walker constellation)"),
    ("--match", "match", "NAME", "keep the satellites with this in their name"),
    ("--max-age-days", "max_age_days", "DAYS", "accept orbits this far from their epoch"),
    ("--users", "users", "FILE", "file of positions (default: random users)"),
    ("--center", "center", "LAT,LON", "centre of the service area in degrees, or auto: where the users are"),
    ("--start", "start", "TIME", "first frame, as 2026-04-27T12:00:00Z"),
    ("--frames", "frames", "K", "number of frames"),
    ("--num-users", "num_users", "U", "number of users, or all of the file"),
    ("--num-satellites", "num_satellites", "L", "satellites nearest the centre, or all that can serve a user"),
    ("--min-rate", "min_rate", "R", "rate that each user needs, in bit/s/Hz"),
    ("--min-rate-mbps", "min_rate_mbps", "R", "the same in Mbit/s"),
    ("--look-ahead", "look_ahead", "K", "plan with the next K frames in view"),
    ("--deadline", "deadline_s", "SECONDS", "time allowed for each frame"),
    ("--gap", "gap", "SHARE", "search on until each plan is proved this near the best, as 0.001 or 0.1%%"),
    ("--seed", "seed", "S", "seed of the random draws"),
)
_HOLD_COMMAS = ("center", "user_columns")


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the scenario file, the presets and the flags for settings."""
    parser.add_argument(
        "scenario", nargs="?", metavar="SCENARIO.toml", help="settings; `leofast scenario` prints a template"
    )
    parser.add_argument(
        "--preset",
        action="append",
        default=[],
        metavar="NAME",
        help=f"start from a radio ({', '.join(RADIOS)}), a constellation ({', '.join(CONSTELLATIONS)}) or one of each",
    )
    group = parser.add_argument_group("settings, which override the presets and the scenario file")
    for flag, setting, metavar, description in _FLAGS:
        group.add_argument(flag, dest=setting, action="append", default=[], metavar=metavar, help=description)
    group.add_argument(
        "--shed", action=argparse.BooleanOptionalAction, help="when not all users fit, serve as many as do"
    )
    group.add_argument(
        "--tracks", action=argparse.BooleanOptionalAction, help="let the users follow their fixes in time"
    )
    group.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="any other setting; may be repeated"
    )


def assignment(flag: str, text: str, form: str) -> tuple[str, str]:
    """Split NAME=VALUE. The name may be spelt with hyphens, like a flag."""
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise ValueError(f"{flag} takes {form}, not {text!r}")
    return name.strip().replace("-", "_"), value


def listed_values(setting: str, text: str) -> list[str]:
    """Split the values of --vary: at semicolons if there are any, and else at commas outside brackets."""
    by_commas = ";" not in text and setting not in _HOLD_COMMAS
    pieces = re.findall(r"(?:\[[^\[\]]*\]|[^,])+", text) if by_commas else text.split(";")
    values = [piece.strip() for piece in pieces if piece.strip()]
    if by_commas and "." not in text:
        remedy = "write decimals with a point, or put ; between the values"
        if splits_a_number(values) or re.search(r":\d+,\d+:", text):
            raise ValueError(f"--vary {setting}={text} has commas within numbers; {remedy}")
        if any(could_be_one_number(setting, pair) for pair in _suspect_pairs(values)):
            warn([f"--vary {setting}={text} was read as {len(values)} values; to leave no doubt, {remedy}"])
    return values


def _suspect_pairs(values: list[str]) -> list[str]:
    """Return the neighbours that may belong together, as in 1,5 or 0,5,1,5. A series in order, like 1,2,5, has none."""
    if not all(re.fullmatch(r"-?\d{1,18}", value) for value in values):
        return []
    in_order = len(values) > 2 and len({int(first) < int(second) for first, second in pairwise(values)}) == 1
    return [] if in_order else [",".join(pair) for pair in pairwise(values)]


def _given(options: argparse.Namespace) -> list[tuple[str, str]]:
    """Return the settings on the command line as names and texts; a later one wins."""
    texts = [assignment("--set", text, "NAME=VALUE") for text in options.set]
    texts += [(setting, text) for _, setting, *_ in _FLAGS for text in getattr(options, setting)]
    switches = {"shed": options.shed, "tracks": options.tracks}
    return texts + [(name, str(value).lower()) for name, value in switches.items() if value is not None]


def given_settings(options: argparse.Namespace) -> set[str]:
    """Return the names of the settings that flags or --set give. A rate counts in both its units."""
    return {same for name, _ in _given(options) for same in (name, OTHER_UNIT.get(name, name))}


def _flag_settings(options: argparse.Namespace) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    texts: dict[str, str] = {}
    for name, text in _given(options):
        value = Scenario.parse_setting(name, text)
        if name == "ephemeris" and value is not None:
            value = [*(settings.get(name) or ()), value]
        elif name in settings and settings[name] != value:
            warn([f"{name} is given more than once; {quoted(text)} replaces {quoted(texts[name])}"])
        settings[name], texts[name] = value, text
    if all(settings.get(name) is not None for name in OTHER_UNIT):
        raise ValueError(ONE_RATE)
    return settings


def scenario_from(options: argparse.Namespace, **changes: Any) -> Scenario:
    """Return the scenario of the presets, the file, the flags and `changes`, each overriding the one before."""
    flags = _flag_settings(options)
    if "method" in flags and changes.get("method", flags["method"]) != flags["method"]:
        warn([f"method is given more than once; --method replaces {quoted(flags['method'])}"])
    presets = preset_settings(options.preset)
    in_file = {} if options.scenario is None else read_settings(options.scenario)
    # A file made from the template names every setting, and would leave nothing of a preset.
    if undone := [name for name in presets if presets[name] != in_file.get(name, ...) == getattr(Scenario, name)]:
        warn([f"puts the preset's {', '.join(undone)} back to the default; remove such lines"], options.scenario)
    written = overridden(presets, in_file)
    try:
        return Scenario(**overridden(overridden(written, flags), changes))
    except ValueError as error:
        if flags or changes or presets or options.scenario is None:
            raise
        raise file_error(options.scenario, error) from None
