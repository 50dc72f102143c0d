"""The program rtl_433, which names each sensor, remote or tyre that it decodes."""

import time

from radioloc.core.readings import Readings
from radioloc.devices.device import Batches, Device, DeviceError, DeviceSettings, StreamEndedError
from radioloc.devices.links import ProgramLink
from radioloc.protocols.iq.settings import SdrSettings
from radioloc.protocols.telemetry import MOST_BYTES, TelemetryParser
from radioloc.protocols.wifi.pseudonyms import PrivacySettings

_OPENING_S = 3.0  # it says nothing when all is well, and ends sooner than this with no dongle


class Rtl433(Device):
    """Runs it at a fixed gain, since its automatic gain would hide the distance."""

    columns = ("time", "rss", "emitter", "frequency")

    def __init__(self, dongle: str, sdr: SdrSettings, settings: DeviceSettings) -> None:
        super().__init__(settings)
        gain_db = max(sdr.gain_db, 0.1)  # 0 means automatic
        options = {"-F": "json", "-M": "level", "-g": f"{gain_db:g}", "-p": sdr.ppm, "-d": dongle}
        options["-s"] = round(sdr.sample_rate_hz or 0)
        pairs = [*options.items(), *(("-f", round(each)) for each in sdr.frequency_hz)]
        self._command = ["rtl_433", *(str(word) for pair in pairs if pair[1] for word in pair)]
        self._parser = TelemetryParser(PrivacySettings(pseudonyms=False), self.troubles)
        self.advice = "many sensors send only once a minute; check frequency_hz and gain_db"

    def batches(self) -> Batches:
        started_s, unfinished = time.monotonic(), b""
        with ProgramLink(self._command, "rtl-433") as link:
            while True:
                try:
                    *lines, unfinished = (unfinished[-MOST_BYTES:] + link.read()).split(b"\n")
                except StreamEndedError as error:  # it ends so when its dongle is pulled out
                    raise DeviceError(str(error)) from error
                heard = self._parser.parse(("", line) for line in lines)
                self.is_answering |= bool(lines) or time.monotonic() - started_s > _OPENING_S
                columns = {"emitter": heard.emitter, "frequency": heard.frequency}
                yield Readings(rss=heard.rss, time=round(time.time(), 6), **columns)
