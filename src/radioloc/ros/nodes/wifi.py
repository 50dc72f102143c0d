"""The WiFi driver node."""

from dataclasses import dataclass

from radioloc.core.settings import Settings, setting
from radioloc.devices.device import DeviceSettings
from radioloc.protocols.wifi.pseudonyms import PrivacySettings
from radioloc.protocols.wifi.settings import WifiSettings
from radioloc.ros.base import run
from radioloc.ros.driver import AntennaSettings, DriverNode


@dataclass(frozen=True, kw_only=True)
class WifiNodeSettings(Settings):
    """Which device to read."""

    device: str = setting("", "monitor:INTERFACE, pipe:PATH, link:INTERFACE or scan:INTERFACE")


class WifiNode(DriverNode):
    """Publishes the levels of WiFi frames, of the link, or of scans, under pseudonyms."""

    NAME = "wifi"
    SETTINGS = (WifiNodeSettings, AntennaSettings, DeviceSettings, WifiSettings, PrivacySettings)
    SCHEMES = ("monitor", "pipe", "link", "scan")

    def __init__(self) -> None:
        super().__init__()
        self.start(self.settings(WifiNodeSettings).device)


def main() -> int:
    """Run the node."""
    return run(WifiNode)
