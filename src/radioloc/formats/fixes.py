"""Positions that cannot be trusted: coarse, wild, spiking and frozen ones.

Points are complex numbers of metres, east plus i times north.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.core.readings import Labels, Readings
from radioloc.formats.explanation import SET_ASIDE, warn

Points = Any
FLAG = "--trust-fixes"
METRES_PER_HDOP = 5.0

_METRES_PER_DEGREE = 111_320.0
_SAMPLE = 2000
_APART = 8  # how many times as far out as all the others a wild point lies
_OUT_OF_RANGE_M = 300e3  # for any transmitter on the ground
_JUMP_M, _JUMP_M_PER_S, _JUMP_RATIO = 25.0, 8.0, 4.0
_FASTEST_M_PER_S = 50.0
_MOST_RECEIVERS, _MOST_STOPS = 2000, 200


def points_of(columns: Mapping[str, Floats]) -> Points:
    """Flatten `lat, lon`, or else take `x, y`. That is close enough to compare distances."""
    is_geographic = "lat" in columns and "lon" in columns
    east, north = (columns[name] for name in (("lon", "lat") if is_geographic else "xy"))
    points = np.empty(len(east), complex)
    points.real, points.imag = east, north
    if is_geographic and len(points):
        middle = _middle(points)
        points -= middle
        if np.fmax.reduce(east) - np.fmin.reduce(east) > 180:
            points.real = (points.real + 180) % 360 - 180
        points.real *= np.cos(np.radians(middle.imag))
        points *= _METRES_PER_DEGREE
    return points


def points_in(readings: Readings) -> Points:
    """Return where each reading was taken; NaN where that is unknown."""
    names = ("lat", "lon") if readings.has("lat", "lon") else ("x", "y")
    return points_of({name: getattr(readings, name) for name in names})


def coarse(accuracy_m: Floats, points: Points, path: str | Path) -> Bools:
    """Tell which fixes are stated to be far worse than the log's good ones, by enough to matter."""
    is_stated = (accuracy_m > 0) & np.isfinite(accuracy_m) & np.isfinite(points)
    if not is_stated.any():
        return is_stated
    good_m = float(np.quantile(_some(accuracy_m[is_stated]), 0.1))
    good = _some(points[is_stated & (accuracy_m <= 5 * good_m)])
    spread_m = float(np.median(np.abs(good - _middle(good))))
    if good_m > max(50, spread_m):
        warn(path, "position", f"even its best fixes have a stated accuracy of {good_m:.0f} m")
    is_coarse = accuracy_m > max(5 * good_m, np.clip(spread_m, 20, 100))
    is_the_rule = is_coarse.sum() > is_stated.sum() / 2  # then the few good fixes are too few
    return is_coarse & (accuracy_m > 100) if is_the_rule else is_coarse


def far_out(points: Points) -> Floats:
    """Return the distance of the few points that lie far beyond all others, and 0 for the rest."""
    distances_m = np.abs(points - _middle(points))
    known_m = np.sort(np.abs(np.unique(points[np.isfinite(points)]) - _middle(points)))
    outer_m = known_m[-max(len(known_m) // 5, 1) - 1 :]
    least_m = np.where(outer_m[:-1] > 0, 200, _OUT_OF_RANGE_M)
    is_gap = outer_m[1:] > np.maximum(_APART * outer_m[:-1], least_m)
    edge_m = outer_m[is_gap.argmax()] if is_gap.any() else np.inf
    return np.where(distances_m > edge_m, distances_m, 0)


def screened(readings: Readings, path: str | Path) -> Readings:
    """Leave out, aloud, the readings whose position is wild, a spike or frozen."""
    if len(readings) < 4 or not (readings.has("lat", "lon") or readings.has("x", "y")):
        return readings
    has_far, has_paths = _may_have_far_points(readings), _may_have_paths(readings)
    if not (has_far or has_paths):
        return readings
    points = points_in(readings)
    is_wild = _wild(readings, points, path) if has_far else np.zeros(len(readings), bool)
    is_spike, is_frozen = np.zeros((2, len(readings)), bool)
    is_usable = np.isfinite(points.real + points.imag + readings.time) & ~is_wild
    for rows in _paths(readings, is_usable, points) if has_paths else ():
        path_taken = Fixes(readings.time[rows], points[rows])
        is_spike[rows], is_frozen[rows] = path_taken.spikes(), path_taken.left_behind()
        for stop in path_taken.sudden_stops() if readings.has("lat") else ():
            is_frozen[rows[stop]] |= _is_heard_moving(readings[rows[stop]])
    faults = {
        "whose position is far from all the others": is_wild,
        "whose position spikes faster than the receiver moves": is_spike,
        "whose position is frozen while the receiver moves on": is_frozen,
    }
    for fault, is_bad in faults.items():
        if is_bad.any():
            finding = f"set aside {is_bad.sum()} of {len(readings)} readings {fault}"
            warn(path, SET_ASIDE, finding, FLAG)
    is_bad = is_wild | is_spike | is_frozen
    return readings[~is_bad] if is_bad.any() else readings


class Fixes:
    """One receiver's rows in time order, as runs that each repeat one fix."""

    def __init__(self, times_s: Floats, points: Points) -> None:
        self._times_s = times_s
        self._starts = np.flatnonzero(np.concatenate([[True], points[1:] != points[:-1]]))
        self._counts = np.diff(self._starts, append=len(points))
        self._points, self._first_s = points[self._starts], times_s[self._starts]
        self._steps_m, self._periods_s = np.abs(np.diff(self._points)), np.diff(self._first_s)
        periods_s = _some(self._periods_s)
        self._is_path = len(self._starts) >= 5 and bool((periods_s > 0).any())
        if self._is_path:
            self._period_s = float(np.median(periods_s[periods_s > 0]))
            self._speeds = self._steps_m / np.maximum(self._periods_s, self._period_s)

    def spikes(self) -> Bools:
        """Mark the rows of a few fixes that jump away and back, or that begin or end by a jump."""
        is_spike = np.zeros(len(self._points), bool)
        steps = np.flatnonzero(self._steps_m > _JUMP_M)
        jumps = self._jumps(steps, self._speeds[steps]).tolist() if self._is_path else []
        longest, unpaired = int(np.clip(len(self._points) // 8, 2, 30)), []
        for at, out in enumerate(jumps):
            backs = (back for back in jumps[at + 1 : at + 4] if back - out <= longest)
            if not is_spike[out]:
                back = next((back for back in backs if self._is_detour(out, back)), out)
                is_spike[out + 1 : back + 1] = True
                is_leap = self._steps_m[out] > 4 * _JUMP_M and self._speeds[out] > 3 * _JUMP_M_PER_S
                unpaired += [out] if back == out and is_leap else []
        last = len(self._steps_m) - longest
        usual_m = max((self._steps_m[out] for out in unpaired if longest <= out < last), default=0)
        leaps = [out for out in unpaired if self._steps_m[out] > 2 * usual_m]  # a grid has many
        if leaps and leaps[0] < longest:
            is_spike[: leaps[0] + 1] = True
        if leaps and leaps[-1] >= last:
            is_spike[leaps[-1] + 1 :] = True
        # So many are no spikes: the log holds several receivers, and does not name them.
        is_spike &= is_spike.sum() <= max(2, len(is_spike) / 4)
        return np.repeat(is_spike, self._counts)

    def left_behind(self) -> Bools:
        """Mark the rows of a fix that stood for long, and then jumped to catch up."""
        is_frozen = np.zeros(len(self._times_s), bool)
        runs = self._long_runs()
        runs = runs[runs < len(self._steps_m)]
        if len(runs):
            gaps_s = self._first_s[runs + 1] - self._times_s[self._starts[runs + 1] - 1]
            speeds = self._steps_m[runs] / np.maximum(gaps_s, self._period_s)
            for run in self._jumps(runs, speeds):
                is_frozen[self._repeats(run)] = True
        return is_frozen

    def sudden_stops(self) -> list[slice]:
        """List the rows of long stops from full speed that never resume from where they stood."""
        runs = self._long_runs()
        runs = runs[runs >= 3]
        if not len(runs):
            return []
        usual_m, usual_speed = (np.median(_some(each)) for each in (self._steps_m, self._speeds))
        is_sudden = np.median(self._speeds[runs[:, None] - [1, 2, 3]], axis=1) > 0.6 * usual_speed
        is_unresumed = np.append(self._steps_m, np.inf)[runs] > max(_JUMP_M, 2 * usual_m)
        return [self._repeats(run) for run in runs[is_sudden & is_unresumed][:_MOST_STOPS]]

    def _long_runs(self) -> Ints:
        runs = np.flatnonzero((self._counts >= 5) & self._is_path)
        if not len(runs):
            return runs
        stood_s = self._times_s[self._starts[runs] + self._counts[runs] - 1] - self._first_s[runs]
        return runs[stood_s > max(10, 5 * self._period_s)]

    def _repeats(self, run: int) -> slice:
        start, end = self._starts[run], self._starts[run] + self._counts[run]
        is_fresh = self._times_s[start:end] < self._first_s[run] + self._period_s
        return slice(start + max(is_fresh.sum(), 1), end)

    def _jumps(self, steps: Ints, speeds: Floats) -> Ints:
        """Keep the steps that are much faster, and longer, than those around them."""
        least = max(_JUMP_M_PER_S, _JUMP_RATIO * float(np.quantile(_some(self._speeds), 0.25)))
        is_fast = (speeds > least) & (self._steps_m[steps] > _JUMP_M)
        steps, speeds, width = steps[is_fast], speeds[is_fast], min(21, len(self._speeds))
        around = np.clip(steps - width // 2, 0, len(self._speeds) - width)[:, None] + np.arange(
            width
        )
        usual = [np.quantile(each[around], 0.4, axis=1) for each in (self._speeds, self._steps_m)]
        is_long = self._steps_m[steps] > _JUMP_RATIO * usual[1]
        return steps[(speeds > _JUMP_RATIO * usual[0]) & is_long]

    def _is_detour(self, out: int, back: int) -> bool:
        before, away, after = self._points[[out, out + 1, back + 1]]
        reach = 2 * (back - out) + 3
        middle = _middle(self._points[max(out - reach, 0) : back + reach])
        is_return = abs(after - before) < 0.6 * min(self._steps_m[out], self._steps_m[back])
        within = slice(out + 1, back)
        has_travelled = (self._steps_m[within] > 4 * _JUMP_M) & (
            self._speeds[within] < _JUMP_M_PER_S
        )
        return bool(
            is_return and not has_travelled.any() and abs(away - middle) > abs(before - middle)
        )


def _may_have_far_points(readings: Readings) -> bool:
    """Compare the log's bounds with most of its points, which is quick."""
    names = ("lat", "lon") if readings.has("lat", "lon") else ("x", "y")
    columns = {name: getattr(readings, name) for name in names}
    points = points_of(
        {
            name: np.append(_some(values), [np.fmin.reduce(values), np.fmax.reduce(values)])
            for name, values in columns.items()
        }
    )
    points = points[np.isfinite(points)]
    distances_m = np.abs(points - _middle(points))
    return len(points) > 2 and bool(
        distances_m.max() > max(100, _APART / 2 * np.median(distances_m))
    )


def _may_have_paths(readings: Readings) -> bool:
    """Rule out a log whose rows hop all over, in which nothing can stand out."""
    if len(readings.receiver.names) > _MOST_RECEIVERS or not readings.has("time"):
        return False
    first = readings[:50_000]
    points = points_in(first[first.receiver.codes == np.bincount(first.receiver.codes).argmax()])
    points = points[np.isfinite(points)]
    if len(points) <= 100:
        return True
    return bool(np.median(np.abs(np.diff(points))) <= np.median(np.abs(points - _middle(points))))


def _wild(readings: Readings, points: Points, path: str | Path) -> Bools:
    """Mark far points at which an emitter of the main body cannot have been heard as it was."""
    distances_m = far_out(points)
    is_far = distances_m > 0
    if not is_far.any():
        return is_far
    emitters, is_near = readings.emitter, ~is_far & np.isfinite(points)
    is_wild = is_far & _is_mostly(is_near, emitters)
    is_other_receiver = is_far & ~_is_mostly(is_near, readings.receiver)
    is_plausible = is_other_receiver | (readings.rss < np.quantile(readings.rss[is_near], 0.1))
    if len(near_s := np.sort(readings.time[is_near & np.isfinite(readings.time)])):
        padded_s = np.concatenate([[-np.inf], near_s, [np.inf]])
        after = np.searchsorted(near_s, readings.time) + 1
        apart_s = np.minimum(readings.time - padded_s[after - 1], padded_s[after] - readings.time)
        is_plausible = is_other_receiver | (distances_m < _FASTEST_M_PER_S * apart_s)
    is_wild &= ~is_plausible | (distances_m > _OUT_OF_RANGE_M)
    if is_other_receiver.any():
        row = int(np.argmax(distances_m * is_other_receiver))
        warn_of_far_receiver(
            readings.receiver.names[readings.receiver.codes[row]], distances_m[row], path
        )
    return is_wild


def warn_of_far_receiver(name: str, distance_m: float, path: str | Path) -> None:
    """Say that a receiver's position may be mistyped."""
    distance = f"{distance_m / 1000:,.0f} km" if distance_m > 5000 else f"{distance_m:.0f} m"
    warn(path, "position", f"receiver {name!r} is {distance} from the others; is it mistyped?")


def _is_mostly(is_true: Bools, labels: Labels) -> Bools:
    """Tell for each row whether this holds in at least half of the rows of its name."""
    return (2 * np.bincount(labels.codes, is_true) >= np.bincount(labels.codes))[labels.codes]


def _paths(readings: Readings, is_usable: Bools, points: Points) -> list[Ints]:
    """List each receiver's rows in time order, where they trace a path."""
    paths = []
    for rows in readings.receiver.rows_by_code():
        rows = rows if is_usable.all() else rows[is_usable[rows]]
        times_s = readings.time[rows]
        if (times_s[1:] < times_s[:-1]).any():
            rows = rows[np.argsort(times_s, kind="stable")]
            has_moved = np.diff(points[rows]) != 0
            # Such times say when each emitter was first seen, and not when the receiver was there.
            if (np.diff(readings.time[rows])[has_moved] == 0).sum() > 0.2 * has_moved.sum():
                continue
        paths += [rows] if len(rows) >= 5 else []
    return paths


def _is_heard_moving(stop: Readings) -> bool:
    """Tell whether the level drifts far more than it flickers, with no turn or climb as cause."""
    if len(stop) < 12 or np.ptp(stop.yaw) > 0.2 or np.ptp(stop.alt) > 3:
        return False
    pairs = stop.emitter.codes.astype(np.int64) * len(stop.channel.names) + stop.channel.codes
    kinds, counts = np.unique(pairs, return_counts=True)
    verdicts = []
    for kind in kinds[np.argsort(-counts)[: min(5, (counts >= 12).sum())]]:
        rss = stop.rss[pairs == kind]
        levels = [np.median(part) for part in np.array_split(rss, min(len(rss) // 4, 12))]
        verdicts.append(np.ptp(levels) > max(10, 3.5 * np.median(np.abs(np.diff(rss)))))
    return sum(verdicts) >= max(len(verdicts) / 2, 1)


def _some(values: Any) -> Any:
    return values[:: len(values) // _SAMPLE + 1]


def _middle(points: Points) -> complex:
    some = _some(points)
    some = some[np.isfinite(some)]
    return complex(np.median(some.real), np.median(some.imag)) if len(some) else 0j
