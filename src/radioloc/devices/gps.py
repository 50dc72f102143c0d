"""Receivers of position. Their readings have a place and no level, and are stamped on arrival."""

import json
import math
import time
from dataclasses import dataclass
from typing import Any

from radioloc.core.readings import Readings
from radioloc.core.settings import Settings, setting
from radioloc.devices.device import NOTHING, Batches, Device, DeviceError, DeviceSettings
from radioloc.devices.links import SerialLink, TcpLink
from radioloc.protocols import nmea

_COLUMNS = ("time", "lat", "lon", "alt")
_LONGEST_LINE = 2**16
_FIX_2D = 2


@dataclass(frozen=True, kw_only=True)
class GpsSettings(Settings):
    """A GPS on a serial port."""

    gps_baud: int = setting(9600, "speed of an NMEA port; old receivers use 4800", low=300)


class Gpsd(Device):
    """A client of gpsd."""

    columns = _COLUMNS

    def __init__(self, host: str, port: int, settings: DeviceSettings) -> None:
        super().__init__(settings)
        self._address = host, port
        self.advice = "gpsd has no fix; give the GPS a view of the sky, and check it with cgps"

    def batches(self) -> Batches:
        with TcpLink(*self._address, self.settings.timeout_s, "is gpsd running?") as link:
            link.write(b'?WATCH={"enable":true,"json":true};\n')
            unfinished, is_asked = b"", False
            while True:
                *lines, unfinished = (unfinished[-_LONGEST_LINE:] + link.read()).split(b"\n")
                places = [place for line in lines if (place := self._place(line))]
                yield _fix(*places[-1]) if places else NOTHING
                # With no GPS it is silent too, so ask whether it is still there.
                is_quiet = link.silence_s > self.settings.timeout_s
                if is_quiet and not is_asked:
                    link.write(b"?VERSION;\n")
                is_asked = is_quiet
                if link.silence_s > 2 * self.settings.timeout_s:
                    raise DeviceError("gpsd does not answer")

    def _place(self, line: bytes) -> tuple[float, float, float] | None:
        try:
            report: dict[str, Any] = json.loads(line)
            self.is_answering |= report["class"] == "VERSION"
            if report["class"] != "TPV" or report.get("mode", 0) < _FIX_2D or "lat" not in report:
                return None
            alt_m = report.get("altMSL", report.get("alt", math.nan))
            lat, lon = float(report["lat"]), float(report["lon"])
            return (lat, lon, float(alt_m)) if abs(lat) <= 90 and abs(lon) <= 180 else None
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            if not self.is_answering:
                raise DeviceError("the server is not gpsd") from error
            self.troubles["damaged reports"] += 1
            return None


class NmeaPort(Device):
    """A GPS that prints NMEA sentences."""

    columns = _COLUMNS

    def __init__(self, path: str, port: GpsSettings, settings: DeviceSettings) -> None:
        super().__init__(settings)
        self._path, self._baud = path, port.gps_baud
        self.advice = "check gps_baud, and give the GPS a view of the sky"

    def batches(self) -> Batches:
        with SerialLink(self._path, self._baud) as link:
            self.is_answering = True
            unfinished, told_s, alt_m = b"", math.nan, math.nan
            while True:
                lines, _, unfinished = (unfinished[-_LONGEST_LINE:] + link.read()).rpartition(b"\n")
                newest = None
                for fix in nmea.fixes(lines, self.troubles):
                    alt_m = alt_m if math.isnan(fix.alt) else fix.alt
                    is_real = abs(fix.lat) <= 90 and abs(fix.lon) <= 180
                    if is_real and fix.time_of_day_s != told_s:  # RMC and GGA tell of one fix
                        newest, told_s = fix, fix.time_of_day_s
                yield _fix(newest.lat, newest.lon, alt_m) if newest else NOTHING


def _fix(lat: float, lon: float, alt_m: float) -> Readings:
    place = {"lat": round(lat, 8), "lon": round(lon, 8), "alt": alt_m}
    return Readings(rss=math.nan, time=round(time.time(), 6), **place)
