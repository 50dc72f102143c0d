"""WiFi frames and captures, written out field by field."""

import struct

PHONE = bytes.fromhex("02005e100001")
RATES = b"\x01\x04\x02\x04\x0b\x16"


def probe(sender=PHONE, sequence=1, elements=RATES, first_byte=0x40):
    everyone = b"\xff" * 6
    head = bytes([first_byte, 0, 0, 0]) + everyone + sender + everyone
    return head + struct.pack("<H", sequence << 4) + elements


def radiotap(rss_dbm, frame=None, mhz=2437, flags=0):
    """Flags, channel and signal, with a byte of padding before the channel."""
    header = struct.pack("<BxHIBxHHb", 0, 15, 0b101010, flags, mhz, 0xA0, round(rss_dbm))
    return header + (probe() if frame is None else frame)


def pcap_header(link_type=127, order="<", nanoseconds=False):
    magic = 0xA1B23C4D if nanoseconds else 0xA1B2C3D4
    return struct.pack(order + "IHH8xII", magic, 2, 4, 65535, link_type)


def pcap_record(time_s, packet, order="<", nanoseconds=False):
    ticks = int(time_s % 1 * (1e9 if nanoseconds else 1e6))
    return struct.pack(order + "4I", int(time_s), ticks, len(packet), len(packet)) + packet


def block(kind, body, order="<"):
    body += bytes(-len(body) % 4)
    size = struct.pack(order + "I", len(body) + 12)
    return struct.pack(order + "I", kind) + size + body + size


def pcapng_header(link_type=127, order="<", options=b""):
    section = block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1), order)
    return section + block(1, struct.pack(order + "H2xI", link_type, 0) + options, order)


def pcapng_record(time_s, packet, order="<", ticks_per_s=10**6):
    high, low = divmod(round(time_s * ticks_per_s), 2**32)
    return block(
        6, struct.pack(order + "5I", 0, high, low, len(packet), len(packet)) + packet, order
    )


def capture(packets, link_type=127):
    """A pcap file with a packet each second."""
    records = (pcap_record(1.7e9 + index, packet) for index, packet in enumerate(packets))
    return pcap_header(link_type) + b"".join(records)
