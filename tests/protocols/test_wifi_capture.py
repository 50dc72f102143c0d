"""Captures: their containers, radio headers and frames, and tshark's reading of the same."""

import gzip
import math
import shutil
import struct
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from stand_in_links import in_pieces
from stand_in_wifi import (
    PHONE,
    RATES,
    block,
    capture,
    pcap_header,
    pcap_record,
    pcapng_header,
    pcapng_record,
    probe,
    radiotap,
)

from radioloc.core.errors import InputError
from radioloc.protocols.wifi import radio_headers
from radioloc.protocols.wifi.capture import FrameDecoder, read_capture
from radioloc.protocols.wifi.containers import PacketSplitter
from radioloc.protocols.wifi.fingerprint import fingerprint
from radioloc.protocols.wifi.pseudonyms import PrivacySettings, Pseudonyms

PLAIN = PrivacySettings(pseudonyms=False)
CONTAINERS = [(pcap_header, pcap_record), (pcapng_header, pcapng_record)]
PACKETS = [radiotap(-40 - index, probe(sequence=index)) for index in range(4)]


@pytest.fixture
def read(tmp_path):
    def written_and_read(content, **options):
        (tmp_path / "capture").write_bytes(content)
        return read_capture(tmp_path / "capture", PLAIN, **options)

    return written_and_read


def split(pieces):
    splitter = PacketSplitter()
    return [packet for piece in pieces for _, _, packet, _ in splitter.feed(piece)], splitter


def tshark_frames(path):
    fields = ["frame.time_epoch", "radiotap.dbm_antsignal", "ppi.80211-common.dbm.antsignal"]
    fields += ["prism.did.rssi", "wlan.ta", "wlan.seq", "wlan_radio.frequency"]
    fields += ["wlan.bssid"]  # its name for the sender of a CF-End frame
    command = ["tshark", "-nr", path, "-T", "fields", "-E", "occurrence=f"]
    command += [word for field in fields for word in ("-e", field)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [line.split("\t") for line in output.splitlines()]


@pytest.mark.skipif(not shutil.which("mergecap"), reason="tshark is not installed")
def test_every_real_frame_agrees_with_tshark(shared_data, tmp_path):
    paths = sorted((shared_data / "formats" / "wifi").glob("*.pcap*"))
    paths += [shared_data / "probes" / "polimi_devices" / "S21Ultra-M.pcap"]
    merged = tmp_path / "merged.pcapng"  # one start of tshark, and a file of mixed link types
    subprocess.run(["mergecap", "-a", "-w", merged, *paths], check=True)
    frames = tshark_frames(merged)
    readings = read_capture(merged, PLAIN)
    times, *levels, senders, sequences, megahertz, networks = zip(*frames, strict=True)
    assert len(readings) > 450
    assert readings.rss.tolist() == [int("".join(each)) for each in zip(*levels, strict=True)]
    assert readings.time == pytest.approx(list(map(float, times)), abs=1e-6, rel=0)
    assert readings.emitter.tolist() == [
        ta or bssid for ta, bssid in zip(senders, networks, strict=True)
    ]
    np.testing.assert_array_equal(readings.sequence, [float(n or "nan") for n in sequences])
    np.testing.assert_array_equal(readings.frequency / 1e6, [float(n or "nan") for n in megahertz])
    singly = [level for path in paths for level in read_capture(path, PLAIN).rss]
    assert singly == readings.rss.tolist()


@pytest.mark.parametrize("order", "<>")
def test_both_byte_orders_and_fine_clocks(read, order):
    finer = struct.pack(order + "2HB3x2Hq", 9, 1, 9, 14, 8, 100)  # nanoseconds, from 100 s
    files = [
        pcap_header(127, order) + pcap_record(1000.25, PACKETS[0], order),
        pcap_header(127, order, True) + pcap_record(1000.25, PACKETS[0], order, True),
        pcapng_header(127, order, finer) + pcapng_record(900.25, PACKETS[0], order, 10**9),
    ]
    for content in [*files, gzip.compress(files[0])]:
        readings = read(content)
        assert (readings.time[0], readings.rss[0], readings.frequency[0]) == (1000.25, -40, 2437e6)


def test_blocks_that_hold_no_packet_are_passed_over(read, caplog):
    simple = block(3, struct.pack("<I", len(PACKETS[1])) + PACKETS[1])
    content = pcapng_header() + block(5, bytes(5000)) + pcapng_record(5, PACKETS[0]) + simple
    assert read(content).rss.tolist() == [-40, -41]
    assert not caplog.text


@given(
    st.sampled_from(CONTAINERS),
    st.lists(st.integers(0, 999)),
    st.lists(st.binary(), min_size=4, max_size=4),
)
def test_splits_garbage_and_restarts_lose_and_invent_nothing(container, cuts, garbage):
    header, record = container
    records = [record(1.7e9 + index, packet) for index, packet in enumerate(PACKETS)]
    noisy = b"".join(each + junk for each, junk in zip(records, garbage, strict=True))
    assert (
        split(in_pieces(header() + noisy + header() + records[0], cuts))[0] == PACKETS + PACKETS[:1]
    )


@given(st.sampled_from(CONTAINERS), st.integers(0, 999), st.binary(min_size=1, max_size=8))
def test_damage_anywhere_raises_nothing(container, place, damage):
    header, record = container
    content = bytearray(header() + b"".join(record(1.7e9, packet) for packet in PACKETS))
    content[place % len(content) : place % len(content) + len(damage)] = damage
    assert len(FrameDecoder(PLAIN).decode(PacketSplitter().feed(bytes(content)))) <= len(PACKETS)


@given(st.sampled_from([127, 192, 119, 163]), st.binary(max_size=200), st.integers(0, 6))
def test_any_packet_gives_a_sane_level_or_none(link_type, data, start):
    starts = [
        b"",
        b"\0\0\x20\0",
        b"\0\0\x20\0\x69\0\0\0",
        b"\x44\0\0\0",
        b"\x80\x21\x10\1\0\0\0\x40",
    ]
    packet = (
        [*starts, b"\0\0\x08\0\xff\xff\xff\xff", PACKETS[0][:15]][start] + data + bytes(100 * start)
    )
    readings = FrameDecoder(PLAIN).decode([(0.0, link_type, packet, len(packet))])
    assert np.all(np.abs(readings.rss) < 128)


@pytest.mark.parametrize(
    "start",
    [
        pcap_header() + struct.pack("<4I", 1, 1, 2**32 - 1, 2**32 - 1),
        pcapng_header() + struct.pack("<2I", 6, 2**32 - 4),
    ],
)
def test_a_length_field_cannot_make_the_reader_hoard(start):
    packets, splitter = split([start, b"\x55" * 20_000])
    assert (packets, splitter.pending_bytes < 24) == ([], True)


@pytest.mark.parametrize(("header", "record"), CONTAINERS)
def test_a_truncated_capture_gives_its_whole_frames_and_a_warning(read, caplog, header, record):
    content = header() + b"".join(record(1.7e9, packet) for packet in PACKETS)
    for missing in range(1, len(record(0, PACKETS[0]))):
        caplog.clear()
        assert read(content[:-missing]).rss.tolist() == [-40, -41, -42]
        assert "cut short" in caplog.text


def test_a_chain_does_not_replace_the_overall_level():
    def with_chains(overall):
        words = struct.pack("<3I", 0xA0000021, 0xA0000820, 0x00000820)
        return b"\0\0\x1d\0" + words + bytes(8) + struct.pack("5b", overall, -61, 0, -57, 1)

    assert radio_headers.radiotap(with_chains(-55)).rss_dbm == -55
    assert radio_headers.radiotap(with_chains(0)).rss_dbm == -57


@pytest.mark.parametrize("is_gps_first", [True, False])
def test_a_gps_tag_places_the_frame(is_gps_first):
    fixed = (round((180 - 33.5) * 1e7), round((180 + 151.25) * 1e7), (180_000 + 42) * 10_000)
    gps = struct.pack("<HHBBHII3I", 30002, 24, 2, 0, 24, 0b1111, 2, *fixed)
    common = struct.pack("<HH8xH2xH4xbb", 2, 20, 0, 2437, -61, -95)
    tags = gps + common if is_gps_first else common + gps
    packet = struct.pack("<BBHI", 0, 0, 8 + len(tags), 105) + tags + probe()
    log = FrameDecoder(PLAIN).decode([(0.0, 192, packet, len(packet))])
    assert (log.rss, log.lat, log.lon, log.alt) == ([-61], [-33.5], [151.25], [42])


def test_avs_headers_count_only_when_in_dbm():
    def header(unit):
        return struct.pack(">2I16x2I12xIii8x", 0x80211001, 64, 4, 11, unit, -67, -95)

    assert radio_headers.prism(header(2))[:4] == (64, -67, -95, 2462)
    assert math.isnan(radio_headers.avs(header(1)).rss_dbm)


def test_placeholders_and_bad_checksums_are_left_out_and_counted(read, caplog):
    packets = [radiotap(level) for level in (0, 127, -128, -50)] + [radiotap(-60, flags=0x40)]
    assert read(capture(packets)).rss.tolist() == [-50]
    assert "3 frames with no level" in caplog.text and "1 frames damaged" in caplog.text


def test_captures_that_cannot_have_levels_say_why(read):
    with pytest.raises(InputError, match="set type monitor"):
        read(capture([bytes(60)], link_type=1))
    with pytest.raises(InputError, match="no frame has a level"):
        read(capture([radiotap(0)]))


def test_probe_requests_keep_what_counting_needs(read):
    beacon = probe(bytes.fromhex("00005e100002"), first_byte=0x80)
    with_checksum = radiotap(-52, probe(sequence=4095) + b"\x2d\x02\x11\x22", flags=0x10)
    content = capture([radiotap(-50), radiotap(-51, beacon), with_checksum])
    assert read(content).randomised.tolist() == [1, 0, 1]
    probes = read(content, probes_only=True)
    assert probes.sequence.tolist() == [1, 4095]
    assert probes.fingerprint.tolist() == [fingerprint(RATES)] * 2


@given(st.binary(max_size=32), st.integers(1, 200), st.binary(max_size=20))
def test_a_fingerprint_ignores_names_channels_and_vendor_data(name, channel, vendor):
    elements = bytes([0, len(name), *name, *RATES, 3, 1, channel, 221, len(vendor), *vendor])
    assert fingerprint(elements) == fingerprint(RATES) != fingerprint(RATES + b"\x2d\x01\x01")


def test_real_phones_keep_one_fingerprint_across_their_addresses(shared_data):
    usual = {}
    for path in (shared_data / "probes" / "polimi_devices").glob("*.pcap"):
        digests = read_capture(path, PLAIN, probes_only=True).fingerprint
        usual[path.stem], rows = max(digests.groups(), key=lambda group: len(group[1]))
        assert len(rows) > 0.8 * len(digests)
    assert usual["iPhone11-B"] == usual["iPhone11-C"]
    assert len(set(usual.values())) >= 6


def test_pseudonyms_follow_the_key_and_spare_the_target(tmp_path, monkeypatch):
    def name(**values):
        return Pseudonyms(PrivacySettings(**values)).name(PHONE)

    for key, secret in {
        "a": "a" * 32,
        "copy": "a" * 32 + "\r\n",
        "b": "b" * 32,
        "short": "abc",
    }.items():
        (tmp_path / key).write_text(secret)
    first, copy, other = (name(key_file=str(tmp_path / key)) for key in ("a", "copy", "b"))
    assert first == copy != other and "5e1000" not in first.replace(":", "")
    assert name(target="02-00-5E-10-00-01") == "02:00:5e:10:00:01"
    with pytest.raises(InputError, match="16 to 4096 bytes"):
        name(key_file=str(tmp_path / "short"))
    with pytest.raises(InputError, match="target must be an address"):
        name(target="my phone")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    own = name()
    assert name() == own
    assert (tmp_path / "state" / "radioloc" / "pseudonym.key").stat().st_mode & 0o077 == 0
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "a"))  # where nothing can be saved
    assert name() == name() != own
