"""The one error that users see."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike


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
