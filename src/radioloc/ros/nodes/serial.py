"""The serial line driver node."""

from dataclasses import dataclass

from radioloc.core.settings import Settings, setting
from radioloc.devices.device import DeviceSettings
from radioloc.protocols.serial_lines import SerialSettings
from radioloc.protocols.wifi.pseudonyms import PrivacySettings
from radioloc.ros.base import run
from radioloc.ros.driver import AntennaSettings, DriverNode


@dataclass(frozen=True, kw_only=True)
class SerialNodeSettings(Settings):
    """Which device to read."""

    device: str = setting("", "serial:PORT")


class SerialNode(DriverNode):
    """Publishes the levels that an ESP32, LoRa or BLE board prints, one a line."""

    NAME = "serial"
    SETTINGS = (
        SerialNodeSettings,
        AntennaSettings,
        DeviceSettings,
        SerialSettings,
        PrivacySettings,
    )
    SCHEMES = ("serial",)

    def __init__(self) -> None:
        super().__init__()
        self.start(self.settings(SerialNodeSettings).device)


def main() -> int:
    """Run the node."""
    return run(SerialNode)
