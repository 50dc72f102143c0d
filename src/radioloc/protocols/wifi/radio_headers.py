"""The headers in which a capture keeps each frame's level: radiotap, PPI, Prism and AVS."""

import functools
import struct
from collections.abc import Callable
from math import nan
from typing import NamedTuple


class RadioHeader(NamedTuple):
    """What the receiver says of one frame. NaN is unknown."""

    length: int
    rss_dbm: float = nan
    noise_dbm: float = nan
    frequency_mhz: float = nan
    has_checksum: bool = False
    is_corrupt: bool = False
    place: tuple[float, ...] = ()  # latitude, longitude and altitude, from a GPS tag


# Size and alignment of each radiotap field, by bit; from radiotap.org's "Defined fields".
_RADIOTAP_FIELDS = (
    *((8, 8), (1, 1), (1, 1), (4, 2), (2, 2), (1, 1), (1, 1), (2, 2), (2, 2), (2, 2), (1, 1)),
    *((1, 1), (1, 1), (1, 1), (2, 2), (2, 2), (1, 1), (1, 1), (8, 4), (3, 1), (8, 4), (12, 2)),
    *((12, 8), (12, 2), (12, 2), (6, 2), (1, 1), (4, 2)),
)
_FLAGS, _CHANNEL, _SIGNAL, _NOISE, _EXTENDED_CHANNEL = 1, 3, 5, 6, 18
_RESTART, _VENDOR = 1 << 29, 1 << 30
_MAX_PRESENCE_WORDS = 32
_PPI_COMMON, _PPI_GPS, _BARE_80211 = 2, 30002, 105
# A GPS tag's fields after its flags, by bit: each is unsigned, with this scale and this zero.
_GPS_FIELDS = {1: (1e7, 180), 2: (1e7, 180), 3: (1e4, 180_000)}
_AVS_MAGIC = b"\x80\x21\x10"
_AVS_DBM = 2
_NO_READING = (0, 127, -128)


class _Layout(NamedTuple):
    """Where the fields lie in a radiotap header; 0 is absent."""

    flags: int
    frequency: int
    signal: int
    noise: int
    chain_signals: tuple[int, ...]


def radiotap(packet: bytes) -> RadioHeader | None:
    """Read the overall level, or the strongest receive chain's where there is none."""
    length = int.from_bytes(packet[2:4], "little")
    if not 8 <= length <= len(packet) or packet[0]:
        return None
    end = 8
    while packet[end - 1] & 0x80:
        end += 4
        if end > min(length, 4 + 4 * _MAX_PRESENCE_WORDS):
            return None
    layout = _radiotap_layout(packet[4:end], length)
    flags = packet[layout.flags] if layout.flags else 0
    rss_dbm = _level(packet[layout.signal]) if layout.signal else nan
    if rss_dbm != rss_dbm:
        chains = (_level(packet[offset]) for offset in layout.chain_signals)
        rss_dbm = max((level for level in chains if level == level), default=nan)
    at = layout.frequency
    return RadioHeader(
        length,
        rss_dbm,
        _level(packet[layout.noise]) if layout.noise else nan,
        (packet[at] | packet[at + 1] << 8 or nan) if at else nan,
        bool(flags & 0x10),
        bool(flags & 0x40),
    )


@functools.lru_cache(maxsize=256)
def _radiotap_layout(presence: bytes, length: int) -> _Layout:
    """Walk the fields once for each kind of header, since a card only ever writes a few."""
    offset = 4 + len(presence)
    namespaces: list[dict[int, int]] = []
    for (word,) in struct.iter_unpack("<I", presence):
        namespaces.append({})
        for bit, (size, alignment) in enumerate(_RADIOTAP_FIELDS):
            if word >> bit & 1:
                offset += -offset % alignment
                if offset + size <= length:
                    namespaces[-1][bit] = offset
                offset += size
        if not word & _RESTART or word & _VENDOR:  # what follows has sizes that we cannot know
            break
    overall, *chains = namespaces
    extended = overall[_EXTENDED_CHANNEL] + 4 if _EXTENDED_CHANNEL in overall else 0
    return _Layout(
        overall.get(_FLAGS, 0),
        overall.get(_CHANNEL, extended),
        overall.get(_SIGNAL, 0),
        overall.get(_NOISE, 0),
        tuple(chain[_SIGNAL] for chain in chains if _SIGNAL in chain),
    )


def ppi(packet: bytes) -> RadioHeader | None:
    """Read CACE's Per-Packet Information header."""
    if len(packet) < 8:
        return None
    version, header_flags, length, link_type = struct.unpack_from("<BBHI", packet)
    if version or link_type != _BARE_80211 or not 8 <= length <= len(packet):
        return None
    start, header = 8, RadioHeader(length)
    while start + 12 <= length:
        kind, size = struct.unpack_from("<HH", packet, start)
        body = packet[start + 4 : min(start + 4 + size, length)]
        if kind == _PPI_COMMON and len(body) >= 20:
            flags, mhz, signal, noise = struct.unpack_from("<H2xH4xBB", body, 8)
            levels, is_corrupt = (_level(signal), _level(noise)), bool(flags & 0b1100)
            header = RadioHeader(
                length, *levels, mhz or nan, bool(flags & 1), is_corrupt, header.place
            )
        elif kind == _PPI_GPS:
            header = header._replace(place=_gps_tag(body))
        start += 4 + size + (-size % 4 if header_flags & 1 else 0)
    return header


def _gps_tag(body: bytes) -> tuple[float, ...]:
    """Read a PPI-GEOLOCATION tag, as Kismet writes them."""
    present = int.from_bytes(body[4:8], "little")
    start, place = 8 + 4 * (present & 1), []
    for bit, (scale, zero) in _GPS_FIELDS.items():
        field = body[start : start + 4 * (present >> bit & 1)]
        is_whole = len(field) == 4
        place.append((int.from_bytes(field, "little") - zero * scale) / scale if is_whole else nan)
        start += len(field)
    is_on_earth = abs(place[0]) <= 90 and abs(place[1]) <= 180
    return tuple(place) if is_on_earth and any(place[:2]) else ()


def prism(packet: bytes) -> RadioHeader | None:
    """Read a Prism header. Drivers differ on which of its two level fields holds dBm."""
    if packet.startswith(_AVS_MAGIC):
        return avs(packet)
    if len(packet) < 144:
        return None
    order = "<" if packet[0] else ">"
    if struct.unpack_from(order + "I", packet)[0] not in (0x41, 0x44):
        return None
    items = list(struct.iter_unpack(order + "4xH2xi", packet[24:144]))
    _, _, channel, rssi, _, signal, noise, *_ = (nan if absent else n for absent, n in items)
    rss_dbm = next((level for level in (signal, rssi) if -128 < level < 0), nan)
    return RadioHeader(144, rss_dbm, noise if -128 < noise < 0 else nan, _channel_mhz(channel))


def avs(packet: bytes) -> RadioHeader | None:
    """Read the AVS header, which some drivers write in place of Prism's."""
    if len(packet) < 64 or not packet.startswith(_AVS_MAGIC):
        return None
    length, channel, unit, signal, noise = struct.unpack_from(">I20xI12xIii", packet, 4)
    if not 64 <= length <= len(packet):
        return None
    levels = [n if unit == _AVS_DBM and -128 < n < 0 else nan for n in (signal, noise)]
    return RadioHeader(length, levels[0], levels[1], _channel_mhz(channel))


def _level(byte: int) -> float:
    level = byte - 256 if byte > 127 else byte
    return nan if level in _NO_READING else level


def _channel_mhz(channel: float) -> float:
    if 1 <= channel <= 14:
        return 2484 if channel == 14 else 2407 + 5 * channel
    return 5000 + 5 * channel if 32 <= channel <= 177 else nan


RADIOTAP = 127
READERS: dict[int, Callable[[bytes], RadioHeader | None]] = {
    RADIOTAP: radiotap,
    192: ppi,
    119: prism,
    163: avs,
}
