"""LLRP in both directions against pyllrp and sllurp, and the driver against a stand-in reader."""

import base64
import contextlib
import json
import struct
import time
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyllrp import pyllrp
from sllurp.llrp import LLRPMessage
from stand_in_links import Listener, in_pieces
from stand_in_rfid import LlrpReader, event, packed, tag_report

from radioloc.core.errors import InputError
from radioloc.devices.rfid.llrp_reader import ANTENNA_LOST
from radioloc.formats.hardware_logs import read_hardware_log
from radioloc.protocols.rfid.llrp_reports import Capabilities, ReportDecoder
from radioloc.protocols.rfid.llrp_wire import Kind, MalformedError, MessageSplitter
from radioloc.protocols.troubles import GARBAGE_BYTES

EPC = bytes.fromhex("303435fc8803d056d15b963f")
READS = st.tuples(st.binary(min_size=12, max_size=12), st.integers(-127, -1), st.integers(1, 32))


def decoded(pieces):
    splitter, decoder = MessageSplitter(), ReportDecoder(Counter())
    messages = [message for piece in pieces for message in splitter.feed(piece)] + splitter.flush()
    reports = [message.body for message in messages if message.kind == Kind.RO_ACCESS_REPORT]
    return [read[:3] for body in reports for read in decoder.decode(body)]


@given(
    st.lists(st.tuples(READS, st.binary(max_size=30)), max_size=4), st.lists(st.integers(0, 999))
)
def test_what_pyllrp_encodes_is_read_through_splits_and_garbage(reads_and_junk, cuts):
    stream = b"".join(junk + tag_report(*read) for read, junk in reads_and_junk)
    assert decoded(in_pieces(stream, cuts)) == [read for read, _ in reads_and_junk]


@given(st.integers(1, 46))
def test_a_report_cut_short_invents_nothing(length):
    whole = tag_report(EPC, -50, 2)
    reads = decoded([tag_report(bytes(12), -60, 3)[:length] + whole + whole])
    assert set(reads) <= {(EPC, -50, 2), (bytes(12), -60, 3)} and reads[-1] == (EPC, -50, 2)


@given(st.binary(max_size=80), st.sampled_from([b"", b"\0\xf0\0\x14\x8d", b"\0\x8f\0\x10"]))
def test_any_body_is_read_or_refused_cleanly(data, start):
    body = start + data
    assert all(
        -128 < rss < 0
        for _, rss, _ in decoded([struct.pack(">HII", 0x43D, 10 + len(body), 1) + body])
    )
    with contextlib.suppress(MalformedError):
        Capabilities.decoded(body)


def test_a_length_field_cannot_make_the_reader_hoard():
    splitter = MessageSplitter()
    splitter.feed(struct.pack(">HII", 0x43D, 2**32 - 1, 1) + bytes(5000))
    assert splitter.pending_bytes == 0


def test_long_epcs_and_values_left_out_as_unchanged():
    stream = tag_report(EPC + b"\1\2\3\4", -50, 3) + tag_report(EPC, None, None)
    assert decoded([stream]) == [(EPC + b"\1\2\3\4", -50, 3), (EPC, -50, 3)]
    assert decoded([tag_report(EPC, None)]) == []


def test_real_reports_agree_with_sllurp_and_with_their_publishers(shared_data):
    folder = shared_data / "formats" / "rfid"
    data, expected = (folder / "llrp_45_reports.bin").read_bytes(), []
    while data:
        length = int.from_bytes(data[2:6], "big")
        tags = LLRPMessage(msgbytes=data[:length]).msgdict["RO_ACCESS_REPORT"]["TagReportData"]
        expected += [(tag["EPC"].decode(), tag["PeakRSSI"], str(tag["AntennaID"])) for tag in tags]
        data = data[length:]
    ours = read_hardware_log(folder / "llrp_45_reports.bin")
    assert (
        list(zip(ours.emitter.tolist(), ours.rss, ours.channel.tolist(), strict=True)) == expected
    )
    assert len(ours) == 45
    for path in sorted(folder.glob("llrp_bodies/*.bytes")):
        (tag,) = json.loads(path.with_suffix(".json").read_text())["TagReportData"]
        ours = read_hardware_log(path)
        assert ours.emitter.tolist() == [base64.b64decode(tag["EPC96"]["EPC"]).hex()]
        assert (ours.rss[0], ours.time[0]) == (tag["PeakRSSI"], tag["FirstSeenUTC"] / 1e6)


def test_an_inventory_from_greeting_to_parting():
    settings = {"antenna": (2, 4), "power_dbm": 27, "timeout_s": 2, "receiver": "dock"}
    with LlrpReader() as reader:
        with Listener(reader.address, **settings) as listener:
            listener.until(lambda _: reader.is_running and "KEEPALIVE_ACK" in reader.kinds())
            started_s = time.time()
            reader.read(EPC, -53.25, antenna=4)
            readings = listener.take(1)
            reader.outbox.put(event(pyllrp.AntennaEvent_Parameter(EventType=0, AntennaID=2)))
            listener.until(lambda _: listener.troubles[ANTENNA_LOST])
        assert [kind for kind in reader.kinds() if kind != "KEEPALIVE_ACK"][-2:] == [
            "DELETE_ROSPEC",
            "CLOSE_CONNECTION",
        ]
    assert (readings.rss[0], readings.frequency[0]) == (-53.25, 915.25e6)
    assert (readings.emitter.names, readings.channel.names) == ((EPC.hex(),), ("4",))
    assert readings.receiver.names == ("dock/4",)
    assert started_s - 0.01 < readings.time[0] < time.time()
    rospec = reader.requests[reader.kinds().index("ADD_ROSPEC")]
    first = rospec.getFirstParameterByClass
    for singulation in rospec.getAllParametersByClass(pyllrp.C1G2SingulationControl_Parameter):
        assert singulation.Session.uint == 0
        singulation.Session = 0  # pyllrp unpacks this field as bits, but packs only a number
    # Packing checks each request against the protocol's schema.
    assert [packed(request) for request in reader.requests] == reader.wire
    transmitter, content = (
        first(pyllrp.RFTransmitter_Parameter),
        first(pyllrp.TagReportContentSelector_Parameter),
    )
    assert (transmitter.TransmitPower, transmitter.HopTableID) == (3, 7)
    assert list(first(pyllrp.AISpec_Parameter).AntennaIDs) == [2, 4]
    assert content.EnablePeakRSSI and content.EnableAntennaID and content.EnableFirstSeenTimestamp
    assert first(pyllrp.ROReportSpec_Parameter).N == 1


@pytest.mark.parametrize(
    "options", [{"manufacturer": 161}, {"refuses": ["IMPINJ_ENABLE_EXTENSIONS"]}]
)
def test_other_readers_give_whole_decibels(options):
    with LlrpReader(**options) as reader, Listener(reader.address) as listener:
        listener.until(lambda _: reader.is_running)
        reader.read(EPC, -53.25)
        assert listener.take(1).rss.tolist() == [-53]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"status": 2}, "another client is connected"),
        ({"refuses": ["ADD_ROSPEC"]}, "refused ADD_ROSPEC with status 101: 'not today'"),
    ],
)
def test_refusals_are_explained(options, cause):
    with LlrpReader(**options) as reader, Listener(reader.address) as listener:
        assert len(listener.until_fault(cause)) == 0


def test_a_power_below_the_table_is_refused():
    with LlrpReader() as reader, pytest.raises(InputError, match="lowest is 10 dBm"):
        Listener(reader.address, power_dbm=5).take(1)


def test_it_recovers_from_garbage_a_restart_and_silence():
    with LlrpReader() as reader, Listener(reader.address, timeout_s=1.5) as listener:
        reader.outbox.put(struct.pack(">HII", 0x43D, 100_000, 1))  # promises more than will come
        reader.read(EPC, -50)
        assert listener.take(1).rss.tolist() == [-50]
        assert listener.troubles[GARBAGE_BYTES] == 10
        reader.hang_up()
        listener.until_fault("closed the connection")
        reader.read(EPC, -51)
        assert listener.take(1).rss.tolist() == [-51]
        reader.is_mute = True
        assert len(listener.until_fault("not even a keep-alive")) == 0
        reader.is_mute = False
        reader.read(EPC, -52)
        assert listener.take(1).rss.tolist() == [-52]
