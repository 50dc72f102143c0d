"""Which sheet of a workbook, or table of a database, holds what is wanted."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from radioloc.core.errors import InputError
from radioloc.formats.explanation import SET_ASIDE, warn
from radioloc.formats.tables.header import Header
from radioloc.formats.tables.layout import Layout


def chosen_part(
    headers: Mapping[str, Sequence[str]],
    expected: Sequence[str],
    named: str,
    noun: str,
    path: str | Path,
) -> str:
    """Take the named part, or one that has the first expected column and most of the others."""
    if not headers:
        raise InputError(f"has no {noun} with anything in it", path)
    if named:
        matches = [name for name in headers if name.casefold() == named.casefold()]
        if not matches:
            raise InputError(f"has no {noun} {named!r}; it has {_listed(list(headers))}", path)
        return matches[0]

    def score(name: str) -> tuple[bool, int]:
        header = Header(path, Layout("", tuple(headers[name]), True), {})
        found = [bool(header.candidates(each) or header.places_of(each)) for each in expected]
        return any(found[:1]), sum(found)

    scores = {name: score(name) for name in headers}
    best = max(scores, key=scores.__getitem__)
    if others := [name for name in scores if name != best and scores[name] == scores[best]]:
        warn(path, SET_ASIDE, f"read the {noun} {best!r}, and not {_listed(others)}", "--sheet")
    return best


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names[:10]))
