"""The bodies of the LLRP requests that start an inventory."""

import struct

from radioloc.core.errors import InputError
from radioloc.protocols.rfid.llrp_reports import Capabilities
from radioloc.protocols.rfid.llrp_wire import IMPINJ, impinj_tlv, tlv
from radioloc.protocols.rfid.reads import RfidSettings

ALL_CAPABILITIES = b"\0"
ALL_ROSPECS = struct.pack(">I", 0)
OUR_ROSPEC = struct.pack(">I", 1)
ENABLE_IMPINJ_EXTENSIONS = struct.pack(">IB4x", IMPINJ, 21)
_NEVER = struct.pack(">BI", 0, 0)  # a stop trigger
_ANTENNA_CHANNEL_RSSI_AND_TIME = 0b0001_1110_0000_0000
_ANTENNA_EVENTS = 8
_EXPECTED_TAGS = 32


def reader_config(keepalive_s: float) -> bytes:
    """Ask for keep-alives, and to be told when an antenna comes loose."""
    events = tlv(244, tlv(245, struct.pack(">HB", _ANTENNA_EVENTS, 0x80)))
    keepalive = tlv(220, struct.pack(">BI", 1, round(keepalive_s * 1000)))
    return b"\0" + events + keepalive


def rospec(settings: RfidSettings, capabilities: Capabilities, fine_rssi: bool) -> bytes:
    """Describe an inventory that starts at once, never ends, and reports each read by itself."""
    boundary = tlv(178, tlv(179, b"\1"), tlv(182, _NEVER))
    ports = settings.antenna or (0,)
    configurations = [_antenna_configuration(port, settings, capabilities) for port in ports]
    inventory = tlv(
        183,
        struct.pack(f">H{len(ports)}H", len(ports), *ports),
        tlv(184, _NEVER),
        tlv(186, struct.pack(">HB", 1, 1), *configurations),
    )
    report = tlv(
        237,
        struct.pack(">BH", 2, 1),
        tlv(238, struct.pack(">H", _ANTENNA_CHANNEL_RSSI_AND_TIME)),
        impinj_tlv(50, impinj_tlv(53, struct.pack(">H", 1))) if fine_rssi else b"",
    )
    return tlv(177, OUR_ROSPEC, b"\0\0", boundary, inventory, report)


def _antenna_configuration(port: int, settings: RfidSettings, capabilities: Capabilities) -> bytes:
    transmitter = b""
    if settings.power_dbm is not None:
        index = _power_index(settings.power_dbm, capabilities.powers_dbm)
        transmitter = tlv(224, struct.pack(">3H", capabilities.hop_table, 1, index))
    # In session 0 a tag answers again at once; in the others it stays quiet for seconds.
    singulation = tlv(336, struct.pack(">BHI", 0, _EXPECTED_TAGS, 0))
    return tlv(222, struct.pack(">H", port), transmitter, tlv(330, b"\0", singulation))


def _power_index(wanted_dbm: float, powers_dbm: dict[int, float]) -> int:
    """Choose the highest power in the reader's table that does not exceed the one wanted."""
    allowed = [index for index, power_dbm in powers_dbm.items() if power_dbm <= wanted_dbm]
    if not allowed:
        least = f"is {min(powers_dbm.values()):g} dBm" if powers_dbm else "is not stated"
        raise InputError(f"power_dbm cannot be {wanted_dbm:g}: this reader's lowest {least}")
    return max(allowed, key=powers_dbm.__getitem__)
