"""Adding the advice where to go next to estimates, in the readings' own coordinates."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from radioloc.core.arrays import Bools, Floats
from radioloc.core.readings import Readings
from radioloc.estimation.advice import advise
from radioloc.estimation.estimate import Estimate

if TYPE_CHECKING:
    from radioloc.floorplan.plan import FloorPlan

Place = tuple[float, float]  # x and y, or longitude and latitude


def visited_rows(readings: Readings, is_geographic: bool) -> Floats:
    """List each reading's place and level, and a count of one. An unknown place is NaN."""
    place = (readings.lon, readings.lat) if is_geographic else (readings.x, readings.y)
    return np.column_stack([*place, readings.rss, np.ones(len(readings))])


def advised(
    estimate: Estimate,
    visited: Floats,
    here: Place,
    floor_plan: "FloorPlan | None" = None,
    before: Place | None = None,
) -> Estimate:
    """Add `next` to the details. `before` is the place that was last advised."""
    if not len(estimate.samples_m):
        return estimate
    points_m = to_metres(estimate, np.vstack([visited[:, :2], before or here, here]))
    here_m, last_m = points_m[-1], points_m[-2] if before else None

    def is_open(places_m: Floats) -> Bools:
        if floor_plan is None or estimate.frame:
            return np.ones(len(places_m), bool)
        return ~floor_plan.look_up(floor_plan.blocked, places_m, True)

    visited_m = np.column_stack([points_m[:-2], visited[:, 2:]])
    advice = advise(estimate, visited_m, here_m, last_m=last_m, is_open=is_open)
    if advice is None:
        return estimate
    first, second = from_metres(estimate, advice.place_m[None])[0].tolist()
    if estimate.frame:
        place = {"lat": round(second, 8), "lon": round(first, 8)}
    else:
        place = {"x": round(first, 3), "y": round(second, 3)}
    record = place | _way(advice.place_m - here_m)
    return replace(estimate, details=estimate.details | {"next": record})


def advised_from_log(
    estimate: Estimate, readings: Readings, floor_plan: "FloorPlan | None" = None
) -> Estimate:
    """Advise from the place where the emitter was last heard."""
    rows = visited_rows(readings.in_time_order(), estimate.frame is not None)
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        return estimate
    return advised(estimate, rows[:: 1 + len(rows) // 2000], tuple(rows[-1, :2]), floor_plan)


def next_place(estimate: Estimate) -> Place | None:
    """Return the place that an estimate advises, if any."""
    if not (record := estimate.details.get("next")):
        return None
    return (record["lon"], record["lat"]) if estimate.frame else (record["x"], record["y"])


def way_between(estimate: Estimate, start: Place, end: Place) -> dict[str, Any]:
    """Return `distance_m`, and `bearing_deg` clockwise from north or y."""
    start_m, end_m = to_metres(estimate, np.array([start, end]))
    return _way(end_m - start_m)


def to_metres(estimate: Estimate, places: Floats) -> Floats:
    """Put rows of places into the estimate's metres."""
    frame = estimate.frame
    return np.column_stack(frame.to_metres(places[:, 1], places[:, 0])) if frame else places


def from_metres(estimate: Estimate, points_m: Floats) -> Floats:
    """Undo `to_metres`."""
    frame = estimate.frame
    return np.column_stack(frame.to_degrees(*points_m.T)[::-1]) if frame else points_m


def _way(step_m: Floats) -> dict[str, Any]:
    bearing_deg = round(math.degrees(math.atan2(*step_m)), 1) % 360
    return {"distance_m": round(math.hypot(*step_m), 2), "bearing_deg": round(bearing_deg, 1)}
