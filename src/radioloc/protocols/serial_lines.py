"""Lines that each hold a reading, as ESP32 sniffers, LoRa modems and BLE scanners print them."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from radioloc.core.errors import InputError
from radioloc.core.readings import LABEL_COLUMNS, Readings
from radioloc.core.settings import Settings, refuse_unknown, setting
from radioloc.protocols.wifi.pseudonyms import PrivacySettings, Pseudonyms

MAX_LINE_BYTES = 8192
DAMAGED = "damaged lines; if all are, check baud"
NO_LEVEL = "lines whose level is a placeholder or no number"
_GROUPS: tuple[str, ...] = (
    "rss",
    "emitter",
    "receiver",
    "channel",
    "frequency",
    "noise",
    "sequence",
)
_GROUPS += ("x", "y", "z", "lat", "lon", "alt", "yaw")
_LEVEL = r"(?P<rss>-?\d{1,3}(?:\.\d+)?)(?![\d.]*\d)"
_ADDRESS = r"\b(?P<emitter>[0-9a-f]{2}(?::[0-9a-f]{2}){5})\b"
_KNOWN_PATTERNS = (
    rf"^CSI_DATA,[^,]*,{_ADDRESS},{_LEVEL},",  # Espressif's esp-csi
    rf"^\+RCV=(?P<emitter>\d+),\d+,.*,{_LEVEL},-?\d+$",  # REYAX LoRa modems
    rf"^(?=(?:.*?{_ADDRESS})?).*?\brssi\b[\s:=\"(]*{_LEVEL}",
    rf"^{_ADDRESS}[\s,;]+{_LEVEL}\s*(?:dBm)?$",
    rf"^(?=-){_LEVEL}\s*(?:dBm)?$",
)
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_DAMAGE = re.compile("[\0-\x08\x0b-\x1f\x7f\ufffd]")
_PLACEHOLDERS = (0, 127, -256)  # not -128, which LoRa does reach


@dataclass(frozen=True, kw_only=True)
class PortSettings(Settings):
    """Settings of a serial port."""

    baud: int = setting(115_200, "speed of the serial port", low=50, high=12_000_000)


@dataclass(frozen=True, kw_only=True)
class SerialSettings(PortSettings):
    """Settings of a board that prints lines."""

    pattern: str = setting(
        "", "regular expression for a line, with a group (?P<rss>...) and others named as columns"
    )


class LineParser:
    """Matches lines against the user's pattern, or else against the usual ones."""

    def __init__(self, pattern: str, privacy: PrivacySettings, troubles: Counter[str]) -> None:
        known = [re.compile(text, re.IGNORECASE) for text in _KNOWN_PATTERNS]
        self._patterns = [_compiled(pattern)] if pattern else known
        self._pseudonyms, self._troubles = Pseudonyms(privacy), troubles
        self.columns = tuple({name: 0 for each in self._patterns for name in each.groupindex})
        self.unmatched = 0

    def parse(self, lines: Iterable[str]) -> Readings:
        """Return a reading for each line that matches. Others are taken for log messages."""
        rows = [row for row in map(self._row, lines) if row]
        return Readings(**{name: [row[name] for row in rows] for name in self.columns})

    def _row(self, line: str) -> dict[str, Any] | None:
        line = _COLOUR.sub("", line).strip()
        if len(line) > MAX_LINE_BYTES or _DAMAGE.search(line):
            self._troubles[DAMAGED] += 1
            return None
        match = next(filter(None, (each.search(line) for each in self._patterns)), None)
        if not match:
            self.unmatched += 1
            return None
        texts = {name: match.groupdict().get(name) or "" for name in self.columns}
        row: dict[str, Any] = {
            name: text if name in LABEL_COLUMNS else _number(text) for name, text in texts.items()
        }
        if row["rss"] in _PLACEHOLDERS or not -200 < row["rss"] < 200:
            self._troubles[NO_LEVEL] += 1
            return None
        if ":" in row.get("emitter", ""):  # twelve bare digits may as well be a serial number
            row["emitter"] = self._pseudonyms.name_of_text(row["emitter"])
        return row


class LineSplitter:
    """Cuts bytes into whole lines. The first is dropped, since its start may have been missed."""

    def __init__(self) -> None:
        self._unfinished = b""
        self._has_start = False

    def feed(self, data: bytes) -> list[str]:
        """Return the lines that these bytes complete."""
        *lines, unfinished = (self._unfinished + data).replace(b"\r", b"\n").split(b"\n")
        self._unfinished = unfinished[: MAX_LINE_BYTES + 1]
        if lines and not self._has_start:
            self._has_start, lines = True, lines[1:]
        return [
            line.decode(errors="replace") if len(line) <= MAX_LINE_BYTES else "\ufffd"
            for line in lines
            if line
        ]

    def note_silence(self) -> None:
        """Note a pause with no line under way, after which the next byte starts one."""
        self._has_start = self._has_start or not self._unfinished


def _compiled(pattern: str) -> re.Pattern[str]:
    try:
        compiled = re.compile(pattern)
    except (re.error, RecursionError, OverflowError) as error:
        raise InputError(f"pattern is no regular expression: {error}") from error
    refuse_unknown(compiled.groupindex, _GROUPS, "pattern group")
    if "rss" not in compiled.groupindex:
        raise InputError(r"pattern needs a group named rss, such as (?P<rss>-?\d+)")
    return compiled


def _number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan
