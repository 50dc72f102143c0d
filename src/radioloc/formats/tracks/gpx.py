"""GPX 1.0 and 1.1 tracks, parsed as a stream so that size and nesting can be limited."""

import logging
import math
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.text import MIB, read_utf8
from radioloc.formats.delimited.cells import Cells
from radioloc.formats.delimited.dates import parse_dates
from radioloc.formats.tracks.track import Track

MOST_BYTES = 256 * MIB
MOST_DEPTH = 32

_log = logging.getLogger(__name__)
_POINT_TAGS = ("trkpt", "rtept", "wpt")  # the first kind that a file has is its track
_CUT_SHORT = (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)


def read_gpx(path: str | Path) -> Track:
    """Read every timed point. A file that a dead battery cut short gives what it has."""
    parser = expat.ParserCreate("utf-8")
    collector = _Collector(parser, path)
    try:
        parser.Parse(read_utf8(path, MOST_BYTES).lstrip(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        if cause not in _CUT_SHORT or not collector.points:
            raise InputError(f"bad XML: {cause}", path, f"line {error.lineno}") from error
        _log.warning("%s: is cut short at line %d; using what it has", path, error.lineno)
    points = next(filter(None, map(collector.points.get, _POINT_TAGS)), None)
    if points is None:
        raise InputError("has no track points", path)
    *numbers, times = zip(*points, strict=True)
    columns = dict(zip(("lat", "lon", "alt"), np.array(numbers), strict=True))
    return Track.of(parse_dates(Cells.of(times)).day_first_s, columns, str(path))


class _Collector:
    def __init__(self, parser: Any, path: str | Path) -> None:
        self.points: dict[str, list[tuple[float, float, float, str]]] = {}
        self._parser, self._path = parser, path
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
        if self._open_tags[-1] in _POINT_TAGS:
            self._fields = {key.lower(): value for key, value in attributes.items()}

    def _text(self, text: str) -> None:
        if len(self._open_tags) > 1 and self._open_tags[-2] in _POINT_TAGS:
            tag = self._open_tags[-1]
            self._fields[tag] = (self._fields.get(tag, "") + text).lstrip()[:100]

    def _end(self, name: str) -> None:
        tag = self._open_tags.pop()
        if tag not in _POINT_TAGS:
            return
        lat, lon, alt = (_number(self._fields.get(key, "")) for key in ("lat", "lon", "ele"))
        if abs(lat) > 90 or abs(lon) > 180:
            raise self._error(f"latitude {lat:g}, longitude {lon:g} is not on the earth")
        time = "" if self._fields.get("fix") == "none" else self._fields.get("time", "").strip()
        self.points.setdefault(tag, []).append((lat, lon, alt, time))

    def _refuse_entity(self, *declaration: Any) -> None:
        raise self._error("declares an XML entity, which a GPX file has no use for")

    def _error(self, cause: str) -> InputError:
        return InputError(cause, self._path, f"line {self._parser.CurrentLineNumber}")


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan
