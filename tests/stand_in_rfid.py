"""Stand-in RFID readers. The LLRP one encodes and decodes with pyllrp, not with our code."""

import queue
import struct
import threading
import time

import bitstring
from pyllrp import pyllrp as llrp
from stand_in_links import Port, Server, received

IMPINJ = 25882
POWERS_DBM = {1: 10.0, 2: 20.0, 3: 25.0, 4: 30.0}
HOPS_KHZ = [902_750, 915_250, 927_250]
_YEAR_2000_S = 946_684_800


def tag_report(epc, rss_dbm, antenna=1, time_s=0.0, channel=2, fine=False):
    """One RO_ACCESS_REPORT. A value of None is left out, as a reader does with an unchanged one."""
    identity = llrp.EPC_96_Parameter(EPC=int.from_bytes(epc, "big"))
    parts = [
        identity if len(epc) == 12 else llrp.EPCData_Parameter(EPC=epc),
        antenna and llrp.AntennaID_Parameter(AntennaID=antenna),
        rss_dbm and llrp.PeakRSSI_Parameter(PeakRSSI=round(rss_dbm)),
        llrp.ChannelIndex_Parameter(ChannelIndex=channel),
        llrp.FirstSeenTimestampUTC_Parameter(Microseconds=round(time_s * 1e6)),
        fine and llrp.ImpinjPeakRSSI_Parameter(RSSI=round(rss_dbm * 100)),
    ]
    report = llrp.TagReportData_Parameter(Parameters=[part for part in parts if part])
    return packed(llrp.RO_ACCESS_REPORT_Message(Parameters=[report]))


def packed(message):
    return llrp.PackMessage(message).tobytes()


def event(parameter):
    stamp = llrp.UTCTimestamp_Parameter(Microseconds=1)
    data = llrp.ReaderEventNotificationData_Parameter(Parameters=[stamp, parameter])
    return packed(llrp.READER_EVENT_NOTIFICATION_Message(Parameters=[data]))


class LlrpReader(Server):
    """Reports what `read` is given, once an inventory runs, by a clock that is in the year 2000."""

    def __init__(self, manufacturer=IMPINJ, status=0, refuses=()):
        super().__init__()
        self.address = f"llrp://127.0.0.1:{self.port}"
        self._manufacturer, self.status, self._refuses = manufacturer, status, refuses
        self.requests, self.wire = [], []
        self.outbox = queue.Queue()
        self.is_running = self._is_fine = False

    def read(self, epc, rss_dbm, antenna=1):
        time_s = _YEAR_2000_S + time.monotonic()
        self.outbox.put(tag_report(epc, rss_dbm, antenna, time_s, fine=self._is_fine))

    def kinds(self):
        return [type(request).__name__.removesuffix("_Message") for request in self.requests]

    def serve(self, client):
        self.is_running = self._is_fine = False
        self._keepalive_s, kept_s, unread = None, 0.0, b""
        client.sendall(event(llrp.ConnectionAttemptEvent_Parameter(Status=self.status)))
        while self.is_serving and not self.status:
            unread += received(client, 0.01)
            while len(unread) >= 10 and len(unread) >= (size := int.from_bytes(unread[2:6], "big")):
                self.wire.append(unread[:size])
                self.requests.append(llrp.UnpackMessage(bitstring.ConstBitStream(unread[:size])))
                unread = unread[size:]
                client.sendall(b"" if self.is_mute else self._answer(self.requests[-1]))
            if self.is_mute:
                continue
            if self._keepalive_s and time.monotonic() - kept_s > self._keepalive_s:
                client.sendall(packed(llrp.KEEPALIVE_Message()))
                kept_s = time.monotonic()
            while self.is_running and not self.outbox.empty():
                client.sendall(self.outbox.get())

    def _answer(self, request):
        kind = self.kinds()[-1]
        if kind in ("KEEPALIVE_ACK", "ENABLE_EVENTS_AND_REPORTS"):
            return b""
        code, reason = (101, "not today") if kind in self._refuses else (0, "")
        parts = [llrp.LLRPStatus_Parameter(StatusCode=code, ErrorDescription=reason)]
        if kind == "GET_READER_CAPABILITIES":
            parts += self._capabilities()
        elif kind == "SET_READER_CONFIG":
            spec = request.getFirstParameterByClass(llrp.KeepaliveSpec_Parameter)
            self._keepalive_s = spec.PeriodicTriggerValue / 1000
        elif kind == "ADD_ROSPEC":
            fine = request.getFirstParameterByClass(llrp.ImpinjEnablePeakRSSI_Parameter)
            self._is_fine = bool(fine and fine.PeakRSSIMode)
        elif kind in ("ENABLE_ROSPEC", "DELETE_ROSPEC"):
            self.is_running = kind == "ENABLE_ROSPEC"
        response = getattr(llrp, f"{kind}_RESPONSE_Message")
        return packed(response(MessageID=request._MessageID, Parameters=parts))

    def _capabilities(self):
        general = llrp.GeneralDeviceCapabilities_Parameter(
            MaxNumberOfAntennaSupported=4,
            DeviceManufacturerName=self._manufacturer,
            ReaderFirmwareVersion="1.0",
            Parameters=[
                llrp.ReceiveSensitivityTableEntry_Parameter(Index=1),
                llrp.GPIOCapabilities_Parameter(),
                llrp.PerAntennaAirProtocol_Parameter(AntennaID=1, ProtocolID=[1]),
            ],
        )
        powers = [
            llrp.TransmitPowerLevelTableEntry_Parameter(
                Index=index, TransmitPowerValue=int(dbm * 100)
            )
            for index, dbm in POWERS_DBM.items()
        ]
        table = llrp.FrequencyHopTable_Parameter(HopTableID=7, Frequency=HOPS_KHZ)
        hopping = llrp.FrequencyInformation_Parameter(Hopping=True, Parameters=[table])
        modes = llrp.C1G2UHFRFModeTable_Parameter(
            Parameters=[llrp.C1G2UHFRFModeTableEntry_Parameter()]
        )
        band = llrp.UHFBandCapabilities_Parameter(Parameters=[*powers, hopping, modes])
        return [general, llrp.RegulatoryCapabilities_Parameter(Parameters=[band])]


def module_frame(kind, command, payload, ends=b"\xbb\x7e"):
    body = struct.pack(">BBH", kind, command, len(payload)) + payload
    return ends[:1] + body + bytes([sum(body) % 256]) + ends[1:]


def tag_frame(epc, rss_dbm, ends=b"\xbb\x7e", command=0x22):
    """A tag notification, with the CRC-16 of EPC Gen2 worked out bit by bit."""
    reply, register = struct.pack(">H", len(epc) // 2 << 11) + epc, 0xFFFF
    for byte in reply:
        register ^= byte << 8
        for _ in range(8):
            register = (register << 1 ^ (0x1021 if register & 0x8000 else 0)) & 0xFFFF
    payload = struct.pack("b", round(rss_dbm)) + reply + struct.pack(">H", register ^ 0xFFFF)
    return module_frame(2, command, payload, ends)


class Module(Port):
    """An M100 or R200. While it is told to poll, `field()` lists the (EPC, dBm) that answer."""

    def __init__(self, path, field, ends=b"\xbb\x7e"):
        super().__init__(path)
        self.field, self._ends_of_frame = field, ends
        self.commands = b""
        self.is_polling = self.is_mute = False
        self._is_on = True
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def __exit__(self, *_):
        self._is_on = False
        self._thread.join()
        self.unplug()

    def _run(self):
        ends, seen = self._ends_of_frame, 0
        while self._is_on:
            time.sleep(0.02)
            self.commands += self.read()
            poll = self.commands.rfind(ends[:1] + b"\x00\x27\x00\x03\x22", seen)
            stop = self.commands.rfind(module_frame(0, 0x28, b"", ends), seen)
            if max(poll, stop) >= 0:
                self.is_polling, seen = poll > stop, max(poll, stop) + 1
            if self.is_polling and not self.is_mute:
                frames = [tag_frame(epc, rss_dbm, ends) for epc, rss_dbm in self.field()]
                self.write(b"".join(frames) or module_frame(1, 0xFF, b"\x15", ends))
