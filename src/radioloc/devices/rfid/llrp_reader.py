"""An LLRP reader over TCP, as a device."""

import contextlib
import itertools
import time
from collections import Counter, deque
from collections.abc import Callable

from radioloc.devices.clock import DeviceClock
from radioloc.devices.device import Batches, Device, DeviceError, DeviceSettings
from radioloc.devices.links import TcpLink
from radioloc.protocols.rfid import llrp_requests as requests
from radioloc.protocols.rfid.llrp_reports import Capabilities, ReportDecoder
from radioloc.protocols.rfid.llrp_wire import (
    IMPINJ,
    Kind,
    MalformedError,
    Message,
    MessageSplitter,
    find,
)
from radioloc.protocols.rfid.reads import COLUMNS, NO_TAG_ADVICE, RfidSettings, TagRead, as_readings
from radioloc.protocols.troubles import GARBAGE_BYTES

ANTENNA_LOST = "antennas disconnected"
READER_FAULTS = "faults that the reader reported"
_EVENT, _READER_EXCEPTION, _ANTENNA_EVENT, _CONNECTION_ATTEMPT, _STATUS = 246, 252, 255, 256, 287
_MOST_LAG_S = 2.0
_PARTING_S = 1.0
_BUSY = (
    "another client is connected, and a reader serves only one; close it, or if it ended "
    "uncleanly, wait for the reader to drop it or restart the reader"
)


class RefusedError(DeviceError):
    """The reader answered a request with an error."""


class LlrpReader(Device):
    """Runs an endless inventory, and stops it on leaving."""

    columns = COLUMNS

    def __init__(self, host: str, port: int, rfid: RfidSettings, settings: DeviceSettings) -> None:
        super().__init__(settings)
        self.advice = NO_TAG_ADVICE
        self._host, self._port, self._rfid = host, port, rfid

    def batches(self) -> Batches:
        timeout_s = self.settings.timeout_s
        advice = "check the address, and that LLRP is enabled on the reader"
        with TcpLink(self._host, self._port, timeout_s, advice) as link:
            session = _Session(link, timeout_s, self.troubles)
            try:
                session.await_greeting()
                with contextlib.closing(session):
                    capabilities = self._start_inventory(session)
                    self.is_answering = True
                    yield from self._reports(session, capabilities)
            except MalformedError as error:
                raise DeviceError("the reader sent a malformed message") from error

    def _start_inventory(self, session: "_Session") -> Capabilities:
        answer = session.request(Kind.GET_READER_CAPABILITIES, requests.ALL_CAPABILITIES)
        capabilities = Capabilities.decoded(answer)
        with contextlib.suppress(RefusedError):  # there may be none to delete
            session.request(Kind.DELETE_ROSPEC, requests.ALL_ROSPECS)
        has_fine_rssi = False
        if capabilities.manufacturer == IMPINJ:
            with contextlib.suppress(RefusedError):  # whole decibels will do
                session.request(Kind.CUSTOM_MESSAGE, requests.ENABLE_IMPINJ_EXTENSIONS)
                has_fine_rssi = True
        session.request(Kind.SET_READER_CONFIG, requests.reader_config(self.settings.timeout_s / 4))
        session.send(Kind.ENABLE_EVENTS_AND_REPORTS)
        session.request(Kind.ADD_ROSPEC, requests.rospec(self._rfid, capabilities, has_fine_rssi))
        session.request(Kind.ENABLE_ROSPEC, requests.OUR_ROSPEC)
        return capabilities

    def _reports(self, session: "_Session", capabilities: Capabilities) -> Batches:
        decoder = ReportDecoder(self.troubles, capabilities.frequencies_hz)
        clock = DeviceClock()  # a reader's date is often years out, but its intervals are good
        while True:
            garbage = self.troubles[GARBAGE_BYTES]
            reads: list[TagRead] = []
            for message in session.receive():
                if self.troubles[GARBAGE_BYTES] > garbage:
                    decoder.forget()
                if message.kind == Kind.RO_ACCESS_REPORT:
                    reads += decoder.decode(message.body)
                elif message.kind == Kind.READER_EVENT_NOTIFICATION:
                    self._note_event(message.body)
            if self.troubles[GARBAGE_BYTES] > garbage:
                decoder.forget()
            readings = as_readings(reads)
            yield readings.replace(time=clock.translated(readings.time, _MOST_LAG_S))

    def _note_event(self, body: bytes) -> None:
        self.troubles[READER_FAULTS] += len(find(body, _EVENT, _READER_EXCEPTION))
        events = find(body, _EVENT, _ANTENNA_EVENT)
        self.troubles[ANTENNA_LOST] += sum(event[:1] == b"\0" for event in events)


class _Session:
    """Requests and their responses, with keep-alives answered whenever they come."""

    def __init__(self, link: TcpLink, timeout_s: float, troubles: Counter[str]) -> None:
        self._link, self._timeout_s, self._troubles = link, timeout_s, troubles
        self._splitter = MessageSplitter()
        self._numbers = itertools.count(1)
        self._unread: deque[Message] = deque()
        self._heard_s = time.monotonic()

    def await_greeting(self) -> None:
        greeting = self._await("greeting", lambda kind, _: kind == Kind.READER_EVENT_NOTIFICATION)
        status = b"".join(find(greeting.body, _EVENT, _CONNECTION_ATTEMPT))
        if status in (b"\0\1", b"\0\2"):
            raise DeviceError(_BUSY)
        if status != b"\0\0":
            raise DeviceError("the reader refused the connection")

    def send(self, kind: Kind, body: bytes = b"") -> int:
        number = next(self._numbers)
        self._link.write(Message(kind, number, body).encoded())
        return number

    def request(self, kind: Kind, body: bytes = b"") -> bytes:
        """Return the response's parameters, or raise with the reader's own reason."""
        sent = self.send(kind, body)
        special = {Kind.CLOSE_CONNECTION: Kind.CLOSE_CONNECTION_RESPONSE, Kind.CUSTOM_MESSAGE: kind}
        expected = (special.get(kind, kind + 10), Kind.ERROR_MESSAGE)
        response = self._await(f"answer to {kind.name}", lambda k, n: k in expected and n == sent)
        answer = response.body[5:] if response.kind == Kind.CUSTOM_MESSAGE else response.body
        status = b"".join(find(answer, _STATUS))
        if status[:2] != b"\0\0":
            code, length = int.from_bytes(status[:2], "big"), int.from_bytes(status[2:4], "big")
            reason = status[4 : 4 + length].decode(errors="replace")
            raise RefusedError(f"the reader refused {kind.name} with status {code}: {reason!r}")
        return answer

    def receive(self) -> list[Message]:
        """Return what has come, having answered its keep-alives."""
        messages = list(self._unread) or self._read()
        self._unread.clear()
        if time.monotonic() - self._heard_s > self._timeout_s:
            raise DeviceError(f"no message, not even a keep-alive, for {self._timeout_s:g} s")
        return messages

    def close(self) -> None:
        """Stop the inventory and part properly, or the reader may turn the next client away."""
        self._timeout_s = _PARTING_S
        with contextlib.suppress(DeviceError, MalformedError):
            self.request(Kind.DELETE_ROSPEC, requests.OUR_ROSPEC)
        with contextlib.suppress(DeviceError, MalformedError):
            self.request(Kind.CLOSE_CONNECTION)

    def _await(self, what: str, is_wanted: Callable[[int, int], bool]) -> Message:
        deadline_s = time.monotonic() + self._timeout_s
        while True:
            while self._unread:
                message = self._unread.popleft()
                if is_wanted(message.kind, message.number):
                    return message
            if time.monotonic() > deadline_s:
                raise DeviceError(f"no {what} within {self._timeout_s:g} s; is it an LLRP reader?")
            self._unread.extend(self._read())

    def _read(self) -> list[Message]:
        skipped = self._splitter.skipped_bytes
        messages = self._splitter.feed(self._link.read())
        if not messages and time.monotonic() - self._heard_s > self._timeout_s / 2:
            messages = self._splitter.flush()  # a false length must not hold up what follows it
        self._troubles[GARBAGE_BYTES] += self._splitter.skipped_bytes - skipped
        for message in messages:
            self._heard_s = time.monotonic()
            if message.kind == Kind.KEEPALIVE:
                self._link.write(Message(Kind.KEEPALIVE_ACK, message.number, b"").encoded())
        return messages
