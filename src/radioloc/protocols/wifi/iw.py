"""Levels in the output of `iw` and `iwconfig`. It is not stable, so it is parsed loosely."""

import re
from collections import Counter
from math import nan
from typing import NamedTuple

from radioloc.core.readings import Readings
from radioloc.protocols.wifi.pseudonyms import Pseudonyms

NOT_DBM = "levels that are not in dBm"
_ADDRESS = r"(?:[0-9a-fx]{2}:){5}[0-9a-fx]{2}"  # people mask parts of it with x
_BLANK = r"[^\S\n]"
_RECORD_START = re.compile(
    rf"^{_BLANK}*(?:(?:BSS|Station){_BLANK}(?P<scanned>{_ADDRESS})|Connected to (?P<joined>\S+)"
    rf"|(?P<interface>\S{{1,15}}){_BLANK}+IEEE 802\.11(?=.*ESSID:))"
    rf"(?:{_BLANK}?\(on (?P<on>[^\s)]{{1,15}})\))?",
    re.MULTILINE | re.IGNORECASE,
)
# Matches from the start of a line, so that a network's name cannot pass for a field.
_FIELDS = {
    "level": r"(?:signal:|(?:link )?quality[=:]\S+ +signal level[=:])"
    r"\s*(-?\d{1,4}(?:\.\d+)?)(?=.*dBm)",
    "other level": r"(?:signal:|link quality)(.)",
    "mhz": r"freq:\s*(\d{1,6}(?:\.\d+)?)",
    "ghz": r"mode:\S+ +frequency[=:](\d{1,3}\.\d+) GHz",
    "access point": rf"mode:.*access point: ({_ADDRESS})",
    "age": r"last seen:\s*(\d{1,12}) ms ago",
}


class Entry(NamedTuple):
    """An access point or station as the kernel last heard it."""

    address: str
    interface: str
    rss_dbm: float
    frequency_hz: float
    age_s: float


def is_iw_output(opening: str) -> bool:
    """Tell whether text holds a scan, link, station dump or iwconfig listing."""
    has_record = bool(_RECORD_START.search(opening))
    return has_record and bool(_field("other level", opening) or _field("mhz", opening))


def entries(text: str, troubles: Counter[str]) -> list[Entry]:
    """Return each record that has a level in dBm."""
    text = text.replace("\xa0", " ")
    starts = list(_RECORD_START.finditer(text))
    found = []
    for start, end in zip(
        starts, [*(each.start() for each in starts[1:]), len(text)], strict=False
    ):
        record = text[start.end() : end]
        rss_dbm = float(_field("level", record) or nan)
        if not -128 < rss_dbm < 0:
            troubles[NOT_DBM] += bool(_field("other level", record))
            continue
        address = start["scanned"] or start["joined"] or _field("access point", record)
        mhz = float(_field("mhz", record) or 1e3 * float(_field("ghz", record) or nan))
        age_s = float(_field("age", record) or 0) / 1e3
        interface = start["on"] or start["interface"] or ""
        found.append(Entry(address, interface, rss_dbm, round(mhz, 3) * 1e6, age_s))
    return found


def as_readings(found: list[Entry], pseudonyms: Pseudonyms) -> Readings:
    """Name the entries. They have no time of their own."""
    return Readings(
        rss=[each.rss_dbm for each in found],
        emitter=[pseudonyms.name_of_text(each.address) for each in found],
        frequency=[each.frequency_hz for each in found],
    )


def _field(name: str, record: str) -> str:
    match = re.search(f"^{_BLANK}*{_FIELDS[name]}", record, re.MULTILINE | re.IGNORECASE)
    return match[1] if match else ""
