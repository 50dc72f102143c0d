"""Boards that print one reading a line: ESP32 sniffers, LoRa modems and BLE scanners."""

import time

from radioloc.devices.device import Batches, Device, DeviceSettings
from radioloc.devices.links import SerialLink
from radioloc.protocols.serial_lines import LineParser, LineSplitter, SerialSettings
from radioloc.protocols.wifi.pseudonyms import PrivacySettings


class SerialLines(Device):
    """Listens to a board. Silence is no cause to reopen the port, which would reset many boards."""

    def __init__(
        self, path: str, port: SerialSettings, privacy: PrivacySettings, settings: DeviceSettings
    ) -> None:
        super().__init__(settings)
        self._path, self._baud = path, port.baud
        self._parser = LineParser(port.pattern, privacy, self.troubles)
        self.columns = ("time", *self._parser.columns)
        self.advice = "check baud, and that the board prints a line for each packet"

    def batches(self) -> Batches:
        with SerialLink(self._path, self._baud) as link:
            splitter = LineSplitter()
            self.is_answering = True
            while True:
                if not (data := link.read()):
                    splitter.note_silence()
                readings = self._parser.parse(splitter.feed(data))
                if self._parser.unmatched:
                    self.advice = "lines arrive, but none matches; set pattern to fit them"
                yield readings.replace(time=round(time.time(), 6))
