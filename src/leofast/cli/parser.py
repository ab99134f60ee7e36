"""The command's grammar."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

import leofast
from leofast._checks import suggestion
from leofast.cli import run, studies, terminal
from leofast.scenario.scenario import Scenario


class _Parser(argparse.ArgumentParser):
    """Raises one message, without the usage, and takes no abbreviations that a later flag could break."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")

    def print_help(self, file: object = None) -> None:
        terminal.show(self.format_help().rstrip())


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Return the options, among them `execute`, the function that takes them and returns the exit status."""
    parser = _Parser(prog="leofast", description="Plan which LEO satellites serve which users, with the least power.")
    parser.add_argument("--version", action="store_true", help="show the version and the solver's instruction set")
    subparsers = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")
    for name, summary, configure in (
        ("run", "plan the frames of a scenario", run.configure),
        ("sweep", "vary a setting over methods and random trials", studies.configure_sweep),
        ("reproduce", "compute the paper's Figures 4 to 8", studies.configure_reproduce),
        (
            "scenario",
            "print a commented scenario to start from",
            lambda command: command.set_defaults(execute=_template),
        ),
    ):
        configure(subparsers.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."))

    options, unknown = parser.parse_known_args(_with_negatives_attached(arguments))
    command = subparsers.choices.get(options.command, parser)
    if unknown:
        word = unknown[0].partition("=")[0]
        flags = re.findall(r"--[a-z-]+", command.format_usage()) if word.startswith("-") else []
        command.error(f"unknown argument {word}{suggestion(word, flags)}")
    if options.version:
        options.execute = _version
    elif options.command is None:
        parser.error(f"choose a command: {', '.join(subparsers.choices)}")
    return options


def _with_negatives_attached(arguments: Sequence[str]) -> list[str]:
    """Turn `--center -33.9,18.4` into `--center=-33.9,18.4`, since argparse takes such a value for a flag."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.match(r"-[\d.]", argument) and re.fullmatch(r"--[a-z-]+", joined[-1]):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _version(_: argparse.Namespace) -> int:
    terminal.show(f"leofast {leofast.__version__} (instruction set: {leofast.instruction_set()})")
    return 0


def _template(_: argparse.Namespace) -> int:
    terminal.show(Scenario().to_toml().rstrip())
    return 0
