"""The command's grammar."""

import argparse
import importlib
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from leofast._checks import suggestion
from leofast._core import instruction_set
from leofast._version import __version__
from leofast.cli import capacity, run, terminal
from leofast.cli.settings import add_scenario_arguments, scenario_from


class _Single(argparse.Action):
    """A flag that holds one value. Given again it takes the later one, as scripts expect, and keeps a note."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, flag: str | None = None) -> None:
        setattr(namespace, self.dest, values)
        _note_given(namespace, self.dest, f"{flag} {values}")


class _Switch(argparse.BooleanOptionalAction):
    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, flag: str | None = None) -> None:
        super().__call__(parser, namespace, values, flag)
        _note_given(namespace, self.dest, str(flag))


def _note_given(namespace: argparse.Namespace, name: str, words: str) -> None:
    vars(namespace).setdefault("given", {}).setdefault(name, []).append(words)


def replaced_flags(options: argparse.Namespace) -> list[str]:
    """Return a remark on each flag that a later one has replaced."""
    return [
        f"{last} replaced {words}, which was given before it"
        for *earlier, last in getattr(options, "given", {}).values()
        for words in dict.fromkeys(earlier)
        if words != last
    ]


class _Parser(argparse.ArgumentParser):
    """Raises one message, without the usage, and takes no abbreviations that a later flag could break."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        self.register("action", None, _Single)
        self.register("action", argparse.BooleanOptionalAction, _Switch)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")

    def print_help(self, file: object = None) -> None:
        terminal.show(self.format_help().rstrip())


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Return the options, among them `execute`, the function that takes them and returns the exit status."""
    parser = _Parser(prog="leofast", description="Plan which LEO satellites serve which users, with the least power.")
    parser.add_argument("--version", action="store_true", help="show the version and the solver's instruction set")
    subparsers = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")
    commands: tuple[tuple[str, str, Callable[[argparse.ArgumentParser], None]], ...] = (
        ("run", "plan the frames of a scenario", run.configure),
        ("sweep", "compare methods and settings over random trials", lambda it: _studies().configure_sweep(it)),
        ("reproduce", "compute the paper's Figures 4 to 8", lambda it: _studies().configure_reproduce(it)),
        ("scenario", "print a commented scenario to start from", _configure_template),
        ("capacity", "find the highest rate that every user can get in each frame", capacity.configure),
    )
    for name, summary, configure in commands:
        subparser = subparsers.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name in arguments:
            configure(subparser)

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


def _studies() -> Any:
    """Load the commands for studies, which `leofast run` should not wait for."""
    return importlib.import_module("leofast.cli.studies")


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
    terminal.show(f"leofast {__version__} (instruction set: {instruction_set()})")
    return 0


def _configure_template(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.set_defaults(execute=_template)


def _template(options: argparse.Namespace) -> int:
    terminal.show(scenario_from(options).to_toml().rstrip())
    return 0
