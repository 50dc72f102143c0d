"""JSON messages of known programs, as MQTT and rtl_433 deliver them, as readings."""

import functools
import json
import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from radioloc.core.readings import Readings
from radioloc.protocols.records import Row, flat_rows
from radioloc.protocols.wifi.pseudonyms import PrivacySettings, Pseudonyms, parse_address
from radioloc.protocols.writers import receiver_of, writer_of

COLUMNS = ("rss", "emitter", "receiver", "lat", "lon", "alt", "frequency")
MOST_BYTES = 2**16
DAMAGED, UNKNOWN = "messages that are not JSON", "messages with no level from a known program"

_LONGEST_NAME = 200
_BLUETOOTH_WRITERS = ("ESPresense", "OpenMQTTGateway")
_PRIVATE_ID = re.compile("(name|irk):")  # ESPresense's: a given name, or a phone's secret key


class TelemetryParser:
    """Recognises each message by its keys, with the table that saved logs are read by."""

    def __init__(self, privacy: PrivacySettings, troubles: Counter[str]) -> None:
        self._pseudonyms, self._troubles = Pseudonyms(privacy), troubles
        self._is_private = privacy.pseudonyms

    def parse(self, messages: Iterable[tuple[str, bytes | str]]) -> Readings:
        """Take topics, which may be empty, and their payloads."""
        found = []
        for topic, payload in messages:
            try:
                if len(payload) > MOST_BYTES:
                    raise ValueError("too long")
                rows = list(flat_rows(json.loads(payload)))
            except (ValueError, RecursionError):
                self._troubles[DAMAGED] += 1
                continue
            heard = [reading for row in rows if (reading := self._reading(topic, row))]
            self._troubles[UNKNOWN] += not heard
            found += heard
        return Readings(**{name: [reading[name] for reading in found] for name in COLUMNS})

    def _reading(self, topic: str, row: Row) -> dict[str, Any] | None:
        writer, keys = _layout(tuple(row))

        def text(name: str) -> str:
            joined = "/".join(str(row[key]) for key in keys.get(name, ()))
            return joined[:_LONGEST_NAME].encode(errors="replace").decode()

        rss, lat, lon = (_number(text(name)) for name in ("rss", "lat", "lon"))
        if not abs(rss) < 250 or not (emitter := text("emitter")):
            return None
        is_placed = abs(lat) <= 90 and abs(lon) <= 180 and (lat, lon) != (0, 0)
        in_hz, in_mhz = _number(text("frequency_hz")), _number(text("frequency_mhz"))
        return {
            "rss": rss,
            "emitter": self._disguised(emitter) if writer in _BLUETOOTH_WRITERS else emitter,
            "receiver": text("receiver") or receiver_of(topic),
            "lat": lat if is_placed else math.nan,
            "lon": lon if is_placed else math.nan,
            "alt": _number(text("alt")) if is_placed else math.nan,
            "frequency": round(in_mhz * 1e6, 0) if math.isnan(in_hz) else in_hz,
        }

    def _disguised(self, emitter: str) -> str:
        """Hide an address, alone or after a maker as in mifit:f647c1324173, and a given name."""
        if self._is_private and _PRIVATE_ID.match(emitter):
            return self._pseudonyms.name(emitter.encode())
        address = parse_address(emitter) or parse_address(emitter.partition(":")[2])
        return self._pseudonyms.name(address) if address else emitter


@functools.lru_cache(maxsize=256)
def _layout(keys: tuple[str, ...]) -> tuple[str, dict[str, list[str]]]:
    if not (writer := writer_of(keys)):
        return "", {}
    named = {name: [keys[at] for at in places] for name, places in writer.resolved(keys).items()}
    return writer.name, {"rss": ["rssi"] * ("rssi" in keys)} | named


def _number(text: str) -> float:
    try:
        return float(text) if math.isfinite(float(text)) else math.nan
    except ValueError:
        return math.nan
