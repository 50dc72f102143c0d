"""The fixed receivers of a stream: from files, or else from the readings themselves."""

from dataclasses import dataclass

import numpy as np

from radioloc.core.positions import has_position
from radioloc.core.readings import Labels, Readings
from radioloc.core.settings import Settings, setting
from radioloc.jobs.live.health import Health
from radioloc.jobs.site_files import floor_if_any, load_floor, receivers_in


@dataclass(frozen=True, kw_only=True)
class SiteSettings(Settings):
    """Where the fixed receivers are."""

    receivers: str = setting("", "CSV of receiver,x,y[,z] or receiver,lat,lon")
    map_file: str = setting("", "a ROS map's YAML file, whose walls devices keep out of")
    calibration: str = setting("", "a file from `radioloc calibrate`")
    frame_id: str = setting("map", "the frame of the receivers' positions")


class LiveSite:
    """Loads the site, and keeps the readings of its receivers. `floor` is None without any."""

    def __init__(
        self,
        settings: SiteSettings,
        health: Health,
        device_height_m: float | None = None,
        zones: str = "",
    ) -> None:
        self._health, self._device_height_m = health, device_height_m
        self._placed = Readings(rss=[])  # one reading of each receiver that gave its position
        self.floor = floor_if_any(
            settings.receivers, settings.map_file, zones, settings.calibration, device_height_m
        )
        self._receivers = self.floor.receivers if self.floor else None
        if self.floor:
            self.floor.site.prepare()

    def learn_receivers(self, readings: Readings) -> bool:
        """With no receivers file, take positions from the readings. Tell whether any are new."""
        if self._receivers is not None:
            return False
        readings, known = readings[has_position(readings)], set(self._placed.receiver.tolist())
        new = [readings[rows[:1]] for name, rows in readings.receiver.groups() if name not in known]
        if new:
            placed = Readings.concatenate([self._placed, *new])
            self.floor = load_floor(receivers_in(placed), device_height_m=self._device_height_m)
            self._placed = placed
        cause = "the readings have no receiver positions; set the parameter 'receivers'"
        self._health.condition("receivers", None if self.floor else cause)
        return bool(new)

    def known(self, readings: Readings) -> Readings:
        """Drop the readings of receivers that are not listed, and report them."""
        if self._receivers is None:
            return readings
        numbers = self._receivers.indices_of(readings.receiver)
        is_known = numbers >= 0
        if not is_known.all():
            stranger = readings.receiver[np.flatnonzero(~is_known)[:1]].tolist()[0]
            detail = f"{stranger!r} is not in the receivers file"
            self._health.dropped("readings of an unknown receiver", int((~is_known).sum()), detail)
            readings, numbers = readings[is_known], numbers[is_known]
        return readings.replace(receiver=Labels(numbers, self._receivers.names))
