"""All that the page shows, as plain values. A point is [latitude, longitude] or [y, x]."""

import base64
import functools
import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from radioloc.core.arrays import Floats
from radioloc.estimation.estimate import Estimate
from radioloc.jobs.advising import from_metres, next_place, way_between
from radioloc.jobs.hunt.backdrop import Picture, heat_picture
from radioloc.jobs.hunt.session import Hunt, Vehicle
from radioloc.jobs.live.trails import Level
from radioloc.reports.records import printable

if TYPE_CHECKING:
    from radioloc.jobs.hunt.fixed import FixedReceivers

_MOST_LISTED, _MOST_TRACKS = 40, 200
_QUIET_S = 30.0


def view_of(hunt: Hunt, emitter: str = "", search: str = "") -> dict[str, Any]:
    """Describe the hunt for one emitter, and list the strongest whose names hold `search`."""
    levels = {level.emitter: level for level in hunt.trails.levels()}
    hunt.watch(emitter if emitter in levels else hunt.watched or _most_heard(levels))
    emitter, estimates, floor = hunt.watched, hunt.estimates, hunt.floor
    here = hunt.whereabouts.place or hunt.trails.here
    estimate = None if hunt.fixed else estimates.get(emitter)
    found = [
        each
        for each in levels.values()
        if search.casefold() in f"{each.emitter} {each.name}".casefold()
    ]
    found.sort(key=lambda level: (level.silence_s > _QUIET_S, -level.rss))
    warnings = [*hunt.health.status().troubles, *(estimate.warnings if estimate else ())]
    if emitter and emitter not in levels:
        warnings.append(f"waiting for emitter {emitter!r}")
    view = {
        "title": hunt.title,
        "geographic": hunt.is_geographic,
        "position_from": hunt.position_from,
        "position_left_s": round(hunt.whereabouts.left_s, 1),
        "newest_s": _finite(hunt.newest_s),
        "estimated_s": _finite(hunt.estimated_s),
        "warnings": list(map(printable, warnings)),
        "emitter_count": len(found),
        "emitters": [_level(level) for level in found[:_MOST_LISTED]],
        "chosen": _level(levels[emitter]) if emitter in levels else None,
        "floor": floor and {"version": floor.version, "corners": _points(floor.corners_m)},
        "vehicle": _vehicle(hunt.vehicle),
    }
    if hunt.fixed:
        return view | _fixed(hunt.fixed)
    visited = hunt.trails.visited(emitter)
    view["trail"] = np.column_stack([visited[:, 1::-1].round(7), visited[:, 2].round(1)]).tolist()
    view["here"] = here and _points(here)
    if estimate and math.isfinite(estimate.radius95_m):
        view["source"] = _source(estimate)
        if here and (goal := next_place(estimate)):
            view["next"] = {"at": _points(goal), **way_between(estimate, here, goal)}
    return view


def _most_heard(levels: dict[str, Level]) -> str:
    return max(levels, key=lambda name: (levels[name].readings, levels[name].rss), default="")


def _level(level: Level) -> dict[str, Any]:
    figures = {key: round(getattr(level, key), 1) for key in ("rss", "peak", "silence_s")}
    label = printable(level.emitter + (f" ({level.name})" if level.name else ""))
    return {"emitter": level.emitter, "label": label, "readings": level.readings, **figures}


@functools.lru_cache(maxsize=8)  # several pages ask several times for each estimate
def _source(estimate: Estimate) -> dict[str, Any]:
    source = _circle(estimate)
    if len(estimate.samples_m):
        heat = heat_picture(estimate.samples_m)
        source["heat"] = _overlay(heat, from_metres(estimate, heat.corners_m))
    return source


def _circle(estimate: Estimate) -> dict[str, Any]:
    at = _points(from_metres(estimate, estimate.position_m[None])[0])
    return {"at": at, "radius95_m": round(estimate.radius95_m, 2)}


def _vehicle(vehicle: Vehicle) -> dict[str, Any] | None:
    if not vehicle.status:
        return None
    belief = vehicle.belief
    return {
        "status": printable(vehicle.status),
        "route": _points(vehicle.route_m),
        "belief": belief and _overlay(belief, belief.corners_m),
    }


def _fixed(fixed: "FixedReceivers") -> dict[str, Any]:
    receivers, frame, count = fixed.floor.receivers, fixed.floor.frame, fixed.count
    places = receivers.positions_m[:, :2]
    places = np.column_stack(frame.to_degrees(*places.T)[::-1]) if frame else places
    tallies = (
        zip(count.zones, count.estimates, count.lows, count.highs, strict=True) if count else ()
    )
    return {
        "receivers": [
            {"label": printable(name), "at": at}
            for name, at in zip(receivers.names, _points(places), strict=True)
        ],
        "tracks": [
            {"emitter": track.emitter, "tail": _points(tail), **_circle(track)}
            for track, tail in fixed.tracks[:_MOST_TRACKS]
        ],
        "counts": [
            {"zone": printable(zone), "people": int(people), "low": int(low), "high": int(high)}
            for zone, people, low, high in tallies
        ],
    }


def _overlay(picture: Picture, corners: Floats) -> dict[str, Any]:
    url = "data:image/png;base64," + base64.b64encode(picture.png).decode()
    return {"url": url, "corners": _points(corners)}


def _points(places: ArrayLike) -> Any:
    return np.asarray(places, float).round(7)[..., ::-1].tolist()


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
