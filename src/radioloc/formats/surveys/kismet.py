"""Kismet's SQLite log: one reading for each packet that has a level."""

import json
import logging
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.readings import Labels, Readings
from radioloc.formats.surveys.cells import combined
from radioloc.formats.table import MOST_ROWS
from radioloc.formats.validity import has_no_lock, is_placeholder
from radioloc.protocols.wifi.pseudonyms import PrivacySettings, Pseudonyms

NEWEST_VERSION = 10

_log = logging.getLogger(__name__)
_FIRST_VERSION_IN_DEGREES = 5  # earlier ones hold whole numbers of 1e-5 degrees
_NO_ADDRESS = "00:00:00:00:00:00"
_PERSONAL_TYPES = ("Wi-Fi Client", "Wi-Fi Device")
_ROWS_AT_ONCE = 50_000
_MOST_DEVICE_BYTES = 4 << 20
_PLAIN_80211, _RADIOTAP, _PPI = 105, 127, 192  # link types
_FRAME_START_BYTES = 160
_NUMBERS = ("ts_sec", "ts_usec", "signal", "lat", "lon", "alt", "frequency", "error", "dlt")


def read_kismet(path: str | Path, settings: PrivacySettings) -> Readings | None:
    """Read a Kismet log; return None for any other SQLite database.

    Access points keep their address and name. WiFi clients are people's phones and get pseudonyms.
    """
    try:
        uri = Path(path).resolve().as_uri() + "?mode=ro"
        with closing(sqlite3.connect(uri, uri=True)) as database:
            database.text_factory = lambda raw: raw.decode(errors="replace")
            if not _columns(database, "packets"):
                return None
            readings = _read(database, path)
            return _named(readings, _devices(database), settings)
    except sqlite3.Error as error:
        raise InputError(f"the database cannot be read: {error}", path) from error


def _columns(database: sqlite3.Connection, table: str) -> set[str]:
    """List a real table's columns. A view could run any query, for any length of time."""
    is_table = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND lower(name) = ?"
    if database.execute(is_table, [table]).fetchone() is None:
        return set()
    return {row[1] for row in database.execute(f"PRAGMA table_info({table})")}


def _read(database: sqlite3.Connection, path: str | Path) -> Readings:
    version = NEWEST_VERSION
    if _columns(database, "kismet"):
        version = (
            database.execute("SELECT max(db_version + 0) FROM kismet").fetchone()[0] or version
        )
    if version > NEWEST_VERSION:
        raise InputError(f"Kismet log version {version} is newer than {NEWEST_VERSION}", path)
    if not {"signal", "sourcemac"} <= _columns(database, "packets"):
        raise InputError("its 'packets' table is not Kismet's", path)
    batches = [*_batches(database, "packets", "sourcemac", path)]
    if "signal" in _columns(database, "data"):  # Bluetooth and sensors, from version 10
        batches += _batches(database, "data", "devmac", path)
    readings = Readings.concatenate(batches)
    if version < _FIRST_VERSION_IN_DEGREES:
        readings = readings.replace(lat=readings.lat / 1e5, lon=readings.lon / 1e5)
    is_placed = (np.abs(readings.lat) <= 90) & (np.abs(readings.lon) <= 180)
    is_placed &= ~has_no_lock(readings.lat, readings.lon)
    is_heard = np.isfinite(readings.rss) & ~is_placeholder(readings.rss)
    if not is_heard.any():
        raise InputError("holds no packet with a signal level; was packet logging off?", path)
    if not is_placed.any():  # no GPS at all: a track or a receivers' file may place them yet
        readings, is_placed = readings.replace(lat=None, lon=None, alt=None), ~is_placed
    if skipped := int((~is_heard | ~is_placed).sum()):
        _log.warning(
            "%s: skipped %d of %d packets: %d damaged or with no level; %d with no GPS lock",
            *(path, skipped, len(readings), (~is_heard).sum(), (is_heard & ~is_placed).sum()),
        )
    return readings[is_heard & is_placed].in_time_order()


def _batches(
    database: sqlite3.Connection, table: str, sender: str, path: str | Path
) -> Iterator[Readings]:
    if database.execute(f"SELECT count(*) FROM {table}").fetchone()[0] > MOST_ROWS:
        raise InputError(f"has more than the limit of {MOST_ROWS} packets", path)
    present = _columns(database, table)
    wanted = {name: f"CAST({name} AS REAL)" for name in _NUMBERS}
    wanted |= {name: f"substr(CAST({name} AS TEXT), 1, 64)" for name in (sender, "datasource")}
    wanted["packet"] = f"substr(CAST(packet AS BLOB), 1, {_FRAME_START_BYTES})"
    selected = ", ".join(term if name in present else "NULL" for name, term in wanted.items())
    cursor = database.execute(f"SELECT {selected} FROM {table}")
    while rows := cursor.fetchmany(_ROWS_AT_ONCE):
        *numbers, senders, sources, frames = zip(*rows, strict=True)
        second, microsecond, signal, lat, lon, alt, kilohertz, error, _ = np.array(numbers, float)
        emitters = Labels.of(map(_transmitter, senders, numbers[-1], frames))
        is_anonymous = np.array([name == _NO_ADDRESS for name in emitters.names])[emitters.codes]
        yield Readings(
            time=second + np.nan_to_num(microsecond) / 1e6,
            rss=np.where((error > 0) | is_anonymous, np.nan, signal),
            emitter=emitters,
            receiver=[source or "" for source in sources],
            lat=lat,
            lon=lon,
            alt=alt,
            frequency=np.where(kilohertz > 0, kilohertz * 1e3, np.nan),
        )


def _transmitter(source: str | None, link_type: float | None, frame: bytes | None) -> str:
    """Name who was on the air. For data from a network, Kismet's source is a host behind it."""
    if frame and link_type in (_PLAIN_80211, _RADIOTAP, _PPI):
        start = 0 if link_type == _PLAIN_80211 else int.from_bytes(frame[2:4], "little")
        header = frame[start : start + 16]
        if len(header) == 16 and header[0] & 0x0C == 0x08 and header[1] & 0x02:  # data, from DS
            return header[10:].hex(":")
    return (source or _NO_ADDRESS).lower()


def _devices(database: sqlite3.Connection) -> dict[str, tuple[bool, str]]:
    """Map each address to whether it is personal, and to its network name."""
    if not {"devmac", "type", "device"} <= _columns(database, "devices"):
        return {}
    query = f"SELECT devmac, type, substr(device, 1, {_MOST_DEVICE_BYTES}) FROM devices"
    return {
        str(address).lower(): (True, "") if kind in _PERSONAL_TYPES else (False, _name(record))
        for address, kind, record in database.execute(query)
    }


def _name(record: Any) -> str:
    try:
        device = json.loads(record.decode(errors="replace") if type(record) is bytes else record)
        wifi = device.get("dot11.device") or {}
        beacon = wifi.get("dot11.device.last_beaconed_ssid_record") or {}
        names = [
            wifi.get("dot11.device.last_beaconed_ssid"),
            beacon.get("dot11.advertisedssid.ssid"),
            device.get("kismet.device.base.name"),
        ]
    except (ValueError, TypeError, AttributeError, RecursionError):
        return ""
    name = next((name for name in names if name and isinstance(name, str)), "")
    return name[:256].encode(errors="replace").decode()


def _named(
    readings: Readings, devices: dict[str, tuple[bool, str]], settings: PrivacySettings
) -> Readings:
    names = combined([readings.emitter], lambda address: devices.get(address, (False, ""))[1])
    personal = {address for address, (is_personal, _) in devices.items() if is_personal}
    if personal:
        name_of = Pseudonyms(settings).name_of_text
        emitters = combined(
            [readings.emitter], lambda mac: name_of(mac) if mac in personal else mac
        )
        readings = readings.replace(emitter=emitters)
    return readings.replace(name=names)
