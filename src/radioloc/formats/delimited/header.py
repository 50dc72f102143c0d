"""Finding the column that a name stands for."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path

from radioloc.core.errors import InputError
from radioloc.formats.delimited import headings
from radioloc.formats.delimited.headings import SYNONYMS, TELLING_WORDS, UNITS, Heading, key_of
from radioloc.formats.delimited.layout import Layout

_log = logging.getLogger(__name__)
_MOST_LISTED = 25
_DOUBTFUL_EMITTERS = ("device", "deviceid", "pci", "ssid")  # may be a receiver, or not unique
_HARMLESS_REMARKS = re.compile(r"utc|gmt|unix|epoch|iso|local|wgs|msl|agl|asl|hh|yy|dd|decimal|^$")


class Header:
    """A table's headings. `named` says which heading, or number from 1, a name stands for."""

    def __init__(self, path: str | Path, layout: Layout, named: Mapping[str, str]) -> None:
        self._path, self._has_headings = path, layout.has_header
        self.headings = [Heading.parse(text) for text in layout.header]
        self._found: dict[str, int | None] = {}
        self._units: dict[str, str] = {}
        for spelled, heading in named.items():
            self._assign_with_unit(spelled, heading)
        self._named = set(self._found)
        self._taken = set(self._found.values())

    def assign(self, name: str, heading: str) -> None:
        """Let a name stand for this heading or column number; with neither, for no column."""
        texts = [known.text for known in self.headings]
        matches = [texts.index(heading)] if heading in texts else self._spelled(key_of(heading))
        if not matches and heading.isdecimal() and 1 <= int(heading) <= len(texts):
            matches = [int(heading) - 1]
        if heading and not matches:
            raise InputError(f"has no column {heading!r}; {self._listing()}", self._path)
        self._found[name] = matches[0] if heading else None

    def find(self, name: str) -> int | None:
        """Return the column's index, or None. Two equally good columns are refused."""
        if name not in self._found:
            self._found[name] = self._search(name)
        return self._found[name]

    def is_native(self, name: str) -> bool:
        """Tell whether the column has this very name, or was given it by the user."""
        return name in self._named or bool(self._spelled(name))

    def index(self, name: str, hint: str = "") -> int:
        """Return the column's index, or refuse the table for lacking it."""
        index = self.find(name)
        if index is None:
            cause = f"has no {name!r} column" + (f" ({hint})" if hint else "")
            raise InputError(f"{cause}; {self._listing()}", self._path)
        return index

    def heading(self, name: str) -> Heading:
        """Return the column's heading."""
        return self.headings[self.index(name)]

    def unit(self, name: str) -> str:
        """Return the unit that a native column must be converted from, if its heading has one."""
        if name not in self._units:
            self._units[name] = self._checked_unit(name) if name in UNITS else ""
        return self._units[name]

    def _assign_with_unit(self, spelled: str, heading: str) -> None:
        name, _, unit = spelled.partition("_")
        if name not in UNITS or not unit:
            self.assign(spelled, heading)
        elif unit not in UNITS[name]:
            raise InputError(f"{unit!r} is no unit of {name}; known: {', '.join(UNITS[name])}")
        else:
            self.assign(name, heading)
            self._units[name] = unit

    def _checked_unit(self, name: str) -> str:
        heading = self.heading(name)
        if heading.unit and heading.unit not in UNITS[name]:
            is_level = heading.unit in headings.NOT_DECIBELS
            cause = "convert it to dBm" if is_level else f"that is no unit of {name}"
            raise InputError(f"column {heading.text!r} is in {heading.unit}; {cause}", self._path)
        if not _HARMLESS_REMARKS.search(heading.remark):
            _log.warning("%s: the unit in %r is not known; not converted", self._path, heading.text)
        return heading.unit

    def _spelled(self, key: str) -> list[int]:
        whole = [at for at, heading in enumerate(self.headings) if heading.whole_key == key]
        return whole or [at for at, heading in enumerate(self.headings) if heading.key == key]

    def _search(self, name: str) -> int | None:
        candidates = [
            [at for at in self._spelled(key) if at not in self._taken]
            for key in SYNONYMS.get(name, [key_of(name)])
        ]
        matches = next(filter(None, candidates), [])
        if not matches and name in TELLING_WORDS:
            matches = [
                at
                for at, heading in enumerate(self.headings)
                if re.search(TELLING_WORDS[name], heading.words) and at not in self._taken
            ]
        if len(matches) == 1 and self._is_a_guess(self.headings[matches[0]], name):
            _log.info("%s: taking %r as %s", self._path, self.headings[matches[0]].text, name)
        if len(matches) > 1:
            listed = ", ".join(repr(self.headings[at].text) for at in matches[:5])
            raise InputError(
                f"{len(matches)} columns could be {name!r}: {listed}; keep one, or choose it in a "
                f"log with --column {name}=HEADING",
                self._path,
            )
        return matches[0] if matches else None

    @staticmethod
    def _is_a_guess(heading: Heading, name: str) -> bool:
        is_synonym = bool({heading.key, heading.whole_key} & set(SYNONYMS.get(name, ())))
        if name == "emitter":
            return heading.key in _DOUBTFUL_EMITTERS
        return name in TELLING_WORDS and not is_synonym

    def _listing(self) -> str:
        if not self._has_headings:
            return f"it has no header row, and {len(self.headings)} columns"
        listed = [repr(heading.text[:40]) for heading in self.headings[:_MOST_LISTED]]
        return "its columns are " + ", ".join(listed + ["..."] * (len(self.headings) > len(listed)))
