"""A driver's own message type, read by the definition in the bag, as if it were a table."""

import dataclasses
import re
from typing import Any

import numpy as np

from radioloc.core.readings import Readings
from radioloc.formats.bags.storage import Bag, stamp_s
from radioloc.formats.log_settings import LogSettings
from radioloc.formats.table import table_of
from radioloc.formats.table_log import table_log
from radioloc.formats.tables.block import records_of
from radioloc.protocols.records import flat_rows

_LEVEL_FIELD = re.compile(
    r"(?im)^[^#\n]*\s(\w*_)?(rssi?|rsrp|signal_?(strength|level|dbm))\w*\s*(#|;|$)"
)
_MOST_ITEMS = 4096  # a longer array is a payload, such as an image


def has_level_field(bag: Bag, topic: str) -> bool:
    """Tell whether the topic's message has a field called `rssi` or the like, at any depth."""
    return bool(_LEVEL_FIELD.search(bag.definitions[topic]))


def read_messages(bag: Bag, topic: str, settings: LogSettings) -> tuple[Readings, str, bool]:
    """Return the readings, their frame, and whether they are timed by when they were recorded."""
    frame, is_stamped = "", False

    def rows() -> Any:
        nonlocal frame, is_stamped
        for number, (recorded_s, message) in enumerate(bag.messages(topic), 1):
            header = getattr(message, "header", None)
            time_s = stamp_s(header) if hasattr(header, "stamp") else 0
            frame, is_stamped = (
                getattr(header, "frame_id", "").lstrip("/"),
                is_stamped or time_s > 0,
            )
            for row in flat_rows(_plain(message)):
                yield number, row | {"time": time_s or recorded_s}

    source = f"{bag.path}: {topic}"
    records = records_of(rows(), source, f"messages of {bag.types[topic]}", "message")
    table = table_of(records, source, {"time_s": "time"} | settings.named_columns())
    return table_log(table, settings).readings, frame, not is_stamped


def _plain(value: Any) -> Any:
    """Turn a message into dictionaries and lists, less its header and its constants."""
    if dataclasses.is_dataclass(value):
        names = (field.name for field in dataclasses.fields(value))
        kept = (
            name for name in names if name not in ("header", "__msgtype__") and not name.isupper()
        )
        return {name: _plain(getattr(value, name)) for name in kept}
    if isinstance(value, np.ndarray):
        if value.dtype == np.uint8 and len(value) in (6, 8):  # an address
            return value.tobytes().hex(":")
        return value.tolist() if len(value) <= _MOST_ITEMS else None
    return [_plain(item) for item in value] if isinstance(value, list) else value
