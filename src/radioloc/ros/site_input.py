"""The fixed receivers of a node, from the files that its parameters name."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.readings import Labels, Readings
from radioloc.core.settings import Settings, setting
from radioloc.formats.receivers import read_receivers
from radioloc.jobs.site_files import calibration_for, load_floor, receivers_in
from radioloc.ros.base import BaseNode


@dataclass(frozen=True, kw_only=True)
class SiteSettings(Settings):
    """Where the fixed receivers are."""

    receivers: str = setting("", "CSV of receiver,x,y[,z] or receiver,lat,lon")
    map_file: str = setting("", "a ROS map's YAML file, whose walls devices keep out of")
    calibration: str = setting("", "a file from `radioloc calibrate`")
    frame_id: str = setting("map", "the frame of the receivers' positions")


class SiteInput:
    """Loads the site, and keeps the readings of its receivers. `floor` is None without any."""

    def __init__(
        self, node: BaseNode, device_height_m: float | None = None, zones: str = ""
    ) -> None:
        self._node, self._device_height_m = node, device_height_m
        self._placed = Readings(rss=[])  # one reading of each receiver that gave its position
        settings = node.settings(SiteSettings)
        self.frame_id = settings.frame_id
        self._receivers = self.floor = self.calibration = None
        if path := _path(settings.receivers):
            self._receivers = read_receivers(path)
            self.floor = load_floor(
                self._receivers, _path(settings.map_file), _path(zones), device_height_m
            )
            self.floor.site.prepare()
            self.calibration = calibration_for(_path(settings.calibration), self._receivers.names)
        elif zones or settings.map_file or settings.calibration:
            raise InputError("zones, a map and a calibration need the parameter 'receivers'")

    def learn_receivers(self, readings: Readings) -> bool:
        """With no receivers file, take positions from the readings. Tell whether any are new."""
        if self._receivers is not None:
            return False
        has_place = np.isfinite(np.fmax(readings.x + readings.y, readings.lat + readings.lon))
        readings, known = readings[has_place], set(self._placed.receiver.tolist())
        new = [readings[rows[:1]] for name, rows in readings.receiver.groups() if name not in known]
        if new:
            placed = Readings.concatenate([self._placed, *new])
            self.floor = load_floor(receivers_in(placed), device_height_m=self._device_height_m)
            self._placed = placed
        cause = "the readings have no receiver positions; set the parameter 'receivers'"
        self._node.health.condition("receivers", None if self.floor else cause)
        return bool(new)

    def known(self, readings: Readings) -> Readings:
        """Drop the readings of receivers that are not listed, and name those on /diagnostics."""
        if self._receivers is None:
            return readings
        numbers = self._receivers.indices_of(readings.receiver)
        is_known = numbers >= 0
        if not is_known.all():
            stranger = readings.receiver[np.flatnonzero(~is_known)[:1]].tolist()[0]
            detail = f"{stranger!r} is not in the receivers file"
            self._node.health.dropped(
                "readings of an unknown receiver", int((~is_known).sum()), detail
            )
            readings, numbers = readings[is_known], numbers[is_known]
        return readings.replace(receiver=Labels(numbers, self._receivers.names))


def _path(text: str) -> Path | None:
    return Path(text).expanduser() if text else None
