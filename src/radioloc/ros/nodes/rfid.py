"""The RFID driver node."""

from dataclasses import dataclass

from radioloc.core.settings import Settings, setting
from radioloc.devices.device import DeviceSettings
from radioloc.protocols.rfid.reads import RfidSettings
from radioloc.protocols.serial_lines import PortSettings
from radioloc.ros.base import run
from radioloc.ros.driver import AntennaSettings, DriverNode


@dataclass(frozen=True, kw_only=True)
class RfidNodeSettings(Settings):
    """Which device to read."""

    device: str = setting("", "llrp://HOST[:PORT], m100:PORT or r200:PORT")


class RfidNode(DriverNode):
    """Publishes each tag read of an LLRP reader or a serial module, with its EPC and antenna."""

    NAME = "rfid"
    SETTINGS = (RfidNodeSettings, AntennaSettings, DeviceSettings, RfidSettings, PortSettings)
    SCHEMES = ("llrp", "m100", "r200")

    def __init__(self) -> None:
        super().__init__()
        self.start(self.settings(RfidNodeSettings).device)


def main() -> int:
    """Run the node."""
    return run(RfidNode)
