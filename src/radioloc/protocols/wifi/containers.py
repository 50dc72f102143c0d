"""The pcap and pcapng containers, read as a stream.

The layouts are those of the IETF drafts "PCAP Capture File Format" and "PCAP Now Generic (pcapng)
Capture File Format". A new file header may come at any point, as when a remote tcpdump restarts.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from radioloc.protocols.framing import GARBAGE, INCOMPLETE, Splitter

Packet = tuple[float, int, bytes, int]  # time in s, link type, bytes captured, length on the air

MAX_PACKET_BYTES = 262_144  # libpcap's own limit
MAX_BLOCK_BYTES = 16 * 2**20  # Wireshark's limit, for blocks that hold no packet
MAX_INTERFACES = 4096
_PCAP_MAGICS = {
    b"\xd4\xc3\xb2\xa1": ("<", 10**6),
    b"\xa1\xb2\xc3\xd4": (">", 10**6),
    b"\x4d\x3c\xb2\xa1": ("<", 10**9),
    b"\xa1\xb2\x3c\x4d": (">", 10**9),
}
_SECTION_MAGIC = b"\n\r\r\n"
_SECTION_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_OTHER_BLOCKS = {4, 5, 7, 8, 9, 10, 0xBAD, 0x40000BAD, 0x80000001, 0x0A0D0D0A}
_TIME_RESOLUTION, _TIME_OFFSET = 9, 14
_DAY_S = 86_400


class _Interface(NamedTuple):
    link_type: int
    ticks_per_s: int
    offset_s: int = 0


def is_capture(head: bytes) -> bool:
    """Tell from a file's first 12 bytes whether it is pcap or pcapng."""
    is_pcapng = head[:4] == _SECTION_MAGIC and head[8:12] in _SECTION_ORDERS
    return is_pcapng or head[:4] in _PCAP_MAGICS


class PacketSplitter(Splitter[Packet]):
    """Cuts pcap or pcapng into packets."""

    def __init__(self) -> None:
        super().__init__()
        self._order = "<"
        self._is_pcapng = False
        self._interfaces: list[_Interface] = []
        self._last_second: int | None = None

    @property
    def link_types(self) -> set[int]:
        """The kinds of packet that the stream has announced."""
        return {interface.link_type for interface in self._interfaces}

    def _take(self, data: bytes, start: int, frames: list[Packet]) -> int:
        if len(data) - start < 16:
            return INCOMPLETE
        magic = data[start : start + 4]
        if magic in _PCAP_MAGICS:
            return self._take_file_header(data, start)
        if magic == _SECTION_MAGIC and data[start + 8 : start + 12] in _SECTION_ORDERS:
            self._order = _SECTION_ORDERS[data[start + 8 : start + 12]]
            self._is_pcapng, self._interfaces = True, []
        if self._is_pcapng:
            return self._take_block(data, start, frames)
        return self._take_record(data, start, frames) if self._interfaces else GARBAGE

    def _take_file_header(self, data: bytes, start: int) -> int:
        if len(data) - start < 24:
            return INCOMPLETE
        order, ticks_per_s = _PCAP_MAGICS[data[start : start + 4]]
        version, link_type = struct.unpack_from(order + "H14xI", data, start + 4)
        if version != 2:
            return GARBAGE
        self._order, self._is_pcapng, self._last_second = order, False, None
        self._interfaces = [_Interface(link_type & 0xFFFF, ticks_per_s)]
        return 24

    def _take_record(self, data: bytes, start: int, frames: list[Packet]) -> int:
        second, ticks, captured, length = struct.unpack_from(self._order + "4I", data, start)
        link_type, ticks_per_s, _ = self._interfaces[0]
        if ticks > ticks_per_s or not 0 < captured <= length <= MAX_PACKET_BYTES:
            return GARBAGE
        if self._last_second is not None and abs(second - self._last_second) > _DAY_S:
            # Records have no marker. A leap in time is believed only where a record was due, and
            # where these bytes are not a little garbage followed by the start of a true header.
            if self.skipped_since_frame:
                return GARBAGE
            if len(data) - start < 20:
                return INCOMPLETE
            if any(self._is_timely(data, start + shift) for shift in range(1, 16)):
                return GARBAGE
        end = start + 16 + captured
        if end > len(data):
            return INCOMPLETE
        self._last_second = second
        frames.append((second + ticks / ticks_per_s, link_type, data[start + 16 : end], length))
        return end - start

    def _is_timely(self, data: bytes, start: int) -> bool:
        (second,) = struct.unpack_from(self._order + "I", data, start)
        return second > _DAY_S and abs(second - (self._last_second or 0)) <= _DAY_S

    def _take_block(self, data: bytes, start: int, frames: list[Packet]) -> int:
        kind, size = struct.unpack_from(self._order + "2I", data, start)
        if kind in (_PACKET, _OLD_PACKET, _SIMPLE_PACKET, _INTERFACE):
            limit = 2 * MAX_PACKET_BYTES
        elif kind in _OTHER_BLOCKS and not self.skipped_since_frame:
            limit = MAX_BLOCK_BYTES
        else:
            limit = 1024
        if size % 4 or not 12 <= size <= limit:
            return GARBAGE
        end = start + size
        if end > len(data):
            return INCOMPLETE
        if data[end - 4 : end] != data[start + 4 : start + 8]:
            return GARBAGE
        if kind == _INTERFACE and size >= 20 and len(self._interfaces) < MAX_INTERFACES:
            self._interfaces.append(self._interface(data[start + 8 : end - 4]))
        elif kind in (_PACKET, _OLD_PACKET, _SIMPLE_PACKET):
            packet = self._packet(kind, data[start + 8 : end - 4])
            if packet is None:
                return GARBAGE
            frames.append(packet)
        return size

    def _packet(self, kind: int, body: bytes) -> Packet | None:
        if kind == _SIMPLE_PACKET and len(body) >= 4 and self._interfaces:
            (length,) = struct.unpack_from(self._order + "I", body)
            return float("nan"), self._interfaces[0].link_type, body[4 : 4 + length], length
        if len(body) < 20:
            return None
        layout = self._order + ("H2x4I" if kind == _OLD_PACKET else "5I")
        index, high, low, captured, length = struct.unpack_from(layout, body)
        if index >= len(self._interfaces) or captured > len(body) - 20:
            return None
        link_type, ticks_per_s, offset_s = self._interfaces[index]
        time_s = (high << 32 | low) / ticks_per_s + offset_s
        return time_s, link_type, body[20 : 20 + captured], length

    def _interface(self, body: bytes) -> _Interface:
        interface = _Interface(struct.unpack_from(self._order + "H", body)[0], 10**6)
        for code, value in self._options(body[8:]):
            if code == _TIME_RESOLUTION and len(value) == 1:
                base = 2 if value[0] & 0x80 else 10
                interface = interface._replace(ticks_per_s=base ** (value[0] & 0x7F))
            elif code == _TIME_OFFSET and len(value) == 8:
                interface = interface._replace(offset_s=struct.unpack(self._order + "q", value)[0])
        return interface

    def _options(self, data: bytes) -> Iterator[tuple[int, bytes]]:
        start = 0
        while start + 4 <= len(data):
            code, length = struct.unpack_from(self._order + "2H", data, start)
            yield code, data[start + 4 : start + 4 + length]
            start += 4 + length + -length % 4
