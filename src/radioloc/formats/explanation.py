"""The choices that readers make, which `radioloc read --explain` lists."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

SET_ASIDE = "set aside"

_log = logging.getLogger(__name__)


class Choice(NamedTuple):
    """What was decided about one subject of a file, and the flag that decides otherwise."""

    path: str
    subject: str
    finding: str
    flag: str


_choices: ContextVar[list[Choice] | None] = ContextVar("choices", default=None)


def record(path: object, subject: str, finding: str, flag: str = "") -> None:
    """Note a choice that is safe enough to show only when asked."""
    choices, choice = _choices.get(), Choice(str(path), subject, finding, flag)
    if choices is not None and choice not in choices:
        choices.append(choice)


def mention(path: object, subject: str, finding: str, flag: str = "") -> None:
    """Note a choice that is likely right, and say it."""
    _say(logging.INFO, Choice(str(path), subject, finding, flag))


def warn(path: object, subject: str, finding: str, flag: str = "") -> None:
    """Note a guess or a loss, and warn of it."""
    _say(logging.WARNING, Choice(str(path), subject, finding, flag))


@contextmanager
def collected() -> Iterator[list[Choice]]:
    """Gather the choices that are made meanwhile."""
    choices: list[Choice] = []
    token = _choices.set(choices)
    try:
        yield choices
    finally:
        _choices.reset(token)


def explanation(choices: list[Choice]) -> str:
    """Lay the choices out, file by file, with what was set aside last."""
    lines = []
    for path in dict.fromkeys(choice.path for choice in choices):
        lines.append(path)
        own = (choice for choice in choices if choice.path == path)
        for _, subject, finding, flag in sorted(own, key=lambda each: each.subject == SET_ASIDE):
            lines.append(f"  {subject:<11}{finding}" + (f"  [{flag}]" if flag else ""))
    return "".join(f"{line}\n" for line in lines)


def _say(level: int, choice: Choice) -> None:
    record(*choice)
    _log.log(
        level, "%s: %s%s", choice.path, choice.finding, choice.flag and f" (see {choice.flag})"
    )
