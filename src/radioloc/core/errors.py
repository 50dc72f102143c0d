"""The one error that users see."""

from os import PathLike


class InputError(ValueError):
    """Input that radioloc cannot use, described in one line: file, place, cause."""

    def __init__(self, cause: str, path: str | PathLike[str] | None = None, place: str = ""):
        super().__init__(": ".join(str(part) for part in (path, place, cause) if part))
