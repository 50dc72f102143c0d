"""From the name of a device, such as `rtl_tcp://pi:1234`, to its driver."""

from pathlib import Path
from typing import Protocol
from urllib.parse import urlsplit

from radioloc.core.errors import InputError
from radioloc.core.settings import SettingsT
from radioloc.devices.bluetooth import BluetoothScanner, BluetoothSettings
from radioloc.devices.device import Device, DeviceSettings
from radioloc.devices.gps import Gpsd, GpsSettings, NmeaPort
from radioloc.devices.links import PipeLink
from radioloc.devices.mqtt import MqttClient, MqttSettings, user_and_place
from radioloc.devices.pipes import CapturePipe
from radioloc.devices.rfid.llrp_reader import LlrpReader
from radioloc.devices.rfid.m100 import M100Reader
from radioloc.devices.sdr import soapy
from radioloc.devices.sdr.receiver import SdrReceiver
from radioloc.devices.sdr.rtl_433 import Rtl433
from radioloc.devices.sdr.tuners import DongleTuner, RtlTcpTuner
from radioloc.devices.serial_lines import SerialLines
from radioloc.devices.wifi.monitor import WifiMonitor
from radioloc.devices.wifi.station import WifiLink, WifiScan
from radioloc.protocols.iq.settings import SdrSettings
from radioloc.protocols.rfid.reads import RfidSettings
from radioloc.protocols.serial_lines import PortSettings, SerialSettings
from radioloc.protocols.wifi.pseudonyms import PrivacySettings
from radioloc.protocols.wifi.settings import WifiSettings

FORMS = {
    "rtlsdr": "rtlsdr[:INDEX]",
    "rtl_tcp": "rtl_tcp://HOST[:1234]",
    "llrp": "llrp://HOST[:5084]",
    "m100": "m100:PORT",
    "r200": "r200:PORT",
    "monitor": "monitor:INTERFACE",
    "link": "link:INTERFACE",
    "scan": "scan:INTERFACE",
    "pipe": "pipe:PATH",
    "serial": "serial:PORT",
    "soapy": "soapy[:ARGUMENTS]",
    "rtl_433": "rtl_433[:DONGLE]",
    "ble": "ble[:ADAPTER]",
    "mqtt": "mqtt://[USER@]HOST[:1883]",
    "mqtts": "mqtts://[USER@]HOST[:8883]",
    "gpsd": "gpsd[://HOST[:2947]]",
    "nmea": "nmea:PORT",
}
_WHOLE_ALONE = ("rtlsdr", "soapy", "rtl_433", "ble", "gpsd")


class SettingsSource(Protocol):
    """Gives a group of settings, from flags or from ROS parameters."""

    def __call__(self, group: type[SettingsT]) -> SettingsT: ...


def scheme_of(name: str) -> str:
    """Return the kind of device that a name stands for, or "" if it is no device's."""
    scheme = name.partition(":")[0]
    return scheme if scheme in FORMS and (":" in name or scheme in _WHOLE_ALONE) else ""


def device_named(name: str, settings: SettingsSource) -> Device:
    """Build the driver, checking its settings. It does not connect yet."""
    scheme, place = scheme_of(name), name.partition(":")[2].removeprefix("//")
    if not scheme:
        raise InputError(f"is no device; devices are {', '.join(FORMS.values())}", name)
    if not place and scheme not in _WHOLE_ALONE:
        raise InputError(f"is incomplete; write {FORMS[scheme]}", name)
    common = settings(DeviceSettings)
    if scheme in ("rtlsdr", "rtl_tcp", "soapy", "rtl_433"):
        return _sdr(name, place, settings(SdrSettings), common)
    if scheme == "gpsd":
        return Gpsd(*_host_and_port(name, place or "localhost", 2947), common)
    if scheme == "nmea":
        return NmeaPort(place, settings(GpsSettings), common)
    if scheme == "llrp":
        return LlrpReader(*_host_and_port(name, place, 5084), settings(RfidSettings), common)
    if scheme in ("m100", "r200"):
        return M100Reader(
            scheme, place, settings(PortSettings).baud, settings(RfidSettings), common
        )
    privacy = settings(PrivacySettings)
    if scheme == "ble":
        return BluetoothScanner(place, settings(BluetoothSettings), privacy, common)
    if scheme in ("mqtt", "mqtts"):
        is_secure, (user, place) = scheme == "mqtts", user_and_place(place)
        address = _host_and_port(name, place, 8883 if is_secure else 1883)
        return MqttClient(address, user, is_secure, settings(MqttSettings), privacy, common)
    if scheme == "serial":
        return SerialLines(place, settings(SerialSettings), privacy, common)
    if scheme == "pipe":
        if Path(place).is_file():
            raise InputError("is a plain file, not a pipe; make one with mkfifo", name)
        return CapturePipe(lambda: PipeLink(place), settings(WifiSettings), privacy, common)
    if scheme == "monitor":
        return WifiMonitor(place, settings(WifiSettings), privacy, common)
    return (WifiLink if scheme == "link" else WifiScan)(place, privacy, common)


def _sdr(name: str, place: str, sdr: SdrSettings, common: DeviceSettings) -> Device:
    if scheme_of(name) == "rtl_433":
        return Rtl433(place, sdr, common)
    if scheme_of(name) == "soapy":
        rate_hz = sdr.sample_rate_hz or soapy.DEFAULT_RATE_HZ
        stream = rate_hz, soapy.CF32
        return SdrReceiver(lambda: soapy.SoapyTuner(place, sdr, rate_hz), sdr, common, stream)
    if scheme_of(name) == "rtlsdr":
        return SdrReceiver(lambda: DongleTuner(place or "0", sdr), sdr, common)
    host, port = _host_and_port(name, place, 1234)
    return SdrReceiver(lambda: RtlTcpTuner(host, port, sdr, common.timeout_s), sdr, common)


def _host_and_port(name: str, place: str, usual_port: int) -> tuple[str, int]:
    try:
        parts = urlsplit("//" + place)
        host, port = parts.hostname or "", parts.port or usual_port
        if host.encode("idna"):
            return host, port
    except ValueError:
        pass
    raise InputError(f"has no usable host and port; write {FORMS[scheme_of(name)]}", name)
