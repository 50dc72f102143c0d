"""The GPS driver node."""

from dataclasses import dataclass

from sensor_msgs.msg import NavSatFix

from radioloc.core.readings import Readings
from radioloc.core.settings import Settings, setting
from radioloc.devices.device import DeviceSettings
from radioloc.devices.gps import GpsSettings
from radioloc.ros.base import run
from radioloc.ros.clouds import header
from radioloc.ros.driver import AntennaSettings, DeviceNode


@dataclass(frozen=True, kw_only=True)
class GpsNodeSettings(Settings):
    """Which device to read."""

    device: str = setting("gpsd", "gpsd[://HOST[:2947]] or nmea:PORT")


class GpsNode(DeviceNode):
    """Publishes a GPS's position, stamped on arrival. The altitude is above sea level."""

    NAME = "gps"
    SETTINGS = (GpsNodeSettings, AntennaSettings, DeviceSettings, GpsSettings)
    SCHEMES = ("gpsd", "nmea")

    def __init__(self) -> None:
        super().__init__()
        self._fixes = self.create_publisher(NavSatFix, "fix", 10)
        self.start(self.settings(GpsNodeSettings).device)

    def send(self, readings: Readings) -> None:
        places = zip(readings.lat, readings.lon, readings.alt, strict=True)
        for time_s, place in zip(readings.time, places, strict=True):
            fix = NavSatFix(header=header(self.settings(AntennaSettings).frame_id, float(time_s)))
            fix.status.status = fix.status.STATUS_FIX
            fix.latitude, fix.longitude, fix.altitude = map(float, place)
            self._fixes.publish(fix)


def main() -> int:
    """Run the node."""
    return run(GpsNode)
