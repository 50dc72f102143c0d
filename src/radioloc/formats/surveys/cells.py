"""Cell surveys: OpenCellID's measurement CSV and its like, and G-NetTrack's log.

A cell is named by its full identity, `radio:mcc-mnc-area-cell`, because operators and areas
reuse identifiers. The same cell gets the same name whichever app logged it.
"""

import re
from pathlib import Path

import numpy as np

from radioloc.core.arrays import Bools, Floats
from radioloc.core.readings import Labels, Readings
from radioloc.formats.explanation import mention, record
from radioloc.formats.identities import combined, is_named
from radioloc.formats.table import Table
from radioloc.formats.tables.headings import key_of

HEADINGS = ("mcc", "mnc", "lac", "cellid", "operator", "networktech")

_CELL_HEADINGS = (
    "long cid",
    "cellid",
    "cell",
    "cid",
    "eci",
    "nci",
    "ci",
    "cell identity",
    "eutran cell id",
)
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
    matches = (radio for radio, words in _RADIOS.items() if re.search(words, key_of(technology)))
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


def read_names(table: Table) -> dict[str, Labels]:
    """Name each row's cell, and perhaps its phone. Return nothing for any other table."""
    names = _gnettrack(table) or _by_numbers(table)
    if not names or not is_named(names["emitter"]).any():
        return {}
    record(
        table.path,
        "emitter",
        "the cell's radio, country, network, area and number",
        "--column emitter=HEADING",
    )
    for name in {"emitter", "channel", "frequency"} - table.header.named:
        table.header.choose(name, [])
    return names


def in_dbm(readings: Readings, path: str | Path) -> Floats:
    """Convert any levels in Android's units, which are positive, as OpenCellID takes those too."""
    radios = (name.partition(":")[0] for name in readings.emitter.names)
    scales = [_ASU_SCALES.get(radio, (0, 0, 0)) for radio in radios]
    step_db, zero_dbm, highest = np.array(scales)[readings.emitter.codes].T
    is_asu = (readings.rss > 0) & (readings.rss <= highest)
    if is_asu.any():
        mention(path, "rss", f"converted {is_asu.sum()} positive levels from ASU to dBm")
    return np.where(is_asu, zero_dbm + step_db * readings.rss, readings.rss)


def is_unmeasurable(rss_dbm: Floats) -> Bools:
    """Tell which levels lie beyond what a modem reports."""
    return (rss_dbm < _WEAKEST_DBM) | (rss_dbm > _STRONGEST_DBM)


def _by_numbers(table: Table) -> dict[str, Labels]:
    """Read `mcc`, `mnc` and a cell's number, as OpenCellID and most apps write them."""
    identity = [("mcc",), ("mnc", "net"), ("lac", "area", "lac tac"), _CELL_HEADINGS]
    if not all(any(map(table.has, names)) for names in (*identity[:2], identity[3])):
        return {}
    kinds = ("act", "radio", "net type", "network type", "technology", "tech", "rat", "type")
    technology = _first_of(table, *kinds)
    if table.has("nci") and not any(technology.names) and not table.has("eci"):
        technology = Labels.repeated("nr", len(table))
    parts = [_first_of(table, *names) for names in identity]
    parts += [_first_of(table, name) for name in ("tac", "sid", "nid", "bid")]

    def name(act: str, mcc: str, mnc: str, lac: str, cell: str, tac: str, *cdma: str) -> str:
        if radio_of(act) == "cdma" and None not in map(_whole, cdma):
            return "cdma:" + "-".join(cdma)
        return cell_name(radio_of(act), mcc, mnc, lac if _whole(lac) else tac, cell)

    return {"emitter": combined([technology, *parts], name)}


def _gnettrack(table: Table) -> dict[str, Labels]:
    """Read the serving cell of a G-NetTrack log."""
    if not table.has("operator", "cellid", "networktech"):
        return {}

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
    names = {"emitter": combined(parts, name)}
    if table.has("imei"):  # enough to tell phones apart, and too little to identify one
        names["receiver"] = combined([table.labels("imei")], lambda imei: f"phone{imei[-4:]}")
    return names


def _first_of(table: Table, *names: str) -> Labels:
    """Take each row's cell from the first of these columns that has one."""
    parts = [table.labels(name) for name in names if table.has(name)]
    if len(parts) < 2:
        return parts[0] if parts else Labels.repeated("", len(table))
    return combined(parts, lambda *cells: next(filter(None, cells), ""))


def _whole(text: str) -> int | None:
    found = re.fullmatch(r"([0-9]{1,15})(?:[.,]0*)?", re.sub(r"[,. \xa0'](?=\d{3})", "", text))
    return int(found[1]) if found and int(found[1]) not in _UNKNOWN else None
