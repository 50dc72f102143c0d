"""Estimates that use the whole log: one tracker runs forwards, and another backwards."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from radioloc.core.arrays import Ints
from radioloc.core.readings import Labels, Readings
from radioloc.estimation.tracking.settings import TrackSettings
from radioloc.estimation.tracking.site import Site
from radioloc.estimation.tracking.tracker import Tracker
from radioloc.estimation.tracking.window import Tracks, gaussian_radius95_m
from radioloc.radio.calibration import Calibration

Watcher = Callable[[Iterator[Tracks]], Iterable[Tracks]]

# The two directions see different readings through the same offsets, so their errors overlap.
_SHARED_ERROR = 1.5


def smooth(
    readings: Readings,
    site: Site,
    settings: TrackSettings | None = None,
    calibration: Calibration | None = None,
    watch: Watcher = iter,
) -> Tracks:
    """Follow every device, with the same rows as `track` gives. `watch` sees both passes."""
    return smooth_with(Tracker(site, settings, calibration), readings, watch)


def smooth_with(tracker: Tracker, readings: Readings, watch: Watcher = iter) -> Tracks:
    """Do as `smooth`, with an unused tracker for the forward pass."""
    tracker.update(readings)
    forward = Tracks.concatenate(list(watch(tracker.advance())))
    reverse = Tracker(tracker.site, tracker.settings, tracker.calibration)
    reverse.update(readings.replace(time=-readings.time))
    backward = Tracks.concatenate(list(watch(reverse.advance(math.inf))))
    rows, partners = _pairs(forward, backward, tracker.settings.step_s)
    return _fused(forward, rows, backward[partners], tracker.site)


def _pairs(forward: Tracks, backward: Tracks, step_s: float) -> tuple[Ints, Ints]:
    """Find the rows of the two passes that have the same device and time."""
    times_s = np.concatenate([forward.times_s, -backward.times_s])
    _, steps = np.unique(np.round(times_s / step_s), return_inverse=True)
    emitters = Labels.concatenate([forward.emitters, backward.emitters])
    keys = steps.astype(np.int64) * len(emitters.names) + emitters.codes
    _, rows, partners = np.intersect1d(
        keys[: len(forward)], keys[len(forward) :], return_indices=True
    )
    return rows, partners


def _fused(forward: Tracks, rows: Ints, backward: Tracks, site: Site) -> Tracks:
    """Weigh each pair by its covariances (Fraser and Potter's two-filter smoother)."""
    first = forward[rows]
    sums_m2 = first.covariances_m2 + backward.covariances_m2 + 1e-6 * np.eye(2)
    gains = first.covariances_m2 @ np.linalg.inv(sums_m2)
    gaps_m = backward.positions_m - first.positions_m
    covariances_m2 = _SHARED_ERROR * gains @ backward.covariances_m2
    turns_m_s = -backward.velocities_m_s - first.velocities_m_s
    fused = {
        "positions_m": site.confined(first.positions_m + (gains @ gaps_m[..., None])[..., 0]),
        "velocities_m_s": first.velocities_m_s + (gains @ turns_m_s[..., None])[..., 0],
        "covariances_m2": covariances_m2,
        "radii95_m": gaussian_radius95_m(covariances_m2),
    }
    columns = {name: getattr(forward, name).copy() for name in fused}
    for name, values in fused.items():
        columns[name][rows] = values
    return dataclasses.replace(forward, **columns)
