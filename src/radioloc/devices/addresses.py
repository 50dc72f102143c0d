"""From the name of a device, such as `rtl_tcp://pi:1234`, to its driver."""

from pathlib import Path
from typing import Protocol
from urllib.parse import urlsplit

from radioloc.core.errors import InputError
from radioloc.core.settings import SettingsT
from radioloc.devices.device import Device, DeviceSettings
from radioloc.devices.links import PipeLink
from radioloc.devices.pipes import CapturePipe
from radioloc.devices.rfid.llrp_reader import LlrpReader
from radioloc.devices.rfid.m100 import M100Reader
from radioloc.devices.sdr.receiver import SdrReceiver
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
}


class SettingsSource(Protocol):
    """Gives a group of settings, from flags or from ROS parameters."""

    def __call__(self, group: type[SettingsT]) -> SettingsT: ...


def scheme_of(name: str) -> str:
    """Return the kind of device that a name stands for, or "" if it is no device's."""
    scheme = name.partition(":")[0]
    return scheme if scheme in FORMS and (":" in name or scheme == "rtlsdr") else ""


def device_named(name: str, settings: SettingsSource) -> Device:
    """Build the driver, checking its settings. It does not connect yet."""
    scheme, place = scheme_of(name), name.partition(":")[2].removeprefix("//")
    if not scheme:
        raise InputError(f"is no device; devices are {', '.join(FORMS.values())}", name)
    if not place and scheme != "rtlsdr":
        raise InputError(f"is incomplete; write {FORMS[scheme]}", name)
    common = settings(DeviceSettings)
    if scheme in ("rtlsdr", "rtl_tcp"):
        return _sdr(name, place, settings(SdrSettings), common)
    if scheme == "llrp":
        return LlrpReader(*_host_and_port(name, place, 5084), settings(RfidSettings), common)
    if scheme in ("m100", "r200"):
        return M100Reader(
            scheme, place, settings(PortSettings).baud, settings(RfidSettings), common
        )
    privacy = settings(PrivacySettings)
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
