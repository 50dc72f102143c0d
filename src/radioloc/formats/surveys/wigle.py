"""WiGLE's CSV, versions 1.4 and 1.6: WiFi, Bluetooth and cells."""

import re

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.readings import Labels, Readings
from radioloc.formats.csv_log import Skipped, table_columns, valid_readings
from radioloc.formats.surveys.cells import cell_name, combined, is_named, radio_of
from radioloc.formats.table import Table

HEADINGS = ("authmode", "firstseen")
_NEWEST_MAJOR_VERSION = 1


def read_wigle(table: Table, date_order: str) -> Readings | None:
    """Read a WiGLE export, with network names in `name`; else return None."""
    if not table.has("mac", "ssid", "firstseen"):
        return None
    title = " ".join(table.layout.title_rows)
    version = re.search(r"WigleWifi-(\d{1,3})\.\d+", title, re.IGNORECASE)
    if version and int(version[1]) > _NEWEST_MAJOR_VERSION:
        raise InputError(f"{version[0]} is newer than the versions 1.x that are known", table.path)
    if not table.has("time"):
        table.header.assign("time", "firstseen")
    kinds = table.labels("type") if table.has("type") else Labels.repeated("WIFI", len(table))
    columns = table_columns(table, date_order, without=("emitter", "channel", "frequency"))
    columns["emitter"] = combined([kinds, table.labels("mac")], _emitter)
    if table.has("frequency"):  # for a cell it holds a channel number, for Bluetooth a class
        is_wifi = np.array([kind.upper() == "WIFI" for kind in kinds.names])[kinds.codes]
        columns["frequency"] = np.where(is_wifi, table.numbers_or_nan("frequency") * 1e6, np.nan)
    if model := re.search(r'model=([^,;|\t"]+)', title, re.IGNORECASE):
        columns.setdefault("receiver", model[1].strip())
    skipped = Skipped(table)
    skipped.add(~is_named(columns["emitter"]), "with no address or full cell identity")
    return valid_readings(table, columns, skipped)


def _emitter(kind: str, address: str) -> str:
    """A cell's address is its operator, area and identifier, joined by underscores."""
    parts, radio = address.split("_"), radio_of(kind)
    if len(parts) != 3:
        return address.lower()
    if radio == "cdma":
        return "cdma:" + "-".join(parts)
    return cell_name(radio, parts[0][:3], parts[0][3:], *parts[1:])
