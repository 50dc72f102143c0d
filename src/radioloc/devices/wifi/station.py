"""WiFi levels that need no root and no monitor mode: those of the link, and of scans."""

import contextlib
import shutil
import time
from collections.abc import Generator

import numpy as np

from radioloc.core.readings import Readings
from radioloc.devices.device import (
    NOTHING,
    Batches,
    Device,
    DeviceError,
    DeviceSettings,
    StreamEndedError,
)
from radioloc.devices.links import ProgramError, ProgramLink
from radioloc.protocols.wifi import iw
from radioloc.protocols.wifi.pseudonyms import PrivacySettings, Pseudonyms

_MAX_OUTPUT_BYTES = 16 * 2**20
_LONGEST_RUN_S = 30.0
_LINK_PERIOD_S = 0.2  # the level changes with each beacon, about ten times a second
_SCAN_PERIOD_S = 1.0
_OLDEST_ENTRY_S = 10.0
_SAME_ENTRY_S = 0.5


def output_of(*command: str, package: str = "iw") -> Generator[Readings, None, str]:
    """Run a program and return what it printed, yielding empty batches while it runs."""
    output, deadline_s = b"", time.monotonic() + _LONGEST_RUN_S
    with ProgramLink(command, package) as link, contextlib.suppress(StreamEndedError):
        while time.monotonic() < deadline_s and len(output) < _MAX_OUTPUT_BYTES:
            output += link.read()
            yield NOTHING
        raise DeviceError(f"{command[0]} does not finish")
    return output.decode(errors="replace")


def _pause(duration_s: float) -> Batches:
    for _ in range(round(duration_s / 0.1)):
        time.sleep(0.1)
        yield NOTHING


class _Station(Device):
    columns = ("time", "rss", "emitter", "frequency")

    def __init__(self, interface: str, privacy: PrivacySettings, settings: DeviceSettings) -> None:
        super().__init__(settings)
        self._interface, self._pseudonyms = interface, Pseudonyms(privacy)


class WifiLink(_Station):
    """The level of the access point that this computer has joined."""

    def batches(self) -> Batches:
        self.advice = "this adapter's driver gives no level in dBm"
        while True:
            text = yield from output_of("iw", "dev", self._interface, "link")
            if "Not connected" in text:
                raise DeviceError(
                    f"not joined to a network; join one, or use scan:{self._interface}"
                )
            self.is_answering = True
            readings = iw.as_readings(iw.entries(text, self.troubles), self._pseudonyms)
            yield readings.replace(time=round(time.time(), 6))
            yield from _pause(_LINK_PERIOD_S)


class WifiScan(_Station):
    """Every access point in range. The kernel lists old entries too; each is reported once."""

    def batches(self) -> Batches:
        reported_s: dict[str, float] = {}
        may_scan = True
        while True:
            may_scan = may_scan and (yield from self._scan())
            if not may_scan:
                yield from self._ask_network_manager()
            text = yield from output_of("iw", "dev", self._interface, "scan", "dump")
            self.is_answering, now_s = True, time.time()
            recent = [s for s in iw.entries(text, self.troubles) if s.age_s < _OLDEST_ENTRY_S]
            fresh = [
                each
                for each in recent
                if now_s - each.age_s > reported_s.get(each.address, 0) + _SAME_ENTRY_S
            ]
            reported_s = {each.address: now_s - each.age_s for each in recent}
            times_s = np.round([now_s - each.age_s for each in fresh], 3)
            yield iw.as_readings(fresh, self._pseudonyms).replace(time=times_s).in_time_order()
            yield from _pause(_SCAN_PERIOD_S)

    def _scan(self) -> Generator[Readings, None, bool]:
        """Scan by listening alone, and tell whether we are allowed to."""
        try:
            yield from output_of("iw", "dev", self._interface, "scan", "passive")
        except ProgramError as error:
            if "(-16)" not in str(error) and "(-1)" not in str(error):  # busy; not permitted
                raise
            return "(-16)" in str(error)
        return True

    def _ask_network_manager(self) -> Batches:
        self.advice = (
            "starting a scan needs NetworkManager or CAP_NET_ADMIN; "
            "run: sudo setcap cap_net_admin+ep $(which iw)"
        )
        if shutil.which("nmcli"):
            with contextlib.suppress(ProgramError):  # it refuses to scan again too soon
                yield from output_of("nmcli", "device", "wifi", "rescan", "ifname", self._interface)
