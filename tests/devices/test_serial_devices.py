"""M100 and R200 modules, and boards that print lines, on real pseudo-terminals."""

import struct
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from stand_in_links import Listener, Port, in_pieces, wait_until
from stand_in_rfid import Module, module_frame, tag_frame

from radioloc.core.errors import InputError
from radioloc.protocols import serial_lines
from radioloc.protocols.rfid import m100
from radioloc.protocols.wifi.pseudonyms import PrivacySettings

EPC = bytes.fromhex("7ebb00dd aa7e0102 03040506")  # holds every framing byte
FRAMINGS = {"m100": b"\xbb\x7e", "r200": b"\xaa\xdd"}
JUNK = st.binary(max_size=12) | st.sampled_from([b"\xbb\2\x22\0\x70", tag_frame(EPC, -1)[:-4]])
READS = st.tuples(st.sampled_from([EPC, EPC[:4], EPC * 5]), st.integers(-127, -1))
ADDRESS = "02:00:5e:10:00:01"


@given(
    st.lists(st.tuples(READS, JUNK)),
    st.lists(st.integers(0, 999)),
    st.sampled_from([*FRAMINGS.values()]),
)
def test_frames_are_found_through_splits_and_garbage(reads_and_junk, cuts, ends):
    stream = b"".join(junk + tag_frame(*read, ends, command=0x27) for read, junk in reads_and_junk)
    splitter = m100.FrameSplitter()
    frames = [frame for piece in in_pieces(stream, cuts) for frame in splitter.feed(piece)]
    assert splitter.pending_bytes < 135
    reads = m100.tag_reads(frames + splitter.flush(), Counter())
    assert [read[:2] for read in reads] == [read for read, _ in reads_and_junk]


def test_a_wrong_crc_or_a_huge_length_gives_no_reading():
    troubles, splitter = Counter(), m100.FrameSplitter()
    forged = module_frame(2, 0x22, tag_frame(EPC, -50)[5:-4] + b"\0\0")
    frames = splitter.feed(forged + b"\xbb\2\x22\xff\xff" + bytes(50))
    assert (m100.tag_reads(frames, troubles), troubles) == ([], {m100.BAD_CRC: 1})
    assert splitter.pending_bytes == 0


def test_commands_are_those_of_the_manual():
    assert m100.Frame(0, 0xB6, struct.pack(">H", 2000)).encoded(0xBB).hex() == "bb00b6000207d08f7e"


@pytest.mark.parametrize("family", FRAMINGS)
def test_a_module_through_restart_silence_and_unplugging(tmp_path, family):
    ends = FRAMINGS[family]
    with Module(tmp_path / "port", lambda: [(EPC, -55)], ends) as module:
        with Listener(f"{family}:{module.path}", power_dbm=20, timeout_s=1.5) as listener:
            readings = listener.take(2)
            assert (set(readings.rss), readings.emitter.names) == ({-55}, (EPC.hex(),))
            assert module_frame(0, 0xB6, b"\x07\xd0", ends) in module.commands
            module.is_polling, module.field = False, lambda: [(EPC, -60)]
            listener.until(lambda heard: -60 in heard.rss)
            module.is_mute = True
            listener.until_fault("does not answer")
            module.is_mute = False
            listener.take(1)
            module.unplug()
            listener.until_fault("unplugged")
            module.plug_in()
            assert set(listener.take(1).rss) == {-60}
        wait_until(lambda: not module.is_polling)


def test_a_port_in_use_is_explained(tmp_path):
    with Port(tmp_path / "port") as port, Listener(f"serial:{port.path}") as first:
        first.until(lambda _: first.supervisor.has_answered)
        with Listener(f"serial:{port.path}") as second:
            second.until_fault("another program is using the port")


def parsed(*lines, pattern=""):
    return serial_lines.LineParser(pattern, PrivacySettings(target=ADDRESS), Counter()).parse(lines)


@pytest.mark.parametrize(
    ("line", "emitter", "rss"),
    [
        (f"CSI_DATA,0,{ADDRESS},-23,11,1,7,[101,-48]", ADDRESS, -23),
        (
            f"\x1b[0;32mI (512) sniffer: ADDR={ADDRESS.upper()}, RSSI=-71, CHAN=6\x1b[0m",
            ADDRESS,
            -71,
        ),
        (f'{{"rssi": -80.5, "mac": "{ADDRESS}"}}', ADDRESS, -80.5),
        (f"{ADDRESS},-64", ADDRESS, -64),
        ("+RCV=50,5,A,B,C,-128,40", "50", -128),
        ("Received packet 'hello 7' with RSSI -97", "", -97),
        ("-66 dBm", "", -66),
    ],
)
def test_the_usual_lines_need_no_pattern(line, emitter, rss):
    readings = parsed(line)
    assert (readings.emitter.tolist(), readings.rss.tolist()) == ([emitter], [rss])


@pytest.mark.parametrize(
    "line", ["boot: 4 MB", "42", "RSSI: 0", "RSSI=127", "rssi -7123", "RSSI: -7\ufffd1", "-61-62"]
)
def test_other_lines_give_nothing(line):
    assert len(parsed(line)) == 0


def test_a_pattern_fills_columns_and_a_bad_one_is_explained():
    readings = parsed(
        "7;02:00:5e:10:00:02;-80;3.5",
        pattern=r"(?P<channel>\d+);(?P<emitter>.*);(?P<rss>.*);(?P<x>.*)",
    )
    assert (readings.channel.names, readings.rss[0], readings.x[0]) == (("7",), -80, 3.5)
    assert ":" not in readings.emitter.names[0]
    for pattern, cause in {
        "(": "no regular",
        "x": "needs a group",
        "(?P<rssi>.)": "mean 'rss'",
    }.items():
        with pytest.raises(InputError, match=cause):
            parsed(pattern=pattern)


@given(st.lists(st.tuples(st.integers(-140, -1), st.binary())), st.lists(st.integers(0, 999)))
def test_lines_are_found_through_splits_and_garbage(levels_and_junk, cuts):
    stream = b"".join(junk + b"\xff\r\nRSSI: %d\r\n" % level for level, junk in levels_and_junk)
    splitter = serial_lines.LineSplitter()
    lines = [
        line for piece in in_pieces(stream + b"RSSI: -5", cuts) for line in splitter.feed(piece)
    ]
    assert parsed(*lines).rss.tolist() == [level for level, _ in levels_and_junk]


def test_a_line_whose_start_was_missed_or_that_has_no_end_is_dropped():
    splitter = serial_lines.LineSplitter()
    pieces = [b"00:01 RSSI: -50\nRSSI: -51\n", *[b"RSSI: -52 " * 500] * 100, b"\nRSSI: -53\n"]
    assert parsed(*(line for piece in pieces for line in splitter.feed(piece))).rss.tolist() == [
        -51,
        -53,
    ]


def test_a_board_through_silence_and_unplugging(tmp_path):
    with Port(tmp_path / "port") as port, Listener(f"serial:{port.path}", timeout_s=0.5) as board:
        board.until(lambda _: board.supervisor.is_silent)
        port.write(b"RSSI: -70\nRSSI: -7")
        assert board.take(1).rss.tolist() == [-70]
        port.unplug()
        assert len(board.until_fault("no such port")) == 0
        port.plug_in()
        assert set(board.take(1, lambda: port.write(b"1\nRSSI: -75\n")).rss) == {-75}
