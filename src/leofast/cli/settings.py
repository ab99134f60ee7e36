"""The scenario that a command line describes: a file, and flags that override it."""

import argparse
from typing import Any

from leofast.scenario.scenario import Scenario

_FLAGS = (
    ("--ephemeris", "ephemeris", "FILE", "TLE or OMM file (default: the paper's Walker constellation)"),
    ("--match", "match", "NAME", "keep the satellites with this in their name"),
    ("--max-age-days", "max_age_days", "DAYS", "accept orbits this far from their epoch"),
    ("--users", "users", "FILE", "CSV or GeoJSON file of positions (default: random users)"),
    ("--center", "center", "LAT,LON", "centre of the service area, in degrees"),
    ("--start", "start", "TIME", "first frame, as 2026-04-27T12:00:00Z"),
    ("--frames", "frames", "K", "number of frames"),
    ("--num-users", "num_users", "U", "number of users"),
    ("--num-satellites", "num_satellites", "L", "satellites in the serving set"),
    ("--min-rate", "min_rate", "R", "rate that each user needs, in bit/s/Hz"),
    ("--look-ahead", "look_ahead", "K", "plan with the next K frames in view"),
    ("--deadline", "deadline_s", "SECONDS", "time allowed for each frame"),
    ("--seed", "seed", "S", "seed of the random draws"),
)


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the scenario file and the flags for settings."""
    parser.add_argument(
        "scenario", nargs="?", metavar="SCENARIO.toml", help="settings; `leofast scenario` prints a template"
    )
    group = parser.add_argument_group("settings, which override the scenario file")
    for flag, setting, metavar, description in _FLAGS:
        group.add_argument(flag, dest=setting, metavar=metavar, help=description)
    group.add_argument(
        "--shed", action=argparse.BooleanOptionalAction, help="when not all users fit, serve as many as do"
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


def scenario_from(options: argparse.Namespace, **changes: Any) -> Scenario:
    """Return the scenario of the file, the flags and `changes`, each overriding the one before."""
    texts = [assignment("--set", text, "NAME=VALUE") for text in options.set]
    texts += [(setting, text) for _, setting, *_ in _FLAGS if (text := getattr(options, setting)) is not None]
    settings = {setting: Scenario.parse_setting(setting, text) for setting, text in texts}
    if options.shed is not None:
        settings["shed"] = options.shed
    base = Scenario() if options.scenario is None else Scenario.load(options.scenario)
    return base.replace(**settings | changes)
