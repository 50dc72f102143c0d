"""What an LLRP reader tells us: its capabilities, and the tags that it has read."""

import struct
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

from radioloc.protocols.rfid.llrp_wire import IMPINJ, find, parameters
from radioloc.protocols.rfid.reads import NO_LEVEL, TagRead

_GENERAL_CAPABILITIES, _REGULATORY_CAPABILITIES, _UHF_BAND = 137, 143, 144
_POWER_ENTRY, _FREQUENCIES, _HOP_TABLE, _FIXED_TABLE = 145, 146, 147, 148
_TAG_REPORT, _EPC_DATA, _EPC_96, _CUSTOM = 240, 241, 13, 1023
_ANTENNA, _PEAK_RSSI, _CHANNEL = 1, 6, 7
_TIMESTAMPS = (2, 4, 3, 5)  # first and last seen in UTC, then in the reader's uptime
_FINE_RSSI = struct.pack(">II", IMPINJ, 57)


@dataclass(frozen=True)
class Capabilities:
    """The part of GET_READER_CAPABILITIES_RESPONSE that we use."""

    manufacturer: int
    powers_dbm: dict[int, float]  # by index in the reader's table
    hop_table: int
    frequencies_hz: tuple[float, ...]

    @classmethod
    def decoded(cls, body: bytes) -> "Capabilities":
        """Read the response. What it leaves out is empty."""
        general = b"".join(find(body, _GENERAL_CAPABILITIES))
        bands = b"".join(find(body, _REGULATORY_CAPABILITIES))[4:]
        entries = [entry for entry in find(bands, _UHF_BAND, _POWER_ENTRY) if len(entry) == 4]
        powers_dbm = {
            index: value / 100 for index, value in struct.iter_unpack(">Hh", b"".join(entries))
        }
        tables = b"".join(find(bands, _UHF_BAND, _FREQUENCIES))[1:]
        hopping, fixed = find(tables, _HOP_TABLE), find(tables, _FIXED_TABLE)
        table = hopping[0][4:] if hopping else b"".join(fixed)[2:]
        frequencies_hz = tuple(
            1e3 * _unsigned(table[at : at + 4]) for at in range(0, len(table), 4)
        )
        hop_table = _unsigned(hopping[0][:1]) if hopping else 1
        return cls(_unsigned(general[4:8]), powers_dbm, hop_table, frequencies_hz)


class ReportDecoder:
    """Reads RO_ACCESS_REPORT bodies in order.

    A reader may leave out a value that has not changed since its last report, so they are kept.
    """

    def __init__(self, troubles: Counter[str], frequencies_hz: Sequence[float] = ()) -> None:
        self._troubles = troubles
        self._frequencies_hz = dict(enumerate(frequencies_hz, start=1))
        self._last: dict[int, bytes] = {}

    def forget(self) -> None:
        """Stop filling in values, since a report may have been lost."""
        self._last = {}

    def decode(self, body: bytes) -> list[TagRead]:
        """Return the reads in a well-formed report, with the reader's own times."""
        reads = [self._read(report) for report in find(body, _TAG_REPORT)]
        valid = [read for read in reads if -128 < read.rss_dbm < 0]
        self._troubles[NO_LEVEL] += len(reads) - len(valid)
        return valid

    def _read(self, report: bytes) -> TagRead:
        epc, fine_dbm, values = b"", None, self._last
        for kind, value in parameters(report):
            if kind == _EPC_96:
                epc = value
            elif kind == _EPC_DATA:
                epc = value[2 : 2 + (_unsigned(value[:2]) + 7) // 8]
            elif kind == _CUSTOM and value[:8] == _FINE_RSSI and len(value) >= 10:
                fine_dbm = int.from_bytes(value[8:10], "big", signed=True) / 100
            elif kind <= _CHANNEL:
                values[kind] = value
        coarse_dbm = int.from_bytes(values.get(_PEAK_RSSI, b""), "big", signed=True)
        stamps = [values[kind] for kind in _TIMESTAMPS if kind in values]
        return TagRead(
            epc,
            coarse_dbm if fine_dbm is None else fine_dbm,
            _unsigned(values.get(_ANTENNA, b"")),
            _unsigned(stamps[0]) / 1e6 if stamps else nan,
            self._frequencies_hz.get(_unsigned(values.get(_CHANNEL, b"")), nan),
        )


def _unsigned(value: bytes) -> int:
    return int.from_bytes(value, "big")
