"""Fixed receivers and their floor, from users' files. Commands and nodes share this wiring."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.geodesy import LocalFrame
from radioloc.core.readings import Readings
from radioloc.estimation.occupancy.zones import Zones
from radioloc.estimation.tracking.site import Site
from radioloc.formats.calibration import read_calibration
from radioloc.formats.receivers import Receivers
from radioloc.formats.zones import read_zones
from radioloc.radio.calibration import Calibration

_log = logging.getLogger(__name__)
_MOST_DRIFT_M = 20.0  # a GPS at rest wanders by less


@dataclass(frozen=True, eq=False)
class Floor:
    """A site, with the frame of its metres if the receivers were given in degrees."""

    site: Site
    frame: LocalFrame | None
    zones: Zones | None


def load_floor(
    receivers: Receivers,
    map_path: str | Path | None = None,
    zones_path: str | Path | None = None,
    device_height_m: float | None = None,
) -> Floor:
    """Join the receivers with a ROS map and a file of zones, where there are any."""
    plan = None
    if map_path:
        from radioloc.floorplan.map_files import load_floor_plan

        if receivers.frame:
            raise InputError("a map needs receivers in its own x and y, not in degrees", map_path)
        plan = load_floor_plan(map_path)
        cells = plan.to_grid(receivers.positions_m[:, :2])
        if not ((cells >= -1) & (cells <= np.array(plan.cells.shape[::-1]) + 1)).all(axis=1).any():
            raise InputError("no receiver lies on this map; are they in the same frame?", map_path)
    site = Site(
        dict(zip(receivers.names, receivers.positions_m, strict=True)), plan, device_height_m
    )
    zones = Zones(read_zones(zones_path, receivers.frame), zones_path) if zones_path else None
    if zones and not any(
        (polygon_m.max(axis=0) > site.low_m).all() and (polygon_m.min(axis=0) < site.high_m).all()
        for polygon_m in zones.polygons_m
    ):
        raise InputError("no zone lies near the receivers; are they in the same frame?", zones_path)
    return Floor(site, receivers.frame, zones)


def calibration_for(path: Path | None, receivers: tuple[str, ...]) -> Calibration | None:
    """Read a calibration, and check that it is of these receivers."""
    if path is None:
        return None
    calibration = read_calibration(path)
    missing = [name for name in receivers if name not in calibration.offsets_db]
    listed = ", ".join(map(repr, missing[:5]))
    if len(missing) == len(receivers):
        raise InputError(f"is of other receivers: it has no offset for {listed}", path)
    if missing:
        _log.warning("%s has no offset for %s", path, listed)
    return calibration


def receivers_in(readings: Readings) -> Receivers:
    """Take the receivers' positions from readings that carry them."""
    frame = None
    x_m, y_m = readings.x, readings.y
    if np.isnan(x_m).all() and np.isfinite(readings.lat + readings.lon).any():
        frame = LocalFrame.around(readings.lat, readings.lon)
        x_m, y_m = frame.to_metres(readings.lat, readings.lon)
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
