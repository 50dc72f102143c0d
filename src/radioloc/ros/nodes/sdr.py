"""The SDR driver node."""

from dataclasses import dataclass

from radioloc.core.settings import Settings, setting
from radioloc.devices.device import DeviceSettings
from radioloc.protocols.iq.settings import SdrSettings
from radioloc.ros.base import run
from radioloc.ros.driver import AntennaSettings, DriverNode


@dataclass(frozen=True, kw_only=True)
class SdrNodeSettings(Settings):
    """Which device to read."""

    device: str = setting(
        "rtlsdr", "rtlsdr[:INDEX], rtl_tcp://HOST[:PORT], soapy[:ARGUMENTS] or rtl_433[:DONGLE]"
    )


class SdrNode(DriverNode):
    """Publishes the power of channels, bursts, scatter-radio tags or the sensors of rtl_433."""

    NAME = "sdr"
    SETTINGS = (SdrNodeSettings, AntennaSettings, DeviceSettings, SdrSettings)
    SCHEMES = ("rtlsdr", "rtl_tcp", "soapy", "rtl_433")

    def __init__(self) -> None:
        super().__init__()
        self.start(self.settings(SdrNodeSettings).device)


def main() -> int:
    """Run the node."""
    return run(SdrNode)
