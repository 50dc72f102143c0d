"""The points of an XML file, parsed as a stream so that size and nesting can be limited."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import Any
from xml.parsers import expat

from radioloc.core.errors import InputError
from radioloc.core.text import MIB, read_utf8
from radioloc.formats.explanation import SET_ASIDE, warn

MOST_BYTES = 256 * MIB
MOST_DEPTH = 32
MOST_POINTS = 2_000_000

Point = dict[str, str]  # its attributes, and the texts of its children

_CUT_SHORT = (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)


def read_points(path: str | Path, tags: Collection[str]) -> dict[str, list[Point]]:
    """Read the elements with these tags. A file that a dead battery cut short gives what it has."""
    parser = expat.ParserCreate("utf-8")
    collector = _Collector(parser, tags, path)
    try:
        parser.Parse(read_utf8(path, MOST_BYTES).lstrip(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        if cause not in _CUT_SHORT or not collector.points:
            raise InputError(f"bad XML: {cause}", path, f"line {error.lineno}") from error
        warn(path, SET_ASIDE, f"is cut short at line {error.lineno}; using what it has")
    return collector.points


class _Collector:
    def __init__(self, parser: Any, tags: Collection[str], path: str | Path) -> None:
        self.points: dict[str, list[Point]] = defaultdict(list)
        self._parser, self._tags, self._path = parser, tags, path
        self._open_tags: list[str] = []
        self._fields: dict[str, str] = {}
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = self._refuse_entity

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._open_tags.append(name.rpartition(":")[2].lower())
        if len(self._open_tags) > MOST_DEPTH:
            raise self._error(f"is nested more than {MOST_DEPTH} deep")
        if self._open_tags[-1] in self._tags:
            self._fields = {key.lower(): value for key, value in attributes.items()}

    def _text(self, text: str) -> None:
        if len(self._open_tags) > 1 and self._open_tags[-2] in self._tags:
            tag = self._open_tags[-1]
            self._fields[tag] = (self._fields.get(tag, "") + text).lstrip()[:100]

    def _end(self, name: str) -> None:
        if (tag := self._open_tags.pop()) in self._tags:
            self.points[tag].append(self._fields)
            if len(self.points[tag]) > MOST_POINTS:
                raise self._error(f"has more than the limit of {MOST_POINTS} points")

    def _refuse_entity(self, *declaration: Any) -> None:
        raise self._error("declares an XML entity, which a log has no use for")

    def _error(self, cause: str) -> InputError:
        return InputError(cause, self._path, f"line {self._parser.CurrentLineNumber}")
