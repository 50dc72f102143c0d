"""The MQTT driver node."""

from dataclasses import dataclass

from radioloc.core.settings import Settings, setting
from radioloc.devices.device import DeviceSettings
from radioloc.devices.mqtt import MqttSettings
from radioloc.protocols.wifi.pseudonyms import PrivacySettings
from radioloc.ros.base import run
from radioloc.ros.driver import AntennaSettings, DriverNode


@dataclass(frozen=True, kw_only=True)
class MqttNodeSettings(Settings):
    """Which device to read."""

    device: str = setting("", "mqtt://[USER@]HOST[:1883], or mqtts:// for TLS")


class MqttNode(DriverNode):
    """Publishes the levels that ESPresense, OpenMQTTGateway or a LoRaWAN server reports."""

    NAME = "mqtt"
    SETTINGS = (MqttNodeSettings, AntennaSettings, DeviceSettings, MqttSettings, PrivacySettings)
    SCHEMES = ("mqtt", "mqtts")

    def __init__(self) -> None:
        super().__init__()
        self.start(self.settings(MqttNodeSettings).device)


def main() -> int:
    """Run the node."""
    return run(MqttNode)
