"""Cell surveys: OpenCellID's measurement CSV and G-NetTrack's log.

A cell is named by its full identity, `radio:mcc-mnc-area-cell`, because operators and areas
reuse identifiers. The same cell gets the same name whichever app logged it.
"""

import logging
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.readings import Labels, Readings
from radioloc.formats.csv_log import Skipped, table_columns, valid_readings
from radioloc.formats.table import Table

HEADINGS = ("mcc", "mnc", "lac", "cellid", "operator", "networktech")

_log = logging.getLogger(__name__)
_RADIOS = {
    "lte": r"lte|4g",  # first: a phone on non-standalone 5G reports its LTE anchor
    "nr": r"nr|5g",
    "umts": r"umts|wcdma|hs[du]?pa|3g",
    "cdma": r"cdma|evdo|1xrtt|ehrpd",
    "gsm": r"gsm|gprs|edge|2g",
}
_UNKNOWN = (2**31 - 1, 2**28 - 1)  # Android's "unavailable", whole and cut to a cell's 28 bits
_CELLS_A_NODE = {"lte": 256, "umts": 65536}
_WEAKEST_DBM, _STRONGEST_DBM = -156, -20  # no modem reports beyond these
# Android's arbitrary strength unit: dBm for each unit, dBm at zero, and the highest value.
_ASU_SCALES = {"gsm": (2, -113, 31), "umts": (1, -116, 91), "lte": (1, -140, 97)}
_ASU_SCALES["nr"] = _ASU_SCALES["lte"]


def radio_of(technology: str) -> str:
    """Reduce a technology, such as `HSPA+` or `4G`, to its family."""
    matches = (radio for radio, words in _RADIOS.items() if re.search(words, technology, re.I))
    return next(matches, "cell")


def cell_name(radio: str, mcc: str, mnc: str, area: str, cell: str) -> str:
    """Name a cell, or return nothing if its identity is incomplete."""
    country, network, area_code, identifier = map(_whole, (mcc, mnc, area, cell))
    if not country or network is None or not identifier:
        return ""
    return f"{radio}:{country}-{network:02d}-{area_code or 0}-{identifier}"


def enodeb_of(name: str) -> str:
    """Name the base station of an LTE cell: all but the last 8 bits of its identifier."""
    found = re.fullmatch(r"lte:(\d+-\d+)-\d+-(\d+)", name)
    return f"enodeb:{found[1]}-{int(found[2]) // _CELLS_A_NODE['lte']}" if found else ""


def read_opencellid(table: Table, date_order: str) -> Readings | None:
    """Read measurements with `mcc`, `mnc` and a cell identifier; else return None."""
    identity = [("mcc",), ("mnc", "net"), ("lac", "area"), ("cellid", "cell", "cid", "eci", "ci")]
    if not all(any(map(table.has, names)) for names in (*identity[:2], identity[3])):
        return None
    technology = _first_of(table, "act", "radio", "net type", "network type", "technology", "tech")
    parts = [_first_of(table, *names) for names in identity]
    parts += [_first_of(table, name) for name in ("tac", "sid", "nid", "bid")]

    def name(act: str, mcc: str, mnc: str, lac: str, cell: str, tac: str, *cdma: str) -> str:
        if radio_of(act) == "cdma" and None not in map(_whole, cdma):
            return "cdma:" + "-".join(cdma)
        return cell_name(radio_of(act), mcc, mnc, lac if _whole(lac) else tac, cell)

    columns = table_columns(table, date_order, without=("emitter", "channel", "frequency"))
    columns["rss"] = _in_dbm(columns["rss"], technology, table)
    return _cell_readings(table, columns, combined([technology, *parts], name))


def read_gnettrack(table: Table, date_order: str) -> Readings | None:
    """Read the serving cell of a G-NetTrack log; else return None."""
    if not table.has("operator", "cellid", "networktech"):
        return None

    def name(technology: str, operator: str, lac: str, node: str, cell: str) -> str:
        radio, node_id, local_id = radio_of(technology), _whole(node), _whole(cell)
        digits = re.sub(r"[.,]0$|\D", "", operator)
        if local_id is not None and node_id and local_id < _CELLS_A_NODE.get(radio, 0):
            cell = str(node_id * _CELLS_A_NODE[radio] + local_id)
        elif local_id is not None and node_id and radio == "nr":  # its split of bits is unknown
            station = cell_name(radio, digits[:3], digits[3:], lac, node)
            return station and f"{station}.{local_id}"
        return cell_name(radio, digits[:3], digits[3:], lac, cell)

    parts = [_first_of(table, key) for key in ("networktech", "operator", "lac", "node", "cellid")]
    columns = table_columns(table, date_order, without=("emitter", "channel", "frequency"))
    if table.has("imei"):  # enough to tell phones apart, and too little to identify one
        columns["receiver"] = combined([table.labels("imei")], lambda imei: f"phone{imei[-4:]}")
    return _cell_readings(table, columns, combined(parts, name))


def combined(parts: Sequence[Labels], name: Callable[..., str]) -> Labels:
    """Make one label from several, calling `name` once for each distinct combination."""
    codes = np.zeros(len(parts[0]), np.int64)
    combinations = 1
    for part in parts:
        if combinations * len(part.names) >= 2**62:
            codes, combinations = np.unique(codes, return_inverse=True)[1], len(codes)
        codes = codes * len(part.names) + part.codes
        combinations *= len(part.names)
    _, examples, codes = np.unique(codes, return_index=True, return_inverse=True)
    return Labels.of(map(name, *(part[examples].tolist() for part in parts)))[codes]


def is_named(labels: Labels) -> Any:
    """Tell which rows have a name."""
    return np.array([name != "" for name in labels.names])[labels.codes]


def _cell_readings(table: Table, columns: dict[str, Any], cells: Labels) -> Readings:
    skipped = Skipped(table)
    skipped.add(~is_named(cells), "with no full cell identity")
    is_impossible = (columns["rss"] < _WEAKEST_DBM) | (columns["rss"] > _STRONGEST_DBM)
    skipped.add(is_impossible, "with a level that no phone can measure")
    return valid_readings(table, columns | {"emitter": cells}, skipped)


def _first_of(table: Table, *names: str) -> Labels:
    name = next(filter(table.has, names), None)
    return table.labels(name) if name else Labels.repeated("", len(table))


def _whole(text: str) -> int | None:
    found = re.fullmatch(r"([0-9]{1,15})(?:[.,]0*)?", re.sub(r"[,. \xa0'](?=\d{3})", "", text))
    return int(found[1]) if found and int(found[1]) not in _UNKNOWN else None


def _in_dbm(signal: Floats, technology: Labels, table: Table) -> Floats:
    """OpenCellID takes either dBm or Android's units, which are positive."""
    scales = [_ASU_SCALES.get(radio_of(name), (0, 0, 0)) for name in technology.names]
    step_db, zero_dbm, highest = np.array(scales)[technology.codes].T
    is_asu = (signal > 0) & (signal <= highest)
    if is_asu.any():
        _log.info("%s: converted %d positive levels from ASU to dBm", table.path, is_asu.sum())
    return np.where(is_asu, zero_dbm + step_db * signal, signal)
