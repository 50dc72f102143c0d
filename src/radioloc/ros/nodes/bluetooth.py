"""The Bluetooth LE driver node."""

from dataclasses import dataclass

from radioloc.core.settings import Settings, setting
from radioloc.devices.bluetooth import BluetoothSettings
from radioloc.devices.device import DeviceSettings
from radioloc.protocols.wifi.pseudonyms import PrivacySettings
from radioloc.ros.base import run
from radioloc.ros.driver import AntennaSettings, DriverNode


@dataclass(frozen=True, kw_only=True)
class BluetoothNodeSettings(Settings):
    """Which device to read."""

    device: str = setting("ble", "ble[:ADAPTER], such as ble:hci1")


class BluetoothNode(DriverNode):
    """Publishes the levels of Bluetooth LE advertisements, under pseudonyms."""

    NAME = "bluetooth"
    SETTINGS = (
        BluetoothNodeSettings,
        AntennaSettings,
        DeviceSettings,
        BluetoothSettings,
        PrivacySettings,
    )
    SCHEMES = ("ble",)

    def __init__(self) -> None:
        super().__init__()
        self.start(self.settings(BluetoothNodeSettings).device)


def main() -> int:
    """Run the node."""
    return run(BluetoothNode)
