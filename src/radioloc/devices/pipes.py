"""Live data from another program, through standard input or a named pipe."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from radioloc.core.readings import Readings
from radioloc.devices.clock import DeviceClock
from radioloc.devices.device import (
    NOTHING,
    Batches,
    Device,
    DeviceError,
    DeviceSettings,
    StreamEndedError,
)
from radioloc.devices.links import Link
from radioloc.protocols.framing import MAX_GARBAGE_BYTES
from radioloc.protocols.troubles import GARBAGE_BYTES
from radioloc.protocols.wifi.capture import (
    COLUMNS,
    FrameDecoder,
    missing_radio_header,
)
from radioloc.protocols.wifi.containers import PacketSplitter
from radioloc.protocols.wifi.pseudonyms import PrivacySettings
from radioloc.protocols.wifi.settings import WifiSettings

CUT_SHORT = "captures cut short in the middle of a frame"
OTHER_TIME = "frames stamped far from now; if they are live, set the sniffer's clock, or restamp"
_MOST_LAG_S = 5.0


class CapturePipe(Device):
    """pcap or pcapng as it is written, as by `ssh sniffer tcpdump -U -w -`."""

    columns = COLUMNS

    def __init__(
        self,
        open_link: Callable[[], AbstractContextManager[Link]],
        wifi: WifiSettings,
        privacy: PrivacySettings,
        settings: DeviceSettings,
    ) -> None:
        super().__init__(settings)
        self._open_link, self._restamps = open_link, wifi.restamp
        self._decoder = FrameDecoder(privacy, wifi.probes_only, senders_only=True)
        self._clock = DeviceClock()
        self.troubles = self._decoder.dropped

    def batches(self) -> Batches:
        splitter, self._clock = PacketSplitter(), DeviceClock()
        self.advice = "nothing has come down the pipe; give tcpdump -U, so that it does not buffer"
        with self._open_link() as link:
            try:
                while True:
                    yield self._decoded(splitter, link.read())
            except StreamEndedError:
                self.troubles[CUT_SHORT] += bool(splitter.pending_bytes)
                raise

    def _decoded(self, splitter: PacketSplitter, data: bytes) -> Readings:
        skipped = splitter.skipped_bytes
        readings = self._decoder.decode(splitter.feed(data))
        self.troubles[GARBAGE_BYTES] += splitter.skipped_bytes - skipped
        if cause := missing_radio_header(splitter.link_types):
            raise DeviceError(cause)
        if splitter.skipped_since_frame > MAX_GARBAGE_BYTES:
            raise DeviceError("the pipe carries neither pcap nor pcapng")
        if splitter.link_types:
            self.is_answering, self.advice = True, self._decoder.advice()
        return self._stamped(readings) if len(readings) else NOTHING

    def _stamped(self, readings: Readings) -> Readings:
        times_s = np.where(np.isnan(readings.time), time.time(), readings.time)
        if not self._restamps:
            self.troubles[OTHER_TIME] += int(np.sum(np.abs(times_s - time.time()) > _MOST_LAG_S))
            return readings.replace(time=times_s)
        return readings.replace(time=self._clock.translated(times_s, _MOST_LAG_S))
