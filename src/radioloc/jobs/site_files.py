"""Fixed receivers and their floor, from users' files."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.geodesy import LocalFrame
from radioloc.core.positions import in_metres
from radioloc.core.readings import Readings
from radioloc.estimation.occupancy.zones import Zones
from radioloc.estimation.tracking.site import Site
from radioloc.floorplan.plan import FloorPlan
from radioloc.formats.receivers import Receivers
from radioloc.formats.zones import read_zones
from radioloc.jobs.inputs import (
    File,
    GivenCalibration,
    GivenReceivers,
    calibration_from,
    path_of,
    receivers_from,
)
from radioloc.radio.calibration import Calibration

_log = logging.getLogger(__name__)
_MOST_DRIFT_M = 20.0  # a GPS at rest wanders by less


@dataclass(frozen=True, eq=False)
class Floor:
    """All that is known of a place with fixed receivers."""

    receivers: Receivers
    site: Site
    zones: Zones | None
    calibration: Calibration | None

    @property
    def frame(self) -> LocalFrame | None:
        """The frame of the site's metres, if the receivers were given in degrees."""
        return self.receivers.frame


def load_floor(
    receivers: Receivers,
    map: File | FloorPlan | None = None,
    zones: File | None = None,
    device_height_m: float | None = None,
    calibration: GivenCalibration = None,
) -> Floor:
    """Join the receivers with a ROS map, a file of zones and a calibration, where there are any."""
    places_m = dict(zip(receivers.names, receivers.positions_m, strict=True))
    site = Site(places_m, _plan_under(receivers, map) if map else None, device_height_m)
    return Floor(
        receivers,
        site,
        _zones_near(site, path_of(zones), receivers.frame) if zones else None,
        _calibration_of(receivers, calibration),
    )


def floor_if_any(
    receivers: GivenReceivers,
    map: File | FloorPlan | None,
    zones: File | None,
    calibration: GivenCalibration,
    device_height_m: float | None = None,
) -> Floor | None:
    """Do as `load_floor`, for a job that can also do without receivers."""
    if known := receivers_from(receivers):
        return load_floor(known, map, zones, device_height_m, calibration)
    for name, given in (("zones", zones), ("map", map), ("calibration", calibration)):
        if given:
            raise InputError(f"{name!r} needs 'receivers', the file of where they stand")
    return None


def floor_plan_from(given: File | FloorPlan) -> FloorPlan:
    """Read a ROS map, unless it is in memory."""
    if isinstance(given, FloorPlan):
        return given
    from radioloc.floorplan.map_files import load_floor_plan  # Pillow is slow to import

    return load_floor_plan(path_of(given))


def _plan_under(receivers: Receivers, given: File | FloorPlan) -> FloorPlan:
    path = None if isinstance(given, FloorPlan) else given
    if receivers.frame:
        raise InputError("a map needs receivers in its own x and y, not in degrees", path)
    plan = floor_plan_from(given)
    cells = plan.to_grid(receivers.positions_m[:, :2])
    if not ((cells >= -1) & (cells <= np.array(plan.cells.shape[::-1]) + 1)).all(axis=1).any():
        raise InputError("no receiver lies on this map; are they in the same frame?", path)
    return plan


def _zones_near(site: Site, path: Path, frame: LocalFrame | None) -> Zones:
    zones = Zones(read_zones(path, frame), path)
    if not any(
        (polygon_m.max(axis=0) > site.low_m).all() and (polygon_m.min(axis=0) < site.high_m).all()
        for polygon_m in zones.polygons_m
    ):
        raise InputError("no zone lies near the receivers; are they in the same frame?", path)
    return zones


def _calibration_of(receivers: Receivers, given: GivenCalibration) -> Calibration | None:
    calibration = calibration_from(given)
    if calibration is None:
        return None
    source = "the calibration" if given is calibration else str(given)
    missing = [name for name in receivers.names if name not in calibration.offsets_db]
    listed = ", ".join(map(repr, missing[:5]))
    if len(missing) == len(receivers):
        raise InputError(f"is of other receivers: it has no offset for {listed}", source)
    if missing:
        _log.warning("%s has no offset for %s", source, listed)
    return calibration


def receivers_in(readings: Readings) -> Receivers:
    """Take the receivers' positions from readings that carry them."""
    readings, frame = in_metres(readings, prefer_metres=True)
    x_m, y_m = readings.x, readings.y
    is_placed = np.isfinite(x_m + y_m)
    if not is_placed.any():
        raise InputError("the readings do not say where the receivers are; give a receivers file")
    points_m = np.column_stack([x_m, y_m, np.nan_to_num(readings.z)])[is_placed]
    places_m = {}
    for name, rows in readings.receiver[is_placed].groups():
        places_m[name] = np.median(points_m[rows], axis=0)
        if np.median(np.linalg.norm(points_m[rows] - places_m[name], axis=1)) > (
            _MOST_DRIFT_M if frame else 1
        ):
            raise InputError(
                f"receiver {name!r} moves; this job needs named receivers that stand still"
            )
    return Receivers(tuple(places_m), np.array(list(places_m.values())), frame)
