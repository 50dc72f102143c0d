"""Listening on a Linux interface in monitor mode. Nothing is ever sent."""

import errno
import itertools
import select
import socket
import struct
import time
from collections.abc import Iterator

from radioloc.devices.device import Batches, Device, DeviceError, DeviceSettings
from radioloc.devices.wifi.station import output_of
from radioloc.protocols.wifi.capture import COLUMNS, MONITOR_MODE_HELP, FrameDecoder
from radioloc.protocols.wifi.containers import Packet
from radioloc.protocols.wifi.pseudonyms import PrivacySettings
from radioloc.protocols.wifi.settings import WifiSettings

OVERRUN = "frames that the kernel dropped; the computer fell behind"
_LINK_TYPES = {803: 127, 802: 119}  # pcap's, by the kernel's hardware type: radiotap and Prism
_EVERY_PROTOCOL, _SOL_PACKET, _PACKET_STATISTICS, _SO_TIMESTAMP = 3, 263, 6, 29
_TIMEVAL = struct.Struct("@ll")
_SNAPSHOT_BYTES = 4096
_BATCH_FRAMES = 2000
_DWELL_S = 0.5
_NO_PRIVILEGE = (
    "capturing needs CAP_NET_RAW; run as root, or give that to tcpdump alone: "
    "sudo tcpdump -U -i {0} -w - | radioloc read -"
)


class WifiMonitor(Device):
    """Every frame that names its sender."""

    columns = COLUMNS

    def __init__(
        self, interface: str, wifi: WifiSettings, privacy: PrivacySettings, settings: DeviceSettings
    ) -> None:
        super().__init__(settings)
        self._interface, self._channels_mhz = interface, wifi.listen_mhz
        self._decoder = FrameDecoder(privacy, wifi.probes_only, senders_only=True)
        self.troubles = self._decoder.dropped

    def batches(self) -> Batches:
        with self._opened() as capture:
            link_type = _LINK_TYPES.get(capture.getsockname()[3])
            if link_type is None:
                raise DeviceError("gives no levels; " + MONITOR_MODE_HELP.format(self._interface))
            for channel_mhz in itertools.cycle(self._channels_mhz or [0]):
                if channel_mhz and (len(self._channels_mhz) > 1 or not self.is_answering):
                    yield from self._tune(channel_mhz)
                until_s = time.monotonic() + _DWELL_S
                while time.monotonic() < until_s:
                    readings = self._decoder.decode(self._packets(capture, link_type))
                    self.is_answering, self.advice = True, self._decoder.advice()
                    yield readings
                statistics = capture.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8)
                self.troubles[OVERRUN] += struct.unpack("II", statistics)[1]

    def _opened(self) -> socket.socket:
        if not hasattr(socket, "AF_PACKET"):
            raise DeviceError("monitor mode is read directly on Linux only; pipe tcpdump in")
        try:
            # With no protocol it hears nothing, not even other interfaces, until it is bound.
            capture = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        except PermissionError as error:
            raise DeviceError(_NO_PRIVILEGE.format(self._interface)) from error
        try:
            capture.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
            capture.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 * 2**20)
            capture.setblocking(False)
            capture.bind((self._interface, _EVERY_PROTOCOL))
        except OSError as error:
            capture.close()
            raise self._explained(error) from error
        return capture

    def _tune(self, channel_mhz: int) -> Batches:
        try:
            yield from output_of("iw", "dev", self._interface, "set", "freq", str(channel_mhz))
        except DeviceError as error:
            cause = f"cannot move to {channel_mhz} MHz, which needs CAP_NET_ADMIN and a free radio"
            raise DeviceError(f"{cause}: {error}") from error

    def _packets(self, capture: socket.socket, link_type: int) -> Iterator[Packet]:
        select.select([capture], [], [], 0.1)
        buffer = bytearray(_SNAPSHOT_BYTES)
        for _ in range(_BATCH_FRAMES):
            try:
                length, extras, _, _ = capture.recvmsg_into([buffer], 64, socket.MSG_TRUNC)
            except BlockingIOError:
                return
            except OSError as error:
                raise self._explained(error) from error
            seconds, microseconds = _TIMEVAL.unpack(extras[0][2])
            yield seconds + microseconds / 1e6, link_type, bytes(buffer[:length]), length

    def _explained(self, error: OSError) -> DeviceError:
        causes = {
            errno.ENODEV: "no such interface; 'iw dev' lists them",
            errno.ENETDOWN: f"is down or unplugged; run: sudo ip link set {self._interface} up",
        }
        return DeviceError(causes.get(error.errno or 0, str(error)))
