"""Readings from any supported file."""

from dataclasses import dataclass
from pathlib import Path

from radioloc.devices.wifi.pseudonyms import PrivacySettings
from radioloc.formats.csv_log import Skipped, table_columns, valid_readings
from radioloc.formats.hardware_logs import read_hardware_log
from radioloc.formats.table import read_table
from radioloc.readings import Readings
from radioloc.settings import setting


@dataclass(frozen=True, kw_only=True)
class LogSettings(PrivacySettings):
    """How to read a log."""

    encoding: str = setting("", "text encoding, where it cannot be recognised")


def read_log(path: str | Path, settings: LogSettings | None = None) -> Readings:
    """Read a log of any supported format, which is recognised by its content."""
    settings = settings or LogSettings()
    if Path(path).is_file() and (captured := read_hardware_log(path, settings)) is not None:
        return captured
    table = read_table(path, ["rss"], encoding=settings.encoding)
    return valid_readings(table, table_columns(table, "auto"), Skipped(table))
