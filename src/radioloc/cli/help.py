"""A `--help` that fits a screen, and a `--help-all` with every flag."""

import argparse
import textwrap
from collections.abc import Collection
from typing import Any, NamedTuple

_EXAMPLE = "Example:"


class Command(NamedTuple):
    """What the help says of a command.

    `--help` shows the arguments that the command adds by hand. A flag made from a setting is
    rare, and left to `--help-all`, unless `usual` or the example names it.
    """

    summary: str
    example: str
    usual: str = ""


class _Formatter(argparse.HelpFormatter):
    """Keeps paragraphs apart, and the example on one line."""

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        return "\n\n".join(
            part
            if part.startswith(_EXAMPLE)
            else textwrap.fill(part, width, break_on_hyphens=False)
            for part in text.split("\n\n")
        )


class _Help(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(self.const(), end="")
        parser.exit()


def add_help(parser: argparse.ArgumentParser, command: Command) -> None:
    """Give a configured parser, made with `add_help=False`, its usage line and both flags."""
    parser.formatter_class = _Formatter
    parser.usage = usage_of(parser)
    example = f"{_EXAMPLE} {parser.prog} {command.example}"
    parser.description = f"{(parser.description or '').strip()}\n\n{example}"
    usual = f"{command.example} {command.usual}".split()
    for flags, text in (
        (("-h", "--help"), lambda: _short_help(parser, usual)),
        (("--help-all",), parser.format_help),
    ):
        parser.add_argument(
            *flags, action=_Help, nargs=0, const=text, dest="help", help=argparse.SUPPRESS
        )


def usage_of(parser: argparse.ArgumentParser) -> str:
    """Spell out only what is required."""
    actions = sorted(parser._actions, key=lambda action: bool(action.option_strings))
    needed = [action for action in actions if action.required or not action.option_strings]
    return " ".join([parser.prog, *(spelling(parser, action) for action in needed), "[options]"])


def spelling(parser: argparse.ArgumentParser, action: argparse.Action) -> str:
    """Spell an argument the same way under every Python, which argparse does not."""
    formatter = parser._get_formatter()
    value = formatter._format_args(action, action.dest.upper()) if action.nargs != 0 else ""
    return f"{', '.join(action.option_strings)} {value}".strip()


def _short_help(parser: argparse.ArgumentParser, usual: Collection[str]) -> str:
    arguments = [action for action in parser._actions if action.dest != "help"]
    shown = [
        action
        for action in arguments
        # Only a setting has no default here: its group supplies one.
        if action.default is not argparse.SUPPRESS or set(action.option_strings) & set(usual)
    ]
    formatter = parser._get_formatter()
    formatter.add_usage(parser.usage, [], [])
    formatter.add_text(parser.description)
    formatter.start_section(None)
    formatter.add_arguments(shown)
    formatter.end_section()
    if rare := len(arguments) - len(shown):
        formatter.add_text(f"--help-all shows {rare} more.")
    return formatter.format_help()
