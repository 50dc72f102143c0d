"""Finding the column that a name stands for."""

import re
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from radioloc.core.errors import InputError
from radioloc.formats.explanation import mention, warn
from radioloc.formats.tables import headings
from radioloc.formats.tables.headings import SYNONYMS, TELLING_WORDS, UNITS, Heading, key_of
from radioloc.formats.tables.layout import Layout

DOUBTFUL_EMITTERS = ("device", "deviceid", "pci", "ssid")  # may be a receiver, or not unique

_MOST_LISTED = 25
_HARMLESS_REMARKS = re.compile(r"utc|gmt|unix|epoch|iso|local|wgs|msl|agl|asl|hh|yy|dd|decimal|^$")
_NOT_BY_LEAF = ("x", "y", "z", "name", "channel")  # orientation.x, application.name


class Header:
    """A table's headings. `named` says which heading, or number from 1, a name stands for."""

    def __init__(self, path: str | Path, layout: Layout, named: Mapping[str, str]) -> None:
        self._path, self._has_headings = path, layout.has_header
        self.headings = [Heading.parse(text) for text in layout.header]
        self._keys = [(each.whole_key, each.key, each.leaf) for each in self.headings]
        self._found: dict[str, list[int]] = {}
        self._units: dict[str, str] = {}
        self._taken: set[int] = set()
        self.named: set[str] = set()  # by the user
        for spelled, heading in named.items():
            self.assign(spelled, heading)

    def assign(self, name: str, heading: str) -> None:
        """Let a name, with any unit on it, stand for a heading; if that is empty, for no column."""
        places = self.places_of(heading)
        if heading and not places:
            raise InputError(f"has no column {heading!r}; {self._listing()}", self._path)
        self.assign_places(name, places)
        self.named.add(name.partition("_")[0])

    def assign_places(self, spelled: str, places: Sequence[int]) -> None:
        """Choose these columns for a name, and keep them from all other names."""
        self.choose(spelled, places)
        self._taken.update(places)

    def choose(self, spelled: str, places: Sequence[int]) -> None:
        """Let a name, with any unit on it, stand for the columns at these places."""
        name, _, unit = spelled.partition("_")
        if name not in UNITS or not unit:
            name = spelled
        elif unit not in UNITS[name]:
            raise InputError(f"{unit!r} is no unit of {name}; known: {', '.join(UNITS[name])}")
        else:
            self._units[name] = unit
        self._found[name] = list(places)

    def places_of(self, heading: str) -> list[int]:
        """Find a heading, a number from 1, several joined by `+`, or all that fit a `*`."""
        texts = [known.text for known in self.headings]
        if heading in texts:
            return [texts.index(heading)] if heading else []
        if "*" in heading:
            return [
                at for at, text in enumerate(texts) if fnmatchcase(text.lower(), heading.lower())
            ]
        if "+" in heading:
            parts = [self.places_of(part.strip()) for part in heading.split("+")]
            return [part[0] for part in parts] if all(parts) else []
        if matches := self._spelled(key_of(heading)) if heading else []:
            return matches[:1]
        return [int(heading) - 1] if heading.isdecimal() and 1 <= int(heading) <= len(texts) else []

    def is_settled(self, name: str) -> bool:
        """Tell whether the name has been given its column, or none."""
        return name in self._found

    def places(self, name: str) -> list[int]:
        """Return the name's columns: one, unless it was given more. A tie is refused."""
        if name not in self._found:
            self._found[name] = self._only(name, next(iter(self.candidates(name)), []))
        return self._found[name]

    def find(self, name: str) -> int | None:
        """Return the column's index, or None."""
        return next(iter(self.places(name)), None)

    def candidates(self, name: str) -> list[list[int]]:
        """List the columns that the name could stand for, in groups from the best down."""
        keys = SYNONYMS.get(name, [key_of(name)])
        groups = [self._spelled(key) for key in keys]
        if name not in _NOT_BY_LEAF:
            groups += [
                [at for at, (_, _, leaf) in enumerate(self._keys) if leaf == key] for key in keys
            ]
        if name in TELLING_WORDS:
            telling = re.compile(TELLING_WORDS[name])
            groups.append(
                [at for at, each in enumerate(self.headings) if telling.search(each.words)]
            )
        seen, ranked = set(self._taken), []
        for group in groups:
            ranked.append([at for at in group if at not in seen])
            seen.update(group)
        return list(filter(None, ranked))

    def settle(self, name: str, equals: list[int]) -> None:
        """Take the one column that is left for a name, or refuse a tie."""
        self._found[name] = self._only(name, equals)

    def unused(self) -> list[int]:
        """List the columns that no name stands for so far."""
        used = {at for places in self._found.values() for at in places}
        return [at for at in range(len(self.headings)) if at not in used]

    def is_native(self, name: str) -> bool:
        """Tell whether the column has this very name, or was given it by the user."""
        return name in self.named or bool(self._spelled(name))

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
        """Return the unit that a native column must be converted from, if it has one."""
        if name not in self._units:
            self._units[name] = self._checked_unit(name) if name in UNITS else ""
        return self._units[name]

    def stated_unit(self, name: str) -> str:
        """Return the unit that the column has been read in, if it has one."""
        return self._units.get(name, "")

    def _checked_unit(self, name: str) -> str:
        heading = self.heading(name)
        if heading.unit and heading.unit not in UNITS[name]:
            is_level = heading.unit in headings.NOT_DECIBELS
            cause = "convert it to dBm" if is_level else f"that is no unit of {name}"
            raise InputError(f"column {heading.text!r} is in {heading.unit}; {cause}", self._path)
        if not _HARMLESS_REMARKS.search(heading.remark):
            warn(self._path, name, f"the unit in {heading.text!r} is not known; not converted")
        return heading.unit

    def _spelled(self, key: str) -> list[int]:
        whole = [at for at, keys in enumerate(self._keys) if keys[0] == key]
        return whole or [at for at, keys in enumerate(self._keys) if keys[1] == key]

    def _only(self, name: str, matches: list[int]) -> list[int]:
        if len(matches) > 1:
            listed = ", ".join(repr(self.headings[at].text) for at in matches[:5])
            raise InputError(
                f"{len(matches)} columns could be {name!r}: {listed}; keep one, or choose it in a "
                f"log with --column {name}=HEADING",
                self._path,
            )
        if matches and self._is_a_guess(matches[0], name):
            mention(self._path, name, f"taking {self.headings[matches[0]].text!r} as {name}")
        return matches

    def _is_a_guess(self, at: int, name: str) -> bool:
        if name == "emitter":
            return self.headings[at].key in DOUBTFUL_EMITTERS
        return name in TELLING_WORDS and not set(self._keys[at]) & set(SYNONYMS[name])

    def _listing(self) -> str:
        if not self._has_headings:
            return f"it has no header row, and {len(self.headings)} columns"
        listed = [repr(heading.text[:40]) for heading in self.headings[:_MOST_LISTED]]
        return "its columns are " + ", ".join(listed + ["..."] * (len(self.headings) > len(listed)))
