"""The one error that users see."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike

BAD_INPUT = 2


class InputError(ValueError):
    """Input that radioloc cannot use, described in one line: file, place, cause."""

    def __init__(self, cause: str, path: str | PathLike[str] | None = None, place: str = ""):
        super().__init__(": ".join(str(part) for part in (path, place, cause) if part))


@contextmanager
def naming(place: str | PathLike[str] | None) -> Iterator[None]:
    """Put the file or the section in front of any refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error), place) from error


def refuse(error: InputError | OSError) -> int:
    """Say in one line why a command or a node ends, and return its exit status."""
    if isinstance(error, OSError):
        error = InputError(error.strerror or str(error), error.filename)
    print("radioloc: error:", *str(error).splitlines(), file=sys.stderr)
    return BAD_INPUT
