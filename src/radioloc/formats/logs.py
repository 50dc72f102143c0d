"""Readings from any supported file. A format is recognised by its content, not by its name."""

import contextlib
import re
from pathlib import Path

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.core.text import read_opening
from radioloc.formats.csv_log import (
    Skipped,
    position_columns,
    table_columns,
    table_times_s,
    valid_readings,
)
from radioloc.formats.hardware_logs import read_hardware_log
from radioloc.formats.log_settings import LogSettings
from radioloc.formats.surveys import cells, wigle
from radioloc.formats.surveys.kismet import read_kismet
from radioloc.formats.surveys.sites import with_sites
from radioloc.formats.table import read_table
from radioloc.formats.tracks.gpx import read_gpx
from radioloc.formats.tracks.nmea import read_nmea
from radioloc.formats.tracks.track import POSITION_COLUMNS, Track, joined
from radioloc.protocols.nmea import SENTENCE

__all__ = ["LogSettings", "read_log", "read_track"]

_SIGNATURES = {
    "SQLite": r"\ASQLite format 3\0",
    "bag": r"\A.MCAP0|(?m:^rosbag2_bagfile_information:)",
    "ROS 1 bag": r"\A#ROSBAG V",
    "GPX": r"\A\s*<(?s:.*?)(?<=<)(\w+:)?(?i:gpx)\b",
    "XML": r"\A\s*<(\?xml|!DOCTYPE|html|kml)",
    "JSON": r'\A\s*(\[\s*)*\{\s*"',
    "NMEA": SENTENCE,
}
_REFUSALS = {
    "GPX": "is a GPX track with no signal strength; give it as the --track of a log",
    "NMEA": "is an NMEA track with no signal strength; give it as the --track of a log",
    "ROS 1 bag": "is a ROS 1 bag; `rosbags-convert` turns it into a ROS 2 bag",
    "XML": "is XML, which radioloc reads only as a GPX track; save it as CSV",
    "JSON": "is JSON, which radioloc does not read as a log; save it as CSV",
}
_TABLE_DIALECTS = (wigle.read_wigle, cells.read_gnettrack, cells.read_opencellid)


def read_log(path: str | Path, settings: LogSettings | None = None) -> Readings:
    """Read a CSV, a survey, a ROS 2 bag or a hardware log, and join it to any track.

    What cannot be used is skipped and counted in a warning. Raises InputError for a bad file.
    """
    settings = settings or LogSettings()
    try:
        readings = _read(path, settings)
    except MemoryError as error:
        raise InputError("is too large for this computer's memory; split it", path) from error
    if settings.track:
        track = read_track(settings.track, settings)
        readings = joined(readings, track, path, settings.track_gap_s)
    return with_sites(readings, settings.sites, Path(path).stem) if settings.sites else readings


def read_track(path: str | Path, settings: LogSettings | None = None) -> Track:
    """Read a GPX file, an NMEA log, a ROS 2 bag, or a CSV of times and positions."""
    settings, kind = settings or LogSettings(), _kind_of(path)
    if kind in ("bag", "SQLite"):
        from radioloc.formats.bags.log import read_bag_track

        return read_bag_track(path, settings.position_topic)
    if kind in ("GPX", "NMEA"):
        return (read_gpx if kind == "GPX" else read_nmea)(path)
    if kind:
        raise InputError(_REFUSALS[kind], path)
    table = read_table(path, ["time"])
    columns = position_columns(table)
    if not columns.keys() & {"x", "lat"}:
        raise InputError("has neither lat and lon nor x and y columns", path)
    if table.has("yaw"):
        columns["yaw"] = table.numbers_or_nan("yaw")
    return Track.of(table_times_s(table, settings.date_order), columns, str(path))


def _kind_of(path: str | Path) -> str:
    if Path(path).is_dir():
        return "bag"
    if Path(path).exists() and not Path(path).is_file():
        return ""  # a pipe can be read only once, and holds a table
    opening = read_opening(path)
    return next((kind for kind, mark in _SIGNATURES.items() if re.search(mark, opening)), "")


def _read(path: str | Path, settings: LogSettings) -> Readings:
    readings = read_hardware_log(path, settings) if Path(path).is_file() else None
    kind = _kind_of(path) if readings is None else ""
    if kind == "NMEA":  # or a table that quotes the sentences
        with contextlib.suppress(InputError):
            readings, kind = _read_table(path, settings), ""
    if kind in _REFUSALS:
        raise InputError(_REFUSALS[kind], path)
    if kind == "SQLite":
        readings = read_kismet(path, settings)
    if readings is None and kind:
        from radioloc.formats.bags.log import read_bag  # rosbags is slow to import

        return read_bag(path, settings)
    if readings is None:
        readings = _read_table(path, settings)
    if settings.clock_offset_s and readings.has("time"):
        return readings.replace(time=readings.time + settings.clock_offset_s)
    return readings


def _read_table(path: str | Path, settings: LogSettings) -> Readings:
    named = settings.named_columns()
    if settings.track:
        named |= dict.fromkeys(POSITION_COLUMNS, "")
    optional = (*cells.HEADINGS, *wigle.HEADINGS)
    table = read_table(path, optional=optional, named=named, encoding=settings.encoding)
    table.header.index("rss", hint="name it with --column rss=HEADING")
    for read_dialect in _TABLE_DIALECTS if not table.header.is_native("emitter") else ():
        if (readings := read_dialect(table, settings.date_order)) is not None:
            return readings
    return valid_readings(table, table_columns(table, settings.date_order), Skipped(table))
